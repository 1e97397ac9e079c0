//! VARs whose regime is set by a lag of one of their variables.

mod abrupt;
mod builder;
mod capabilities;
mod cells;
mod continuation;
mod gaps;
mod model;
mod posterior;
mod responses;
mod smooth;

pub use builder::{SmoothTransitionBuilder, SmoothTransitionVar, ThresholdBuilder, ThresholdVar};
pub use posterior::ThresholdPosterior;
pub use responses::Experiment;
