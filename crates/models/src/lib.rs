//! Bayesian macroeconometric models, and the analyses that they share.
//!
//! Every family is used the same way: a builder checks data and prior, the [`Model`] is sampled,
//! and its [`Posterior`] gives the results in [`analysis`]. The traits of [`capability`] give the same
//! without naming a family.

pub mod analysis;
pub mod blocks;
mod calendar;
pub mod capability;
mod chain;
mod comparison;
pub mod components;
mod dense;
mod design;
pub mod dsge;
mod error;
pub mod evaluation;
mod evidence;
#[cfg(test)]
mod evidence_tests;
pub mod factor;
pub mod forecasting;
mod interface;
#[cfg(test)]
mod joint_tests;
pub mod mixed;
mod outlier;
pub mod panel;
mod parallel;
mod paths;
mod predictive;
pub mod regression;
mod requirement;
mod spacing;
pub mod switching;
mod training;
pub mod tvp;
pub mod var;
pub mod vecm;
pub mod volatility;

pub use chain::ChainState;
pub use comparison::{Comparison, Decision};
pub use error::ModelError;
pub use interface::{Generative, Model, Posterior};
#[doc(hidden)]
pub use outlier::Outlier;
pub use paths::PathWorkspace;
pub use predictive::{PredictiveCheck, Replicates, TurningPoints};
pub use requirement::Requirement;
