//! The marginal likelihood of a model with hidden regimes.
//!
//! The integral is over the values that keep the ordering, where the prior of `K` regimes is `K!`
//! times that without it. The Hamilton filter sums over the paths. So nothing depends on whether a
//! chain visits the copies of a mode, which is what biases Chib's estimate.

use macrobayes_distributions::functions::ln_gamma;
use macrobayes_mcmc::{Draws, MarginalLikelihood};

use super::bridge::bridge;
use super::markov::Markov;
use crate::error::Result;

impl Markov {
    fn free(&self, values: &[f64]) -> Result<Vec<f64>> {
        let mut free = self.frame.layout.free(values)?;
        self.chains.iter().for_each(|chain| chain.law.push_free(&values[chain.range.clone()], &mut free));
        Ok(free)
    }

    fn log_kernel(&self, free: &[f64]) -> Result<f64> {
        let (layout, free) = (&self.frame.layout, &mut free.iter().copied());
        let (mut values, mut sum) = layout.take_free(free);
        for chain in &self.chains {
            let (parameters, log_prior) = chain.law.take_free(free);
            values.extend(parameters);
            sum += log_prior;
        }
        match self.disorders(&values).is_empty() {
            true => {
                Ok(sum + self.frame.equations.log_prior(layout, &values)? + self.log_likelihood(&values)?)
            }
            false => Ok(f64::NEG_INFINITY),
        }
    }

    pub(super) fn marginal_likelihood(&self, draws: &Draws) -> Result<MarginalLikelihood> {
        let constants = self.chains.iter().map(|chain| {
            chain.key.map_or(0.0, |_| ln_gamma(chain.law.count as f64 + 1.0)) - chain.law.log_mass()
        });
        let constant: f64 = constants.sum();
        // A proposal so far out that a covariance is singular has no density.
        let log_density =
            |free: &[f64]| self.log_kernel(free).map_or(f64::NEG_INFINITY, |log| log + constant);
        Ok(bridge(draws, |values| self.free(values), log_density)?.fitted_to(self.frame.design.y()))
    }
}
