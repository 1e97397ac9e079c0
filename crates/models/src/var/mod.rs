//! Vector autoregressions: priors, structural identification and forecasts.
//!
//! [`Bvar`], [`SteadyStateVar`], [`Svar`], [`ParametricSvar`], [`ProxyVar`] and the [`Vecm`](crate::vecm::Vecm) each have a posterior
//! that dereferences to a [`VarPosterior`]. That gives forecasts, and with an [`Identification`]
//! the [`Identified`] shocks, which give responses and decompositions.
//!
//! ```
//! use macrobayes_data::samples;
//! use macrobayes_mcmc::Sampler;
//! use macrobayes_models::Model;
//! use macrobayes_models::var::{Bvar, Minnesota, Recursive, Scenario};
//!
//! let data = samples::us_quarterly().select(["infl", "unemp", "tbilrate"])?.between("1960Q1", "2007Q4")?;
//! let model = Bvar::builder(&data).lags(4).prior(Minnesota::default().tightness(0.2)).build()?;
//! let posterior = model.sample(&Sampler::new().draws(500))?;
//!
//! let responses = posterior.identify(&Recursive)?.impulse_responses(20)?;
//! assert!(responses.of("unemp", "tbilrate")?.median()[10] > 0.0);
//! let held = posterior.conditional_forecast(&Scenario::new(8).path("tbilrate", &[3.0; 4]))?;
//! # Ok::<(), macrobayes_models::ModelError>(())
//! ```

mod builder;
mod bvar;
mod collapsed;
mod continuation;
mod counterfactual;
mod evidence;
mod feedback;
mod form;
mod gaps;
mod generalised;
mod hidden;
mod hidden_hierarchy;
mod hierarchy;
mod history;
mod identified;
mod identify;
mod inclusion;
mod interpolation;
mod lag_products;
mod latent_evidence;
mod law;
mod least_squares;
mod local_projections;
mod minnesota;
mod posterior;
mod prior;
mod stability;
mod stationary;
mod steady_state;
mod svar;

pub use builder::BvarBuilder;
pub use bvar::{Bvar, BvarPosterior};
pub(crate) use continuation::{ChosenShocks, VarDraws};
pub use counterfactual::Counterfactual;
pub use form::ReducedForm;
#[cfg(test)]
pub(crate) use gaps::joint_tests as gap_tests;
pub(crate) use gaps::{Completable, Gaps, LinearShocks};
pub(crate) use hidden::Hidden;
pub use identified::Identified;
pub use identify::{Identification, Instrument, LargestShare, LongRun, Recursive, Redraw, Restrictions};
pub(crate) use interpolation::Interpolation;
pub(crate) use lag_products::lag_products;
pub use least_squares::LeastSquares;
pub use local_projections::ProjectionPrior;
pub(crate) use minnesota::Frame;
pub use minnesota::{Hyperparameter, Minnesota};
pub use posterior::VarPosterior;
pub(crate) use posterior::var_posterior;
pub use prior::VarPrior;
pub(crate) use stability::{Stability, is_stable};
pub use steady_state::{SteadyStateBuilder, SteadyStatePosterior, SteadyStateVar};
pub(crate) use svar::{
    CHECKED_DRAWS, Contemporaneous, PairRotation, ShockLabels, check_table, draw_along, free_rows, invert,
    lattice, shock_pairs,
};
pub use svar::{
    ParametricSvar, ParametricSvarBuilder, ParametricSvarPosterior, ProxyVar, ProxyVarBuilder,
    ProxyVarPosterior, Svar, SvarBuilder, SvarPosterior, VolatilitySvar, VolatilitySvarPosterior,
};

pub use crate::forecasting::Scenario;
