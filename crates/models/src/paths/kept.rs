//! The states that the chains kept, and analyses of them.

use std::fmt;
use std::sync::Arc;

use macrobayes_data::Dataset;
use macrobayes_distributions::Stream;
use ndarray::Array2;

use crate::analysis::{ANALYSIS_DRAWS, Forecast, Path, Paths, Timeline, collect, stream_of_draw};
use crate::error::{Result, require};
use crate::spacing::{spaced, spaced_place};

/// Whole states, chain after chain, and the analyses that go through them.
#[derive(Clone)]
pub(crate) struct Kept {
    values: Arc<Vec<f64>>,
    width: usize,
    pub(crate) wanted: usize,
}

impl fmt::Debug for Kept {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Kept").field("count", &self.count()).finish_non_exhaustive()
    }
}

impl Kept {
    pub(crate) fn new(values: Vec<f64>, width: usize) -> Self {
        Self { values: values.into(), width, wanted: ANALYSIS_DRAWS }
    }

    /// A copy whose analyses use this many states: from 1 to ten million.
    pub(crate) fn wanting(&self, count: usize) -> Self {
        Self { wanted: count.clamp(1, 10_000_000), ..self.clone() }
    }

    pub(crate) fn count(&self) -> usize {
        self.values.len() / self.width
    }

    pub(crate) fn state(&self, place: usize) -> &[f64] {
        &self.values[place * self.width..][..self.width]
    }

    /// The same, if there are so many.
    pub(crate) fn checked(&self, place: usize) -> Result<&[f64]> {
        require(place < self.count(), "place of a draw", "below the number of draws")
            .map(|()| self.state(place))
    }

    /// `count` evenly spaced states, which repeat if there are not so many.
    pub(crate) fn spaced(&self, count: usize) -> Vec<&[f64]> {
        let count = if self.count() == 0 { 0 } else { count };
        spaced(self.count(), count).map(|place| self.state(place)).collect()
    }

    /// One of those.
    pub(crate) fn spaced_at(&self, index: usize, count: usize) -> &[f64] {
        self.state(spaced_place(self.count(), count, index))
    }

    /// The states for an analysis of the sample.
    pub(crate) fn analysed(&self) -> Vec<&[f64]> {
        self.spaced(self.wanted.min(self.count()))
    }

    /// Stacks an analysis, by period and name, of each state.
    pub(crate) fn paths(
        &self,
        names: &[impl ToString],
        timeline: Timeline,
        analyse: impl Analysis,
    ) -> Result<Paths> {
        stack(&self.analysed(), names, timeline, analyse)
    }

    /// The same for one quantity in the periods of `data`.
    pub(crate) fn path(&self, name: &str, data: &Dataset, analyse: impl Analysis) -> Result<Path> {
        self.paths(&[name], Timeline::Periods(data.periods().into()), analyse)?.variable(name)
    }

    /// The one series of `data`, with the values that `draw` gives in its gaps.
    pub(crate) fn completed(&self, data: &Dataset, draw: impl Analysis) -> Result<Path> {
        self.path(&data.names()[0], data, |state, rng| {
            let mut values = draw(state, rng)?;
            values.zip_mut_with(&data.values(), |to, from| *to = if from.is_nan() { *to } else { *from });
            Ok(values)
        })
    }

    /// One quantity in the `horizon` periods after `data`.
    pub(crate) fn path_ahead(
        &self,
        name: &str,
        data: &Dataset,
        horizon: usize,
        simulate: impl Analysis,
    ) -> Result<Path> {
        self.paths_ahead(&[name], data, horizon, simulate)?.variable(name)
    }

    /// Several quantities in those periods.
    pub(crate) fn paths_ahead(
        &self,
        names: &[impl ToString],
        data: &Dataset,
        horizon: usize,
        simulate: impl Analysis,
    ) -> Result<Paths> {
        stack(&self.spaced(self.wanted), names, after(data, horizon)?, simulate)
    }

    /// The series of `data` in those periods.
    pub(crate) fn forecast(
        &self,
        data: &Dataset,
        horizon: usize,
        simulate: impl Analysis,
    ) -> Result<Forecast> {
        let paths = stack(&self.spaced(self.wanted), data.names(), after(data, horizon)?, simulate)?;
        Ok(Forecast::of(paths, data.clone()))
    }
}

/// From a state to values by period and name.
pub(crate) trait Analysis: Fn(&[f64], &mut Stream) -> Result<Array2<f64>> + Sync {}

impl<F: Fn(&[f64], &mut Stream) -> Result<Array2<f64>> + Sync> Analysis for F {}

fn after(data: &Dataset, horizon: usize) -> Result<Timeline> {
    Timeline::after(data.periods()[data.periods().len() - 1], horizon)
}

fn stack(
    states: &[&[f64]],
    names: &[impl ToString],
    timeline: Timeline,
    analyse: impl Analysis,
) -> Result<Paths> {
    let draws =
        collect("analysis of the paths", states.len(), |i| analyse(states[i], &mut stream_of_draw(i)))?;
    Ok(Paths::new(names.iter().map(ToString::to_string).collect(), timeline, draws))
}
