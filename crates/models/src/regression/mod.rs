//! Regressions with one equation: linear ones, autoregressions, and nonlinear ones.
//!
//! ```
//! use macrobayes_data::samples;
//! use macrobayes_mcmc::Sampler;
//! use macrobayes_models::regression::Regression;
//! use macrobayes_models::{Model, Posterior};
//!
//! let data = samples::us_quarterly().between("1960Q1", "2007Q4")?;
//! let posterior = Regression::builder(data, "infl").lags(2).stationary().build()?.sample(&Sampler::new())?;
//! assert!(posterior.draws().mean("coefficient[infl(-1)]")? > 0.3);
//! let fan = posterior.forecast(8)?;
//! # Ok::<(), macrobayes_models::ModelError>(())
//! ```

mod averaging;
mod builder;
mod capabilities;
mod continuation;
mod evidence;
mod gaps;
mod linear;
mod nonlinear;
mod posterior;

pub use builder::{RegressionBuilder, RegressionPrior};
pub use linear::Regression;
pub use nonlinear::{NonlinearBuilder, NonlinearPosterior, NonlinearRegression};
pub use posterior::RegressionPosterior;
