//! Responses, decompositions and forecasts, draw by draw.
//!
//! Each result holds all its draws: a [`Path`] is one quantity over time, [`Paths`] are several,
//! and [`ShockPaths`] has one for each variable and shock. The arrays have draws as their first
//! axis and time as their second. A result at fixed parameters has one draw.
//!
//! All of them convert into a [`LabelledArray`], which is what tables, figures and exports consume.

mod collect;
mod components;
mod contributions;
mod conversions;
mod density;
mod forecast;
mod groups;
mod history;
mod labelled;
mod mixture;
mod path;
mod plausibility;
mod quantiles;
mod regimes;
mod results;
mod shock_paths;
mod stationary;
mod summary;
mod system;
mod timeline;

pub(crate) use collect::{collect, stream_of_draw};
pub use components::ComponentBand;
pub use contributions::Contributions;
pub(crate) use density::Simulated;
pub use forecast::Forecast;
pub use labelled::{LabelledArray, LabelledAxis, ResultKind};
pub(crate) use mixture::Mixture;
pub(crate) use path::pick;
pub use path::{Path, Paths};
pub use plausibility::Plausibility;
pub use regimes::{BreakDates, Durations, RegimeProbabilities};
pub use results::{HistoricalDecomposition, ImpulseResponses, VarianceDecomposition};
pub use shock_paths::ShockPaths;
pub(crate) use stationary::{StationarySystems, spectra, unconditional_shares};
pub(crate) use system::{LinearSystem, Systems, error_variances, shares, with_remainder};
pub use timeline::Timeline;

/// The draws that an analysis uses, unless it is told otherwise.
pub(crate) const ANALYSIS_DRAWS: usize = 2000;
