//! Constraints that bind now and then, by the piecewise-linear solution of Guerrieri and Iacoviello (2015).
//!
//! Every regime is approximated around the same steady state, at which no constraint binds. Agents expect no
//! further shocks, so given the regimes that they foresee, each period has a linear rule.

mod constraints;
mod rules;
mod search;

pub(crate) use constraints::Constraints;
pub use rules::{Piecewise, Rule};
pub use search::{Impasse, PiecewisePath};
