//! A historical decomposition that has yet to be worked out.

use std::fmt;
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use macrobayes_data::Period;
use ndarray::{Array2, Array3, Array4, ArrayD, Axis, IxDyn, s};

use super::conversions::by_shock;
use super::path::pick;
use super::summary::{HistorySummary, probabilities};
use super::{HistoricalDecomposition, LabelledArray, ResultKind, ShockPaths, Timeline, collect};
use crate::error::{Result, check_names, check_shape, require};

/// The numbers in a piece, if each piece works out the whole sample again.
const LARGE_PIECE: usize = 40_000_000;

/// The same if it goes on from the piece before. The allocator reuses memory of this size.
const SMALL_PIECE: usize = 4_000_000;

/// A piece that goes on has this many periods if they fit, since each start has a cost.
const LEAST_PERIODS: usize = 16;

/// From a draw, some periods and what the periods before left behind, to the parts in them.
type Stretch<'a> = dyn Fn(usize, Range<usize>, &mut Array2<f64>) -> Result<Array3<f64>> + Send + Sync + 'a;

/// The recipe of a [`HistoricalDecomposition`]. With a number for each draw, period, variable and source
/// that is often too large to hold, but it can be [summarised](Self::summary) in pieces.
pub struct Contributions<'a> {
    variables: Vec<String>,
    sources: Vec<String>,
    periods: Vec<Period>,
    draws: usize,
    /// The places of the variables that are wanted, if not all.
    chosen: Option<Vec<usize>>,
    stretch: Box<Stretch<'a>>,
    goes_on: bool,
}

impl fmt::Debug for Contributions<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Contributions").field("shape", &self.shape()).finish_non_exhaustive()
    }
}

impl<'a> Contributions<'a> {
    /// From the `parts` of each of so many `draws`, by period, variable and source. A draw may be asked
    /// for more than once, and must then give the same parts.
    ///
    /// # Errors
    /// If a name is used twice, or there is no variable, source, period or draw.
    pub fn new(
        variables: &[String],
        sources: &[String],
        periods: &[Period],
        draws: usize,
        parts: impl Fn(usize) -> Result<Array3<f64>> + Send + Sync + 'a,
    ) -> Result<Self> {
        let shape = [periods.len(), variables.len(), sources.len()];
        let stretch = move |draw: usize, rows: Range<usize>, _: &mut Array2<f64>| {
            let all = parts(draw)?;
            check_shape("parts of a decomposition", all.shape(), &shape)?;
            Ok(all.slice_move(s![rows, .., ..]))
        };
        Ok(Self { goes_on: false, ..Self::in_stretches(variables, sources, periods, draws, stretch)? })
    }

    /// The same from stretches of time, which are asked for in their order. What one leaves in its
    /// matrix, the next of that draw finds.
    pub(crate) fn in_stretches(
        variables: &[String],
        sources: &[String],
        periods: &[Period],
        draws: usize,
        stretch: impl Fn(usize, Range<usize>, &mut Array2<f64>) -> Result<Array3<f64>> + Send + Sync + 'a,
    ) -> Result<Self> {
        check_names("variable", variables)?;
        check_names("source", sources)?;
        let sizes = [variables.len(), sources.len(), periods.len(), draws];
        require(!sizes.contains(&0), "number of variables, sources, periods and draws", "at least 1")?;
        let (variables, sources, periods) = (variables.into(), sources.into(), periods.into());
        Ok(Self {
            variables,
            sources,
            periods,
            draws,
            chosen: None,
            stretch: Box::new(stretch),
            goes_on: true,
        })
    }

    /// The names of the variables.
    pub fn variables(&self) -> &[String] {
        &self.variables
    }

    /// The numbers of draws, periods, variables and sources.
    pub fn shape(&self) -> [usize; 4] {
        [self.draws, self.periods.len(), self.variables.len(), self.sources.len()]
    }

