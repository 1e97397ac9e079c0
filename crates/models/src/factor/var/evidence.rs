//! A VAR of factors or of idiosyncratic terms in a marginal likelihood.

use macrobayes_distributions::{InverseWishart, Stream};
use macrobayes_mcmc::MarginalLikelihood;
use ndarray::Array2;

use super::FactorVar;
use crate::error::Result;
use crate::evidence::{Integral, POSITIVE, UNBOUNDED, stationary_share};
use crate::factor::Normalisation;
use crate::var::Stability;

impl FactorVar {
    pub(in crate::factor) fn declare(&self, integral: &mut Integral<'_>) -> Result<()> {
        integral.scalars(self.coefficients.clone().map(|place| (place, UNBOUNDED)));
        match self.normalisation {
            Normalisation::UnitShocks => (),
            Normalisation::UnitLoadings => integral.scalars(self.variances().map(|place| (place, POSITIVE))),
            Normalisation::NamedFactors => integral.packed_covariance(self.size, self.covariance.start)?,
        }
        Ok(())
    }

    /// The log prior density. It is cut to stable coefficients, and not rescaled.
    pub(in crate::factor) fn log_prior(&self, state: &[f64]) -> Result<f64> {
        let coefficients = &state[self.coefficients.clone()];
        if !Stability::of(self.size, self.lags).holds(coefficients) {
            return Ok(f64::NEG_INFINITY);
        }
        let covariance = match self.normalisation {
            Normalisation::UnitShocks => 0.0,
            Normalisation::UnitLoadings => {
                self.variances().map(|place| self.variance.log_density(state[place])).sum()
            }
            Normalisation::NamedFactors => {
                let scale = Array2::eye(self.size) * 2.0 * self.variance.scale();
                InverseWishart::new(self.wishart_degrees(), &scale)?
                    .log_density(&self.form(state).covariance)?
            }
        };
        Ok(self.prior.log_density(coefficients) + covariance)
    }

    /// The chance that a draw from the uncut prior is stable.
    pub(in crate::factor) fn stationary_share(&self, seed: u64) -> Result<MarginalLikelihood> {
        let holds = |rng: &mut Stream| {
            Ok(Stability::of(self.size, self.lags).holds(&self.draw_uncut_coefficients(rng)))
        };
        stationary_share(seed, &holds)
    }
}
