//! Dated economic time series: periods, data sets, transforms and files.
//!
//! Time is the first axis, and NaN marks a missing value.
//!
//! ```
//! use macrobayes_data::{Dataset, samples};
//!
//! let us = samples::us_quarterly();
//! let growth = us.series("realgdp")?.log()?.difference().scale(400.0)?;
//! let data = Dataset::from_series([("growth", growth), ("rate", us.series("tbilrate")?)])?;
//! assert_eq!(data.between("1984Q1", "2007Q4")?.values().dim(), (96, 2));
//! # Ok::<(), macrobayes_data::DataError>(())
//! ```

mod calendar;
mod calendar_store;
mod dataset;
mod error;
#[doc(hidden)]
pub mod formula;
mod period;
mod read;
pub mod samples;
mod series;
mod write;

#[doc(hidden)]
pub use calendar_store::CalendarOwner;
pub use dataset::{Dataset, IntoDataset};
pub use error::DataError;
pub use period::{Frequency, Period};
pub use read::{DataFile, DataReader, MatlabData, TableLayout};
pub use series::Series;
#[doc(hidden)]
pub use series::correlation;
#[doc(hidden)]
pub use write::guarded;
