//! A Metropolis step with several candidates (Tjelmeland 2004), whose densities come from one pass
//! over the data.
//!
//! A random step leads from the current point to a centre, and further ones from there to the
//! candidates. Given the centre, nothing tells which point was the current one but the weights.

use macrobayes_distributions::Stream;
use macrobayes_linalg::kernels::{Lanes, Line};
use rand::RngExt;

/// The number of points, of which the first is the current one.
pub(super) const CANDIDATES: usize = Line::LEN;

/// The point to go on from. Another than the first is proposed by its weight, which moves more often
/// than a draw from all (Liu 1996). No move leads to or from a log weight that is not finite.
pub(super) fn choose(log_weights: Lanes, rng: &mut Stream) -> usize {
    if !log_weights[0].is_finite() {
        return 0;
    }
    let top = log_weights.into_iter().filter(|log| log.is_finite()).fold(f64::MIN, f64::max);
    let weights = log_weights.map(|log| if log.is_finite() { (log - top).exp() } else { 0.0 });
    let all_but =
        |left_out: usize| (0..CANDIDATES).filter(|&k| k != left_out).map(|k| weights[k]).sum::<f64>();
    let mut rest = all_but(0) * rng.random::<f64>();
    let proposed = (1..CANDIDATES).find(|&k| {
        rest -= weights[k];
        rest < 0.0
    });
    proposed.filter(|&k| all_but(k) * rng.random::<f64>() < all_but(0)).unwrap_or(0)
}
