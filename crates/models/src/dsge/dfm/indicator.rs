//! One indicator's equation, and the draw of its parameters given the variables.

use macrobayes_distributions::{InverseGammaVariance, Prior, Stream};
use macrobayes_equilibrium::Matrices;
use macrobayes_linalg::Cholesky;
use macrobayes_mcmc::slice_step;
use ndarray::{Array1, Array2, ArrayRef1, ArrayRef2, Axis, aview1, s};

use crate::blocks::draw_variance;
use crate::dense::{gram, normal_from_precision};
use crate::dsge::latent::FreeIntercept;
use crate::error::Result;

/// Its parameters are the intercept, the loadings, the error variance and any persistence.
#[derive(Clone, Debug)]
pub(super) struct Indicator {
    /// Its place among the observables, and that of its first parameter.
    pub(super) series: usize,
    pub(super) first: usize,
    pub(super) variables: Vec<usize>,
    /// The prior mean and sd of the intercept and of each loading.
    pub(super) coefficients: Vec<(f64, f64)>,
    pub(super) variance: InverseGammaVariance,
    /// For an autoregressive error, its prior and the variable that carries it.
    pub(super) persistence: Option<(Prior, usize)>,
}

impl Indicator {
    /// `own_shocks` is the place of the shock of a first autoregressive error, less that of its variable.
    pub(super) fn fill(&self, values: &[f64], own_shocks: isize, matrices: &mut Matrices) {
        let (own, count) = (&values[self.first..], self.coefficients.len());
        // A linear model's steady state is added to the intercept later, so a level must be now.
        matrices.intercept[self.series] = own[0];
        for (&j, loading) in self.variables.iter().zip(&own[1..]) {
            matrices.loadings[[self.series, j]] = *loading;
            matrices.intercept[self.series] += loading * matrices.level[j];
        }
        let Some((_, error)) = self.persistence else {
            return matrices.measurement_covariance[[self.series, self.series]] = own[count];
        };
        let shock = error.wrapping_add_signed(own_shocks);
        matrices.form.current_mut()[[error, error]] = -1.0;
        matrices.form.lags_mut()[[error, error]] = own[count + 1];
        matrices.form.shocks_mut()[[error, shock]] = 1.0;
        matrices.shock_covariance[[shock, shock]] = own[count];
        matrices.loadings[[self.series, error]] = 1.0;
    }

    /// With the slopes of a regression on the first columns of `data`, which are the plain model's. They only guide a
    /// move, so zeros will do where there is no such regression.
    pub(super) fn free_intercept(&self, data: &ArrayRef2<f64>, observables: usize) -> FreeIntercept {
        let table = data.select(Axis(1), &Vec::from_iter((0..observables).chain([self.series])));
        let complete = Vec::from_iter((0..table.nrows()).filter(|&t| !table.row(t).sum().is_nan()));
        let table = table.select(Axis(0), &complete);
        let slopes =
            table.mean_axis(Axis(0)).filter(|_| complete.len() > observables + 1).and_then(|means| {
                let moments = gram(&(&table - &means));
                let (own, with_series) = moments.slice(s![..observables, ..]).split_at(Axis(1), observables);
                macrobayes_linalg::solve(&own, &with_series).ok()
            });
        let slopes = slopes.map_or_else(Vec::new, |slopes| slopes.column(0).to_vec());
        FreeIntercept { series: self.series, parameter: self.first, slopes }
    }

    /// Draws its parameters in turn, given its data and the levels of the variables.
    pub(super) fn update(
        &self,
        data: &ArrayRef1<f64>,
        variables: &ArrayRef2<f64>,
        state: &mut [f64],
        rng: &mut Stream,
    ) -> Result<()> {
        let (own, count) = (&mut state[self.first..], self.coefficients.len());
        let periods = Vec::from_iter((0..data.len()).filter(|&t| !data[t].is_nan()));
        let rows = Array2::from_shape_fn((periods.len(), count + 1), |(k, c)| match c {
            0 => 1.0,
            _ if c == count => data[periods[k]],
            _ => variables[[periods[k], self.variables[c - 1]]],
        });
        // The slope on the error before, and the variance given it, over any gap.
        let link = |k: usize, rho: f64| {
            let slope = if k == 0 { 0.0 } else { rho.powi((periods[k] - periods[k - 1]) as i32) };
            (slope, (1.0 - slope * slope) / (1.0 - rho * rho))
        };
        let (rho, mut white) = (self.persistence.map_or(0.0, |_| own[count + 1]), rows.clone());
        for (k, mut row) in white.rows_mut().into_iter().enumerate().filter(|_| rho != 0.0) {
            let (slope, variance) = link(k, rho);
            row.scaled_add(-slope, &rows.row(k.saturating_sub(1)));
            row /= variance.sqrt();
        }
        let mut moments = gram(&white) / own[count];
        for (c, (mean, sd)) in self.coefficients.iter().enumerate() {
            moments[[c, c]] += sd.powi(-2);
            moments[[c, count]] += mean / (sd * sd);
        }
        let (precision, shift) =
            (Cholesky::new(&moments.slice(s![..count, ..count]))?, moments.slice(s![..count, count]));
        own[..count].copy_from_slice(&normal_from_precision(&precision, shift.to_vec(), Some(rng)));
        let errors = |rows: &Array2<f64>, own: &[f64]| -> Array1<f64> {
            &rows.index_axis(Axis(1), count) - &rows.slice(s![.., ..count]).dot(&aview1(&own[..count]))
        };
        own[count] =
            draw_variance(&self.variance, errors(&white, own).pow2().sum(), periods.len() as f64, rng)?;
        if let Some((prior, _)) = self.persistence {
            let (errors, variance) = (errors(&rows, own), own[count]);
            let log_density = |rho: f64| {
                let (mut sum, mut logs) = (0.0, (0.0, 0.0));
                for k in 0..errors.len() {
                    let (slope, factor) = link(k, rho);
                    logs = if factor == logs.0 { logs } else { (factor, factor.ln()) };
                    sum += logs.1
                        + (errors[k] - slope * errors[k.saturating_sub(1)]).powi(2) / (factor * variance);
                }
                if rho.abs() < 1.0 { prior.log_density(rho) - 0.5 * sum } else { f64::NEG_INFINITY }
            };
            own[count + 1] = slice_step(rho, 0.3, log_density, rng);
        }
        Ok(())
    }
}
