//! What a posterior can do, as traits that know no family.
//!
//! An [`Analysable`] posterior lists its [`Capabilities`]. From those and some [`AnalysisSettings`],
//! [`Results`] gives every analysis by name, each worked out only when it is asked for. Specs, reports,
//! exports and forecast evaluations use nothing else, so a model of your own gets them by
//! implementing these traits.
//!
//! ```
//! use macrobayes_data::samples;
//! use macrobayes_mcmc::Sampler;
//! use macrobayes_models::Model;
//! use macrobayes_models::capability::{AnalysisSettings, Results};
//! use macrobayes_models::var::Bvar;
//!
//! let data = samples::us_quarterly().select(["infl", "unemp"])?.between("1960Q1", "2007Q4")?;
//! let posterior = Bvar::builder(&data).build()?.sample(&Sampler::new().draws(100))?;
//! let settings = AnalysisSettings::default();
//! let responses = Results::new(&posterior, &settings).get("responses")?.draws()?;
//! assert_eq!(responses.dims(), ["draw", "horizon", "series", "shock"]);
//! # Ok::<(), macrobayes_models::ModelError>(())
//! ```

mod forecasts;
mod memo;
mod named;
mod results;
mod scenarios;
mod settings;
mod shocks;
mod structural_vars;
mod support;
mod traits;
mod var_analyses;
mod vars;
mod volatility_svar;

pub(crate) use forecasts::{Projects, nowcast_results};
pub use named::NamedResult;
pub use results::Results;
#[doc(hidden)]
pub use results::unique_stem;
pub use settings::{AnalysisSettings, Impact, Scheme};
pub use shocks::{IdentifiedShocks, ShockAnalysis, ShockCase};
pub(crate) use support::{
    OnlyResponses, completed_result, draw_at, draw_count, heteroskedasticity_result, regime_results,
    simulated_prior,
};
pub use traits::{
    Analysable, Capabilities, Evidence, Forecasts, LatentPaths, NewData, Replicable, Scenarios, Structural,
};