    /// Only these variables, in this order.
    pub fn select(self, variables: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Self> {
        let (variables, places) = pick("variable", &self.variables, variables)?;
        require(!places.is_empty(), "number of variables of a decomposition", "at least 1")?;
        let chosen = places.iter().map(|&i| self.chosen.as_ref().map_or(i, |before| before[i])).collect();
        Ok(Self { variables, chosen: Some(chosen), ..self })
    }

    /// With the shocks of each named group as one source. Those in no group stay as they are.
    ///
    /// # Errors
    /// If a shock is unknown or in two groups, or a name is used twice.
    pub fn grouped(self, groups: &[(String, Vec<String>)]) -> Result<Self> {
        let (grouping, parts) = (super::groups::Grouping::new(&self.sources, groups)?, self.stretch);
        let sources = grouping.names.clone();
        let stretch =
            move |draw, rows, carried: &mut Array2<f64>| Ok(grouping.sum(&parts(draw, rows, carried)?));
        Ok(Self { sources, stretch: Box::new(stretch), ..self })
    }

    fn piece(&self, rows: Range<usize>, carried: &[Mutex<Array2<f64>>]) -> Result<Array4<f64>> {
        collect("historical decomposition", self.draws, |draw| {
            let carried = &mut carried[draw].lock().unwrap_or_else(PoisonError::into_inner);
            let parts = (self.stretch)(draw, rows.clone(), carried)?;
            Ok(match &self.chosen {
                Some(chosen) => parts.select(Axis(1), chosen),
                None => parts,
            })
        })
    }

    fn nothing_carried(&self) -> Vec<Mutex<Array2<f64>>> {
        (0..self.draws).map(|_| Mutex::default()).collect()
    }

    /// All the draws at once.
    ///
    /// # Errors
    /// If they do not fit in memory, or one overflows.
    pub fn whole(&self) -> Result<HistoricalDecomposition> {
        let draws = self.piece(0..self.periods.len(), &self.nothing_carried())?;
        let timeline = Timeline::Periods(self.periods.clone());
        Ok(HistoricalDecomposition(ShockPaths::new(&self.variables, &self.sources, timeline, draws)))
    }

    /// The [summary](LabelledArray::summary) of the [whole](Self::whole), in at most about 320 MB.
    pub fn summary(&self, bands: &[f64]) -> Result<LabelledArray> {
        let in_a_period = self.draws * self.variables.len() * self.sources.len();
        let most = (LARGE_PIECE / in_a_period).max(1);
        let length =
            if self.goes_on { (SMALL_PIECE / in_a_period).max(LEAST_PERIODS).min(most) } else { most };
        self.summary_by(length, bands)
    }

    fn summary_by(&self, length: usize, bands: &[f64]) -> Result<LabelledArray> {
        let (mut summary, carried) = (HistorySummary::new(probabilities(bands)?), self.nothing_carried());
        let mut last = Array3::zeros((0, 0, 0));
        for first in (0..self.periods.len()).step_by(length) {
            let piece = self.piece(first..self.periods.len().min(first + length), &carried)?;
            let cells = piece.to_shape((self.draws, piece.len() / self.draws)).expect("as many values");
            summary.add(cells.view(), self.sources.len())?;
            if first + length >= self.periods.len() {
                last = piece.slice(s![.., -1, .., ..]).to_owned();
            }
        }
        let (timeline, axes) =
            (Timeline::Periods(self.periods.clone()), by_shock(&self.variables, &self.sources));
        let labels = LabelledArray::of(
            ResultKind::History,
            ArrayD::zeros(IxDyn(&[])).into_shared(),
            Some(timeline),
            axes,
        );
        Ok(summary.finish(labels, last.view()))
    }
}

#[cfg(test)]
mod tests {
    use macrobayes_data::samples;
    use macrobayes_mcmc::Sampler;

    use crate::Model;
    use crate::analysis::LabelledArray;
    use crate::var::{Bvar, Recursive};

    #[test]
    fn pieces_of_any_length_give_the_summary_of_the_whole() {
        let data = samples::us_quarterly().select(["infl", "unemp", "tbilrate"]).unwrap();
        let model = Bvar::builder(data.between("1960Q1", "1980Q4").unwrap()).lags(3).build().unwrap();
        let posterior = model.sample(&Sampler::new().draws(20)).unwrap();
        let shocks = posterior.identify(&Recursive).unwrap();
        let recipe = shocks.parts_in_stretches().unwrap().select(["tbilrate", "infl"]).unwrap();
        let whole = shocks.historical_decomposition().unwrap().select(["tbilrate", "infl"]).unwrap();
        let expected = LabelledArray::from(whole).summary(&[0.5]).unwrap();
        for length in [1, 2, 7, 80, 81, 500] {
            let found = recipe.summary_by(length, &[0.5]).unwrap();
            assert_eq!((found.axes(), found.notes()), (expected.axes(), expected.notes()));
            let gaps = &found.values() - &expected.values();
            assert!(gaps.iter().all(|gap| gap.abs() < 1e-10), "in pieces of {length}");
        }
    }
}
