//! Marginal likelihoods of a reduced-form VAR.

use macrobayes_distributions::{InverseWishart, Stream};
use macrobayes_mcmc::MarginalLikelihood;
use ndarray::{Array2, Axis};
use rand::RngExt;

use super::bvar::Method;
use super::law::{Covariance, Law};
use super::stability::is_stable;
use super::{Bvar, BvarPosterior};
use crate::Posterior;
use crate::error::Result;
use crate::evidence::{chib, no_estimate, restrict};
use crate::training::after_training;

impl Bvar {
    pub(crate) fn needs_draws(&self) -> bool {
        self.shrinkage.is_some() || matches!(self.law, Law::Independent(_, Covariance::Wishart(..)))
    }

    /// The marginal likelihood, where it needs no draws of the coefficients.
    ///
    /// It is exact under a conjugate prior or a fixed covariance. Hyperparameters are integrated
    /// out by the modified harmonic mean of a run on them alone, and a stability restriction is
    /// allowed for by simulation. For an independent prior, see [`BvarPosterior::marginal_likelihood`].
    pub fn marginal_likelihood(&self) -> Result<MarginalLikelihood> {
        Ok(self.integrate()?.fitted_to(self.design.y()))
    }

    /// The exact density of the later periods, given the lags and the next `training` periods.
    /// They make a flat prior proper.
    pub fn predictive_likelihood(&self, training: usize) -> Result<MarginalLikelihood> {
        let prior = match &self.law {
            Law::Conjugate(prior) if self.hierarchy().is_none() && self.stable.is_none() => Some(prior),
            _ => None,
        };
        after_training(&self.design, prior, training)
    }

    fn integrate(&self) -> Result<MarginalLikelihood> {
        let exact = |log_value| MarginalLikelihood::new("exact", log_value, None);
        if self.shrinkage.is_some() {
            return Err(no_estimate(
                "exact",
                "the model has a stochastic search or other shrinkage; ask the posterior",
            ));
        } else if let Method::Hierarchical(fitted) = &self.method {
            let (uncut, draws) = fitted.marginal_likelihood()?;
            let points = draws.spaced(usize::MAX);
            return self.cut(uncut, |rng| {
                let point = points[rng.random_range(0..points.len())].to_vec();
                Ok(fitted.hierarchy.draw_given(&point, rng)?.0)
            });
        }
        match &self.law {
            Law::Conjugate(prior) => {
                let posterior = prior.update(&self.observations)?;
                self.cut(exact(prior.log_marginal_likelihood(&self.observations)?), |rng| {
                    Ok(posterior.draw(rng)?.0)
                })
            }
            Law::Independent(prior, Covariance::Fixed(covariance)) => {
                let posterior = prior.given(covariance, &self.observations)?;
                self.cut(exact(posterior.log_marginal_likelihood), |rng| Ok(posterior.draw(rng)))
            }
            Law::Independent(..) => {
                Err(no_estimate("exact", "the prior is independent; ask the posterior for Chib's"))
            }
        }
    }

    /// Allows for any stability restriction, given draws of the coefficients without it.
    fn cut(
        &self,
        uncut: MarginalLikelihood,
        draw: impl Fn(&mut Stream) -> Result<Array2<f64>> + Sync,
    ) -> Result<MarginalLikelihood> {
        let Some(lags) = self.stable else { return Ok(uncut) };
        restrict(
            uncut,
            |rng| Ok(is_stable(&self.draw_uncut_prior(rng)?.0, lags)),
            |rng| Ok(is_stable(&draw(rng)?, lags)),
        )
    }
}

impl BvarPosterior {
    /// Chib's (1995) marginal likelihood under an independent prior, and otherwise
    /// [the model's](Bvar::marginal_likelihood). Under shrinkage, the coefficients are integrated out
    /// exactly, and the indicators or scales and the covariance by bridge sampling.
    pub fn marginal_likelihood(&self) -> Result<MarginalLikelihood> {
        let (model, draws) = (&self.model, self.draws());
        if model.shrinkage.is_some() {
            return Ok(self.without_coefficients(None)?.fitted_to(model.design.y()));
        }
        let Law::Independent(prior, Covariance::Wishart(scale, nu)) = &model.law else {
            return model.marginal_likelihood();
        };
        draws.require("Chib's marginal likelihood", 50)?;
        let mean =
            draws.values().sum_axis(Axis(1)).sum_axis(Axis(0)) / (draws.chains() * draws.per_chain()) as f64;
        let point = model.law.unpack(&mean.to_vec()).1;
        let posterior = prior.given(&point, &model.observations)?;
        let log_joint =
            posterior.log_marginal_likelihood + InverseWishart::new(*nu, scale)?.log_density(&point)?;
        let estimate = chib(log_joint, draws, |draw| {
            let squares = model.observations.squared_residuals(&model.law.unpack(&draw.to_vec()).0)?;
            Ok(InverseWishart::new(nu + model.observations.count, &(scale + squares))?.log_density(&point)?)
        })?;
        Ok(model.cut(estimate, |rng| Ok(posterior.draw(rng)))?.fitted_to(model.design.y()))
    }
}
