//! What a family supplies: for each draw, the law of its series in the last rows of some data and beyond.

use macrobayes_data::{Dataset, Period};
use macrobayes_distributions::Stream;
use ndarray::{Array1, Array2, ArrayRef2, ArrayView2};

use super::outputs::past_value;
use super::{Curved, LinearPath};
use crate::ModelError;
use crate::calendar::Aggregate;
use crate::error::{Result, position, require};

/// A family that goes back over its sample's ragged edge does so for at most this many rows.
const LONGEST_EDGE: usize = 12;

/// Some data, and the rows whose law is wanted. Rows count from the first of the sample.
#[derive(Clone, Debug)]
pub(crate) struct Window {
    /// The sample's series, perhaps revised or for longer.
    pub(crate) data: Dataset,
    /// All that was given with them, which may hold regressors.
    pub(crate) tables: Vec<Dataset>,
    pub(crate) first: usize,
    pub(crate) end: usize,
    /// The structural shocks that are to meet a scenario, if not all.
    pub(crate) shocks: Option<Vec<String>>,
    pub(crate) is_announced: bool,
    /// Columns of the data, each with the changes by row that it has had. A family may give their effects.
    pub(crate) revisions: Vec<(usize, Vec<f64>)>,
}

impl Window {
    /// The number of rows of the data.
    pub(crate) fn rows(&self) -> usize {
        self.data.periods().len()
    }

    /// The period after the data.
    pub(crate) fn origin(&self) -> Period {
        self.data.periods()[0].offset(self.rows() as i64)
    }

    /// The value in a row of any series of the tables.
    pub(crate) fn given(&self, series: &str, row: usize) -> Option<f64> {
        let period = self.data.periods()[0].offset(row as i64);
        self.tables.iter().map(|table| past_value(table, series, period)).find(|value| !value.is_nan())
    }

    /// The chosen shocks as columns of an identity, among those with these `names`.
    pub(crate) fn drivers(&self, names: &[String]) -> Result<Option<Array2<f64>>> {
        let Some(chosen) = &self.shocks else { return Ok(None) };
        require(!chosen.is_empty(), "number of shocks that meet a scenario", "at least 1")?;
        let mut places =
            chosen.iter().map(|name| position("shock", names, name)).collect::<Result<Vec<_>>>()?;
        places.sort_unstable();
        places.dedup();
        Ok(Some(Array2::from_shape_fn((names.len(), places.len()), |(i, j)| f64::from(i == places[j]))))
    }

    /// Fails if shocks are chosen, in a model that has no structural ones.
    pub(crate) fn check_no_shocks(&self) -> Result<()> {
        let lacking = ModelError::NotOffered { result: "structural shocks that could meet a scenario" };
        if self.shocks.is_some() { Err(lacking) } else { Ok(()) }
    }

    /// The row after the last complete one among the first `rows`, but not far back, nor before `earliest`.
    pub(crate) fn edge(sample: &Dataset, earliest: usize) -> usize {
        let (values, rows) = (sample.values(), sample.periods().len());
        let earliest = earliest.max(rows.saturating_sub(LONGEST_EDGE)).min(rows);
        (earliest..rows)
            .rev()
            .find(|&t| values.row(t).iter().all(|x| !x.is_nan()))
            .map_or(earliest, |t| t + 1)
    }

    /// The rows of the data before `known`, as far back as the window or so many `lags` need. Where they lack a
    /// value it is that of `completed`, whose last row is the one before `end`.
    pub(crate) fn before(
        &self,
        known: usize,
        lags: usize,
        completed: &ArrayRef2<f64>,
        end: usize,
    ) -> Array2<f64> {
        let (first, values) = (self.first.min(known - lags), self.data.values());
        Array2::from_shape_fn((known - first, values.ncols()), |(t, i)| {
            let drawn = (first + t + completed.nrows())
                .checked_sub(end)
                .and_then(|own| completed.get((own, i)).copied());
            Some(values[[first + t, i]]).filter(|value| !value.is_nan()).or(drawn).unwrap_or(f64::NAN)
        })
    }

