//! Marginal likelihoods of Gibbs samplers: Chib's where two blocks are all, and otherwise an [`Integral`].

mod densities;
mod indicators;
mod integral;
mod normal;
mod paths;
mod unknowns;

pub(crate) use densities::{log_error_density, log_normal_density, log_variance_score};
pub(crate) use indicators::Indicators;
pub(crate) use integral::{Integral, States};
use macrobayes_distributions::Stream;
use macrobayes_mcmc::diagnostics::log_mean_exp;
use macrobayes_mcmc::{Draws, MarginalLikelihood, McmcError};
use ndarray::{Array2, ArrayView1};
pub(crate) use paths::PathPrior;
pub(crate) use unknowns::{POSITIVE, UNBOUNDED};

use crate::ModelError;
use crate::error::Result;
use crate::parallel;

/// Draws that measure the probability of the stationary region: at first, and at most if it is small.
const PROBES: (usize, usize) = (5000, 160_000);

/// Those that share a random stream.
const BATCH: usize = 100;

/// An error in the log of that probability that needs no more draws.
const SHARE_ERROR: f64 = 0.05;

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
    let all = draws.spaced(usize::MAX);
    let logs = parallel::try_map(all.len(), |i| ordinate(all[i]))?;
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
    let (before, after) = (stationary_share(1, &prior)?, stationary_share(2, &posterior)?);
    let ratio = uncut.divided_by(&before.divided_by(&after));
    Ok(MarginalLikelihood::new(method, ratio.log_value(), ratio.standard_error()))
}

/// Makes up for the mass that a prior lost by being cut. `holds` says if a draw from the uncut one is stationary.
pub(crate) fn rescaled_prior(
    estimate: MarginalLikelihood,
    holds: &(dyn Fn(&mut Stream) -> Result<bool> + Sync),
) -> Result<MarginalLikelihood> {
    // Another run then has another error here too.
    let share = stationary_share(estimate.log_value().to_bits(), holds)?;
    Ok(estimate.divided_by(&share))
}

/// The share of independent draws that are stationary, as `holds` says of each. An estimate under a
/// prior that was cut is [divided by](MarginalLikelihood::divided_by) that of the prior.
pub(crate) fn stationary_share(
    seed: u64,
    holds: &(dyn Fn(&mut Stream) -> Result<bool> + Sync),
) -> Result<MarginalLikelihood> {
    repeated_share(seed, 1, PROBES.1, holds)
}

/// The chance that `count` independent draws are all stationary, from at `most` so many.
pub(crate) fn repeated_share(
    seed: u64,
    count: usize,
    most: usize,
    holds: &(dyn Fn(&mut Stream) -> Result<bool> + Sync),
) -> Result<MarginalLikelihood> {
    let (method, mut hits, mut tries, mut error) = ("simulated truncation", 0.0, 0, f64::INFINITY);
    while error > SHARE_ERROR && tries < most {
        let of_batch = |batch: usize| {
            let rng = &mut Stream::new(seed, (tries / BATCH + batch) as u64);
            (0..BATCH).map(|_| holds(rng).map(f64::from)).sum::<Result<f64>>()
        };
        hits += parallel::try_map(tries.max(PROBES.0) / BATCH, of_batch)?.iter().sum::<f64>();
        tries += tries.max(PROBES.0);
        error = count as f64 * (hits.recip() - (tries as f64).recip()).sqrt();
    }
    if hits < 10.0 {
        return Err(no_estimate(method, "too few draws are stationary to measure their share"));
    }
    Ok(MarginalLikelihood::new(method, count as f64 * (hits / tries as f64).ln(), Some(error)))
}
