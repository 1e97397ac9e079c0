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

/// Metropolis and Hastings's rule.
pub(crate) fn accepts(log_ratio: f64, rng: &mut Stream) -> bool {
    rng.random::<f64>() < log_ratio.exp()
}
