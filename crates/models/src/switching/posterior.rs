//! The analyses of all models with hidden regimes.

use std::sync::Arc;

use macrobayes_mcmc::{Draws, MarginalLikelihood};
use macrobayes_statespace::{Hamilton, MarkovChain};
use ndarray::{Array2, Array3, Axis, s};

use super::markov::Markov;
use crate::analysis::{
    ANALYSIS_DRAWS, Durations, Forecast, ImpulseResponses, Paths, RegimeProbabilities, ShockPaths, Simulated,
    Timeline, collect, stream_of_draw,
};
use crate::error::Result;
use crate::var::{Completable, Identified, VarPosterior};
use crate::{ModelError, Posterior};

/// Sums over draws are made in this many pieces, whatever the number of threads.
const PIECES: usize = 16;

/// The posterior of a model with hidden regimes. By default analyses use at most 2,000 evenly spaced draws.
///
/// A regime is named by its number. With two chains it is named by both, that of the variances
/// second: `"2, 1"`.
#[derive(Clone, Debug)]
pub struct SwitchingPosterior {
    pub(super) model: Markov,
    pub(super) draws: Arc<Draws>,
    pub(super) wanted: usize,
}

impl Posterior for SwitchingPosterior {
    fn draws(&self) -> &Draws {
        &self.draws
    }
}

/// At most `count` evenly spaced draws, and at least one.
pub(super) fn analysed(draws: &Draws, count: usize) -> Result<Vec<&[f64]>> {
    draws.require("an analysis", 1)?;
    Ok(draws.spaced(count).into_iter().map(|draw| draw.to_slice().unwrap_or_default()).collect())
}

impl SwitchingPosterior {
    pub(super) fn new(mut model: Markov, draws: Draws) -> Self {
        Self { draws: model.align(draws).into(), model, wanted: ANALYSIS_DRAWS }
    }

    /// A copy, which shares the draws, whose analyses use at most this many: from 1 to ten million.
    #[must_use]
    pub fn with_analysis_draws(&self, count: usize) -> Self {
        Self { wanted: count.clamp(1, 10_000_000), ..self.clone() }
    }

    /// The probability of each regime over time, and the expected durations. With a probit, the
    /// durations are those at the means of its drivers.
    pub fn regimes(&self) -> Result<RegimeProbabilities> {
        self.of_chain(0)
    }

    /// The same for the chain that the variances switch with.
    pub fn variance_regimes(&self) -> Result<RegimeProbabilities> {
        let common =
            || ModelError::setting("variance that has regimes", "switching, but this model's is common");
        self.of_chain(self.model.variance_chain.ok_or_else(common)?)
    }

    pub(super) fn of_chain(&self, index: usize) -> Result<RegimeProbabilities> {
        let (model, draws) = (&self.model, analysed(&self.draws, self.wanted)?);
        let (chain, design) = (&model.chains[index], &model.frame.design);
        let pieces = collect("regime probability", PIECES, |piece| {
            let (mut sums, mut filter) =
                (Array3::zeros((2, design.periods(), chain.law.count)), Hamilton::new());
            for draw in draws.iter().skip(piece).step_by(PIECES) {
                let (model, values) = model.at_draw(draw)?;
                for (kind, chances) in model.probabilities(values, &mut filter)?.iter().enumerate() {
                    for (state, column) in chances.columns().into_iter().enumerate() {
                        sums.slice_mut(s![kind, .., model.frame.layout.regime(index, state)])
                            .scaled_add(1.0, &column);
                    }
                }
            }
            Ok(sums)
        })?;
        let means = pieces.sum_axis(Axis(0)) / draws.len() as f64;
        let mut durations = Array2::zeros((draws.len(), chain.law.count));
        for (values, mut row) in draws.iter().zip(durations.rows_mut()) {
            let mut moves = chain.law.usual_matrix(&values[chain.range.clone()]);
            moves.diag_mut().fill(0.0);
            row.assign(&moves.sum_axis(Axis(1)).abs().recip());
        }
        Ok(RegimeProbabilities {
            periods: design.data.periods()[design.lags..].into(),
            smoothed: means.index_axis(Axis(0), 0).to_owned(),
            filtered: means.index_axis(Axis(0), 1).to_owned(),
            durations: Durations(durations),
            has_breaks: chain.law.has_breaks,
        })
    }

