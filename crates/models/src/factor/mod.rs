//! Factor models: a few common series that move many.
//!
//! [`FactorModel`] covers the dynamic factor model, factors of groups and their hierarchies, the
//! FAVAR, factor models that change over time, and the APT. [`ConditionalCapm`] has betas that move
//! with instruments. [`FactorCriteria`] helps to choose the number of factors.
//!
//! ```
//! use macrobayes_data::samples;
//! use macrobayes_mcmc::Sampler;
//! use macrobayes_models::Model;
//! use macrobayes_models::factor::FactorModel;
//!
//! let data = samples::us_panel().select(["INDPRO", "PAYEMS", "W875RX1", "CMRMTSPLx"])?;
//! let model = FactorModel::builder(data.between("1960M01", "2019M12")?).lags(2).build()?;
//! let posterior = model.sample(&Sampler::new().chains(1).warm_up(200).draws(200))?;
//! let indicator = posterior.coincident_indicator("INDPRO")?;
//! # Ok::<(), macrobayes_models::ModelError>(())
//! ```

mod aggregates;
mod builder;
mod capabilities;
mod capm;
mod components;
mod continuation;
mod criteria;
mod density;
mod dominant;
mod equation;
mod errors;
mod evidence;
#[cfg(test)]
mod evidence_tests;
mod filter;
mod history;
#[cfg(test)]
mod joint_tests;
mod latent;
mod loadings;
mod model;
mod moves;
mod nests;
mod pattern;
mod plan;
mod posterior;
mod precision;
mod pricing;
mod prior;
mod regression;
mod rotation;
mod schwarz;
mod shares;
mod shocks;
mod simulate;
mod single_path;
mod spillovers;
mod start;
mod var;

pub use builder::{FactorBuilder, Normalisation};
pub use capm::{CapmBuilder, CapmPosterior, ConditionalCapm};
pub use criteria::FactorCriteria;
pub use model::FactorModel;
pub use posterior::FactorPosterior;
pub use prior::FactorPrior;
pub use shocks::FactorShocks;
