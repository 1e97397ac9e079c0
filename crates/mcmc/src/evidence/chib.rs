use ndarray::ArrayView2;

use super::{MarginalLikelihood, no_estimate};
use crate::diagnostics::log_mean_exp;
use crate::error::Result;

/// Chib's (1995) estimate from Gibbs output.
///
/// `log_joint` is the log of prior times likelihood at a point `x*` of high density. For each
/// block, `ordinates` has the log of its conditional density at `x*`, by chain and draw, from a
/// run of its own in which the earlier blocks stay at `x*`. The last block needs one value only.
pub fn chib(log_joint: f64, ordinates: &[ArrayView2<'_, f64>]) -> Result<MarginalLikelihood> {
    let (mut value, mut variance) = (log_joint, 0.0);
    for (log_mean, error) in ordinates.iter().map(|logs| log_mean_exp(logs)) {
        (value, variance) = (value - log_mean, variance + error * error);
    }
    match (value + variance).is_finite() {
        true => Ok(MarginalLikelihood::new("Chib", value, Some(variance.sqrt()))),
        false => Err(no_estimate("Chib", "a density at the point is zero, or has too few draws")),
    }
}
