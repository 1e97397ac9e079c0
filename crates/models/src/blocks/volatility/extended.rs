//! Log variances with several lags, or whose shocks grow with regressors (Canova 2007, exercise 11.17).

use std::ops::Range;

use macrobayes_distributions::{Prior, Stream, standard_normal};
use macrobayes_mcmc::slice_step;
use ndarray::{Array2, ArrayRef2};
use rand::distr::Distribution;

use super::VolatilityPath;
use crate::blocks::volatility_prior::Law;
use crate::error::{Result, require};
use crate::evidence::{Integral, PathPrior};

/// Extends an autoregressive [`VolatilityPath`], whose persistence becomes the first partial
/// autocorrelation, and whose shock in period `t` is multiplied by `exp(x[t]' g)`.
///
/// A state is that of the block, then the further partial autocorrelations, and then `g`.
#[derive(Clone, Debug)]
pub(crate) struct ExtendedLaw {
    further_lags: usize,
    /// Of the further parameters.
    pub(crate) priors: Vec<Prior>,
    /// `x[t]`, by period.
    regressors: Array2<f64>,
}

/// The law of each deviation from the level given those before, from a stationary start.
struct Predictions {
    /// By the number of earlier values, up to the order: their coefficients, and the error's size.
    orders: Vec<(Vec<f64>, f64)>,
}

impl Predictions {
    /// By Durbin and Levinson's recursion.
    fn new(law: &Law, further: &[f64]) -> Self {
        let partials = || [&law.persistence].into_iter().chain(further);
        let kept = |partial: &f64| (1.0 - partial * partial).sqrt();
        let mut orders = vec![(Vec::new(), law.sd / partials().map(kept).product::<f64>())];
        for partial in partials() {
            let (shorter, sd): &(Vec<f64>, f64) = &orders[orders.len() - 1];
            let longer = shorter.iter().zip(shorter.iter().rev()).map(|(a, b)| a - partial * b);
            orders.push((longer.chain([*partial]).collect(), sd * kept(partial)));
        }
        Self { orders }
    }

    fn at(&self, t: usize) -> &(Vec<f64>, f64) {
        &self.orders[t.min(self.orders.len() - 1)]
    }

    /// The mean of the value after the `earlier` ones.
    fn mean(&self, level: f64, earlier: &[f64]) -> f64 {
        level
            + self
                .at(earlier.len())
                .0
                .iter()
                .zip(earlier.iter().rev())
                .map(|(a, h)| a * (h - level))
                .sum::<f64>()
    }
}

impl ExtendedLaw {
    /// `slope` is the prior of each element of `g`. A further partial autocorrelation is normal around zero
    /// with a standard deviation of 0.3, cut at -1 and 1.
    pub(crate) fn new(
        block: &VolatilityPath,
        lags: usize,
        regressors: Array2<f64>,
        slope: Prior,
    ) -> Result<Self> {
        require(lags > 0, "number of lags of a log variance", "at least 1")?;
        require(lags <= 50, "number of lags of a log variance", "at most 50")?;
        require(
            block.priors.persistence.is_some() && !block.single_move,
            "log variance with further lags or with regressors",
            "autoregressive, and not sampled by single moves",
        )?;
        let partial = Prior::normal(0.0, 0.3)?.bounded(-1.0, 1.0)?;
        let priors = [vec![partial; lags - 1], vec![slope; regressors.ncols()]].concat();
        Ok(Self { further_lags: lags - 1, priors, regressors })
    }

