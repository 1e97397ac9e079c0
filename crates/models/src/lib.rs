//! Bayesian macroeconometric models, and the analyses that they share.
//!
//! Every family is used the same way: a builder checks data and prior, the [`Model`] is sampled,
//! and its [`Posterior`] gives the results in [`analysis`].

pub mod analysis;
pub mod dsge;
mod error;
mod interface;

pub use error::ModelError;
pub use interface::{Generative, Model, Posterior};
