//! A path of regimes, and the probabilities that govern it.

mod breaks;
mod chain;
mod probit;
mod settings;
mod table;

pub use chain::RegimeChain;
use macrobayes_distributions::Stream;
use rand::RngExt;
pub use settings::Regimes;

/// No transition that is allowed is less likely than this, so a stationary law always exists.
const RAREST: f64 = 1e-100;

/// A place, with probability in proportion to its weight.
pub(crate) fn draw_place(weights: impl Iterator<Item = f64> + Clone, rng: &mut Stream) -> usize {
    let target = rng.random::<f64>() * weights.clone().sum::<f64>();
    let before = weights.scan(0.0, |sum, weight| Some((std::mem::replace(sum, *sum + weight), weight)));
    let reached = before.enumerate().take_while(|(_, (before, _))| *before <= target);
    reached.filter(|(_, (_, weight))| *weight > 0.0).last().map_or(0, |(place, _)| place)
}

/// Metropolis and Hastings's rule.
pub(crate) fn accepts(log_ratio: f64, rng: &mut Stream) -> bool {
    rng.random::<f64>() < log_ratio.exp()
}