    /// The predictive distribution, over which the regimes go on switching; after the last break
    /// there is no other. The data must hold any regressors and drivers for those periods.
    pub fn forecast(&self, horizon: usize) -> Result<Forecast> {
        let (model, design, draws) =
            (&self.model, &self.model.frame.design, analysed(&self.draws, self.wanted)?);
        let path = |i: usize| {
            let (model, values) = model.at_draw(draws[i])?;
            let rng = &mut stream_of_draw(i);
            let path = model.states_ahead(values, horizon, rng)?;
            model.run(&model.frame.forms(values)?, design.end(), &path, rng).map(Simulated::joined)
        };
        let forecast = design.forecast(horizon, || collect("forecast", draws.len(), path))?;
        Ok(model.with_known_history(forecast.unjoined()))
    }

    /// The data, with each draw's values in any gaps.
    pub fn completed_data(&self) -> Result<Paths> {
        self.model.recorded_data(&self.model.frame.design.data, &self.draws, self.wanted)
    }

    /// The VAR that would hold if one regime lasted for ever, for any identification scheme. Its
    /// residuals and historical decomposition take the whole sample to be in that regime.
    pub fn regime(&self, regime: impl ToString) -> Result<VarPosterior> {
        Ok(self
            .model
            .frame
            .var(&self.model, &self.draws, self.model.frame.state(regime)?)?
            .hiding_any(&self.model.gaps)
            .with_analysis_draws(self.wanted))
    }

    /// The model's own shocks in [that VAR](Self::regime): those of a structural model's equations,
    /// and otherwise recursive ones.
    pub fn identified(&self, regime: impl ToString) -> Result<Identified> {
        let (frame, regime) = (&self.model.frame, regime.to_string());
        let identified = frame.identified(&self.regime(&regime)?, frame.state(regime)?)?;
        Ok(match self.model.identified_by_variances() {
            Some(_) => identified.warned(self.heteroskedasticity()?.warnings()),
            None => identified,
        })
    }

    /// The change in expected values after each of the model's own shocks hits in `regime`, when
    /// regimes go on switching (Koop, Pesaran and Potter 1996). Shocks do not move the regimes, so
    /// this is exact and needs no simulation. A probit's drivers stay at their means.
    pub fn generalised_responses(&self, regime: impl ToString, horizons: usize) -> Result<ImpulseResponses> {
        let (frame, timeline) = (&self.model.frame, Timeline::horizons(0, horizons)?);
        let (first, draws) = (frame.state(regime)?, analysed(&self.draws, self.wanted)?);
        let (n, lagged) = (frame.design.variables(), frame.design.lagged());
        let responses = |i: usize| {
            let forms = frame.forms(draws[i])?;
            let law = self.model.join(|chain| {
                let any_start = vec![(chain.law.count as f64).recip(); chain.law.count];
                Ok(MarkovChain::new(
                    &chain.law.usual_matrix(&draws[i][chain.range.clone()]),
                    Some(&any_start),
                )?)
            })?;
            let moves = law.transition(0).expect("the matrix is constant");
            // For each state, the responses at lags 0, 1, ... times the probability of being in it.
            let mut stacks = Array3::zeros((forms.len(), n + lagged, n));
            stacks.slice_mut(s![first, ..n, ..]).assign(&forms[first].impact);
            let (mut all, mut before) = (Array3::zeros((horizons, n, n)), stacks.clone());
            for mut response in all.outer_iter_mut() {
                stacks.outer_iter().for_each(|stack| response += &stack.slice(s![..n, ..]));
                std::mem::swap(&mut stacks, &mut before);
                for (to, mut stack) in stacks.outer_iter_mut().enumerate() {
                    let (mut now, mut past) = stack.view_mut().split_at(Axis(0), n);
                    past.fill(0.0);
                    (0..forms.len()).for_each(|from| {
                        past.scaled_add(moves[[from, to]], &before.slice(s![from, ..lagged, ..]))
                    });
                    now.assign(&forms[to].coefficients.slice(s![..lagged, ..]).t().dot(&past));
                }
            }
            Ok(all)
        };
        let draws = collect("impulse response", draws.len(), responses)?;
        Ok(ImpulseResponses(ShockPaths::new(frame.design.names(), &frame.shocks, timeline, draws)))
    }

    /// The marginal likelihood, by bridge sampling with the regimes summed out. It is right under
    /// label switching, so it can compare numbers of regimes. The prior of break dates is rescaled
    /// to the dates inside the sample, and any that is cut to stationary regimes to those.
    pub fn marginal_likelihood(&self) -> Result<MarginalLikelihood> {
        self.model.marginal_likelihood(&self.draws)
    }
}
