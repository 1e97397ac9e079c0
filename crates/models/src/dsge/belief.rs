//! Prior beliefs about functions of a model's solution.

use std::fmt;
use std::sync::Arc;

use super::DsgeSolution;
use crate::error::Result;

type Quantity = dyn Fn(&DsgeSolution) -> Result<f64> + Send + Sync;

/// A normal factor in the prior, on a function of the solution.
#[derive(Clone)]
pub(super) struct Belief {
    pub(super) name: String,
    pub(super) mean: f64,
    pub(super) sd: f64,
    /// Whether the quantity is itself added to the log prior density.
    pub(super) is_log_density: bool,
    pub(super) quantity: Arc<Quantity>,
}

impl fmt::Debug for Belief {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ~ N({}, {}²)", self.name, self.mean, self.sd)
    }
}
