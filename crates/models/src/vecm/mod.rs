//! Vector error-correction models: VARs in levels whose variables share stochastic trends.
//!
//! ```
//! use macrobayes_data::samples;
//! use macrobayes_mcmc::Sampler;
//! use macrobayes_models::Model;
//! use macrobayes_models::vecm::Vecm;
//!
//! let model = Vecm::builder(samples::danish_money()).lags(2).rank(1).restricted_constant().seasonal_dummies().build()?;
//! assert!((model.johansen()?.cointegration()[[1, 0]] + 1.03).abs() < 0.01);
//! let trends = model.sample(&Sampler::new().draws(500))?.common_trends()?;
//! # Ok::<(), macrobayes_models::ModelError>(())
//! ```

mod builder;
mod capabilities;
mod form;
mod johansen;
#[cfg(test)]
mod joint_tests;
mod kleibergen_paap;
mod model;
mod posterior;
mod sweep;

pub use builder::{CointegrationPrior, VecmBuilder};
pub use johansen::Johansen;
pub use model::Vecm;
pub use posterior::VecmPosterior;
