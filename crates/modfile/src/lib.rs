//! Reads the model language of Dynare into equations with exact derivatives.
//!
//! This crate serves `macrobayes-models` and `macrobayes-workflow`. To load a model, use the
//! latter's `ModelFile`.
//!
//! Text goes through the macro processor and is then read statement by statement into a
//! [`Modfile`]. Its [`Stage`]s hold what is in force at a command, and give a [`System`] of
//! equations on a [`Graph`], which compiles to a flat [`Tape`]. Its MATLAB code runs in the
//! sandbox of `macrobayes-matlab`.
//!
//! ```
//! use macrobayes_modfile::Modfile;
//!
//! let text = "var x; varexo e; parameters rho; rho = 0.9; model; x = rho*x(-1) + e; end;";
//! let file = Modfile::parse(text, ".".as_ref(), &[])?;
//! let mut system = file.first().calibrated()?;
//! let slopes = system.graph.derivatives(system.equations[0].residual);
//! assert_eq!(system.graph.value(slopes[0].1), Some(-0.9));
//! # Ok::<(), macrobayes_modfile::ModfileError>(())
//! ```

mod approach;
mod binding;
mod constraint;
mod error;
mod estimated;
mod execution;
mod first_line;
mod graph;
mod limits;
mod macros;
mod options;
mod planner;
mod policy;
mod reader;
mod restriction;
mod routine;
mod scanner;
mod source;
mod stage;
mod system;

pub use approach::{Approach, Waypoint};
pub use constraint::{Constraint, Inequality};
pub use error::{Location, ModfileError};
pub use estimated::{Estimated, PriorShape};
pub use execution::{Aftermath, Change, Context, DatedShock, Executor, Request, Scenario};
pub use graph::{Graph, Leaf, Operation, Slot, Tape, Term};
pub use options::Options;
pub use planner::{Conduct, Planner};
pub use reader::Modfile;
pub use restriction::{Partner, Restriction};
pub use routine::{PriorTerm, Routines};
#[doc(hidden)]
pub use source::read_text;
pub use stage::{Command, Stage};
pub use system::{Equation, Measurement, Observable, System};
