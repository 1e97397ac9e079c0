//! The linear regression and its sampler.

use macrobayes_data::Dataset;
use macrobayes_distributions::functions::ln_gamma;
use macrobayes_distributions::{InverseGammaVariance, Prior, Stream, standard_normal};
use macrobayes_mcmc::{Proposal, Quantity, RandomWalk, Step};
use ndarray::{Array1, Array2, ArrayRef2, Axis, array, aview1, concatenate, s};
use rand::distr::Distribution;

use super::averaging::Averaging;
use crate::blocks::{
    ConjugateRegression, NormalRegression, Observations, draw_student_weights, draw_variance,
};
use crate::chain::{Sweep, first_stationary, kernel, redraw};
use crate::dense::{lower_root, normals};
use crate::design::Design;
use crate::error::Result;
use crate::var::{Completable, Gaps};
use crate::{ChainState, Generative};

/// `y[t] = x[t]' b + v[t]`, where `x[t]` may hold lags of `y`, and the errors `v` may be
/// autoregressive and have Student-t innovations.
///
/// The draws are `coefficient[regressor]`, `variance`, and where the model has them
/// `error_lag[1]`, ..., `degrees_of_freedom` and `missing[period, series]`.
#[derive(Clone, Debug)]
pub struct Regression {
    pub(super) design: Design,
    pub(super) observations: Observations,
    pub(super) law: ResolvedPrior,
    /// If regressors may be left out. The law is then that of the whole model.
    pub(super) averaging: Option<Averaging>,
    pub(super) stationary: bool,
    /// The number of error lags.
    pub(super) order: usize,
    pub(super) error_sd: f64,
    pub(super) tails: Tails,
    pub(super) gaps: Gaps,
}

/// The prior, with what it becomes given the data if the errors are white and normal.
#[derive(Clone, Debug)]
pub(super) enum ResolvedPrior {
    Conjugate {
        prior: ConjugateRegression,
        posterior: ConjugateRegression,
    },
    Independent {
        mean: Array1<f64>,
        covariance: Array2<f64>,
        variance: InverseGammaVariance,
        conditional: NormalRegression,
    },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Tails {
    Normal,
    Student(f64),
    Estimated(Prior),
}

/// Whether an autoregression's partial autocorrelations are all below 1 in size.
pub(super) fn is_stationary(lags: &[f64]) -> bool {
    let mut lags = lags.to_vec();
    while let Some(last) = lags.pop() {
        if !(last.abs() < 1.0) {
            return false;
        }
        lags =
            lags.iter().zip(lags.iter().rev()).map(|(a, b)| (a + last * b) / (1.0 - last * last)).collect();
    }
    true
}

/// Each row less the autoregression on those before it.
pub(super) fn filter(rows: &ArrayRef2<f64>, lags: &[f64]) -> Array2<f64> {
    let mut filtered = rows.slice(s![lags.len().., ..]).to_owned();
    for (lag, weight) in (1..).zip(lags) {
        filtered.scaled_add(-weight, &rows.slice(s![lags.len() - lag..rows.nrows() - lag, ..]));
    }
    filtered
}

pub(super) fn joined((coefficients, variance): (Array2<f64>, Array2<f64>)) -> Vec<f64> {
    coefficients.into_iter().chain(variance).collect()
}

impl Regression {
    /// The names of the regressors, in the order of the coefficients.
    pub fn regressors(&self) -> &[String] {
        &self.design.regressors
    }

    /// Whether it is one model, with white and normal errors.
    pub(super) fn is_plain(&self) -> bool {
        self.order == 0 && self.averaging.is_none() && matches!(self.tails, Tails::Normal)
    }

    /// The test of values that begin with the coefficients, if there is one.
    fn region(&self) -> Option<impl Fn(&Vec<f64>) -> bool> {
        self.stationary.then_some(|values: &Vec<f64>| is_stationary(&values[..self.design.lags]))
    }

