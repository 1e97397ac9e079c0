//! A regression with GARCH(1,1) errors, by independence Metropolis (Canova 2007, example 11.8).

mod builder;
mod evidence;
mod posterior;
mod recursion;

pub use builder::GarchBuilder;
use macrobayes_data::Dataset;
use macrobayes_distributions::{Prior, Stream, standard_normal};
use macrobayes_mcmc::{Independence, Proposal, Rejection, Run, Step};
pub use posterior::GarchPosterior;
use rand::RngExt;
use rand::distr::Distribution;
use recursion::{Recursion, Scratch};

use crate::blocks::accepts;
use crate::error::Result;
use crate::paths::{Layout, PathSweep, path_model};
use crate::{ChainState, Generative};

/// `y[t] = x[t]' b + u[t]`, where `u[t]` is normal with variance
/// `s[t] = intercept + arch u[t-1]² + garch s[t-1]`, which starts at its long-run mean.
///
/// `arch` and `garch` are uniform where both are positive and their sum is below 1. The proposal is
/// a Student t at the mode. The standardised error of each missing value is a latent state.
#[derive(Clone, Debug)]
pub struct Garch {
    recursion: Recursion,
    proposal: Independence,
    mode: Vec<f64>,
    warnings: Vec<String>,
    layout: Layout,
    scratch: Scratch,
    point: Vec<f64>,
    candidate: Vec<f64>,
}

path_model!(Garch, GarchPosterior);

impl PathSweep for Garch {
    fn sweep(&mut self, state: &mut [f64], step: &mut Step<'_>) -> Result<()> {
        let (model, size) = (&self.recursion, self.mode.len());
        model.free(state, &mut self.point);
        self.candidate.clear();
        self.candidate.extend_from_slice(state);
        self.proposal.update("all parameters", &mut self.point, &mut (), step, |point| {
            Ok::<_, Rejection>(model.log_density(point, &mut self.candidate, &mut self.scratch))
        })?;
        model.constrain(&self.point, state);

        // Each missing error is proposed from its prior.
        let mut current = None;
        for place in size..state.len() {
            let (before, old) = (
                *current.get_or_insert_with(|| model.log_likelihood(state, &mut self.scratch)),
                state[place],
            );
            state[place] = standard_normal(step.rng());
            let after = model.log_likelihood(state, &mut self.scratch);
            let accepted = accepts(after - before, step.rng());
            step.count_proposal("missing values", accepted);
            (current, state[place]) = if accepted { (Some(after), state[place]) } else { (current, old) };
        }
        Ok(())
    }
}

impl Garch {
    fn with_gaps(&self, rng: &mut Stream) -> Vec<f64> {
        (0..self.layout.width).map(|_| standard_normal(rng)).collect()
    }

    /// Halfway from the mode to a draw from the proposal.
    fn first(&self, rng: &mut Stream) -> Result<Vec<f64>> {
        let (mut state, mut point) = (self.with_gaps(rng), self.mode.clone());
        self.proposal.propose(&(), &self.mode, &mut point, rng);
        point.iter_mut().zip(&self.mode).for_each(|(x, mode)| *x = 0.5 * (*x + mode));
        if !self.recursion.log_density(&point, &mut state, &mut Scratch::default()).is_finite() {
            self.recursion.constrain(&self.mode, &mut state);
        }
        Ok(state)
    }

    /// The posterior from a run of this model, which may have been saved and continued.
    pub fn posterior(&self, run: Run<ChainState>) -> Result<GarchPosterior> {
        let (mut draws, kept) = self.layout.finish(self, run)?;
        self.warnings.iter().for_each(|warning| draws.warn(warning));
        Ok(GarchPosterior { model: self.recursion.clone(), draws, kept })
    }
}

impl Generative for Garch {
    type Parameters = ChainState;

    fn draw_prior(&self, rng: &mut Stream) -> Result<ChainState> {
        let (mut state, priors): (_, &[Prior]) = (self.with_gaps(rng), &self.recursion.priors);
        state.iter_mut().zip(priors).for_each(|(x, prior)| *x = prior.sample(rng));
        let (sum, share) = (rng.random::<f64>().sqrt(), rng.random::<f64>());
        state[priors.len()..][..2].copy_from_slice(&[sum * share, sum * (1.0 - share)]);
        Ok(ChainState::new(state))
    }

    fn simulate(&self, parameters: &ChainState, rng: &mut Stream) -> Result<Dataset> {
        let response = self.recursion.simulate(parameters.checked(self.layout.width)?, rng)?;
        self.recursion.design.with_exogenous(&response)
    }
}
