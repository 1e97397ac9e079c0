//! A posterior, and the checkpoints that let it be saved and continued.

use std::path::PathBuf;

use macrobayes::models::analysis::LabelledArray;
use macrobayes::models::capability::Analysable;
use macrobayes::prelude::{Posterior, Tabulate};
use macrobayes::report::PlotPosterior;
use macrobayes::workflow::{CheckpointsInMemory, Estimate, Export, SavedRun};
use numpy::{PyArray2, PyArray3, ToPyArray};
use pyo3::prelude::*;

use crate::data::Newer;
use crate::failure::{Class, Outcome};
use crate::figure::{self, FigureParts};
use crate::job::{Control, Held, Watch};
use crate::model::{Changes, Model, Prepared};
use crate::result::{Array, Labelled, TableParts};

#[derive(Clone)]
pub(crate) struct Fitted {
    pub(crate) estimate: Estimate,
    checkpoints: CheckpointsInMemory,
    was_stopped: bool,
    /// Those of reading its folder or of writing its report.
    warnings: Vec<String>,
}

impl Fitted {
    pub(crate) fn sampled(
        estimate: Estimate,
        checkpoints: CheckpointsInMemory,
        control: &Control,
    ) -> Outcome<Self> {
        if estimate.draws().per_chain() == 0 {
            return Err(Class::Model.failure("the run was stopped before every chain had a draw"));
        }
        Ok(Self { estimate, checkpoints, was_stopped: control.stop.is_cancelled(), warnings: Vec::new() })
    }

    fn with(&self, estimate: Estimate) -> Self {
        Self { estimate, checkpoints: self.checkpoints.clone(), was_stopped: false, warnings: Vec::new() }
    }
}

/// The name of a quantity of the draws, and the labels of its axes.
type QuantityParts = (String, Vec<Vec<String>>);

#[pyclass(frozen, module = "macrobayes._native")]
pub(crate) struct Fit(pub(crate) Held<Fitted>);

#[pymethods]
impl Fit {
    /// That of a run's folder, without sampling.
    #[staticmethod]
    fn open(py: Python<'_>, folder: PathBuf, checks_inputs: bool) -> PyResult<Self> {
        let open = move |_: &()| {
            let run = SavedRun::open(folder)?;
            let change = checks_inputs.then(|| run.check_inputs().err()).flatten();
            let warning =
                change.map(|change| format!("{change}; these results are from the copy that it keeps"));
            let (estimate, checkpoints) = (run.estimate()?, CheckpointsInMemory::of_run(&run)?);
            Ok(Fitted { estimate, checkpoints, was_stopped: false, warnings: warning.into_iter().collect() })
        };
        Held::none().then(py, open).map(Self)
    }

    /// Finishes or extends the run in a folder, and writes its results there.
    #[staticmethod]
    fn resume(
        py: Python<'_>,
        folder: PathBuf,
        draws: Option<usize>,
        stored_inputs: bool,
        watch: Watch,
    ) -> PyResult<Self> {
        let resume = move |_: &(), control: &Control| {
            let run = SavedRun::open(folder)?;
            let mut run = if stored_inputs { run.with_stored_inputs() } else { run };
            let estimate = match draws {
                Some(draws) => run.extend(draws, &control.sampler),
                None => run.sample(&control.sampler),
            }?;
            let report = (!control.stop.is_cancelled()).then(|| run.write_results(&estimate)).transpose()?;
            if report.is_some() && control.stop.is_cancelled() {
                // Nothing is cut short, so no warning would tell of the interrupt.
                return Err(Class::Model.failure("the run had ended, and is saved whole"));
            }
            let warnings = report.map_or(Vec::new(), |report| report.warnings().into());
            Ok(Fitted { warnings, ..Fitted::sampled(estimate, CheckpointsInMemory::of_run(&run)?, control)? })
        };
        Held::none().sampled(py, &watch, resume).map(Self)
    }

    /// Its model, whose sampler starts afresh unless it `goes_on` from these draws.
    fn model(&self, goes_on: bool) -> Model {
        let checkpoints = if goes_on { self.0.checkpoints.clone() } else { CheckpointsInMemory::default() };
        Model(self.0.beside(Prepared { model: self.0.estimate.model().clone(), checkpoints }))
    }

    /// The model of newer data, whose chains start where these stand. It needs two new folders for a moment.
    fn updated(&self, py: Python<'_>, newer: Newer, old: PathBuf, new: PathBuf) -> PyResult<Model> {
        let update = move |own: &Fitted| {
            let run = own.checkpoints.save(own.estimate.model(), &old, false)?;
            Prepared::of_run(&run.update(new, &newer.read()?, &[])?)
        };
        self.0.then(py, update).map(Model)
    }

