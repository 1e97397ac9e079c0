//! The law of an equation's errors in a marginal likelihood.

use macrobayes_distributions::Stream;
use macrobayes_mcmc::MarginalLikelihood;

use super::{ErrorLaw, TREND_DRIFT, Variance};
use crate::blocks::VolatilityPath;
use crate::error::Result;
use crate::evidence::{
    Integral, POSITIVE, UNBOUNDED, log_normal_density, log_variance_score, repeated_share,
};

impl ErrorLaw {
    /// The places and bounds of its parameters that do not belong to a path.
    pub(in crate::factor) fn constants(&self) -> impl Iterator<Item = (usize, (f64, f64))> {
        let coefficients =
            self.coefficients_at.clone().filter(|_| self.drift.is_none()).chain(self.trend_drift);
        let variance =
            matches!(self.variance, Variance::Constant).then_some((self.variance_at.start, POSITIVE));
        coefficients.map(|place| (place, UNBOUNDED)).chain(variance)
    }

    pub(in crate::factor) fn declare_paths<'a>(&'a self, integral: &mut Integral<'a>) -> Result<()> {
        if let Variance::Stochastic(block) = &self.variance {
            VolatilityPath::declare(vec![(block, self.variance_at.clone())], integral);
        }
        self.drift.iter().try_for_each(|block| block.declare_walk(self.coefficients_at.clone(), integral))
    }

    /// The log prior density of all but the paths. It is cut to stationary values, and not rescaled.
    pub(in crate::factor) fn log_prior(&self, state: &[f64]) -> Result<f64> {
        let own = &state[self.coefficients_at.clone()];
        if !self.is_stationary(own) {
            return Ok(f64::NEG_INFINITY);
        }
        let coefficients = match &self.drift {
            Some(block) => block.log_prior_of_drift(own)?,
            None => {
                (1..).zip(own).map(|(lag, &a)| log_normal_density(a, (0.0, self.prior.lag_sd(lag)))).sum()
            }
        };
        let variance = match &self.variance {
            Variance::Unit => 0.0,
            Variance::Constant => self.prior.of_variance().log_density(state[self.variance_at.start]),
            Variance::Stochastic(block) => block.log_prior(&state[self.variance_at.clone()]),
        };
        Ok(coefficients
            + variance
            + self.trend_drift.map_or(0.0, |at| log_normal_density(state[at], TREND_DRIFT)))
    }

    /// Writes the derivatives of the log density of some errors, which begin in period `first`, in the paths.
    pub(in crate::factor) fn write_scores(
        &self,
        first: usize,
        (errors, shocks): (&[f64], &[f64]),
        state: &[f64],
        scores: &mut [f64],
    ) {
        for (s, shock) in shocks.iter().enumerate().skip(self.order) {
            if let Variance::Stochastic(_) = self.variance {
                scores[self.variance_at.end - self.periods + first + s] =
                    log_variance_score(shock * shock, None);
            }
            for (lag, place) in (1..).zip(self.coefficients(first + s)).filter(|_| self.drift.is_some()) {
                let regressor = if lag <= self.order { errors[s - lag] } else { 1.0 };
                scores[place] = regressor * shock / self.sd(state, first + s);
            }
        }
    }

    /// The chance that `count` draws from the uncut prior are all stationary.
    pub(in crate::factor) fn stationary_share(&self, seed: u64, count: usize) -> Result<MarginalLikelihood> {
        let holds = |rng: &mut Stream| Ok(self.is_stationary(&self.draw_uncut_coefficients(rng)?));
        repeated_share(seed, count, if self.drift.is_some() { 80_000 } else { 2_560_000 }, &holds)
    }
}
