//! What one command gives.

use macrobayes_models::analysis::{LabelledArray, LabelledAxis, ResultKind, Timeline};
use ndarray::{Array, Array1, Array2, Axis, Dimension};

use crate::error::Result;
use crate::export::ModeFile;

/// Where a result goes, each place with those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Audience {
    /// It is too long for all else.
    Archive,
    Json,
    Report,
    Terminal,
}

#[derive(Clone, Debug)]
pub(super) struct Entry {
    pub(super) name: String,
    pub(super) title: String,
    pub(super) array: LabelledArray,
    pub(super) audience: Audience,
}

/// The named results of one command of a model file.
#[derive(Clone, Debug)]
pub struct CommandResults {
    pub(super) command: String,
    pub(super) line: usize,
    pub(super) entries: Vec<Entry>,
    /// Sentences on what was done.
    pub(super) remarks: Vec<String>,
    pub(super) figures: Vec<(&'static str, f64)>,
    /// Whether the file asks for its tables.
    pub(super) is_printed: bool,
    pub(super) mode: Option<ModeFile>,
}

impl CommandResults {
    pub(super) fn new(command: &str, line: usize) -> Self {
        let (entries, remarks, figures) = Default::default();
        Self { command: command.into(), line, entries, remarks, figures, is_printed: true, mode: None }
    }

    /// The command's name, like `stoch_simul`.
    pub fn command(&self) -> &str {
        &self.command
    }

    /// Its line in its file.
    pub fn line(&self) -> usize {
        self.line
    }

    /// The names of its arrays.
    pub fn names(&self) -> Vec<&str> {
        self.entries.iter().map(|entry| &*entry.name).collect()
    }

    /// One of its arrays. A path at one value of the parameters has one draw; over a posterior, its
    /// last axis holds the mean and quantiles.
    pub fn get(&self, name: &str) -> Option<&LabelledArray> {
        self.entries.iter().find(|entry| entry.name == name).map(|entry| &entry.array)
    }

    /// One of its single numbers, like `log_likelihood`.
    pub fn number(&self, name: &str) -> Option<f64> {
        self.figures.iter().find(|(own, _)| *own == name).map(|(_, value)| *value)
    }

    pub(super) fn add(
        &mut self,
        name: &str,
        title: &str,
        audience: Audience,
        array: impl Into<LabelledArray>,
    ) {
        self.entries.push(Entry { name: name.into(), title: title.into(), array: array.into(), audience });
    }
}

pub(super) fn series(names: &[String]) -> LabelledAxis {
    LabelledAxis::new(LabelledAxis::SERIES, names)
}

pub(super) fn shocks(names: &[String]) -> LabelledAxis {
    LabelledAxis::new(LabelledAxis::SHOCK, names)
}

pub(super) fn list(axis: LabelledAxis, values: impl IntoIterator<Item = f64>) -> Result<LabelledArray> {
    Ok(LabelledArray::new(Array1::from_iter(values), vec![axis])?)
}

pub(super) fn table(
    rows: LabelledAxis,
    columns: LabelledAxis,
    value: impl Fn(usize, usize) -> f64,
) -> Result<LabelledArray> {
    let values = Array2::from_shape_fn((rows.labels().len(), columns.labels().len()), |(i, j)| value(i, j));
    Ok(LabelledArray::new(values, vec![rows, columns])?)
}

/// Values by time and then by the `axes`, as one draw.
pub(super) fn paths<D: Dimension>(
    kind: ResultKind,
    timeline: Timeline,
    values: Array<f64, D>,
    axes: Vec<LabelledAxis>,
) -> LabelledArray {
    LabelledArray::of(kind, values.into_dyn().insert_axis(Axis(0)).into_shared(), Some(timeline), axes)
}
