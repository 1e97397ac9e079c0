//! Marginal likelihoods of Gibbs samplers, and the comparison of models by them.

use std::fmt;

use macrobayes_distributions::Stream;
use macrobayes_distributions::functions::log_sum_exp;
use macrobayes_mcmc::diagnostics::log_mean_exp;
use macrobayes_mcmc::{Draws, MarginalLikelihood, McmcError};
use ndarray::{Array2, ArrayView1};
use rayon::prelude::*;

use crate::ModelError;
use crate::error::{Result, require};

/// Draws that measure the probability of the stationary region.
const PROBES: usize = 5000;

pub(crate) fn no_estimate(method: &'static str, reason: &str) -> ModelError {
    McmcError::NoEstimate { method, reason: reason.into() }.into()
}

/// The log of the mean of `exp(logs)`, by chain and draw, with its standard error.
pub(crate) fn log_mean(logs: Array2<f64>) -> (f64, f64) {
    log_mean_exp(&logs)
}

/// Chib's (1995) estimate from `ln p(y, x)` at some value `x` of one block, and the log of that
/// block's conditional density at `x` given each draw.
pub(crate) fn chib(
    log_joint: f64,
    draws: &Draws,
    ordinate: impl Fn(ArrayView1<'_, f64>) -> Result<f64> + Sync,
) -> Result<MarginalLikelihood> {
    let logs: Vec<f64> = draws.spaced(usize::MAX).into_par_iter().map(&ordinate).collect::<Result<_>>()?;
    let logs = Array2::from_shape_vec((draws.chains(), draws.per_chain()), logs).expect("one for each draw");
    Ok(macrobayes_mcmc::chib(log_joint, &[logs.view()])?)
}

/// Corrects an estimate for cutting the prior to the stationary region. The closures say whether a
/// new draw from the uncut prior, or from the uncut posterior, is stationary.
pub(crate) fn restrict(
    uncut: MarginalLikelihood,
    prior: impl Fn(&mut Stream) -> Result<bool> + Sync,
    posterior: impl Fn(&mut Stream) -> Result<bool> + Sync,
) -> Result<MarginalLikelihood> {
    let method = if uncut.standard_error().is_some() { uncut.method() } else { "simulated truncation" };
    let share = |seed: u64, holds: &(dyn Fn(&mut Stream) -> Result<bool> + Sync)| {
        let hits =
            (0..PROBES as u64).into_par_iter().map(|i| holds(&mut Stream::new(seed, i)).map(f64::from));
        match hits.sum::<Result<f64>>()? {
            hits if hits < 10.0 => {
                Err(no_estimate(method, "too few draws are stationary to measure their share"))
            }
            hits => Ok((hits.ln(), hits.recip() - (PROBES as f64).recip())),
        }
    };
    let (before, after) = (share(1, &prior)?, share(2, &posterior)?);
    let variance = uncut.standard_error().unwrap_or(0.0).powi(2) + before.1 + after.1;
    Ok(MarginalLikelihood::new(method, uncut.log_value() + after.0 - before.0, Some(variance.sqrt())))
}

/// Posterior probabilities of models that are equally likely beforehand. It prints as a table.
///
/// The marginal likelihoods must be of the same observations.
#[derive(Clone, Debug, PartialEq)]
pub struct Comparison {
    models: Vec<(String, MarginalLikelihood)>,
}

impl Comparison {
    /// From a label and a marginal likelihood for each model.
    pub fn new(models: impl IntoIterator<Item = (impl ToString, MarginalLikelihood)>) -> Result<Self> {
        let models: Vec<_> = models.into_iter().map(|(label, value)| (label.to_string(), value)).collect();
        let finite = models.iter().all(|(_, value)| value.log_value().is_finite());
        require(finite && !models.is_empty(), "marginal likelihoods to compare", "finite, and at least one")?;
        Ok(Self { models })
    }

    /// The labels and marginal likelihoods.
    pub fn models(&self) -> &[(String, MarginalLikelihood)] {
        &self.models
    }

    /// The probability of each model.
    pub fn probabilities(&self) -> Vec<f64> {
        let logs: Vec<f64> = self.models.iter().map(|(_, value)| value.log_value()).collect();
        let total = log_sum_exp(&logs);
        logs.iter().map(|log| (log - total).exp()).collect()
    }

    /// The place of the most probable model.
    pub fn best(&self) -> usize {
        let log = |i: &usize| self.models[*i].1.log_value();
        (0..self.models.len()).max_by(|a, b| log(a).total_cmp(&log(b))).unwrap_or(0)
    }
}

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let width = self.models.iter().map(|(label, _)| label.chars().count()).fold(5, usize::max);
        write!(f, "{:width$}  probability  log marginal likelihood", "model")?;
        let mut rows = self.models.iter().zip(self.probabilities());
        rows.try_for_each(|((label, value), probability)| {
            write!(f, "\n{label:width$}  {probability:11.4}  {value}")
        })
    }
}