    /// A path that begins with those rows, and has `shocks` in each later one.
    pub(crate) fn path_after(&self, known: usize, before: &ArrayRef2<f64>, shocks: usize) -> LinearPath {
        let mut path = LinearPath::new(known - before.nrows());
        path.add_shocks(self.end - known, shocks);
        let first = path.nodes(before.iter().copied());
        path.show_from(first);
        path
    }
}

/// From all rows so far, the mean of the next one and the impact on it of standard normal shocks.
pub(crate) type Step<'a> = dyn FnMut(ArrayView2<'_, f64>) -> Result<(Array1<f64>, Array2<f64>)> + 'a;

/// A model that is normal only one period ahead, since its path sets its regime or its volatility.
pub(crate) struct Stepwise<'a> {
    /// The last rows that it takes as known, from the window's first or earlier.
    pub(crate) before: Array2<f64>,
    pub(crate) step: Box<Step<'a>>,
    /// As in a [`LinearPath`].
    pub(crate) drivers: Option<Array2<f64>>,
}

/// The law of the rows in a window, given a draw of all else.
pub(crate) enum PathLaw<'a> {
    Linear(LinearPath),
    Stepwise(Stepwise<'a>),
    Curved(Curved<'a>),
}

type LawOfDraw<'a> = dyn Fn(usize, &mut Stream) -> Result<PathLaw<'a>> + Sync + 'a;

/// The laws of all draws in a window.
pub(crate) struct Continuation<'a> {
    /// The series of the paths, among which are those of the data.
    pub(crate) names: Vec<String>,
    pub(crate) count: usize,
    /// The rows of the data that the laws are already conditional on.
    pub(crate) known: usize,
    /// Whether a law rests on draws of volatilities, regimes or drift, which conditions must inform. If so, it
    /// takes the values before row `known` as fixed.
    pub(crate) is_weighted: bool,
    pub(crate) takes_announcements: bool,
    pub(crate) law: Box<LawOfDraw<'a>>,
}

impl<'a> Continuation<'a> {
    pub(crate) fn new(
        names: &[String],
        count: usize,
        known: usize,
        law: impl Fn(usize, &mut Stream) -> Result<PathLaw<'a>> + Sync + 'a,
    ) -> Self {
        Self {
            names: names.into(),
            count,
            known,
            is_weighted: false,
            takes_announcements: false,
            law: Box::new(law),
        }
    }

    pub(crate) fn linear(
        names: &[String],
        count: usize,
        known: usize,
        law: impl Fn(usize, &mut Stream) -> Result<LinearPath> + Sync + 'a,
    ) -> Self {
        Self::new(names, count, known, move |draw, rng| law(draw, rng).map(PathLaw::Linear))
    }

    pub(crate) fn stepwise(
        names: &[String],
        count: usize,
        known: usize,
        law: impl Fn(usize, &mut Stream) -> Result<Stepwise<'a>> + Sync + 'a,
    ) -> Self {
        Self::new(names, count, known, move |draw, rng| law(draw, rng).map(PathLaw::Stepwise)).weighted(true)
    }

    pub(crate) fn weighted(self, is_weighted: bool) -> Self {
        Self { is_weighted, ..self }
    }
}

/// Draws of a model that can go on from any data.
pub(crate) trait Continues: Sync {
    /// The data that they are of.
    fn sample(&self) -> &Dataset;

    /// The columns of those whose values are sums of the path's.
    fn aggregates(&self) -> &[Aggregate] {
        &[]
    }

    /// The series that they take as given, which a window's tables may replace.
    fn regressors(&self) -> Option<Dataset> {
        None
    }

    fn continuation<'a>(&'a self, window: &'a Window) -> Result<Continuation<'a>>;
}
