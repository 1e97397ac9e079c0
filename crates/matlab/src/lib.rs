//! A sandboxed interpreter of the numeric MATLAB that Dynare's model files and their data hold.
//!
//! Code that only prints or plots is skipped. A value that cannot be computed is kept as its error,
//! which stops only what needs that value. The interpreter writes no file, starts no program, opens
//! no connection, and reads only below the folders of its [`Files`].
//!
//! This crate serves `macrobayes-data` and `macrobayes-modfile`, and its items may change in any
//! release.
//!
//! ```
//! use macrobayes_matlab::Workspace;
//!
//! let mut workspace = Workspace::default();
//! workspace.run_text("root = fzero(@(x) x^2 - 2, [0 2]); plot(root); lost = hpfilter(root);")?;
//! assert!((workspace.evaluate("root", Vec::new())?.number()? - 2f64.sqrt()).abs() < 1e-15);
//! assert!(workspace.evaluate("lost + 1", Vec::new()).is_err());
//! # Ok::<(), macrobayes_matlab::MatlabError>(())
//! ```

mod complex;
mod error;
mod files;
mod grid;
mod library;
mod limits;
mod machine;
#[cfg(feature = "mat")]
mod mat;
mod syntax;
mod trace;
mod value;
mod workspace;

pub use error::{Fault, MatlabError, Place};
pub use files::Files;
pub use grid::Grid;
#[cfg(feature = "mat")]
pub use mat::read_mat;
pub use syntax::{Script, logical_line};
pub use trace::{Guard, Operand, Step, Trace};
pub use value::{Class, Fields, Value};
pub use workspace::{Host, NoHost, Workspace};