    fn with_keys(&self, py: Python<'_>, changes: Changes) -> PyResult<Self> {
        self.0.then(py, move |own| Ok(own.with(own.estimate.with_keys(&changes.0, &changes.1)?))).map(Self)
    }

    fn with_new_data(&self, py: Python<'_>, newer: Newer) -> PyResult<Self> {
        self.0.then(py, |own| Ok(own.with(own.estimate.with_new_data(&newer.read()?)?))).map(Self)
    }

    fn was_stopped(&self) -> bool {
        self.0.was_stopped
    }

    /// Its chains, draws of each, and numbers in each draw.
    fn shape(&self) -> (usize, usize, usize) {
        self.0.estimate.draws().values().dim()
    }

    fn has_independent_draws(&self) -> bool {
        self.0.estimate.draws().are_independent()
    }

    /// Those on its convergence, and all others.
    fn warnings(&self, py: Python<'_>) -> PyResult<(Vec<String>, Vec<String>)> {
        self.0.get(py, |Fitted { estimate, warnings, .. }| {
            let cautions = estimate.cautions(estimate.model().settings());
            Ok((estimate.draws().warnings(), [warnings.clone(), cautions].concat()))
        })
    }

    fn values<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray3<f64>> {
        self.0.estimate.draws().values().to_pyarray(py)
    }

    fn log_densities<'py>(&self, py: Python<'py>) -> Option<Bound<'py, PyArray2<f64>>> {
        self.0.estimate.draws().log_densities().map(|values| values.to_pyarray(py))
    }

    fn quantities(&self) -> Vec<QuantityParts> {
        self.0
            .estimate
            .draws()
            .quantities()
            .iter()
            .map(|one| (one.name().into(), one.axes().into()))
            .collect()
    }

    /// The name and the title of each result.
    fn results(&self, py: Python<'_>) -> PyResult<Vec<(String, String)>> {
        self.0.get(py, |own| {
            Ok(own.estimate.results().iter().map(|one| (one.name().into(), one.title().into())).collect())
        })
    }

    fn result(&self, py: Python<'_>, name: String) -> PyResult<Array> {
        let own = self.0.clone();
        self.0.then(py, move |_| Labelled::of_fit(own, name)).map(Array)
    }

    /// The news of some series, by source and by release.
    fn news(
        &self,
        py: Python<'_>,
        newer: Newer,
        series: Option<Vec<String>>,
    ) -> PyResult<(Array, TableParts)> {
        let found = self.0.then(py, move |Fitted { estimate, .. }| {
            let news = estimate.news(&newer.read()?)?;
            let news = match series {
                Some(series) => news.select(series)?,
                None => estimate.shown_news(&news)?,
            };
            Ok((LabelledArray::from(&news), news.table().into_parts()))
        })?;
        let labelled = Labelled::whole("news", "The change in the forecast, by source", found.0.clone());
        Ok((Array(found.beside(labelled.shown_as(self.0.estimate.model().settings()))), found.1.clone()))
    }

    /// Its value, its standard error, its method and any warning.
    fn marginal_likelihood(
        &self,
        py: Python<'_>,
    ) -> PyResult<(f64, Option<f64>, &'static str, Option<String>)> {
        self.0.get(py, |own| {
            let found = own.estimate.marginal_likelihood()?;
            Ok((found.log_value(), found.standard_error(), found.method(), found.warning().map(Into::into)))
        })
    }

    fn figure(&self, py: Python<'_>, of_traces: bool) -> PyResult<FigureParts> {
        self.0.get(py, move |Fitted { estimate, .. }| {
            Ok(figure::parts(if of_traces { estimate.plot_traces() } else { estimate.plot_densities() }))
        })
    }

    /// Gives it a folder, and returns the warnings of any report that it writes there.
    fn save(
        &self,
        py: Python<'_>,
        folder: PathBuf,
        overwrites: bool,
        reports: bool,
    ) -> PyResult<Vec<String>> {
        self.0.get(py, move |Fitted { estimate, checkpoints, .. }| {
            let run = checkpoints.save(estimate.model(), &folder, overwrites)?;
            let report = reports.then(|| run.write_results(estimate)).transpose()?;
            Ok(report.map_or(Vec::new(), |report| report.warnings().into()))
        })
    }

    /// Returns its warnings.
    fn export(
        &self,
        py: Python<'_>,
        path: PathBuf,
        names: Option<Vec<String>>,
        overwrites: bool,
    ) -> PyResult<Vec<String>> {
        self.0.get(py, move |own| {
            let export = names.into_iter().fold(own.estimate.export(), Export::only);
            Ok(if overwrites { export.overwriting() } else { export }.save(path)?)
        })
    }
}