    pub(super) fn error_lags<'a>(&self, values: &'a [f64]) -> &'a [f64] {
        &values[self.regressors().len() + 1..][..self.order]
    }

    pub(super) fn degrees_of_freedom(&self, values: &[f64]) -> Option<f64> {
        match self.tails {
            Tails::Normal => None,
            Tails::Student(nu) => Some(nu),
            Tails::Estimated(_) => values.last().copied(),
        }
    }

    pub(super) fn coefficients(&self, values: &[f64]) -> Array2<f64> {
        aview1(&values[..self.regressors().len()]).insert_axis(Axis(1)).to_owned()
    }

    /// The coefficients and the variance, without regard to stationarity.
    pub(super) fn draw_uncut_prior(&self, rng: &mut Stream) -> Result<Vec<f64>> {
        if let Some(averaging) = &self.averaging {
            return averaging.draw_prior(rng);
        }
        match &self.law {
            ResolvedPrior::Conjugate { prior, .. } => prior.draw(rng).map(joined),
            ResolvedPrior::Independent { mean, covariance, variance, .. } => {
                let coefficients =
                    lower_root(covariance)?.dot(&normals((mean.len(), 1), rng).column(0)) + mean;
                Ok(coefficients.into_iter().chain([variance.sample(rng)]).collect())
            }
        }
    }

    /// `count` errors that follow on from the first `known` of the sample.
    /// Then come the new periods' standard normal shocks, and their standard deviations.
    pub(super) fn draw_errors(
        &self,
        values: &[f64],
        known: usize,
        count: usize,
        rng: &mut Stream,
    ) -> Result<[Array2<f64>; 3]> {
        let residuals = self.design.residuals(&self.coefficients(values));
        let mut errors = residuals.slice(s![..known, 0]).to_vec();
        let mixing = self
            .degrees_of_freedom(values)
            .map(|nu| InverseGammaVariance::from_shape_scale(0.5 * nu, 0.5 * nu));
        let (mixing, variance) = (mixing.transpose()?, values[self.regressors().len()]);
        let (mut shocks, mut sds) = (Vec::with_capacity(count), Vec::with_capacity(count));
        for _ in 0..count {
            let sd = (variance * mixing.as_ref().map_or(1.0, |law| law.sample(rng))).sqrt();
            let expected: f64 =
                self.error_lags(values).iter().zip(errors.iter().rev()).map(|(a, v)| a * v).sum();
            let shock = standard_normal(rng);
            errors.push(expected + sd * shock);
            shocks.push(shock);
            sds.push(sd);
        }
        Ok([errors, shocks, sds].map(|list| Array1::from(list).insert_axis(Axis(1))))
    }

    /// The response to a unit shock over `count` periods, through the lags of the errors and its own.
    pub(super) fn responses(&self, values: &[f64], count: usize) -> ndarray::Array3<f64> {
        let mut responses = Array1::from_shape_fn(count, |t| f64::from(t == 0));
        for weights in [self.error_lags(values), &values[..self.design.lags]] {
            for t in 0..count {
                responses[t] += weights.iter().zip((0..t).rev()).map(|(a, s)| a * responses[s]).sum::<f64>();
            }
        }
        responses.insert_axis(Axis(1)).insert_axis(Axis(2))
    }

    /// `data` are white and normal; `None` stands for the model's own.
    fn update_coefficients(
        &self,
        data: Option<&Observations>,
        values: &mut [f64],
        step: &mut Step<'_>,
    ) -> Result<()> {
        let (k, rows) = (self.regressors().len(), data.unwrap_or(&self.observations));
        match &self.law {
            ResolvedPrior::Conjugate { prior, posterior } => {
                let fresh = data.map(|data| prior.update(data)).transpose()?;
                let draw = |rng: &mut Stream| fresh.as_ref().unwrap_or(posterior).draw(rng).map(joined);
                if let Some(next) = redraw(self.region(), step, draw)? {
                    values[..=k].copy_from_slice(&next);
                }
            }
            ResolvedPrior::Independent { mean, covariance, variance, conditional } => {
                let fresh = data.map(|data| NormalRegression::new(mean, covariance, data)).transpose()?;
                let (conditional, current) = (fresh.as_ref().unwrap_or(conditional), values[k]);
                let squares = if self.stationary {
                    let next = redraw(self.region(), step, |rng| draw_given(conditional, k, current, rng))?;
                    next.inspect(|next| values[..k].copy_from_slice(next));
                    rows.squared_residuals(&self.coefficients(values))?[[0, 0]]
                } else {
                    conditional.draw(current, &mut values[..k], step.rng())?
                };
                values[k] = draw_variance(variance, squares, rows.count, step.rng())?;
            }
        }
        Ok(())
    }

    /// The square roots of the innovations' weights. The degrees of freedom move first, with the
    /// weights integrated out, since given them they would hardly move.
    fn update_tails(&self, values: &mut [f64], step: &mut Step<'_>) -> Result<Array2<f64>> {
        let residuals = self.design.residuals(&self.coefficients(values));
        let scale = values[self.regressors().len()].sqrt();
        let standardised = filter(&residuals, self.error_lags(values)).remove_axis(Axis(1)) / scale;
        if let (Tails::Estimated(prior), Some(nu)) = (self.tails, values.last_mut()) {
            let count = standardised.len() as f64;
            let log_density = |log: &[f64]| {
                let nu = log[0].exp();
                let kernel: f64 = standardised.iter().map(|z| (z * z / nu).ln_1p()).sum();
                let constant = ln_gamma(0.5 * (nu + 1.0)) - ln_gamma(0.5 * nu) - 0.5 * log[0];
                Ok(prior.log_density(nu) + log[0] + count * constant - 0.5 * (nu + 1.0) * kernel)
            };
            let (walk, mut log) = (RandomWalk::new(&array![[20.0 / (count + 40.0)]])?, [nu.ln()]);
            walk.update("degrees of freedom", &mut log, &mut walk.tuning(), step, log_density)?;
            *nu = log[0].exp();
        }
        let weights = match self.degrees_of_freedom(values) {
            Some(nu) => draw_student_weights(&standardised, nu, step.rng())?.sqrt(),
            None => Array1::ones(standardised.len()),
        };
        Ok(weights.insert_axis(Axis(1)))
    }

    fn update_error_lags(
        &self,
        weights: &Array2<f64>,
        values: &mut [f64],
        step: &mut Step<'_>,
    ) -> Result<()> {
        let (k, order) = (self.regressors().len(), self.order);
        let errors = self.design.residuals(&self.coefficients(values));
        let lagged =
            (1..=order).chain([0]).map(|lag| errors.slice(s![order - lag..errors.nrows() - lag, ..]));
        let rows = concatenate(Axis(1), &lagged.collect::<Vec<_>>()).expect("equal lengths") * weights;
        let prior = Array2::eye(order) * self.error_sd.powi(2);
        let law =
            NormalRegression::new(&Array1::zeros(order), &prior, &Observations::of_rows(&rows, order)?)?;
        let next = redraw(Some(|lags: &Vec<f64>| is_stationary(lags)), step, |rng| {
            draw_given(&law, order, values[k], rng)
        })?;
        next.inspect(|next| values[k + 1..][..order].copy_from_slice(next));
        Ok(())
    }
}

