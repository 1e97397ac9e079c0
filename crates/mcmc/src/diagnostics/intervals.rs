use ndarray::{ArrayRef, Dimension};

use crate::McmcError;
use crate::error::{Result, require};

pub(super) fn sorted<D: Dimension>(draws: &ArrayRef<f64, D>) -> Vec<f64> {
    let mut values: Vec<f64> = draws.iter().copied().collect();
    values.sort_unstable_by(f64::total_cmp);
    values
}

pub(super) fn quantile_of_sorted(values: &[f64], probability: f64) -> f64 {
    let place = probability * (values.len() - 1) as f64;
    let (below, above) = (values[place.floor() as usize], values[place.ceil() as usize]);
    if below == above { below } else { below + place.fract() * (above - below) }
}

fn checked<D: Dimension>(draws: &ArrayRef<f64, D>, probabilities: &[f64]) -> Result<Vec<f64>> {
    require(probabilities.iter().all(|p| (0.0..=1.0).contains(p)), "probability", "from 0 to 1")?;
    require(draws.iter().all(|x| !x.is_nan()), "draws", "numbers, not NaN")?;
    if draws.is_empty() {
        Err(McmcError::TooFewDraws { task: "a quantile", needed: 1, found: 0 })
    } else {
        Ok(sorted(draws))
    }
}

/// Quantiles of all the draws, interpolated linearly as NumPy and R do by default.
pub fn quantiles<D: Dimension>(draws: &ArrayRef<f64, D>, probabilities: &[f64]) -> Result<Vec<f64>> {
    let values = checked(draws, probabilities)?;
    Ok(probabilities.iter().map(|&probability| quantile_of_sorted(&values, probability)).collect())
}

/// The interval with this probability that leaves as much out on either side.
pub fn equal_tailed_interval<D: Dimension>(draws: &ArrayRef<f64, D>, probability: f64) -> Result<(f64, f64)> {
    let values = checked(draws, &[probability])?;
    Ok((
        quantile_of_sorted(&values, 0.5 - 0.5 * probability),
        quantile_of_sorted(&values, 0.5 + 0.5 * probability),
    ))
}

/// The shortest interval with this probability.
pub fn highest_density_interval<D: Dimension>(
    draws: &ArrayRef<f64, D>,
    probability: f64,
) -> Result<(f64, f64)> {
    let values = checked(draws, &[probability])?;
    let span = ((probability * values.len() as f64) as usize).min(values.len() - 1);
    let candidates = values.iter().copied().zip(values[span..].iter().copied());
    Ok(candidates.min_by(|a, b| (a.1 - a.0).total_cmp(&(b.1 - b.0))).unwrap_or((values[0], values[0])))
}
