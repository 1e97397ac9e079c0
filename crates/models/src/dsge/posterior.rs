use macrobayes_distributions::{Prior, Stream};
use macrobayes_mcmc::{Draws, MarginalLikelihood, Mode, bridge_sampling, modified_harmonic_mean};
use ndarray::{Array, Dimension, RemoveAxis, s};

use super::history::History;
use super::{Dsge, DsgeRun, DsgeSolution, LocalIdentification};
use crate::Posterior;
use crate::analysis::{
    ANALYSIS_DRAWS, Forecast, HistoricalDecomposition, ImpulseResponses, LinearSystem, Paths, ShockPaths,
    Systems, Timeline, VarianceDecomposition, collect, stream_of_draw,
};
use crate::error::{Result, position};

/// The posterior of a [`Dsge`].
///
/// Analyses use 2,000 evenly spaced draws, in the conventions of [`DsgeSolution`]. Those that
/// depend on the data draw the states and shocks too, so their bands hold all the uncertainty.
#[derive(Clone, Debug)]
pub struct DsgePosterior {
    dsge: Dsge,
    mode: Mode,
    draws: Draws,
    run: DsgeRun,
    analysed: Vec<Vec<f64>>,
}

impl Posterior for DsgePosterior {
    fn draws(&self) -> &Draws {
        &self.draws
    }

    fn prior(&self, name: &str) -> Option<Prior> {
        let model = &self.dsge.model;
        position("parameter", model.parameters(), name).ok().map(|i| model.priors()[i])
    }
}

impl DsgePosterior {
    pub(super) fn new(dsge: Dsge, mode: Mode, draws: Draws, run: DsgeRun) -> Self {
        Self { dsge, mode, draws, run, analysed: Vec::new() }.with_analysis_draws(ANALYSIS_DRAWS)
    }

    /// Sets how many draws the analyses use, at most.
    #[must_use]
    pub fn with_analysis_draws(self, count: usize) -> Self {
        Self { analysed: self.draws.spaced(count).iter().map(|draw| draw.to_vec()).collect(), ..self }
    }

    /// The posterior mode. Its [`laplace`](Mode::laplace) approximates the marginal likelihood.
    pub fn mode(&self) -> &Mode {
        &self.mode
    }

    /// The state of the chains.
    pub fn run(&self) -> &DsgeRun {
        &self.run
    }

    /// The [modified harmonic mean](modified_harmonic_mean). After sequential Monte Carlo it is that
    /// method's own estimate, or [`bridge_sampling`] if that fails its checks.
    pub fn marginal_likelihood(&self) -> Result<MarginalLikelihood> {
        Ok(match self.run.particles() {
            Some(particles) => (self.dsge.smc()?.marginal_likelihood(particles))
                .or_else(|error| bridge_sampling(&self.dsge, &self.draws, 0).map_err(|_| error))?,
            None => modified_harmonic_mean(&self.dsge, &self.draws)?,
        })
    }

    /// The [identification check](super::DsgeModel::identification) at a draw, since the mode may
    /// lie on a bound.
    pub fn identification(&self) -> Result<LocalIdentification> {
        self.draws.require("the identification check", 1)?;
        self.dsge.model.identification(&self.draws.spaced(1)[0].to_vec())
    }

    /// The responses over `horizons` periods, the first being that of the shock.
    pub fn impulse_responses(&self, horizons: usize) -> Result<ImpulseResponses> {
        self.responses(horizons)
    }

    /// The shares in forecast errors 1 to `horizons` periods ahead, without measurement errors.
    pub fn variance_decomposition(&self, horizons: usize) -> Result<VarianceDecomposition> {
        self.variance_shares(horizons)
    }

    /// The shares in the stationary variance, without measurement errors.
    pub fn long_run_variance_decomposition(&self) -> Result<VarianceDecomposition> {
        self.long_run_variance_shares()
    }

    /// The shocks over the sample, in their own units.
    pub fn smoothed_shocks(&self) -> Result<Paths> {
        let draws = self.over_histories("smoothed shock", |history, _| history.shocks)?;
        Ok(Paths::new(self.labels().1.into(), self.sample_periods(), draws))
    }

    /// The variables over the sample, without measurement errors.
    pub fn smoothed_variables(&self) -> Result<Paths> {
        let draws = self.over_histories("smoothed variable", |history, _| history.variables())?;
        Ok(Paths::new(self.labels().0.into(), self.sample_periods(), draws))
    }

    /// The sources of each variable's path. For an observable they sum to the data.
    pub fn historical_decomposition(&self) -> Result<HistoricalDecomposition> {
        let mut draws =
            self.over_histories("historical decomposition", |history, _| history.decomposition())?;
        let others = [
            HistoricalDecomposition::INITIAL,
            HistoricalDecomposition::DETERMINISTIC,
            HistoricalDecomposition::MEASUREMENT,
        ];
        let mut sources = [self.labels().1, &others.map(String::from)].concat();
        if draws.slice(s![.., .., .., -1]).iter().all(|&error| error == 0.0) {
            sources.pop();
            draws.slice_collapse(s![.., .., .., ..-1]);
        }
        Ok(HistoricalDecomposition(ShockPaths::new(self.labels().0, &sources, self.sample_periods(), draws)))
    }

    /// The predictive distribution for `horizon` periods after the sample.
    pub fn forecast(&self, horizon: usize) -> Result<Forecast> {
        let periods = self.dsge.data.periods();
        let timeline = Timeline::after(periods[periods.len() - 1], horizon)?;
        let draws = self.over_histories("forecast", |history, rng| history.forecast(horizon, rng))?;
        Ok(Forecast {
            paths: Paths::new(self.labels().0.into(), timeline, draws),
            history: self.dsge.data.clone(),
        })
    }

    fn sample_periods(&self) -> Timeline {
        Timeline::Periods(self.dsge.data.periods().into())
    }

    fn solution(&self, draw: usize) -> Result<DsgeSolution> {
        self.dsge.solve(&self.analysed[draw])
    }

    fn over_histories<D>(
        &self,
        analysis: &'static str,
        analyse: impl Fn(History, &mut Stream) -> Array<f64, D> + Sync,
    ) -> Result<Array<f64, D::Larger>>
    where
        D: Dimension,
        D::Larger: RemoveAxis,
    {
        collect(analysis, self.count(), |draw| {
            let rng = &mut stream_of_draw(draw);
            Ok(analyse(History::new(self.solution(draw)?, &self.dsge.data.values(), Some(rng))?, rng))
        })
    }
}

impl Systems for DsgePosterior {
    fn labels(&self) -> (&[String], &[String]) {
        (&self.dsge.model.shared.reported, self.dsge.model.shocks())
    }

    fn count(&self) -> usize {
        self.analysed.len()
    }

    fn system(&self, draw: usize) -> Result<LinearSystem> {
        self.solution(draw)?.system(0)
    }
}
