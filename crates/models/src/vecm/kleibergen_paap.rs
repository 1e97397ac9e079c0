//! The prior of Kleibergen and Paap (2002): a normal prior on `alpha beta'`, given that its rank is `r`.
//!
//! With `beta` orthonormal in the prior's units, its space is uniform, and the density of `alpha` is a normal
//! one times `det(alpha' Sigma⁻¹ alpha)^((m - r) / 2)`, where `beta` has `m` rows. With `alpha` held instead,
//! that of `beta` is a normal one times `det(beta' beta)^((n - r) / 2)`. Without the determinants both
//! conditionals can be drawn (Koop, León-González and Strachan 2010), and those draws serve as proposals.

use std::f64::consts::LN_2;

use macrobayes_distributions::Stream;
use macrobayes_distributions::functions::{ln_multivariate_gamma, log_sum_exp};
use macrobayes_linalg::solve;
use macrobayes_mcmc::Step;
use ndarray::{Array2, ArrayRef2};
use rand::RngExt;

use super::form::Parameters;
use super::sweep::{LongRunLaw, Stage, orthonormal};
use crate::dense::{lower_root, normal_from_precision, normals, solve_lower, triangle, unpack};
use crate::error::Result;

/// The proposals for each block in one sweep.
const PROPOSALS: usize = 3;

/// The draws over which a run of annealed importance sampling averages the determinant.
const AVERAGED: usize = 20;

/// The log of `det(columns' columns)^(power / 2)`.
fn log_volume(columns: &ArrayRef2<f64>, power: usize) -> f64 {
    power as f64 * triangle(columns).diag().ln().sum()
}

/// The log of the determinant in the density of `alpha`.
fn log_weight(law: &LongRunLaw, (adjustment, covariance): &(Array2<f64>, Array2<f64>)) -> Result<f64> {
    let (m, r) = law.mean.dim();
    Ok(log_volume(&solve_lower(&lower_root(covariance)?, &adjustment.t()), m - r))
}

/// Independence Metropolis steps from `current`, for a target that is the law of `draw` times a weight.
fn independence_steps<T>(
    block: &str,
    mut current: T,
    log_weight: impl Fn(&T) -> Result<f64>,
    draw: impl Fn(&mut Stream) -> Result<T>,
    step: &mut Step<'_>,
) -> Result<T> {
    let mut now = log_weight(&current)?;
    for _ in 0..PROPOSALS {
        let candidate = draw(step.rng())?;
        let other = log_weight(&candidate)?;
        let accepted = step.rng().random::<f64>().ln() < other - now;
        step.count_proposal(block, accepted);
        if accepted {
            (current, now) = (candidate, other);
        }
    }
    Ok(current)
}

/// One sweep over all parameters.
pub(super) fn sweep(
    stage: &Stage,
    law: &LongRunLaw,
    now: Parameters,
    step: &mut Step<'_>,
) -> Result<Parameters> {
    let (factor, (m, r), n) = (&law.factors[0], law.mean.dim(), now.covariance.nrows());
    let (basis, change) = orthonormal(&solve(factor, &now.beta)?);
    let adjustment = change.dot(&now.adjustment);
    let (precision, shift, _) = stage.beta_given(law, &adjustment, &now.covariance)?;
    let draw = |rng: &mut Stream| {
        Ok(unpack((r, m), &normal_from_precision(&precision, shift.clone(), Some(rng))).reversed_axes())
    };
    let vectors = independence_steps("beta", basis, |vectors| Ok(log_volume(vectors, n - r)), draw, step)?;

    let (basis, change) = orthonormal(&vectors);
    let (beta, pair) = (factor.dot(&basis), (change.dot(&adjustment), now.covariance));
    let given = stage.given(law, &beta);
    let pair = independence_steps("alpha", pair, |pair| log_weight(law, pair), |rng| given.draw(rng), step)?;
    stage.with_short_run(beta, pair, step.rng())
}

/// A draw from the prior, which `stage` must be.
pub(super) fn draw_prior(stage: &Stage, law: &LongRunLaw, rng: &mut Stream) -> Result<Parameters> {
    let (beta, (m, r)) = (law.draw_prior(rng), law.mean.dim());
    let covariance = stage.given(law, &beta).draw(rng)?.1;
    // The determinant adds `m - r` degrees of freedom to the Wishart law of `alpha' Sigma⁻¹ alpha`.
    let n = covariance.nrows();
    let (directions, sizes) = (orthonormal(&normals((n, r), rng)).0, triangle(&normals((n + m - r, r), rng)));
    let alpha = lower_root(&covariance)?.dot(&directions).dot(&sizes) / law.tightness[0];
    stage.with_short_run(beta, (alpha.reversed_axes(), covariance), rng)
}

/// The log of the prior over the one without its determinant, averaged over a short chain under the latter
/// that starts at `beta`.
pub(super) fn log_correction(
    stage: &Stage,
    law: &LongRunLaw,
    mut beta: Array2<f64>,
    rng: &mut Stream,
) -> Result<f64> {
    let ((m, r), n) = (law.mean.dim(), law.adjustment_mean.ncols() as f64);
    let mut logs = Vec::with_capacity(AVERAGED);
    for _ in 0..AVERAGED {
        let pair = stage.given(law, &beta).draw(rng)?;
        logs.push(log_weight(law, &pair)?);
        beta = stage.draw_beta(law, &pair.0, &pair.1, rng)?;
    }
    // A moment of the determinant of a Wishart matrix.
    let power = 0.5 * (m - r) as f64;
    let expected = r as f64 * power * (LN_2 - 2.0 * law.tightness[0].ln())
        + ln_multivariate_gamma(r, 0.5 * n + power)
        - ln_multivariate_gamma(r, 0.5 * n);
    Ok(log_sum_exp(&logs) - (AVERAGED as f64).ln() - expected)
}
