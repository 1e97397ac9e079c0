//! Marginal likelihoods.

use std::fmt;

use macrobayes_distributions::functions::{gamma_cdf, invert_cdf};
use macrobayes_distributions::{MultivariateNormal, Stream};
use ndarray::{Array2, Array3, ArrayView3, Axis, aview1, s};
use rand::distr::Distribution;

use crate::diagnostics::mcse_mean;
use crate::error::Result;
use crate::unconstrained::Unconstrained;
use crate::{Draws, McmcError, Target};

/// An estimate of the log of the integral of a target: for a posterior, of the data's density.
#[derive(Clone, Debug, PartialEq)]
pub struct MarginalLikelihood {
    method: &'static str,
    log_value: f64,
    standard_error: Option<f64>,
}

impl MarginalLikelihood {
    /// An estimate by the named method, with a standard error if it was simulated.
    pub fn new(method: &'static str, log_value: f64, standard_error: Option<f64>) -> Self {
        Self { method, log_value, standard_error }
    }

    /// The name of the method.
    pub fn method(&self) -> &'static str {
        self.method
    }

    /// The log marginal likelihood.
    pub fn log_value(&self) -> f64 {
        self.log_value
    }

    /// The simulation error of the log value. An approximation like Laplace's has none, though
    /// it is not exact.
    pub fn standard_error(&self) -> Option<f64> {
        self.standard_error
    }
}

impl fmt::Display for MarginalLikelihood {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:.3} ({}", self.log_value, self.method)?;
        self.standard_error.map_or(Ok(()), |error| write!(f, ", standard error {error:.3}"))?;
        write!(f, ")")
    }
}

const METHOD: &str = "modified harmonic mean";

/// The share of the weighting normal that is kept; its tails may be heavier than the target's.
const KEPT: f64 = 0.75;

/// Draws from each weighting density that measure how much of it the target rejects.
const PROBES: usize = 2000;

/// Geweke's (1999) modified harmonic mean, from posterior draws that carry their log densities.
///
/// The weighting density is a truncated normal in unconstrained coordinates. Each half of the
/// draws is weighted by a fit to the other half, because a fit to the same draws biases the
/// estimate down. Any part of it where the target has no density, such as a region of
/// indeterminacy, is measured by simulation and left out.
pub fn modified_harmonic_mean<T: Target>(target: &T, draws: &Draws) -> Result<MarginalLikelihood> {
    let free = Unconstrained::new(target)?;
    let no_estimate = |reason: &str| McmcError::NoEstimate { method: METHOD, reason: reason.into() };
    let log_densities =
        draws.log_densities().ok_or_else(|| no_estimate("the draws carry no log densities"))?;
    if draws.names() != target.names() {
        return Err(no_estimate("the draws are of other parameters than the target's"));
    }
    let (chains, n, d) = draws.values().dim();
    draws.require("the modified harmonic mean", 10 * d.max(4))?;
    let mut coordinates = Array3::zeros((chains, n, d));
    for (mut to, from) in coordinates.rows_mut().into_iter().zip(draws.values().rows()) {
        to.assign(&aview1(&free.free(&from.to_vec())));
    }

    let radius = 2.0 * invert_cdf(|x| gamma_cdf(0.5 * d as f64, x), KEPT, 0.0, f64::INFINITY);
    let (mut log_ratios, mut probe_variance) = (Array2::from_elem((chains, n), f64::NEG_INFINITY), 0.0);
    for (half, (fitted, weighted)) in [(0..n / 2, n / 2..n), (n / 2..n, 0..n / 2)].into_iter().enumerate() {
        let normal = fit(coordinates.slice(s![.., fitted, ..]))
            .ok_or_else(|| no_estimate("the draws do not vary in every direction"))?;
        let share = supported_share(&free, &normal, radius, half)?;
        probe_variance += 0.25 * (1.0 - share) / (share * PROBES as f64);
        for (chain, draw) in (0..chains).flat_map(|chain| weighted.clone().map(move |draw| (chain, draw))) {
            let u = coordinates.slice(s![chain, draw, ..]);
            if normal.squared_distance(&u)? <= radius {
                let target = log_densities[[chain, draw]] + free.log_jacobian(&u.to_vec());
                log_ratios[[chain, draw]] = normal.log_density(&u)? - (KEPT * share).ln() - target;
            }
        }
    }
    let top = log_ratios.fold(f64::NEG_INFINITY, |top, &x| top.max(x));
    if !top.is_finite() {
        return Err(no_estimate(
            "the two halves of the draws do not overlap, so the chains have not converged",
        ));
    }
    let ratios = (log_ratios - top).exp();
    let mean = ratios.sum() / ratios.len() as f64;
    let error = ((mcse_mean(&ratios) / mean).powi(2) + probe_variance).sqrt();
    Ok(MarginalLikelihood::new(METHOD, -top - mean.ln(), Some(error)))
}

fn fit(draws: ArrayView3<'_, f64>) -> Option<MultivariateNormal> {
    let rows = draws.to_shape((draws.dim().0 * draws.dim().1, draws.dim().2)).ok()?;
    let mean = rows.mean_axis(Axis(0))?;
    let gaps = &rows - &mean;
    MultivariateNormal::from_covariance(&mean, &(gaps.t().dot(&gaps) / rows.nrows() as f64))
        .ok()
        .filter(|normal| normal.rank() == mean.len())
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
