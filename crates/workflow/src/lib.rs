//! From files to a run: Dynare model files, spec files and saved runs.
//!
//! A `Spec` describes the estimation of any model in TOML, and a `SavedRun` keeps one in a folder.
//! Both need the feature `runs`.
//!
//! A [`ModelFile`] gives the same [`DsgeModel`](macrobayes_models::dsge::DsgeModel) and
//! [`Dsge`](macrobayes_models::dsge::Dsge) as equations written in Rust.
//!
//! ```
//! use macrobayes_workflow::ModelFile;
//!
//! let file = ModelFile::parse(
//!     "var k; varexo e; parameters alpha; alpha = 0.5;
//!      model; k = 2 * exp(e) * k(-1)^alpha; end;
//!      initval; k = 3; end;
//!      shocks; var e; stderr 0.01; end;",
//! )?;
//! let solution = file.solve()?;
//! assert!((solution.steady_state()[0] - 4.0).abs() < 1e-12);
//! assert!((solution.impulse_responses(2)?.of("k", "e")?.mean()[1] - 0.02).abs() < 1e-12);
//! # Ok::<(), macrobayes_workflow::WorkflowError>(())
//! ```

mod error;
mod estimation;
#[cfg(feature = "runs")]
mod export;
mod inputs;
mod json;
mod model_file;
mod priors;
mod report;
#[cfg(feature = "runs")]
mod run;
#[cfg(feature = "runs")]
mod saved;
#[cfg(feature = "runs")]
mod spec;

pub use error::WorkflowError;
#[cfg(feature = "runs")]
pub use export::Export;
pub use json::data_to_json;
pub use macrobayes_modfile::{Location, ModfileError};
pub use model_file::{ModelFile, ModelFileReader};
#[cfg(feature = "runs")]
pub use run::{CommandResults, FileRun, ModelFileRunner};
#[cfg(feature = "runs")]
#[doc(hidden)]
pub use saved::CheckpointsInMemory;
#[cfg(feature = "runs")]
pub use saved::{CheckpointFolder, SavedRun};
#[cfg(feature = "runs")]
#[doc(hidden)]
pub use spec::SAMPLING_METHODS;
#[cfg(feature = "runs")]
pub use spec::{
    ComparisonSpec, Conclusions, Estimate, ForecastRound, NewerData, Spec, SpecEvaluation, SpecModel, Starter,
};
