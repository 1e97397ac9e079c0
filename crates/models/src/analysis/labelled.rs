//! The one type that every result can be shown, stored and exported as.

use macrobayes_data::Dataset;
use ndarray::{ArcArray, Array, ArrayViewD, Axis, Dimension, IxDyn};

use super::Timeline;
use super::path::pick;
use crate::error::{Result, check_names, check_shape, position};

/// What a [`LabelledArray`] holds, which decides its figure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ResultKind {
    /// Quantities over time.
    Paths,
    /// Paths that continue some [data](LabelledArray::past).
    Forecast,
    /// Impulse responses.
    Responses,
    /// Shares of a variance.
    VarianceShares,
    /// A historical decomposition.
    History,
    /// The probabilities of regimes.
    Regimes,
    /// The probabilities of break dates.
    BreakDates,
    /// The expected durations of regimes.
    Durations,
    /// A posterior's own draws.
    Parameters,
    /// Statistics of simulated data.
    Checks,
    /// Observed series.
    Data,
    /// Any other numbers.
    Table,
    /// Spectral densities.
    Spectrum,
    /// The probabilities of events in the periods of a forecast.
    Events,
    /// The forecasts of several scenarios, of which the first is the baseline.
    Scenarios,
    /// The parts of the change in a forecast.
    News,
    /// Paths in place of some [data](LabelledArray::past).
    Counterfactual,
    /// Impulse responses whose last axis has those of a VAR and of local projections.
    LocalProjections,
}

/// An axis of a [`LabelledArray`], with a label for each place on it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LabelledAxis {
    name: String,
    labels: Vec<String>,
}

impl LabelledAxis {
    /// The name of the axis of draws, which comes first and has no labels.
    pub const DRAW: &str = "draw";
    /// The name of an axis of variables.
    pub const SERIES: &str = "series";
    /// The name of an axis of shocks, or of other sources of a path.
    pub const SHOCK: &str = "shock";
    /// The name of the last axis of a [summary](LabelledArray::summary).
    pub const STATISTIC: &str = "statistic";

    /// From its name and its labels.
    pub fn new(name: &str, labels: impl IntoIterator<Item = impl ToString>) -> Self {
        Self { name: name.into(), labels: labels.into_iter().map(|label| label.to_string()).collect() }
    }

    /// It is named `period` if it is dated, and otherwise `frequency` or `horizon`.
    pub(super) fn of_time(timeline: &Timeline) -> Self {
        let name = match timeline {
            Timeline::Periods(_) => "period",
            Timeline::Frequencies(_) => "frequency",
            _ => "horizon",
        };
        Self::new(name, timeline.labels())
    }

    /// Its name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its labels.
    pub fn labels(&self) -> &[String] {
        &self.labels
    }
}

/// What a reader should know of a result.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Remarks {
    /// The name of the one quantity, if there is no axis of series.
    pub(super) quantity: Option<String>,
    pub(super) past: Option<Dataset>,
    pub(super) notes: Vec<String>,
    pub(super) facts: Vec<(String, String)>,
    pub(super) warnings: Vec<String>,
}

/// An array whose axes have names and labels. Any draws are on the first axis, and any time on the next.
///
/// Every result of an analysis converts into one, without copying its draws.
///
/// ```
/// use macrobayes_data::samples;
/// use macrobayes_mcmc::Sampler;
/// use macrobayes_models::Model;
/// use macrobayes_models::analysis::LabelledArray;
/// use macrobayes_models::var::Bvar;
///
/// let data = samples::us_quarterly().select(["infl", "unemp"])?.between("1960Q1", "2007Q4")?;
/// let posterior = Bvar::builder(&data).build()?.sample(&Sampler::new().draws(100))?;
/// let forecast = LabelledArray::from(posterior.forecast(8)?);
/// assert_eq!(forecast.dims(), ["draw", "period", "series"]);
/// let medians = forecast.summary(&[])?.at("statistic", "q50")?;
/// assert_eq!(medians.shape(), [8, 2]);
/// # Ok::<(), macrobayes_models::ModelError>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct LabelledArray {
    pub(super) kind: ResultKind,
    pub(super) values: ArcArray<f64, IxDyn>,
    /// All but that of the draws.
    pub(super) axes: Vec<LabelledAxis>,
    pub(super) timeline: Option<Timeline>,
    pub(super) remarks: Remarks,
}

impl LabelledArray {
    /// Numbers with these `axes`. If the values have one axis more, their first holds draws.
    ///
    /// # Errors
    /// If the shape is not that of the labels, there is no draw, or two axes share a name.
    pub fn new<D: Dimension>(values: Array<f64, D>, axes: Vec<LabelledAxis>) -> Result<Self> {
        let names = axes.iter().map(|axis| axis.name.clone()).chain([LabelledAxis::DRAW.into()]);
        check_names("axis", &Vec::from_iter(names))?;
        let draws = (values.ndim() == axes.len() + 1).then(|| values.shape()[0].max(1));
        let expected = Vec::from_iter(draws.into_iter().chain(axes.iter().map(|axis| axis.labels.len())));
        check_shape("values of a labelled array", values.shape(), &expected)?;
        Ok(Self::of(ResultKind::Table, values.into_dyn().into_shared(), None, axes))
    }

