//! One unit's VAR, with its constants and its deviations from the mean coefficients integrated out.

use std::borrow::Cow;
use std::sync::Arc;

use macrobayes_distributions::functions::LN_TWO_PI;
use macrobayes_distributions::{InverseWishart, Stream};
use macrobayes_linalg::{Svd, symmetric_eigen};
use ndarray::{Array1, Array2, ArrayRef2, Axis, concatenate, s};

use crate::blocks::{NormalEquations, draw_covariance};
use crate::dense::{gram, lower_root, normals, product, stacked_triangle};
use crate::design::{Design, Terms};
use crate::error::Result;
use crate::var::{Hidden, ReducedForm};

#[derive(Debug)]
pub(super) struct Unit {
    pub(super) name: String,
    /// The place of each variable among all series.
    pub(super) columns: Vec<usize>,
    /// Its series have the names of the variables.
    pub(super) design: Arc<Design>,
    pub(super) hidden: Arc<Hidden>,
    scales: Array1<f64>,
    /// In units of the errors.
    constant_sd: f64,
    /// The scale and degrees of freedom of the covariance's prior.
    wishart: (Array2<f64>, f64),
    /// Of the guesses for any gaps.
    rotated: Option<Rotated>,
}

/// Rows with the cross-products of a unit's data, turned so that each meets one combination of the deviations alone.
#[derive(Clone, Debug)]
pub(super) struct Rotated {
    /// The one row in which the constant stands, before the lags and the responses.
    first: Array1<f64>,
    lags: Array2<f64>,
    responses: Array2<f64>,
    /// Each row's loading on its combination, as a column.
    loadings: Array2<f64>,
    /// The deviations that a unit of each combination stands for.
    directions: Array2<f64>,
    /// Rows of errors that no coefficient explains.
    rest: Array2<f64>,
}

/// A unit's regression given its covariance. Its equations are turned too, so all residuals are independent.
pub(super) struct Independent<'a> {
    unit: &'a Unit,
    data: &'a Rotated,
    /// The eigenvalues and eigenvectors of the covariance in units of the scales.
    variances: Array1<f64>,
    axes: Array2<f64>,
    /// The axes in the units of the data.
    turn: Array2<f64>,
}

impl Unit {
    pub(super) fn new(
        (name, columns): (String, Vec<usize>),
        hidden: Hidden,
        lags: usize,
        (scales, constant_sd): (Array1<f64>, f64),
        wishart: (Array2<f64>, f64),
    ) -> Result<Self> {
        let (design, hidden) =
            (Design::new(hidden.guesses.clone(), lags, Terms::constant())?.into(), hidden.into());
        let unit = Self { name, columns, design, hidden, scales, constant_sd, wishart, rotated: None };
        Ok(Self { rotated: Some(unit.rotate(&[])?.into_owned()), ..unit })
    }

    /// The scale of each lag's variable, as a column.
    fn lag_scales(&self) -> Array2<f64> {
        Array2::from_shape_fn((self.design.lagged(), 1), |(r, _)| self.scales[r % self.scales.len()])
    }

    /// The data after these `steps` from the guesses.
    pub(super) fn rotate(&self, steps: &[f64]) -> Result<Cow<'_, Rotated>> {
        if let (Some(rotated), []) = (&self.rotated, steps) {
            return Ok(Cow::Borrowed(rotated));
        }
        let (rows, m) = (self.hidden.observations_at(&self.design, steps)?.root, self.design.lagged());
        let order = Vec::from_iter([m].into_iter().chain(0..m).chain(m + 1..rows.ncols()));
        let dummy = Array2::from_shape_fn((1, order.len()), |(_, j)| f64::from(j == 0) / self.constant_sd);
        let root = stacked_triangle(&dummy, &[&rows.select(Axis(1), &order)]);
        let (lags, responses) = (root.slice(s![1..=m, 1..=m]), root.slice(s![1..=m, m + 1..]));
        let svd = Svd::new(&(&lags / &self.lag_scales().t()))?;
        Ok(Cow::Owned(Rotated {
            first: root.row(0).to_owned(),
            lags: product(&svd.u().t(), &lags),
            responses: product(&svd.u().t(), &responses),
            loadings: svd.values().insert_axis(Axis(1)).to_owned(),
            directions: &svd.v() / &self.lag_scales(),
            rest: root.slice(s![m + 1.., m + 1..]).to_owned(),
        }))
    }

    /// Draws the steps to any missing values.
    pub(super) fn draw_steps(&self, form: &ReducedForm, rng: &mut Stream) -> Result<Vec<f64>> {
        if self.hidden.is_empty() { Ok(Vec::new()) } else { self.hidden.draw_steps(&self.design, form, rng) }
    }

    pub(super) fn given<'a>(
        &'a self,
        data: &'a Rotated,
        covariance: &ArrayRef2<f64>,
    ) -> Result<Independent<'a>> {
        let scales = self.scales.view().insert_axis(Axis(1));
        let (variances, axes) = symmetric_eigen(&(&covariance.view() / &scales / scales.t()))?;
        Ok(Independent { unit: self, data, variances, turn: &axes / &scales, axes })
    }

    /// A covariance to start from.
    pub(super) fn first_covariance(&self) -> Array2<f64> {
        Array2::from_diag(&self.scales.pow2())
    }

    pub(super) fn log_prior(&self, covariance: &ArrayRef2<f64>) -> Result<f64> {
        Ok(InverseWishart::new(self.wishart.1, &self.wishart.0)?.log_density(covariance)?)
    }

    pub(super) fn draw_prior(
        &self,
        mean: &Array2<f64>,
        looseness: f64,
        rng: &mut Stream,
    ) -> Result<ReducedForm> {
        let covariance = draw_covariance(&self.wishart.0, self.wishart.1, rng)?;
        let slopes = normals(mean.dim(), rng) * looseness * &self.scales / self.lag_scales() + mean;
        let constants = errors(&covariance, rng)? * self.constant_sd;
        Ok(ReducedForm::of(self.design.lags, (concatenate![Axis(0), slopes, constants], covariance)))
    }
}

