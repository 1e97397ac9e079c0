//! Bayesian macroeconometric models, and the analyses that they share.
//!
//! Every family is used the same way: a builder checks data and prior, the [`Model`] is sampled,
//! and its [`Posterior`] gives the results in [`analysis`].

pub mod analysis;
pub mod blocks;
mod chain;
pub mod components;
mod dense;
mod design;
pub mod dsge;
mod error;
mod evidence;
mod interface;
mod paths;
pub mod regression;
pub mod tvp;
pub mod var;
pub mod vecm;
pub mod volatility;

pub use chain::ChainState;
pub use error::ModelError;
pub use evidence::Comparison;
pub use interface::{Generative, Model, Posterior};
pub use paths::PathWorkspace;
