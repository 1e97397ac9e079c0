//! A checked model, with any checkpoints that its sampler is to start from.

use std::path::PathBuf;

use macrobayes::prelude::Tabulate;
use macrobayes::workflow::{CheckpointsInMemory, SavedRun, Spec, SpecModel};
use pyo3::prelude::*;

use crate::data::Table;
use crate::failure::{Failure, Outcome};
use crate::fit::{Fit, Fitted};
use crate::job::{Held, Watch};
use crate::result::{Array, TableParts};

/// TOML with new keys, and the table and name of each key to remove.
pub(crate) type Changes = (String, Vec<(String, String)>);

pub(crate) struct Prepared {
    pub(crate) model: SpecModel,
    pub(crate) checkpoints: CheckpointsInMemory,
}

impl Prepared {
    fn fresh(model: SpecModel) -> Self {
        Self { model, checkpoints: CheckpointsInMemory::default() }
    }

    pub(crate) fn of_run(run: &SavedRun) -> Outcome<Self> {
        Ok(Self { model: run.model().clone(), checkpoints: CheckpointsInMemory::of_run(run)? })
    }
}

fn with_tables(spec: Spec, tables: Vec<Table>) -> Outcome<Spec> {
    tables.into_iter().try_fold(spec, |spec, table| Ok(spec.with_data(table.into_dataset()?)?))
}

#[pyclass(frozen, module = "macrobayes._native")]
pub(crate) struct Model(pub(crate) Held<Prepared>);

#[pymethods]
impl Model {
    #[staticmethod]
    fn parse(py: Python<'_>, text: String, tables: Vec<Table>) -> PyResult<Self> {
        let build = move |_: &()| Ok(Prepared::fresh(with_tables(Spec::parse(&text)?, tables)?.build()?));
        Held::none().then(py, build).map(Self)
    }

    #[staticmethod]
    fn read(py: Python<'_>, path: PathBuf, tables: Vec<Table>) -> PyResult<Self> {
        let build = move |_: &()| {
            let spec = with_tables(Spec::read(path).map_err(Failure::in_spec_file)?, tables)?;
            spec.build().map(Prepared::fresh).map_err(Failure::in_spec_file)
        };
        Held::none().then(py, build).map(Self)
    }

    /// The model of a run's folder.
    #[staticmethod]
    fn open(py: Python<'_>, folder: PathBuf) -> PyResult<Self> {
        Held::none().then(py, |_| Prepared::of_run(&SavedRun::open(folder)?)).map(Self)
    }

    fn with_keys(&self, py: Python<'_>, changes: Changes) -> PyResult<Self> {
        let change = move |own: &Prepared| {
            Ok(Prepared {
                model: own.model.with_keys(&changes.0, &changes.1)?,
                checkpoints: own.checkpoints.clone(),
            })
        };
        self.0.then(py, change).map(Self)
    }

    fn family(&self) -> &'static str {
        self.0.model.family()
    }

    fn notes(&self) -> Vec<String> {
        self.0.model.notes().into()
    }

    fn warnings(&self) -> Vec<String> {
        self.0.model.warnings().into()
    }

    fn to_toml(&self, py: Python<'_>) -> PyResult<String> {
        self.0.get(py, |own| Ok(own.model.to_toml()?))
    }

    fn data(&self) -> Array {
        Array::plain(&self.0, "data", self.0.model.data().into())
    }

    fn prior_check(&self, py: Python<'_>) -> PyResult<TableParts> {
        self.0.get(py, |own| Ok(own.model.prior_check()?.table().into_parts()))
    }

    fn sample(&self, py: Python<'_>, watch: Watch) -> PyResult<Fit> {
        let fitted = self.0.sampled(py, &watch, |own, control| {
            let (estimate, checkpoints) =
                own.checkpoints.sample(&own.model, &control.sampler, &control.stop)?;
            Fitted::sampled(estimate, checkpoints, control)
        });
        fitted.map(Fit)
    }

    /// Begins a run in a folder.
    fn save(&self, py: Python<'_>, folder: PathBuf, overwrites: bool) -> PyResult<()> {
        self.0.get(py, move |own| Ok(own.checkpoints.save(&own.model, &folder, overwrites).map(drop)?))
    }
}
