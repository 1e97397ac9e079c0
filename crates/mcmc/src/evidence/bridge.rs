//! Meng and Wong's (1996) bridge sampling.

use ndarray::{Array2, ArrayView2, Axis, aview1, s};
use rand::distr::Distribution;

use super::{MarginalLikelihood, fit, freed, no_estimate};
use crate::diagnostics::{ess_mean, mcse_mean};
use crate::error::Result;
use crate::unconstrained::Unconstrained;
use crate::{Draws, Target};

const METHOD: &str = "bridge sampling";

/// Beyond this standard error, the two samples overlap too little to measure it.
const LARGEST_ERROR: f64 = 0.7;

/// With fewer draws than this where the two samples overlap, the standard error is itself unsure.
const LEAST_OVERLAP: f64 = 10.0;

/// The most draws from the proposal; each costs an evaluation of the target.
const MOST_PROPOSALS: usize = 20_000;

/// Bridge sampling between a target and a normal in unconstrained coordinates.
///
/// The normal is fitted to the first half of each chain, and the second half enters the
/// estimate. The draws must carry their log densities.
pub fn bridge_sampling<T: Target>(target: &T, draws: &Draws, seed: u64) -> Result<MarginalLikelihood> {
    let free = Unconstrained::new(target)?;
    let (coordinates, log_densities) = freed(METHOD, &free, draws)?;
    let (chains, n, d) = coordinates.dim();
    draws.require(METHOD, 10 * d.max(4))?;
    let normal = fit(METHOD, coordinates.slice(s![.., ..n / 2, ..]))?;
    let proposal = |u: &[f64]| normal.log_density(&aview1(u)).unwrap_or(f64::NAN);
    let at_posterior = &log_densities.slice(s![.., n / 2..])
        - &coordinates.slice(s![.., n / 2.., ..]).map_axis(Axis(2), |u| proposal(&u.to_vec()));
    let proposed = free.probe((chains * n).min(MOST_PROPOSALS), seed, |rng| normal.sample(rng).to_vec());
    let at_proposal: Vec<f64> = proposed.iter().map(|(u, value)| value - proposal(u)).collect();
    Ok(target.annotate(bridge_from_ratios(at_posterior.view(), &at_proposal)?))
}

/// The optimal bridge, from the log of the target over a normalised proposal density: at
/// posterior draws, by chain and draw, and at independent draws from the proposal.
///
/// The standard error is Frühwirth-Schnatter's (2004).
pub fn bridge_from_ratios(
    at_posterior: ArrayView2<'_, f64>,
    at_proposal: &[f64],
) -> Result<MarginalLikelihood> {
    if at_posterior.ncols() < 4 || at_posterior.nrows() == 0 || at_proposal.len() < 4 {
        return Err(no_estimate(METHOD, "it needs at least four draws of each kind"));
    } else if at_posterior.iter().chain(at_proposal).any(|x| x.is_nan()) {
        return Err(no_estimate(METHOD, "a ratio of densities is not a number"));
    }
    let at_proposal = aview1(at_proposal);
    let size = ess_mean(&at_posterior).min(at_posterior.len() as f64);
    let log_odds = (size / at_proposal.len() as f64).ln();
    // For each draw, the chance that it came from the other sample, if the integral is `exp(log)`.
    let confusion = |log: f64| {
        let chance = |x: f64| (1.0 + x.exp()).recip();
        (at_posterior.mapv(|r| chance(r + log_odds - log)), at_proposal.mapv(|r| chance(log - log_odds - r)))
    };
    let mean = |x: &Array2<f64>| x.sum() / x.len() as f64;
    // The two expected counts are equal at the estimate, and their gap is monotone.
    let finite = at_posterior.iter().chain(&at_proposal).copied().filter(|x| x.is_finite());
    let (mut low, mut high) =
        (finite.clone().fold(f64::MAX, f64::min) - 50.0, finite.fold(f64::MIN, f64::max) + 50.0);
    for _ in 0..200 {
        let middle = 0.5 * low + 0.5 * high;
        if !(high - low > 1e-10 && low < middle && middle < high) {
            break;
        }
        let (posterior, proposal) = confusion(middle);
        *(if size * mean(&posterior) < proposal.sum() { &mut low } else { &mut high }) = middle;
    }
    let (posterior, proposal) = confusion(low);
    let spread = if posterior.std(0.0) > 0.0 { mcse_mean(&posterior) } else { 0.0 };
    let error = (spread / mean(&posterior))
        .hypot(proposal.std(1.0) * (proposal.len() as f64).sqrt() / proposal.sum());
    let (estimate, overlap) = (MarginalLikelihood::new(METHOD, low, Some(error)), proposal.sum());
    if !(error < LARGEST_ERROR && overlap > 1.0) {
        return Err(no_estimate(
            METHOD,
            "the weights have collapsed, since the proposal and the posterior hardly overlap; run longer chains",
        ));
    } else if overlap < LEAST_OVERLAP {
        return Ok(estimate.with_warning(format!(
            "the weights have collapsed onto about {overlap:.0} draws, so the error may be larger; run longer chains"
        )));
    }
    Ok(estimate)
}
