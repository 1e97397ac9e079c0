//! The analyses of a threshold or smooth-transition VAR.

use std::sync::Arc;

use macrobayes_distributions::Prior;
use macrobayes_mcmc::{Draws, MarginalLikelihood};
use ndarray::Array2;

use super::Experiment;
use super::model::{Observed, Transition};
use crate::Posterior;
use crate::analysis::{
    ANALYSIS_DRAWS, Durations, Forecast, ImpulseResponses, Paths, RegimeProbabilities, collect,
    stream_of_draw,
};
use crate::error::Result;
use crate::switching::posterior::analysed;
use crate::var::{Completable, Identified, VarPosterior};

/// The posterior of a [`ThresholdVar`](super::ThresholdVar) or a
/// [`SmoothTransitionVar`](super::SmoothTransitionVar). By default analyses use at most 2,000
/// evenly spaced draws.
#[derive(Clone, Debug)]
pub struct ThresholdPosterior {
    pub(super) model: Observed,
    pub(super) draws: Arc<Draws>,
    pub(super) wanted: usize,
}

impl Posterior for ThresholdPosterior {
    fn draws(&self) -> &Draws {
        &self.draws
    }

    fn prior(&self, name: &str) -> Option<Prior> {
        match (&*self.model.transition, name) {
            (Transition::Smooth(smooth), "threshold") => Some(smooth.threshold),
            (Transition::Smooth(smooth), "speed") => Some(smooth.speed),
            _ => None,
        }
    }
}

impl ThresholdPosterior {
    pub(super) fn new(model: Observed, draws: Draws) -> Self {
        Self { model, draws: draws.into(), wanted: ANALYSIS_DRAWS }
    }

    /// A copy, which shares the draws, whose analyses use at most this many: from 1 to ten million.
    #[must_use]
    pub fn with_analysis_draws(&self, count: usize) -> Self {
        Self { wanted: count.clamp(1, 10_000_000), ..self.clone() }
    }

    /// The probability of each regime over time, or under a smooth transition its mean weight. A
    /// duration is the mean length of the sample's spells on that side of the threshold.
    pub fn regimes(&self) -> Result<RegimeProbabilities> {
        let (split, draws) = (&self.model.split, analysed(&self.draws, self.wanted)?);
        let (mut weights, mut durations) =
            (Array2::zeros((split.frame.design.periods(), 2)), Array2::zeros((draws.len(), 2)));
        for (i, values) in draws.iter().enumerate() {
            let (rule, mut spells, mut last) = (self.model.rule(values)?, [0.0f64; 2], None);
            for (t, signal) in split.signal(rule.delay).enumerate() {
                let (weight, side) = (rule.weight(signal), usize::from(signal > rule.threshold));
                weights[[t, 0]] += 1.0 - weight;
                weights[[t, 1]] += weight;
                durations[[i, side]] += 1.0;
                spells[side] += f64::from(last.replace(side) != Some(side));
            }
            (0..2).for_each(|side| durations[[i, side]] /= spells[side].max(1.0));
        }
        weights /= draws.len() as f64;
        Ok(RegimeProbabilities {
            periods: split.data.periods()[split.presample..].into(),
            filtered: weights.clone(),
            smoothed: weights,
            durations: Durations(durations),
            has_breaks: false,
        })
    }

    /// The share of the draws at each delay.
    pub fn delay_probabilities(&self) -> Result<Vec<(usize, f64)>> {
        let draws = analysed(&self.draws, usize::MAX)?;
        let delays =
            draws.iter().map(|values| Ok(self.model.rule(values)?.delay)).collect::<Result<Vec<_>>>()?;
        let share = |delay: usize| {
            delays.iter().filter(|&&drawn| drawn == delay).count() as f64 / delays.len() as f64
        };
        Ok(self.model.split.delays.iter().map(|&delay| (delay, share(delay))).collect())
    }

    /// The predictive distribution, in which each path sets its own regimes. A variable outside the VAR
    /// must be known for the horizon, less the shortest delay.
    pub fn forecast(&self, horizon: usize) -> Result<Forecast> {
        let (split, draws) = (&self.model.split, analysed(&self.draws, self.wanted)?);
        split.check_known(split.frame.design.periods(), horizon)?;
        let path = |i: usize| {
            let (model, values) = self.model.at_draw(draws[i])?;
            Ok(model.dynamics(values)?.forecast(horizon, &mut stream_of_draw(i)).joined())
        };
        let forecast = split.frame.design.forecast(horizon, || collect("forecast", draws.len(), path))?;
        Ok(self.model.with_known_history(forecast.unjoined()))
    }

    /// The data, with each draw's values in any gaps.
    pub fn completed_data(&self) -> Result<Paths> {
        self.model.recorded_data(&self.model.split.data, &self.draws, self.wanted)
    }

    /// The VAR of regime 1 or 2 alone, for any identification scheme. Its residuals and historical
    /// decomposition take the whole sample to be in that regime.
    pub fn regime(&self, regime: usize) -> Result<VarPosterior> {
        let frame = &self.model.split.frame;
        let var = frame.var(&self.model, &self.draws, frame.state(regime)?)?;
        Ok(var.hiding_any(&self.model.gaps_of_regime()?).with_analysis_draws(self.wanted))
    }

    /// The recursive shocks of [that VAR](Self::regime).
    pub fn identified(&self, regime: usize) -> Result<Identified> {
        self.model.split.frame.identified(&self.regime(regime)?, regime - 1)
    }

    /// The change in expected values after each recursive shock, which may change the regime
    /// (Koop, Pesaran and Potter 1996).
    pub fn generalised_responses(&self, experiment: &Experiment) -> Result<ImpulseResponses> {
        experiment.run(&self.model, &self.draws)
    }

    /// The marginal likelihood: exact for a threshold, and by bridge sampling for a smooth transition.
    pub fn marginal_likelihood(&self) -> Result<MarginalLikelihood> {
        self.model.marginal_likelihood(Some(&self.draws))
    }
}
