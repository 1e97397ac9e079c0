//! The sampler of Jacquier, Polson and Rossi (1994), which makes no approximation.

use macrobayes_distributions::InverseGammaVariance;
use macrobayes_mcmc::Step;
use rand::distr::Distribution;

use super::volatility_prior::Law;
use crate::blocks::accepts;
use crate::error::Result;

/// Moves each log variance in turn. Its lognormal law given its neighbours is replaced by the
/// inverse gamma with the same two moments, which is conjugate, and a Metropolis step corrects that.
pub(super) fn sweep(
    law: &Law,
    first_variance: f64,
    squares: &[f64],
    path: &mut [f64],
    step: &mut Step<'_>,
) -> Result<()> {
    let (phi, weight) = (law.persistence, law.sd.powi(-2));
    for t in 0..path.len() {
        let (mut precision, mut shift) = match t {
            0 => (first_variance.recip(), 0.0),
            _ => (weight, weight * phi * (path[t - 1] - law.level)),
        };
        if let Some(next) = path.get(t + 1) {
            precision += weight * phi * phi;
            shift += weight * phi * (next - law.level);
        }
        let (mean, variance) = (law.level + shift / precision, precision.recip());
        // All below is in units of exp(mean).
        let shape = 2.0 + variance.exp_m1().recip();
        let scale = (shape - 1.0) * (0.5 * variance.min(100.0)).exp();
        let (count, square) =
            if squares[t].is_nan() { (0.0, 0.0) } else { (1.0, squares[t] * (-mean).exp()) };
        let proposal = InverseGammaVariance::from_shape_scale(shape + 0.5 * count, scale + 0.5 * square)?;
        let log_weight = |gap: f64| shape * gap + scale * (-gap).exp_m1() - 0.5 * precision * gap * gap;
        let gap = proposal.sample(step.rng()).ln();
        let accepted = accepts(log_weight(gap) - log_weight(path[t] - mean), step.rng());
        step.count_proposal("single moves", accepted);
        if accepted {
            path[t] = mean + gap;
        }
    }
    Ok(())
}
