//! Parameters, and means and variances of shocks, that switch with a Markov chain.

mod model;
mod path;
mod posterior;
mod shocks;
mod slopes;
mod switches;

pub use model::{SwitchingDsge, SwitchingDsgeBuilder};
pub use posterior::SwitchingDsgePosterior;