    /// The state of the block, and the further parameters.
    pub(crate) fn split<'a>(&self, state: &'a [f64]) -> (&'a [f64], &'a [f64]) {
        state.split_at(state.len() - self.priors.len())
    }

    /// The log of the factor on each period's shock.
    fn log_factors(&self, regressors: &ArrayRef2<f64>, further: &[f64]) -> Vec<f64> {
        let slopes = &further[self.further_lags..];
        regressors.rows().into_iter().map(|x| x.iter().zip(slopes).map(|(x, g)| x * g).sum()).collect()
    }

    /// Draws a value after the `path` for each row of `regressors`.
    fn extend(
        &self,
        law: &Law,
        further: &[f64],
        regressors: &ArrayRef2<f64>,
        path: &mut Vec<f64>,
        rng: &mut Stream,
    ) {
        let predictions = Predictions::new(law, &further[..self.further_lags]);
        for log_factor in self.log_factors(regressors, further) {
            let sd = predictions.at(path.len()).1 * log_factor.exp();
            path.push(predictions.mean(law.level, path) + sd * standard_normal(rng));
        }
    }

    /// The log density of a path, up to a constant.
    fn log_density(&self, law: &Law, further: &[f64], path: &[f64]) -> f64 {
        let predictions = Predictions::new(law, &further[..self.further_lags]);
        let log_sds = Vec::from_iter(predictions.orders.iter().map(|(_, sd)| sd.ln()));
        let of_period = |(t, log_factor): (usize, f64)| {
            let log_sd = log_sds[t.min(log_sds.len() - 1)] + log_factor;
            -log_sd - 0.5 * ((path[t] - predictions.mean(law.level, &path[..t])) * (-log_sd).exp()).powi(2)
        };
        self.log_factors(&self.regressors, further).into_iter().enumerate().map(of_period).sum()
    }

    fn fill_path_prior(&self, law: &Law, further: &[f64], prior: &mut PathPrior) {
        let (predictions, mut terms) = (Predictions::new(law, &further[..self.further_lags]), Vec::new());
        for (t, log_factor) in self.log_factors(&self.regressors, further).into_iter().enumerate() {
            let (coefficients, sd) = predictions.at(t);
            let weight = (-log_factor).exp() / sd;
            terms.clear();
            terms.extend(coefficients.iter().enumerate().rev().map(|(lag, a)| (t - 1 - lag, 0, -a * weight)));
            terms.push((t, 0, weight));
            prior.add_innovation(&terms);
            prior.set_mean(t, 0, law.level);
        }
    }

    /// Draws a state from the prior.
    pub(crate) fn draw_prior(&self, block: &VolatilityPath, rng: &mut Stream) -> Vec<f64> {
        let (law, degrees) = block.read(&block.draw_prior(0, rng));
        let (further, mut path) =
            (Vec::from_iter(self.priors.iter().map(|prior| prior.sample(rng))), Vec::new());
        self.extend(&law, &further, &self.regressors, &mut path, rng);
        block.state(law, degrees, path.into_iter().chain(further))
    }

    /// Draws the log variances after those of `state`, one for each row of `regressors`.
    pub(crate) fn forecast(
        &self,
        block: &VolatilityPath,
        state: &[f64],
        regressors: &ArrayRef2<f64>,
        rng: &mut Stream,
    ) -> Vec<f64> {
        let (own, further) = self.split(state);
        let mut path = block.log_variances(own).to_vec();
        self.extend(&block.read(own).0, further, regressors, &mut path, rng);
        path.split_off(self.regressors.nrows())
    }

    /// Draws the path given the mixture's indicators, each parameter given the path, and then the level and the
    /// shocks' size again by interweaving.
    pub(crate) fn update(
        &self,
        block: &mut VolatilityPath,
        errors: &[f64],
        state: &mut [f64],
        rng: &mut Stream,
    ) -> Result<()> {
        let (own, further) = state.split_at_mut(state.len() - self.priors.len());
        let (mut law, degrees, path) = block.prepare(errors, own, rng)?;
        let (priors, scalar) = (&block.priors, &mut block.scalar);
        scalar.measure_log_variances(&block.squares, path, rng);
        let mut prior = PathPrior::new(path.len(), 1, self.further_lags + 1);
        self.fill_path_prior(&law, further, &mut prior);
        prior.draw_given(&scalar.measurements, path, rng)?;

        for (j, prior) in self.priors.iter().enumerate() {
            let current = further[j];
            let log_density = |value: f64| {
                further[j] = value;
                within(prior, value, || self.log_density(&law, further, path))
            };
            further[j] = slice_step(current, 0.2, log_density, rng);
        }
        let fit = |law: Law| self.log_density(&law, further, path);
        if let Some(prior) = &priors.persistence {
            let log_density =
                |persistence: f64| within(prior, persistence, || fit(Law { persistence, ..law }));
            law.persistence = slice_step(law.persistence, 0.2, log_density, rng);
        }
        if let Some(log_prior) = priors.of_log_factor(law.sd) {
            law.sd *=
                slice_step(0.0, 0.3, |u| log_prior(u) + fit(Law { sd: law.sd * u.exp(), ..law }), rng).exp();
        }
        let (mean, sd) = priors.level;
        let of_level = |level: f64| fit(Law { level, ..law }) - 0.5 * ((level - mean) / sd).powi(2);
        law.level = slice_step(law.level, 1.0, of_level, rng);
        let (level, factor) =
            scalar.interweave(law.level, priors.level, priors.of_log_factor(law.sd), path, rng);
        block.write(Law { level, sd: law.sd * factor, ..law }, degrees, own);
        Ok(())
    }

    /// Declares all values of a state at these places.
    pub(crate) fn declare<'a>(
        &'a self,
        block: &'a VolatilityPath,
        at: Range<usize>,
        integral: &mut Integral<'a>,
    ) {
        let (periods, end) = (self.regressors.nrows(), at.end - self.priors.len());
        integral.scalars(block.bounds(at.start).chain((end..).zip(self.priors.iter().map(Prior::support))));
        let places = Array2::from_shape_fn((periods, 1), |(t, _)| end - periods + t);
        integral.path(places, self.further_lags + 1, move |state, prior| {
            self.fill_path_prior(&block.read(&state[at.clone()]).0, &state[end..at.end], prior);
            Ok(())
        });
    }
}

/// The log of a prior times a likelihood that is defined only inside its support.
fn within(prior: &Prior, value: f64, log_likelihood: impl FnOnce() -> f64) -> f64 {
    let (lower, upper) = prior.support();
    if lower < value && value < upper {
        prior.log_density(value) + log_likelihood()
    } else {
        f64::NEG_INFINITY
    }
}