pub(super) fn draw_given(
    law: &NormalRegression,
    size: usize,
    variance: f64,
    rng: &mut Stream,
) -> Result<Vec<f64>> {
    let mut coefficients = vec![0.0; size];
    law.draw(variance, &mut coefficients, rng).map(|_| coefficients)
}

impl Sweep for Regression {
    fn layout(&self) -> Vec<Quantity> {
        [Quantity::scalar("coefficient").axis(self.regressors()), Quantity::scalar("variance")]
            .into_iter()
            .chain((self.order > 0).then(|| Quantity::scalar("error_lag").axis(1..=self.order)))
            .chain(matches!(self.tails, Tails::Estimated(_)).then(|| Quantity::scalar("degrees_of_freedom")))
            .chain(self.gap_quantity())
            .collect()
    }

    fn width(&self) -> usize {
        self.regressors().len()
            + 1
            + self.order
            + usize::from(matches!(self.tails, Tails::Estimated(_)))
            + self.gap_width()
    }

    fn first(&self, rng: &mut Stream) -> Result<ChainState> {
        if let Some(hidden) = &self.gaps {
            return self.first_with_gaps(hidden, rng);
        }
        let k = self.regressors().len();
        let mut values = first_stationary(self.region(), || match &self.law {
            ResolvedPrior::Conjugate { posterior, .. } => posterior.draw(rng).map(joined),
            ResolvedPrior::Independent { conditional, variance, .. } => {
                let variance = draw_variance(
                    variance,
                    self.observations.root[[k, k]].powi(2),
                    self.observations.count,
                    rng,
                )?;
                Ok([draw_given(conditional, k, variance, rng)?, vec![variance]].concat())
            }
        })?;
        values.resize(k + 1 + self.order, 0.0);
        if let Tails::Estimated(prior) = self.tails {
            values.push(prior.sample(rng));
        }
        Ok(ChainState::new(values))
    }

    fn sweep(&self, state: &mut ChainState, step: &mut Step<'_>) -> Result<()> {
        if let Some(hidden) = &self.gaps {
            return self.sweep_with_gaps(hidden, state, step);
        }
        let values = &mut state.values[..];
        if let Some(averaging) = &self.averaging {
            return averaging.update(self.region(), values, step);
        } else if self.is_plain() {
            return self.update_coefficients(None, values, step);
        }
        let weights = self.update_tails(values, step)?;
        if self.order > 0 {
            self.update_error_lags(&weights, values, step)?;
        }
        let whitened = filter(&self.design.rows, self.error_lags(values)) * weights;
        self.update_coefficients(
            Some(&Observations::of_rows(&whitened, self.regressors().len())?),
            values,
            step,
        )
    }

    fn is_direct(&self) -> bool {
        self.is_plain() && self.gaps.is_none() && matches!(self.law, ResolvedPrior::Conjugate { .. })
    }
}

kernel!(Regression);

/// Simulated data hold the response and the regressors. The periods that are conditioned on stay.
impl Generative for Regression {
    type Parameters = ChainState;

    fn draw_prior(&self, rng: &mut Stream) -> Result<ChainState> {
        let mut values = first_stationary(self.region(), || self.draw_uncut_prior(rng))?;
        let lags = || Ok((0..self.order).map(|_| self.error_sd * standard_normal(rng)).collect());
        values.extend(first_stationary(Some(|lags: &Vec<f64>| is_stationary(lags)), lags)?);
        if let Tails::Estimated(prior) = self.tails {
            values.push(prior.sample(rng));
        }
        self.with_simulated_gaps(ChainState::new(values), rng, Self::simulate)
    }

    fn simulate(&self, parameters: &ChainState, rng: &mut Stream) -> Result<Dataset> {
        if let Some(hidden) = &self.gaps {
            return self.simulate_with_gaps(hidden, parameters, rng, Self::simulate);
        }
        let values = parameters.checked(self.width())?;
        let [errors, ..] = self.draw_errors(values, self.order, self.design.periods() - self.order, rng)?;
        self.design.with_exogenous(&self.design.simulate(&self.coefficients(values), &errors)?)
    }
}
