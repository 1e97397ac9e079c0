//! Why a forecast moved between two vintages of the data.

use std::fmt;

use macrobayes_data::Period;
use ndarray::{Array2, Array3, ArrayView2, Axis, s};

use crate::analysis::{LabelledArray, LabelledAxis, ResultKind, Timeline};

/// The figure has a colour for so many sources, and one for all others.
const MOST_SOURCES: usize = 9;

/// What a part of the [`News`] is due to.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum NewsSource {
    /// A value that the earlier data lack.
    #[non_exhaustive]
    Release {
        /// Its series.
        series: String,
        /// Its period, at the frequency of that series.
        period: Period,
        /// What was released.
        value: f64,
        /// Its mean given the earlier data, as they have been revised.
        expected: f64,
    },
    /// All changes to the earlier values of a series.
    #[non_exhaustive]
    Revision {
        /// The series.
        series: String,
    },
    /// What the new data say of volatilities, regimes and parameters, and any effect that is not linear.
    Remainder,
}

impl fmt::Display for NewsSource {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Release { series, period, .. } => write!(f, "{series}, {period}"),
            Self::Revision { series } => write!(f, "{series}, revised"),
            Self::Remainder => f.write_str("remainder"),
        }
    }
}

/// One source's effect on the forecast.
#[derive(Clone, Debug, PartialEq)]
pub struct NewsPart {
    pub(super) source: NewsSource,
    pub(super) impact: Array2<f64>,
}

impl NewsPart {
    /// What it is due to.
    pub fn source(&self) -> &NewsSource {
        &self.source
    }

    /// Its effect on the mean, by period and series.
    pub fn impact(&self) -> ArrayView2<'_, f64> {
        self.impact.view()
    }
}

/// The change in the mean of each forecast and nowcast, split into each new release and each revised series
/// (Bańbura and Modugno 2014). The parts sum to the change.
#[derive(Clone, Debug, PartialEq)]
pub struct News {
    pub(super) periods: Vec<Period>,
    pub(super) names: Vec<String>,
    pub(super) before: Array2<f64>,
    pub(super) after: Array2<f64>,
    pub(super) parts: Vec<NewsPart>,
    pub(crate) notes: Vec<String>,
    pub(super) warnings: Vec<String>,
}

impl News {
    /// From the one after the last that the new data have in full, to the end of their forecast.
    pub fn periods(&self) -> &[Period] {
        &self.periods
    }

    /// The model's series, then any linear outputs, and `nowcast_NAME` for each series of a lower frequency. That
    /// has in each period the value of the quarter or year that the period is in.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The means given the earlier data, by period and series.
    pub fn before(&self) -> ArrayView2<'_, f64> {
        self.before.view()
    }

    /// The means given the new data.
    pub fn after(&self) -> ArrayView2<'_, f64> {
        self.after.view()
    }

    /// Their difference.
    pub fn revision(&self) -> Array2<f64> {
        &self.after - &self.before
    }

    /// The releases by period, then the revised series, and last any remainder.
    pub fn parts(&self) -> &[NewsPart] {
        &self.parts
    }

    /// Sentences on how to read it.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// Reasons to distrust it.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The same for these series, in this order.
    ///
    /// # Errors
    /// [`UnknownName`](crate::ModelError::UnknownName), which lists the others.
    pub fn select(&self, series: impl IntoIterator<Item = impl AsRef<str>>) -> crate::error::Result<Self> {
        let (names, columns) = crate::analysis::pick("variable", &self.names, series)?;
        let own = |all: &Array2<f64>| all.select(Axis(1), &columns);
        let parts =
            self.parts.iter().map(|part| NewsPart { source: part.source.clone(), impact: own(&part.impact) });
        let (periods, notes, warnings) = (self.periods.clone(), self.notes.clone(), self.warnings.clone());
        Ok(Self {
            before: own(&self.before),
            after: own(&self.after),
            parts: parts.collect(),
            periods,
            names,
            notes,
            warnings,
        })
    }

    /// The releases of each series together, with the smallest sources as one.
    fn grouped(&self) -> Vec<(String, Array2<f64>)> {
        let mut groups: Vec<(String, Array2<f64>)> = Vec::new();
        for NewsPart { source, impact } in &self.parts {
            let label = match source {
                NewsSource::Release { series, .. } => series.clone(),
                other => other.to_string(),
            };
            match groups.iter_mut().find(|(known, _)| *known == label) {
                Some((_, sum)) => *sum += impact,
                None => groups.push((label, impact.clone())),
            }
        }
        if groups.len() > MOST_SOURCES + 1 {
            let size = |impact: &Array2<f64>| impact.abs().sum_axis(Axis(0));
            let totals = groups.iter().fold(size(&self.before) * 0.0, |sum, (_, impact)| sum + size(impact));
            let share =
                |impact: &Array2<f64>| (size(impact) / totals.mapv(|x| x.max(f64::MIN_POSITIVE))).sum();
            groups.sort_by(|a, b| share(&b.1).total_cmp(&share(&a.1)));
            let rest = groups.split_off(MOST_SOURCES).into_iter().map(|(_, impact)| impact);
            groups.extend(rest.reduce(|sum, impact| sum + impact).map(|sum| ("all others".into(), sum)));
        }
        groups
    }
}

/// Its axes are `period`, `series`, `shock` and `statistic`. The third has the releases of each series together,
/// and the smallest of many sources as one.
impl From<&News> for LabelledArray {
    fn from(news: &News) -> Self {
        let (groups, (periods, series)) = (news.grouped(), news.before.dim());
        let mut values = Array3::zeros((periods, series, groups.len()));
        groups.iter().enumerate().for_each(|(k, (_, impact))| values.slice_mut(s![.., .., k]).assign(impact));
        let axes = vec![
            LabelledAxis::new(LabelledAxis::SERIES, &news.names),
            LabelledAxis::new(LabelledAxis::SHOCK, groups.iter().map(|(label, _)| label)),
            LabelledAxis::new(LabelledAxis::STATISTIC, ["impact"]),
        ];
        let (values, timeline) =
            (values.insert_axis(Axis(3)).into_dyn(), Timeline::Periods(news.periods.clone()));
        let array = Self::of(ResultKind::News, values.into_shared(), Some(timeline), axes);
        news.warnings.iter().fold(news.notes.iter().fold(array, Self::with_note), Self::with_warning)
    }
}
