//! One series whose variance changes: [`StochasticVolatility`], and a regression with [`Garch`] errors.
//!
//! ```
//! use macrobayes_data::{Dataset, samples};
//! use macrobayes_mcmc::Sampler;
//! use macrobayes_models::Model;
//! use macrobayes_models::volatility::StochasticVolatility;
//!
//! let growth = samples::us_quarterly().series("realgdp")?.log()?.difference().demean();
//! let model = StochasticVolatility::builder(Dataset::from_series([("growth", growth)])?, "growth").build()?;
//! let volatility = model.sample(&Sampler::new().warm_up(500).draws(500))?.volatility()?.median();
//! assert!(volatility[85] > 1.5 * volatility[145]); // 1980, and 1995
//! # Ok::<(), macrobayes_models::ModelError>(())
//! ```

mod capabilities;
#[cfg(test)]
mod evidence_tests;
mod garch;
mod stochastic;

pub use garch::{Garch, GarchBuilder, GarchPosterior};
pub use stochastic::{StochasticVolatility, VolatilityBuilder, VolatilityPosterior};
