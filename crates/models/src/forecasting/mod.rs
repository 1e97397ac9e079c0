//! What a forecast round does with any model: [`Outputs`], a [`Scenario`], new data and their [`News`].
//!
//! Given a draw of the parameters, and of any volatilities or regimes to come, most models are linear in normal
//! shocks. New values and assumed ones are then both linear conditions on those shocks. Where volatilities or
//! regimes are uncertain, each draw is weighted by the density that it gives the conditions.
//!
//! ```
//! use macrobayes_data::samples;
//! use macrobayes_mcmc::Sampler;
//! use macrobayes_models::Model;
//! use macrobayes_models::capability::{Analysable, AnalysisSettings};
//! use macrobayes_models::forecasting::{Outputs, Scenario};
//! use macrobayes_models::var::Bvar;
//!
//! let all = samples::us_quarterly().select(["infl", "unemp", "tbilrate"])?;
//! let posterior = Bvar::builder(all.between("1960Q1", "2006Q4")?).build()?.sample(&Sampler::new().draws(200))?;
//! let mut settings = AnalysisSettings::default();
//! settings.outputs = Outputs::new().output("yearly", "average(infl, 4)")?.event("high", "yearly > 3")?;
//! settings.scenario = Some(Scenario::new(8).value("yearly", "2008Q4", 2.0));
//! settings.new_data = vec![all.between("1960Q1", "2007Q2")?];
//! let forecast = posterior.capabilities().forecast(&settings)?;
//! assert_eq!(forecast.timeline().labels()[0], "2007Q3");
//! assert_eq!(forecast.event("high")?[5], 0.0);
//! # Ok::<(), macrobayes_models::ModelError>(())
//! ```

mod attribution;
mod candidate;
mod conditioner;
mod conditions;
mod curved;
mod evaluate;
mod formula;
mod linear_path;
mod means;
mod news;
mod outputs;
mod projection;
mod scenario;
mod targets;
mod tilt;
mod vintage;
mod window;

pub(crate) use attribution::news;
pub(crate) use candidate::meet_conditions;
pub(crate) use conditions::Conditions;
pub(crate) use curved::Curved;
pub(crate) use linear_path::{LinearPath, StateRow};
pub use news::{News, NewsPart, NewsSource};
pub use outputs::Outputs;
pub(crate) use projection::{nowcast, project};
pub use scenario::Scenario;
pub use tilt::Tilt;
pub(crate) use window::{Continuation, Continues, PathLaw, Stepwise, Window};
