//! The prior as a whole: cut to where the model has a likelihood, and shaped by any beliefs.

use macrobayes_distributions::Stream;
use macrobayes_mcmc::{ImportanceWeights, MarginalLikelihood, Target};
use rand::RngExt;
use rand::distr::Distribution;
use rayon::prelude::*;

use super::belief::Belief;
use super::{Dsge, DsgeWorkspace};
use crate::ModelError;
use crate::error::Result;
use crate::evidence::no_estimate;

/// Draws from the prior after which a model that never has a likelihood is given up.
const MOST_TRIES: usize = 1000;

/// Draws that measure the prior's mass.
const PROBES: usize = 20_000;

impl Dsge {
    /// The integral of the prior over the values at which the model has a likelihood, from 20,000
    /// draws. It is below one where bounds without rescaling, indeterminacy, restrictions or beliefs take some away.
    pub fn prior_mass(&self) -> Result<MarginalLikelihood> {
        let method = "prior simulation";
        let probe = |workspace: &mut DsgeWorkspace, index: usize| {
            let values = self.draw_untruncated(&mut Stream::new(1, (1 << 62) + index as u64));
            self.evaluate(&values, workspace).and_then(|_| self.log_beliefs(&values))
        };
        let logs: Vec<f64> = (0..PROBES)
            .into_par_iter()
            .with_min_len(64)
            .map_init(|| self.workspace(), probe)
            .map(|log| log.unwrap_or(f64::NEG_INFINITY))
            .collect();
        let weights = ImportanceWeights::new(&logs).ok().filter(|weights| weights.effective_size() >= 20.0);
        let (log_share, error) = weights
            .ok_or_else(|| no_estimate(method, "too few draws from the prior have any weight"))?
            .log_mean();
        let log_bounds: f64 = self.model.priors().iter().map(|prior| prior.log_mass()).sum();
        Ok(MarginalLikelihood::new(method, log_share + log_bounds, Some(error)))
    }

    /// Measures what marginal likelihoods are divided by.
    pub(super) fn renormalise(&mut self) {
        self.mass = self.prior_mass().ok();
        self.improper = self.mass.is_none().then_some("the parameters, whose mass is too small to measure,");
    }

    pub(super) fn prior_needs_solution(&self) -> bool {
        !(self.beliefs.is_empty() && self.model.restrictions.is_empty() && self.model.prior_term.is_none())
    }

    /// Unless a model file adds to it, it is at most zero, and so can serve as a chance of acceptance.
    pub(super) fn log_beliefs(&self, values: &[f64]) -> Result<f64> {
        if !self.prior_needs_solution() {
            return Ok(0.0);
        }
        let solution = self.solve(values)?;
        solution.check_restrictions()?;
        let term = |belief: &Belief| match (belief.quantity)(&solution)? {
            value if value.is_finite() && belief.is_log_density => Ok(value),
            value if value.is_finite() => Ok(-0.5 * ((value - belief.mean) / belief.sd).powi(2)),
            value => Err(ModelError::Rejected {
                reason: "a belief without a value",
                detail: format!("{:?} is {value}", belief.name),
            }),
        };
        match self.beliefs.iter().map(term).sum::<Result<f64>>()? + solution.added_log_prior()? {
            f64::NEG_INFINITY => Err(ModelError::Rejected {
                reason: "a restriction of the prior",
                detail: "its MATLAB function gives -Inf".into(),
            }),
            sum => Ok(sum),
        }
    }

    pub(super) fn draw_untruncated(&self, rng: &mut Stream) -> Vec<f64> {
        self.model.priors().iter().map(|prior| prior.sample(rng)).collect()
    }

    /// The initial values if the model has a likelihood there, or else a draw from the prior that has.
    pub(super) fn feasible_start(&self) -> Result<Vec<f64>> {
        match self.check_at(&self.initial) {
            Ok(()) => Ok(self.initial.clone()),
            Err(_) => self.feasible_draw(&mut Stream::new(0, 0)),
        }
    }

    /// A draw at which the posterior has a density.
    pub(super) fn feasible_draw(&self, rng: &mut Stream) -> Result<Vec<f64>> {
        let mut workspace = self.workspace();
        let found = (0..MOST_TRIES)
            .map(|_| self.draw_untruncated(rng))
            .find(|values| self.log_density(values, &mut workspace).is_ok());
        found.ok_or_else(|| match self.check_at(&self.start()) {
            Err(cause) => ModelError::Infeasible { draws: MOST_TRIES, cause: Box::new(cause) },
            Ok(()) => ModelError::Setting {
                setting: "prior",
                requirement: format!("such that one draw in {MOST_TRIES} has a unique solution"),
            },
        })
    }

    pub(super) fn check_at(&self, values: &[f64]) -> Result<()> {
        self.log_likelihood(values).and_then(|_| self.log_beliefs(values)).map(drop)
    }

    pub(super) fn believed_draw(&self, rng: &mut Stream) -> Result<Vec<f64>> {
        for _ in 0..PROBES {
            let values = self.feasible_draw(rng)?;
            if self.beliefs.is_empty() && self.model.prior_term.is_none() {
                return Ok(values);
            }
            let log_chance = self.log_beliefs(&values)?;
            if log_chance > 0.0 {
                return Err(ModelError::setting(
                    "term added to the log prior",
                    "negative or zero, to draw from the prior",
                ));
            } else if rng.random::<f64>().ln() < log_chance {
                return Ok(values);
            }
        }
        Err(ModelError::setting("beliefs", "met by one draw in 20,000 from the parameters' priors"))
    }
}
