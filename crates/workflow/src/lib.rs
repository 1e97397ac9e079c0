//! From files to a run: Dynare model files, with the data that they name.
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
mod inputs;
mod model_file;
mod priors;
mod report;

pub use error::WorkflowError;
pub use macrobayes_modfile::{Location, ModfileError};
pub use model_file::{ModelFile, ModelFileReader};