    /// The axis of any `timeline` goes before the `others`.
    #[doc(hidden)]
    pub fn of(
        kind: ResultKind,
        values: ArcArray<f64, IxDyn>,
        timeline: Option<Timeline>,
        others: Vec<LabelledAxis>,
    ) -> Self {
        let axes = timeline.iter().map(LabelledAxis::of_time).chain(others).collect();
        Self { kind, values, axes, timeline, remarks: Remarks::default() }
    }

    /// What it holds.
    pub fn kind(&self) -> ResultKind {
        self.kind
    }

    /// The values.
    pub fn values(&self) -> ArrayViewD<'_, f64> {
        self.values.view()
    }

    /// The length of each axis.
    pub fn shape(&self) -> &[usize] {
        self.values.shape()
    }

    /// The name of each axis.
    pub fn dims(&self) -> Vec<&str> {
        self.has_draws()
            .then_some(LabelledAxis::DRAW)
            .into_iter()
            .chain(self.axes.iter().map(LabelledAxis::name))
            .collect()
    }

    /// Whether its first axis holds draws.
    pub fn has_draws(&self) -> bool {
        self.values.ndim() > self.axes.len()
    }

    /// The axes after that of any draws.
    pub fn axes(&self) -> &[LabelledAxis] {
        &self.axes
    }

    /// The labels of an axis, if it has one of that name.
    pub fn labels(&self, axis: &str) -> Option<&[String]> {
        self.axes.iter().find(|known| known.name == axis).map(LabelledAxis::labels)
    }

    /// The first of the [`axes`](Self::axes), if that is time.
    pub fn timeline(&self) -> Option<&Timeline> {
        self.timeline.as_ref()
    }

    /// The name of what it shows, if it is one path and so has no axis of series.
    pub fn quantity(&self) -> Option<&str> {
        self.remarks.quantity.as_deref()
    }

    /// The data that a forecast continues, or that a counterfactual replaces.
    pub fn past(&self) -> Option<&Dataset> {
        self.remarks.past.as_ref()
    }

    pub(crate) fn of_kind(self, kind: ResultKind) -> Self {
        Self { kind, ..self }
    }

    pub(crate) fn continuing(mut self, past: &Dataset) -> Self {
        self.remarks.past = Some(past.clone());
        self
    }

    /// Sentences on how to read it.
    pub fn notes(&self) -> &[String] {
        &self.remarks.notes
    }

    /// What it rests on, such as an acceptance rate, as labels and values.
    pub fn facts(&self) -> &[(String, String)] {
        &self.remarks.facts
    }

    /// Reasons to distrust it.
    pub fn warnings(&self) -> &[String] {
        &self.remarks.warnings
    }

    /// Adds a note.
    #[must_use]
    pub fn with_note(mut self, note: impl Into<String>) -> Self {
        self.remarks.notes.push(note.into());
        self
    }

    /// Adds a fact.
    #[must_use]
    pub fn with_fact(mut self, label: impl Into<String>, value: impl Into<String>) -> Self {
        self.remarks.facts.push((label.into(), value.into()));
        self
    }

    /// Adds a warning.
    #[must_use]
    pub fn with_warning(mut self, warning: impl Into<String>) -> Self {
        self.remarks.warnings.push(warning.into());
        self
    }

    /// The place of a labelled axis among the [`axes`](Self::axes), and in the values.
    fn place(&self, axis: &str) -> Result<(usize, Axis)> {
        let place = position("axis", &Vec::from_iter(self.axes.iter().map(|axis| axis.name.clone())), axis)?;
        Ok((place, Axis(place + usize::from(self.has_draws()))))
    }

    /// Only these labels of an axis, in this order. A part of a time axis is no longer a timeline.
    pub fn select(&self, axis: &str, labels: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Self> {
        let ((place, along), mut part) = (self.place(axis)?, self.clone());
        let indices;
        (part.axes[place].labels, indices) = pick("label", &self.axes[place].labels, labels)?;
        part.values = self.values.select(along, &indices).as_standard_layout().to_shared();
        Ok(if place == 0 { part.untimed() } else { part })
    }

    /// The values at one label of an axis, without that axis.
    pub fn at(&self, axis: &str, label: &str) -> Result<Self> {
        let ((place, along), mut part) = (self.place(axis)?, self.select(axis, [label])?);
        part.axes.remove(place);
        part.values = part.values.index_axis_move(along, 0);
        part.kind = ResultKind::Table;
        Ok(part)
    }

    fn untimed(self) -> Self {
        match self.timeline {
            Some(_) => Self { timeline: None, kind: ResultKind::Table, ..self },
            None => self,
        }
    }
}
