//! Models whose parameters change with a regime: Markov switching, breaks and thresholds.
//!
//! In a [`SwitchingRegression`], [`SwitchingMean`], [`SwitchingVar`] or [`SwitchingSvar`] the regime
//! is hidden, and follows [`Regimes`]. In a [`ThresholdVar`] or [`SmoothTransitionVar`] a lagged
//! variable sets it. Regimes are numbered from 1.
//!
//! ```
//! use macrobayes_data::samples;
//! use macrobayes_mcmc::Sampler;
//! use macrobayes_models::switching::{Regimes, SwitchingMean};
//! use macrobayes_models::{Model, Posterior};
//!
//! let regimes = Regimes::markov(2).ordered_by("mean[growth]");
//! let model = SwitchingMean::builder(samples::hamilton_gnp()).lags(2).regimes(regimes).build()?;
//! let posterior = model.sample(&Sampler::new().draws(500))?;
//! assert!(posterior.draws().mean("mean[1, growth]")? < 0.3);
//! let recession = posterior.regimes()?.smoothed().column(0).to_owned();
//! # Ok::<(), macrobayes_models::ModelError>(())
//! ```

mod bridge;
mod capabilities;
mod continuation;
mod equations;
mod evidence;
mod factors;
mod family;
mod form;
mod gaps;
mod independent;
mod layout;
mod markov;
mod mean;
mod posterior;
mod proposal;
mod regression;
mod start;
mod stationarity;
mod svar;
mod threshold;
mod trend;
mod var;

pub use mean::{SwitchingMean, SwitchingMeanBuilder};
pub use posterior::SwitchingPosterior;
pub use regression::{SwitchingRegression, SwitchingRegressionBuilder};
pub use svar::{LagSwitching, SwitchingSvar, SwitchingSvarBuilder};
pub use threshold::{
    Experiment, SmoothTransitionBuilder, SmoothTransitionVar, ThresholdBuilder, ThresholdPosterior,
    ThresholdVar,
};
pub use var::{SwitchingVar, SwitchingVarBuilder};

pub use crate::blocks::Regimes;
