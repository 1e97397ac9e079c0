//! Large and multi-country VARs whose coefficients come from a few parameters.
//!
//! [`LinearRestrictions`] tie the coefficients to those parameters. A [`RestrictedVar`] obeys them
//! exactly or up to constant deviations. A [`PanelVar`] deviates afresh in each period, and its
//! parameters may drift. A [`PooledVar`] gives each country a VAR of its own, and pulls them towards a common one.
//!
//! ```
//! use macrobayes_data::samples;
//! use macrobayes_mcmc::Sampler;
//! use macrobayes_models::Model;
//! use macrobayes_models::panel::{LinearRestrictions, RestrictedVar};
//!
//! let data = samples::us_panel().select(["INDPRO", "PAYEMS", "MANEMP"])?.between("1985M01", "2019M12")?;
//! let restrictions = LinearRestrictions::new().own_lags().by_variable();
//! let model = RestrictedVar::builder(&data, restrictions).lags(3).looseness(0.05).build()?;
//! let forecast = model.sample(&Sampler::new().chains(1).draws(200))?.forecast(12)?;
//! # Ok::<(), macrobayes_models::ModelError>(())
//! ```

mod builder;
mod capabilities;
mod continuation;
mod evidence;
mod gaps;
mod model;
mod pooled;
mod pooling;
mod posterior;
mod restricted;
mod restrictions;

pub use builder::{PanelBuilder, RestrictedBuilder};
pub use model::PanelVar;
pub use pooled::{PooledBuilder, PooledPosterior, PooledVar};
pub use posterior::PanelPosterior;
pub use restricted::{RestrictedPosterior, RestrictedVar};
pub use restrictions::LinearRestrictions;
