//! Gaps under observed regimes, in any series but the one that sets them.

use macrobayes_data::Dataset;
use macrobayes_distributions::Stream;
use macrobayes_mcmc::{MarginalLikelihood, Sampler, Step};
use ndarray::{Array2, s};

use super::abrupt::Abrupt;
use super::model::{Observed, Split, Transition};
use crate::ChainState;
use crate::chain::sample_draws;
use crate::error::Result;
use crate::var::{Completable, Gaps, Hidden, LinearShocks};

/// The moves of a threshold in one sweep.
const MOVES: usize = 3;

impl Completable for Observed {
    const RECORDS_GAPS: bool = true;

    fn gaps(&self) -> &Gaps {
        &self.gaps
    }

    fn presample(&self) -> usize {
        self.split.presample
    }

    fn with_data(&self, values: Array2<f64>, gaps: Gaps) -> Result<Self> {
        let split = &*self.split;
        let frame = split
            .frame
            .with_values(values.slice(s![split.presample - split.frame.design.lags.., ..]).to_owned())?;
        let series = values.iter().copied().collect();
        let data = Dataset::new(split.data.names(), split.data.periods()[0], values)?;
        let split = Split { frame: frame.into(), data, series, ..split.clone() }.into();
        Ok(Self { split, gaps, is_refilled: true, ..self.clone() })
    }

    fn shocks(&self, parameters: &[f64], _: &mut Stream) -> Result<LinearShocks> {
        let (split, dynamics) = (&self.split, self.dynamics(parameters)?);
        let (forms, rule) = (&dynamics.forms, dynamics.rule);
        let vars = Vec::from_iter(split.signal(rule.delay).map(|signal| rule.weight(signal)).map(|weight| {
            let coefficients = &forms[0].coefficients * (1.0 - weight) + &forms[1].coefficients * weight;
            (coefficients, &forms[usize::from(weight > 0.5)].whitening)
        }));
        Ok(LinearShocks::of_regimes(
            &split.frame.design,
            split.presample,
            &vars,
            &Vec::from_iter(0..vars.len()),
        ))
    }
}

impl Observed {
    /// The model of some guesses, with the `gaps` that they fill.
    pub(super) fn hiding(self, gaps: Gaps) -> Result<Self> {
        // Otherwise the first chain to ask would fit the proposal, to its own draw of the gaps.
        if let (Transition::Smooth(smooth), Some(_)) = (&*self.transition, &gaps) {
            smooth.cells(&self.split)?;
        }
        Ok(Self { gaps, ..self })
    }

    /// The gaps in the periods that the VAR of one regime sees.
    pub(super) fn gaps_of_regime(&self) -> Result<Gaps> {
        let (Some(hidden), periods) = (&self.gaps, self.split.frame.design.data.periods()) else {
            return Ok(None);
        };
        let mut own = Hidden::new(hidden.data.between(periods[0], periods[periods.len() - 1])?, Vec::new())?;
        own.guesses = self.split.frame.design.data.clone();
        Ok((!own.is_empty()).then(|| own.into()))
    }

    /// Each move is reversible, so one that leaves the stationary region can be refused.
    pub(super) fn move_threshold(
        &self,
        abrupt: &Abrupt,
        state: &mut ChainState,
        step: &mut Step<'_>,
    ) -> Result<()> {
        for _ in 0..MOVES {
            let rule = abrupt.step(&self.split, self.rule(&state.values)?, step)?;
            let next = self.complete(rule, step.rng())?;
            let is_allowed = !self.stationary || self.split.frame.is_stationary(&next.values);
            if self.stationary {
                step.count_proposal("stationarity", is_allowed);
            }
            if is_allowed {
                *state = next;
            }
        }
        Ok(())
    }

    pub(super) fn evidence_of_refilled(self, sampler: &Sampler) -> Result<MarginalLikelihood> {
        let Transition::Abrupt(abrupt) = &*self.transition else {
            return self.marginal_likelihood(Some(&sample_draws(&self, sampler)?));
        };
        let transition = Transition::Abrupt(abrupt.refitted(&self.split)?).into();
        Self { transition, is_refilled: false, ..self }.marginal_likelihood(None)
    }
}

#[cfg(test)]
mod joint_tests {
    use super::*;
    use crate::chain::Sweep;
    use crate::joint_tests::{JointLaw, fixed_minnesota, noise};
    use crate::switching::{SmoothTransitionVar, ThresholdVar};
    use crate::var::gap_tests::{check, without_last_equation};

    /// The regimes are set by `b`, from outside, so that they stay as other data are simulated.
    fn models() -> [Observed; 2] {
        let (data, prior) = (noise(9, 2), || fixed_minnesota(1).own_lag(0.7).tightness(0.3));
        let own = data.select(["a"]).unwrap();
        let abrupt = ThresholdVar::builder(&own, "b").variable_from(&data).delays(1..=2).prior(prior());
        let smooth =
            SmoothTransitionVar::builder(&own, "b").variable_from(&data).delays(1..=2).prior(prior());
        [abrupt.least_rows(1).stationary().build().unwrap().inner, smooth.build().unwrap().inner]
    }

    #[test]
    fn observed_regimes() {
        for model in models() {
            check(
                (&model, &model.split.data),
                (Observed::draw_prior, Observed::simulate),
                500,
                without_last_equation,
            );
        }
    }

    /// The control takes the posterior that proposes for the right one.
    #[test]
    fn the_threshold_moves_by_the_data_at_hand() {
        let [model, _] = models();
        let law = JointLaw::<ChainState, Dataset> {
            draw_prior: &|rng| model.draw_prior(rng),
            simulate: &|state, rng| model.simulate(state, rng),
            statistics: &|state, _| state.values.clone(),
        };
        let sweep = |is_refilled, state: &mut ChainState, data: &Dataset, step: &mut Step<'_>| {
            Observed { is_refilled, ..model.with_data(data.values().to_owned(), None)? }.sweep(state, step)
        };
        law.check(2500, &|state, data, step| sweep(true, state, data, step), &|state, data, step| {
            sweep(false, state, data, step)
        });
    }
}
