//! Marginal likelihoods.

mod bridge;
mod chib;
mod estimate;
mod fitted;
mod harmonic;

pub use bridge::{bridge_from_ratios, bridge_sampling};
pub use chib::chib;
pub use estimate::MarginalLikelihood;
pub use fitted::FittedT;
pub use harmonic::{gelfand_dey, modified_harmonic_mean};
use macrobayes_distributions::MultivariateNormal;
use ndarray::{Array1, Array2, Array3, ArrayRef2, ArrayView3, Axis, aview1};

use crate::error::Result;
use crate::unconstrained::Unconstrained;
use crate::{Draws, McmcError, Target};

pub(crate) fn no_estimate(method: &'static str, reason: &str) -> McmcError {
    McmcError::NoEstimate { method, reason: reason.into() }
}

/// The draws in unconstrained coordinates, and the log density of those, by chain and draw.
fn freed<T: Target>(
    method: &'static str,
    free: &Unconstrained<'_, T>,
    draws: &Draws,
) -> Result<(Array3<f64>, Array2<f64>)> {
    let log_densities =
        draws.log_densities().ok_or_else(|| no_estimate(method, "the draws carry no log densities"))?;
    if draws.names() != free.target.names() {
        return Err(no_estimate(method, "the draws are of other parameters than the target's"));
    }
    let mut coordinates = Array3::zeros(draws.values().dim());
    for (mut to, from) in coordinates.rows_mut().into_iter().zip(draws.values().rows()) {
        to.assign(&aview1(&free.free(&from.to_vec())));
    }
    let log_jacobians = coordinates.map_axis(Axis(2), |u| free.log_jacobian(&u.to_vec()));
    Ok((coordinates, log_jacobians + log_densities))
}

/// The mean and covariance of some rows.
pub(crate) fn moments(rows: &ArrayRef2<f64>) -> (Array1<f64>, Array2<f64>) {
    let mean = rows.sum_axis(Axis(0)) / rows.nrows() as f64;
    let gaps = &rows.view() - &mean;
    (mean, gaps.t().dot(&gaps) / rows.nrows() as f64)
}

/// The normal with the mean and covariance of the draws.
fn fit(method: &'static str, draws: ArrayView3<'_, f64>) -> Result<MultivariateNormal> {
    let rows = draws.to_shape((draws.dim().0 * draws.dim().1, draws.dim().2)).map_err(McmcError::model)?;
    let (mean, covariance) = moments(&rows);
    MultivariateNormal::from_covariance(&mean, &covariance)
        .ok()
        .filter(|normal| normal.rank() == mean.len())
        .ok_or_else(|| no_estimate(method, "the draws do not vary in every direction"))
}
