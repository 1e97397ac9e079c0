//! Dynare files: their solution, and all their commands.

use std::path::PathBuf;

use macrobayes::mcmc::Sampler;
use macrobayes::models::dsge::DsgeSolution;
use macrobayes::workflow::{ModelFile, ModelFileReader};
use pyo3::prelude::*;

use crate::failure::Class;
use crate::job::{Held, Watch};
use crate::result::{Array, Labelled};

/// A file's path, its macro variables, and the further folders that it may read.
#[derive(FromPyObject)]
pub(crate) struct Source(PathBuf, Vec<(String, String)>, Vec<PathBuf>);

impl Source {
    fn reader(&self) -> ModelFileReader {
        let reader = self.2.iter().fold(ModelFile::reader(), ModelFileReader::allow);
        self.1.iter().fold(reader, |reader, (name, value)| reader.define(name, value))
    }
}

struct Solved {
    file: ModelFile,
    solution: DsgeSolution,
}

#[pyclass(frozen, module = "macrobayes._native")]
pub(crate) struct Solution(Held<Solved>);

#[pymethods]
impl Solution {
    #[staticmethod]
    fn read(py: Python<'_>, source: Source) -> PyResult<Self> {
        let solve = move |_: &()| {
            let file = source.reader().read(&source.0)?;
            Ok(Solved { solution: file.solve()?, file })
        };
        Held::none().then(py, solve).map(Self)
    }

    fn notes(&self) -> Vec<String> {
        self.0.file.notes().into()
    }

    fn steady_state(&self) -> Vec<(String, f64)> {
        self.0
            .solution
            .variables()
            .iter()
            .cloned()
            .zip(self.0.solution.steady_state().iter().copied())
            .collect()
    }

    fn responses(&self, py: Python<'_>, horizons: usize) -> PyResult<Array> {
        let responses = move |own: &Solved| {
            Ok(Labelled::whole(
                "responses",
                "Impulse responses",
                own.solution.impulse_responses(horizons)?.into(),
            ))
        };
        self.0.then(py, responses).map(Array)
    }

    fn variance_decomposition(&self, py: Python<'_>, horizons: usize) -> PyResult<Array> {
        let shares = move |own: &Solved| {
            let shares = own.solution.variance_decomposition(horizons)?;
            Ok(Labelled::whole("variance_decomposition", "Variance decomposition", shares.into()))
        };
        self.0.then(py, shares).map(Array)
    }

    /// What `macrobayes solve` prints.
    fn report(&self, py: Python<'_>, is_second_order: bool, is_json: bool) -> PyResult<String> {
        self.0.get(py, move |Solved { file, .. }| {
            Ok(match (is_second_order, is_json) {
                (true, true) => file.to_second_order_json(),
                (true, false) => file.second_order_report(),
                (false, true) => file.to_json(),
                (false, false) => file.report(),
            }?)
        })
    }
}

/// A `macrobayes._model_files.RunOptions`.
#[derive(FromPyObject)]
pub(crate) struct RunOptions {
    parameters: Vec<(String, f64)>,
    skip_estimation: bool,
    draws: Option<usize>,
    warm_up: Option<usize>,
    chains: Option<usize>,
    seed: u64,
    out: Option<PathBuf>,
}

/// Returns what `macrobayes run` prints, as text and as JSON, and the arrays of each command.
#[pyfunction]
pub(crate) fn run_file(
    py: Python<'_>,
    source: Source,
    options: RunOptions,
    watch: Watch,
) -> PyResult<(String, String, Vec<Vec<Array>>)> {
    let found = Held::none().sampled(py, &watch, move |_, control| {
        let sampler =
            options.draws.into_iter().fold(control.sampler.clone().seed(options.seed), Sampler::draws);
        let sampler = options.warm_up.into_iter().fold(sampler, Sampler::warm_up);
        let runner =
            source.reader().runner().sampler(options.chains.into_iter().fold(sampler, Sampler::chains));
        let runner = options.parameters.iter().fold(runner, |runner, (name, value)| runner.set(name, *value));
        let (run, failure) = if options.skip_estimation { runner.skip_estimation() } else { runner }
            .run_as_far_as_possible(&source.0);
        if control.stop.is_cancelled() {
            return Err(Class::Model.failure("the file was stopped before its end"));
        }
        options.out.filter(|_| !run.commands().is_empty()).map(|folder| run.save(folder)).transpose()?;
        failure.map_or(Ok(()), Err)?;
        Ok((run.to_string(), run.to_json(), run))
    })?;
    let arrays = found.2.commands().iter().map(|command| {
        let each = command.names().into_iter().filter_map(|name| Some((name, command.get(name)?)));
        each.map(|(name, array)| Array::plain(&found, name, array.clone())).collect()
    });
    Ok((found.0.clone(), found.1.clone(), arrays.collect()))
}