/// One row with this covariance.
fn errors(covariance: &ArrayRef2<f64>, rng: &mut Stream) -> Result<Array2<f64>> {
    Ok(product(&normals((1, covariance.nrows()), rng), &lower_root(covariance)?.t()))
}

impl Independent<'_> {
    /// The variance of each turned residual from the mean coefficients.
    fn spread(&self, looseness: f64) -> Array2<f64> {
        (&self.data.loadings * looseness).pow2() + &self.variances
    }

    pub(super) fn residuals(&self, mean: &Array2<f64>) -> Array2<f64> {
        product(&(&self.data.responses - product(&self.data.lags, mean)), &self.turn)
    }

    /// Adds what the unit says of the mean coefficients.
    pub(super) fn add_to(&self, equations: &mut NormalEquations, looseness: f64) {
        let Rotated { lags, responses, .. } = self.data;
        for (spread, axis) in self.spread(looseness).columns().into_iter().zip(self.turn.columns()) {
            let (weighted, axis) = (lags / &spread.insert_axis(Axis(1)), axis.insert_axis(Axis(0)));
            equations.add_products(
                &product(&weighted.t(), lags),
                &product(&weighted.t(), responses),
                &gram(&axis),
            );
        }
    }

    /// The part of the log-likelihood that depends on the looseness and on the [`residuals`](Self::residuals).
    pub(super) fn log_fit(&self, residuals: &Array2<f64>, looseness: f64) -> f64 {
        let spread = self.spread(looseness);
        -0.5 * residuals
            .iter()
            .zip(&spread)
            .map(|(error, variance)| variance.ln() + error * error / variance)
            .sum::<f64>()
    }

    /// The other part.
    pub(super) fn log_rest(&self) -> f64 {
        let (Unit { design, scales, constant_sd, .. }, n) = (self.unit, self.variances.len() as f64);
        let (periods, log_variances) = (design.periods() as f64, self.variances.ln().sum());
        let squares = (product(&self.data.rest, &self.turn).pow2() / &self.variances).sum();
        -0.5 * (periods * (n * LN_TWO_PI + 2.0 * scales.ln().sum())
            + (periods - design.lagged() as f64) * log_variances
            + squares)
            - n * (constant_sd * self.data.first[0]).ln()
    }

    /// Draws the coefficients of the lags, then the covariance, and then the constants.
    pub(super) fn draw(&self, mean: &Array2<f64>, looseness: f64, rng: &mut Stream) -> Result<ReducedForm> {
        let (Self { unit, data, .. }, spread, m) = (self, self.spread(looseness), mean.nrows());
        let turned = self.residuals(mean) * &data.loadings * looseness / &spread
            + normals(mean.dim(), rng) * (&self.variances / &spread).sqrt();
        let slopes =
            product(&product(&data.directions, &turned), &self.axes.t()) * &unit.scales * looseness + mean;
        let squares =
            gram(&(&data.responses - product(&data.lags, &slopes))) + gram(&data.rest) + &unit.wishart.0;
        let covariance = draw_covariance(&squares, unit.wishart.1 + unit.design.periods() as f64, rng)?;
        let unexplained = &data.first.slice(s![m + 1..]) - data.first.slice(s![1..=m]).dot(&slopes);
        let constants = (errors(&covariance, rng)? + unexplained) / data.first[0];
        Ok(ReducedForm::of(unit.design.lags, (concatenate![Axis(0), slopes, constants], covariance)))
    }
}
