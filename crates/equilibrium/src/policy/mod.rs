//! What a planner's objective gives: the policy under discretion, and the value of any policy.
//!
//! Commitment needs nothing here, since its first-order conditions are among the equations.

mod discretion;
mod objective;

pub(crate) use discretion::impose_discretion;
pub(crate) use objective::Objective;
pub use objective::Quadratic;
