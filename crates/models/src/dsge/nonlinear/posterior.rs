use macrobayes_statespace::Pruned;
use ndarray::{Array1, Array2, Axis, concatenate, s};

use super::{SecondOrderSolution, stream_at};
use crate::analysis::{Forecast, ImpulseResponses, Paths, ShockPaths, Timeline, collect};
use crate::dense::normals;
use crate::dsge::extension::wraps_posterior;
use crate::dsge::{DsgePosterior, ParticleFilter};
use crate::error::Result;

/// The posterior of a [`NonlinearDsge`](super::NonlinearDsge).
///
/// Analyses use 500 evenly spaced draws. Those of the sample trace a particle back through the
/// swarm that the chain accepted, which makes it a draw from the joint posterior.
#[derive(Clone, Debug)]
pub struct NonlinearDsgePosterior {
    pub(in crate::dsge) inner: DsgePosterior,
    filter: ParticleFilter,
}

wraps_posterior!(NonlinearDsgePosterior, inner);

/// A solution, with the state before the sample and the standard shocks in it.
pub(super) struct SmoothedPath {
    pub(super) solution: SecondOrderSolution,
    pub(super) system: Pruned,
    pub(super) start: Array1<f64>,
    pub(super) shocks: Array2<f64>,
}

impl NonlinearDsgePosterior {
    pub(super) fn new(inner: DsgePosterior, filter: ParticleFilter) -> Self {
        Self { inner, filter }.with_analysis_draws(500)
    }

    /// Sets how many draws the analyses use, at most.
    #[must_use]
    pub fn with_analysis_draws(self, count: usize) -> Self {
        Self { inner: self.inner.with_analysis_draws(count), ..self }
    }

    fn solution(&self, draw: usize) -> Result<SecondOrderSolution> {
        self.inner.dsge.solve(&self.inner.analysed[draw])?.second_order()
    }

    pub(super) fn trace(&self, draw: usize) -> Result<SmoothedPath> {
        let (solution, rng) =
            (self.solution(draw)?, &mut stream_at(&self.inner.analysed[draw], self.filter.seed));
        let system = solution.swarm_model()?;
        let swarm = self.inner.dsge.swarm((&solution.first, &system), &self.filter, true, rng)?;
        let (start, shocks) = swarm.path.expect("a path was asked for");
        Ok(SmoothedPath { solution, system, start, shocks })
    }

    fn over_sample(&self, names: &[String], analyse: fn(SmoothedPath) -> Array2<f64>) -> Result<Paths> {
        let draws =
            collect("smoothed path", self.inner.analysed.len(), |draw| self.trace(draw).map(analyse))?;
        Ok(Paths::new(names.into(), self.inner.dsge.timeline(), draws))
    }

    /// The [generalised responses](SecondOrderSolution::generalised_responses) at each draw.
    pub fn generalised_responses(
        &self,
        horizons: usize,
        size: f64,
        from: &[(&str, f64)],
    ) -> Result<ImpulseResponses> {
        let (timeline, model) = (Timeline::horizons(0, horizons)?, &self.inner.dsge.model);
        let analyse = |draw| self.solution(draw)?.responses(horizons, size, from);
        let draws = collect("impulse response", self.inner.analysed.len(), analyse)?;
        Ok(ImpulseResponses(ShockPaths::new(&model.shared.reported, model.shocks(), timeline, draws)))
    }

    /// The generalised responses to one standard deviation, averaged over the states.
    pub fn impulse_responses(&self, horizons: usize) -> Result<ImpulseResponses> {
        self.generalised_responses(horizons, 1.0, &[])
    }

    /// The shocks over the sample, in their own units.
    pub fn smoothed_shocks(&self) -> Result<Paths> {
        self.over_sample(self.inner.dsge.model.shocks(), |trace| trace.solution.in_own_units(&trace.shocks))
    }

    /// The variables over the sample, without measurement errors.
    pub fn smoothed_variables(&self) -> Result<Paths> {
        let names = &self.inner.dsge.model.shared.reported;
        self.over_sample(names, |trace| trace.solution.reported(&trace.system, trace.start, &trace.shocks))
    }

    /// The predictive distribution for `horizon` periods after the sample.
    pub fn forecast(&self, horizon: usize) -> Result<Forecast> {
        self.inner.dsge.forecast(horizon, self.inner.analysed.len(), &|draw, rng| {
            let SmoothedPath { solution, system, start, shocks } = self.trace(draw)?;
            let all = concatenate![Axis(0), shocks, normals((horizon, shocks.ncols()), rng)];
            Ok(solution.first.errors(horizon, rng)
                + solution.reported(&system, start, &all).slice(s![shocks.nrows().., ..]))
        })
    }
}
