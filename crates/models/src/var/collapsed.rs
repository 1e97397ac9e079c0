//! Marginal likelihoods of VARs whose coefficients are integrated out exactly, given whatever else is unknown.

use macrobayes_distributions::{InverseWishart, Stream};
use macrobayes_mcmc::MarginalLikelihood;
use ndarray::Array2;

use super::law::{Covariance, Law, Pair};
use super::stability::is_stable;
use crate::blocks::Observations;
use crate::error::Result;
use crate::evidence::{Integral, log_normal_density, rescaled_prior};

impl Law {
    /// Declares the covariance, unless it is fixed.
    pub(super) fn declare_covariance(&self, integral: &mut Integral<'_>) -> Result<()> {
        match self {
            Self::Independent(_, Covariance::Fixed(_)) => Ok(()),
            _ => integral.packed_covariance(self.shape()[1], self.free()),
        }
    }

    /// Declares what [`log_collapsed`](Self::log_collapsed) does not integrate out.
    pub(super) fn declare_collapsed(&self, integral: &mut Integral<'_>) -> Result<()> {
        if matches!(self, Self::Conjugate(_)) { Ok(()) } else { self.declare_covariance(integral) }
    }

    /// The log density of the data alone under a conjugate prior, and otherwise of the data and the
    /// covariance in `state`. It ignores any stability restriction.
    pub(super) fn log_collapsed(&self, state: &[f64], data: &Observations) -> Result<f64> {
        match self {
            Self::Conjugate(law) => law.log_marginal_likelihood(data),
            Self::Independent(law, prior) => {
                let covariance = self.unpack(state).1;
                Ok(law.given(&covariance, data)?.log_marginal_likelihood + prior.log_density(&covariance)?)
            }
        }
    }

    /// Whether a draw of the coefficients that were so integrated out is stable.
    pub(super) fn draws_stable(
        &self,
        state: &[f64],
        data: &Observations,
        lags: usize,
        rng: &mut Stream,
    ) -> Result<bool> {
        let coefficients = match self {
            Self::Conjugate(law) => law.update(data)?.draw(rng)?.0,
            Self::Independent(law, _) => law.given(&self.unpack(state).1, data)?.draw(rng),
        };
        Ok(is_stable(&coefficients, lags))
    }

    /// The log prior density of all that is recorded, without any stability restriction.
    pub(super) fn log_density(&self, (coefficients, covariance): &Pair) -> Result<f64> {
        match self {
            Self::Conjugate(law) => law.log_density(coefficients, covariance),
            Self::Independent(law, prior) => {
                let each =
                    law.free().map(|at| log_normal_density(coefficients[at], (law.mean()[at], law.sd()[at])));
                Ok(each.sum::<f64>() + prior.log_density(covariance)?)
            }
        }
    }
}

impl Covariance {
    fn log_density(&self, covariance: &Array2<f64>) -> Result<f64> {
        match self {
            Self::Fixed(_) => Ok(0.0),
            Self::Wishart(scale, degrees) => {
                Ok(InverseWishart::new(*degrees, scale)?.log_density(covariance)?)
            }
        }
    }
}

/// Makes up for the mass that a prior loses if a VAR with these `lags` is to be stable.
pub(super) fn rescaled(
    estimate: MarginalLikelihood,
    lags: Option<usize>,
    draw_uncut: &(dyn Fn(&mut Stream) -> Result<Pair> + Sync),
) -> Result<MarginalLikelihood> {
    let Some(lags) = lags else { return Ok(estimate) };
    rescaled_prior(estimate, &|rng| Ok(is_stable(&draw_uncut(rng)?.0, lags)))
}
