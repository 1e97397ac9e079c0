//! Harmonic means of the target over a weighting density.

use macrobayes_distributions::functions::{gamma_cdf, invert_cdf};
use macrobayes_distributions::{MultivariateNormal, Stream};
use ndarray::{Array2, Axis, s};
use rand::distr::Distribution;

use super::{MarginalLikelihood, fit, freed, no_estimate};
use crate::diagnostics::log_mean_exp;
use crate::error::Result;
use crate::unconstrained::Unconstrained;
use crate::{Draws, Target};

const METHOD: &str = "modified harmonic mean";

/// The share of the weighting normal that is kept; its tails may be heavier than the target's.
const KEPT: f64 = 0.75;

/// Draws from each weighting density that measure how much of it the target rejects.
const PROBES: usize = 2000;

/// Gelfand and Dey's (1994) estimate, from posterior draws that carry their log densities.
///
/// `log_weight` is a normalised log density that is zero wherever the target is, and whose tails
/// are thinner. [`modified_harmonic_mean`] chooses one.
pub fn gelfand_dey<T: Target>(
    target: &T,
    draws: &Draws,
    log_weight: impl Fn(&[f64]) -> f64,
) -> Result<MarginalLikelihood> {
    let method = "Gelfand-Dey";
    let logs =
        draws.log_densities().ok_or_else(|| no_estimate(method, "the draws carry no log densities"))?;
    let (log_mean, error) =
        log_mean_exp(&(draws.values().map_axis(Axis(2), |draw| log_weight(&draw.to_vec())) - logs));
    match log_mean.is_finite() && error < 0.7 {
        true => Ok(target.annotate(MarginalLikelihood::new(method, -log_mean, Some(error)))),
        false => Err(no_estimate(method, "hardly any draw has weight")),
    }
}

/// Geweke's (1999) modified harmonic mean, from posterior draws that carry their log densities.
///
/// The weighting density is a truncated normal in unconstrained coordinates. Each half of the
/// draws is weighted by a fit to the other half, because a fit to the same draws biases the
/// estimate down. Any part of it where the target has no density, such as a region of
/// indeterminacy, is measured by simulation and left out.
pub fn modified_harmonic_mean<T: Target>(target: &T, draws: &Draws) -> Result<MarginalLikelihood> {
    let free = Unconstrained::new(target)?;
    let (coordinates, log_densities) = freed(METHOD, &free, draws)?;
    let (chains, n, d) = coordinates.dim();
    draws.require("the modified harmonic mean", 10 * d.max(4))?;

    let radius = 2.0 * invert_cdf(|x| gamma_cdf(0.5 * d as f64, x), KEPT, 0.0, f64::INFINITY);
    let (mut log_ratios, mut probe_variance) = (Array2::from_elem((chains, n), f64::NEG_INFINITY), 0.0);
    for (half, (fitted, weighted)) in [(0..n / 2, n / 2..n), (n / 2..n, 0..n / 2)].into_iter().enumerate() {
        let normal = fit(METHOD, coordinates.slice(s![.., fitted, ..]))?;
        let share = supported_share(&free, &normal, radius, half)?;
        probe_variance += 0.25 * (1.0 - share) / (share * PROBES as f64);
        for (chain, draw) in (0..chains).flat_map(|chain| weighted.clone().map(move |draw| (chain, draw))) {
            let u = coordinates.slice(s![chain, draw, ..]);
            if normal.squared_distance(&u)? <= radius {
                log_ratios[[chain, draw]] =
                    normal.log_density(&u)? - (KEPT * share).ln() - log_densities[[chain, draw]];
            }
        }
    }
    let (log_mean, error) = log_mean_exp(&log_ratios);
    if !log_mean.is_finite() {
        return Err(no_estimate(
            METHOD,
            "the two halves of the draws do not overlap, so the chains have not converged",
        ));
    }
    Ok(target.annotate(MarginalLikelihood::new(METHOD, -log_mean, Some(error.hypot(probe_variance.sqrt())))))
}

/// The share of the truncated normal where the target has a density.
fn supported_share<T: Target>(
    free: &Unconstrained<'_, T>,
    normal: &MultivariateNormal,
    radius: f64,
    half: usize,
) -> Result<f64> {
    let (mut workspace, mut rng) = (free.workspace(), Stream::new(0, u64::MAX - 1 - half as u64));
    let (mut inside, mut supported) = (0.0, 0.0);
    for u in normal.sample_iter(&mut rng).take((PROBES as f64 / KEPT) as usize) {
        if normal.squared_distance(&u)? <= radius {
            inside += 1.0;
            supported += f64::from(free.log_density(&u.to_vec(), &mut workspace).is_ok());
        }
    }
    Ok(supported / inside)
}
