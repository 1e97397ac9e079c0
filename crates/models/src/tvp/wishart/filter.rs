//! The density of the coefficients, with the precisions integrated out.

use std::f64::consts::PI;

use macrobayes_distributions::functions::ln_gamma;
use macrobayes_distributions::{InverseGammaVariance, InverseWishart, Stream, standard_normal};
use macrobayes_linalg::Cholesky;
use ndarray::{Array2, ArrayRef2};
use rand::distr::Distribution;

use super::law::PrecisionProcess;
use crate::error::Result;
use crate::tvp::factors::{flat, residuals};
use crate::tvp::places::Places;

/// The log of the prior times the Student-t density of each period's values given those before, up
/// to a constant. Missing values are drawn from the same law as they come, into `gaps`; the result is
/// then their importance weight too (Kong, Liu and Wong 1994).
pub(super) fn log_density(
    law: &PrecisionProcess,
    places: &Places,
    coefficients: &ArrayRef2<f64>,
    gaps: &mut [f64],
    rng: &mut Stream,
) -> Result<f64> {
    let (design, cells) = (&places.design, &places.gaps.cells);
    let ((k, n), mut rows, mut scale) = (design.shape(), design.rows.clone(), law.first_scale(coefficients));
    let (mut cholesky, mut ordered) = (Cholesky::new(&scale)?, Array2::zeros((n, n)));
    let (mut total, degrees) =
        (-0.5 * law.degrees * cholesky.log_determinant(), law.degrees - n as f64 + 1.0);
    let (mut errors, mut shocks, mut order) = (vec![0.0; n], vec![0.0; n], Vec::with_capacity(n));
    cells.iter().zip(&*gaps).for_each(|(&cell, &value)| design.put(cell, value, &mut rows));
    let mut first = cells.partition_point(|cell| cell.0 < design.lags);
    for t in 0..design.periods() {
        let missing = &cells[first..][..cells[first..].partition_point(|cell| cell.0 == design.lags + t)];
        let known = n - missing.len();
        order.clear();
        order.extend(
            (0..n)
                .filter(|i| missing.iter().all(|cell| cell.1 != *i))
                .chain(missing.iter().map(|cell| cell.1)),
        );
        for a in 0..n {
            (0..n).for_each(|b| ordered[[a, b]] = scale[[order[a], order[b]]]);
        }
        cholesky.factor(&ordered)?;
        residuals(flat(coefficients), &flat(&rows)[t * (k + n)..][..k + n], &mut errors);
        (0..n).for_each(|a| shocks[a] = errors[order[a]]);
        cholesky.solve_lower(&mut shocks);
        let mut spread = 1.0 + shocks[..known].iter().map(|z| z * z).sum::<f64>();
        total -= (0..known).map(|a| cholesky.root_rows().row(a)[a].ln()).sum::<f64>();
        total -= 0.5 * (degrees + known as f64) * spread.ln();
        for a in known..n {
            let variance = InverseGammaVariance::from_shape_scale(0.5 * (degrees + a as f64), 0.5 * spread)?;
            shocks[a] = variance.sample(rng).sqrt() * standard_normal(rng);
            spread += shocks[a] * shocks[a];
        }
        cholesky.multiply_lower(&mut shocks);
        for (c, (&cell, &error)) in (first..).zip(missing.iter().zip(&shocks[known..])) {
            gaps[c] += error - errors[cell.1];
            errors[cell.1] = error;
            design.put(cell, gaps[c], &mut rows);
        }
        first += missing.len();
        for i in 0..n {
            (0..n).for_each(|j| scale[[i, j]] = law.discount * (scale[[i, j]] + errors[i] * errors[j]));
        }
    }
    Ok(total)
}

/// The constant that [`log_density`] leaves out.
pub(super) fn log_constant(law: &PrecisionProcess, places: &Places) -> Result<f64> {
    // The coefficients' prior is the joint one over that of the covariance given them, at any point.
    let (mean, n) = (law.prior.mean()?, places.design.variables());
    let scale = law.first_scale(&mean);
    let of_prior = law.prior.log_density(&mean, &scale)?
        - InverseWishart::new(law.degrees, &scale)?.log_density(&scale)?
        + 0.5 * law.degrees * Cholesky::new(&scale)?.log_determinant();
    let degrees = law.degrees - n as f64 + 1.0;
    let of_period = |values: ndarray::ArrayView1<'_, f64>| {
        let known = values.iter().filter(|y| !y.is_nan()).count() as f64;
        ln_gamma(0.5 * (degrees + known)) - ln_gamma(0.5 * degrees) - 0.5 * known * PI.ln()
    };
    Ok(of_prior + places.explained().rows().into_iter().map(of_period).sum::<f64>())
}
