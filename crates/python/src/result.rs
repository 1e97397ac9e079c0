//! A named result: its draws, its summary and its figure.

use std::borrow::Cow;

use macrobayes::models::analysis::{LabelledArray, Timeline};
use macrobayes::models::capability::AnalysisSettings;
use macrobayes::report::Figure;
use numpy::{PyArrayDyn, ToPyArray};
use pyo3::prelude::*;

use crate::failure::{Class, Outcome};
use crate::figure::{self, FigureParts};
use crate::fit::Fitted;
use crate::job::Held;

/// The header of a table, the labels of each row, and the numbers row after row.
pub(crate) type TableParts = (Vec<String>, Vec<Vec<String>>, Vec<f64>);

/// The name and the labels of each axis but that of the draws.
type Axes = Vec<(String, Vec<String>)>;

/// The summaries of these cost far less memory than their draws, or hold more than the draws can tell.
const SUMMARISED_APART: [&str; 4] = ["historical_decomposition", "summary", "checks", "prior_checks"];

pub(crate) struct Labelled {
    name: String,
    title: String,
    /// The whole result, or its summary if there is a `source`.
    array: LabelledArray,
    source: Option<Held<Fitted>>,
    settings: AnalysisSettings,
    shown_series: Option<Vec<String>>,
}

impl Labelled {
    pub(crate) fn whole(name: &str, title: &str, array: LabelledArray) -> Self {
        let settings = AnalysisSettings::default();
        Self { name: name.into(), title: title.into(), array, source: None, settings, shown_series: None }
    }

    pub(crate) fn shown_as(self, settings: &AnalysisSettings) -> Self {
        Self { settings: settings.clone(), ..self }
    }

    pub(crate) fn of_fit(fit: Held<Fitted>, name: String) -> Outcome<Self> {
        let (results, settings) = (fit.estimate.results(), fit.estimate.model().settings());
        let (result, is_apart) =
            (results.get(&name)?, SUMMARISED_APART.iter().any(|own| name.starts_with(own)));
        let array = if is_apart { result.summary(&settings.bands) } else { result.draws() }?;
        let (source, shown_series) = (is_apart.then(|| fit.clone()), results.shown_series().map(Into::into));
        Ok(Self { source, shown_series, ..Self::whole(&name, result.title(), array).shown_as(settings) })
    }

    fn summary(&self, bands: Option<&[f64]>) -> Outcome<Cow<'_, LabelledArray>> {
        let has_own_bands =
            self.source.is_none() && self.array.has_draws() || self.name.starts_with(SUMMARISED_APART[0]);
        if bands.is_some() && !has_own_bands {
            return Err(
                Class::Setting.failure(format!("`bands` has no effect on the summary of {}", self.name))
            );
        }
        Ok(match (&self.source, bands) {
            (Some(_), None) => Cow::Borrowed(&self.array),
            (Some(fit), Some(bands)) => Cow::Owned(fit.estimate.results().get(&self.name)?.summary(bands)?),
            (None, _) => Cow::Owned(self.array.summary(bands.unwrap_or(&self.settings.bands))?),
        })
    }

    /// That of these labels of some axes, or else of what a report shows.
    fn figure(&self, chosen: &Axes) -> Outcome<Figure> {
        let whole = self.summary(None)?.into_owned();
        let part = chosen.iter().try_fold(whole, |part, (axis, labels)| part.select(axis, labels))?;
        let series = self.shown_series.as_deref().filter(|_| chosen.is_empty());
        Ok(Figure::of_summary(&part, &self.title, &self.settings, series))
    }
}

#[pyclass(frozen, module = "macrobayes._native")]
pub(crate) struct Array(pub(crate) Held<Labelled>);

impl Array {
    /// One that was made from `origin`, and has the default look.
    pub(crate) fn plain<T: Send + Sync + 'static>(
        origin: &Held<T>,
        name: &str,
        array: LabelledArray,
    ) -> Self {
        Self(origin.beside(Labelled::whole(name, &name.replace('_', " "), array)))
    }
}

#[pymethods]
impl Array {
    fn name(&self) -> &str {
        &self.0.name
    }

    fn title(&self) -> &str {
        &self.0.title
    }

    fn notes(&self) -> Vec<String> {
        let facts = self.0.array.facts().iter().map(|(label, value)| format!("{label}: {value}"));
        self.0.array.notes().iter().cloned().chain(facts).collect()
    }

    fn warnings(&self) -> Vec<String> {
        self.0.array.warnings().into()
    }

    fn values<'py>(&self, py: Python<'py>) -> Bound<'py, PyArrayDyn<f64>> {
        self.0.array.values().to_pyarray(py)
    }

    fn axes(&self) -> Axes {
        self.0.array.axes().iter().map(|axis| (axis.name().into(), axis.labels().into())).collect()
    }

    /// What its first labelled axis counts, if that is time, and the place of each label on a time axis.
    fn time(&self) -> Option<(String, Vec<f64>)> {
        let timeline = self.0.array.timeline()?;
        let unit = match timeline {
            Timeline::Periods(periods) => periods.first()?.frequency().to_string(),
            Timeline::Horizons(_) => "undated".into(),
            Timeline::Frequencies(_) => "radians".into(),
            _ => return None,
        };
        Some((unit, timeline.positions()))
    }

    /// The same result, whose values are the draws.
    fn whole(&self, py: Python<'_>) -> PyResult<Self> {
        let Some(fit) = &self.0.source else { return Ok(Self(self.0.clone())) };
        let name = self.0.name.clone();
        let draws =
            move |fit: &Fitted| Ok(Labelled::whole(&name, "", fit.estimate.results().get(&name)?.draws()?));
        fit.then(py, draws).map(Self)
    }

    fn summary(&self, py: Python<'_>, bands: Option<Vec<f64>>) -> PyResult<Self> {
        let summary = move |own: &Labelled| {
            Ok(Labelled::whole(&own.name, "", own.summary(bands.as_deref())?.into_owned()))
        };
        self.0.then(py, summary).map(Self)
    }

    fn figure(&self, py: Python<'_>, chosen: Axes) -> PyResult<FigureParts> {
        self.0.get(py, move |own| own.figure(&chosen).map(figure::parts))
    }

    /// `None` if it has no figure, or one too large to draw.
    fn svg(&self, py: Python<'_>) -> PyResult<Option<String>> {
        self.0.get(py, |own| Ok(own.figure(&Vec::new())?.to_svg().ok()))
    }
}
