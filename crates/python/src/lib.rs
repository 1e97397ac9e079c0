//! `macrobayes._native`: the library's specs, runs and results as plain Python values.
//!
//! It is private to the Python package, which adds keywords, frames, figures and messages.

mod comparison;
mod data;
mod evaluation;
mod failure;
mod figure;
mod fit;
mod job;
mod kalman;
mod model;
mod model_file;
mod result;

use pyo3::prelude::*;

#[pymodule(name = "_native")]
mod native {
    use std::ffi::OsString;

    use macrobayes::workflow::Spec;
    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::{
        comparison::{compare, pool},
        data::{example_data, read_data},
        evaluation::Evaluation,
        fit::Fit,
        kalman::Kalman,
        model::Model,
        model_file::{Solution, run_file},
        result::Array,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// The name, the title and the keys of each family, as JSON.
    #[pyfunction]
    fn families() -> String {
        Spec::families_as_json()
    }

    /// Runs the command line, and returns its exit status.
    #[pyfunction]
    fn command(py: Python<'_>, words: Vec<OsString>) -> u8 {
        py.detach(|| macrobayes_cli::main(words))
    }

    /// Panics in a parallel task of a job, or else on the calling thread, for the tests of what then happens.
    #[pyfunction]
    fn panic(py: Python<'_>, message: String, in_job: bool) -> PyResult<()> {
        if !in_job {
            return Ok(crate::failure::guarded(|| panic!("{message}"))?);
        }
        crate::job::Held::none().get(py, move |_| rayon::join(|| (), || panic!("{message}")).1)
    }
}
