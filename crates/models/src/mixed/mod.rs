//! VARs with hidden values: series of a lower frequency, gaps and ragged ends.
//!
//! ```
//! use macrobayes_data::{Dataset, samples};
//! use macrobayes_mcmc::Sampler;
//! use macrobayes_models::Model;
//! use macrobayes_models::mixed::{Aggregation, MixedFrequencyVar};
//!
//! let monthly = samples::us_monthly().select(["unemployment"])?.between("1990M01", "2007M11")?;
//! let gdp = samples::us_gdp().between("1990Q1", "2007Q3")?.series("gdp")?.log()?.scale(100.0)?;
//! let quarterly = Dataset::from_series([("gdp", gdp)])?;
//! let model = MixedFrequencyVar::builder(&monthly).join(&quarterly, Aggregation::Average).lags(3).build()?;
//! let posterior = model.sample(&Sampler::new().chains(1).warm_up(200).draws(200))?;
//! assert_eq!(posterior.nowcast("gdp", 1)?.timeline().labels(), ["2007Q4"]);
//! # Ok::<(), macrobayes_models::ModelError>(())
//! ```

mod builder;
mod capabilities;
#[cfg(test)]
mod joint_tests;
mod model;

pub use builder::MixedFrequencyBuilder;
pub use model::{MixedFrequencyPosterior, MixedFrequencyVar};

pub use crate::calendar::Aggregation;
