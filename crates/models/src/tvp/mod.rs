//! VARs and regressions whose coefficients or error covariance change over time.
//!
//! [`TvpVar`] covers drifting coefficients, stochastic volatility and fat tails, alone or together. [`WishartVar`]
//! is Uhlig's model of a changing covariance. Both give a [`TvpPosterior`].
//!
//! ```
//! use macrobayes_data::samples;
//! use macrobayes_mcmc::Sampler;
//! use macrobayes_models::Model;
//! use macrobayes_models::tvp::TvpVar;
//! use macrobayes_models::var::Recursive;
//!
//! let data = samples::us_quarterly().select(["infl", "unemp", "tbilrate"])?.between("1960Q1", "2007Q4")?;
//! let model = TvpVar::builder(&data).lags(2).drifting_covariance().build()?;
//! let posterior = model.sample(&Sampler::new().chains(1).warm_up(200).draws(200))?;
//! let responses = posterior.identify_at("1981Q3", &Recursive)?.impulse_responses(20)?;
//! # Ok::<(), macrobayes_models::ModelError>(())
//! ```

mod builder;
mod capabilities;
mod coefficients;
mod continuation;
mod errors;
mod evidence;
#[cfg(test)]
mod evidence_tests;
mod factors;
mod forecast;
mod gaps;
mod history;
mod model;
mod places;
mod posterior;
mod probabilities;
mod recipe;
mod responses;
mod training;
mod wishart;

pub use builder::TvpBuilder;
pub(crate) use builder::response_and_terms;
pub(crate) use history::{DriftingVar, Drifts, ThroughTime, dated_cases, last_period};
pub use model::TvpVar;
pub use posterior::TvpPosterior;
pub use responses::{IdentifiedAt, ResponsesOverTime};
pub use training::TrainingSample;
pub use wishart::{WishartBuilder, WishartPosterior, WishartVar};
