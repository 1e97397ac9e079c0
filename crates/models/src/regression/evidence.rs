//! The marginal likelihood of a linear regression.

use macrobayes_distributions::{InverseGammaVariance, MultivariateNormal, Stream};
use macrobayes_mcmc::MarginalLikelihood;
use ndarray::{array, aview1};

use super::averaging::Averaging;
use super::linear::{ResolvedPrior, Tails, draw_given, filter, is_stationary, joined};
use super::{Regression, RegressionPosterior};
use crate::Model;
use crate::dense::normals;
use crate::error::Result;
use crate::evidence::{
    Indicators, Integral, POSITIVE, States, UNBOUNDED, chib, log_error_density, log_normal_density,
    rescaled_prior, restrict,
};

impl Regression {
    /// The log of the likelihood times the prior, which is not rescaled for being cut to stationary values.
    fn log_joint(&self, values: &[f64]) -> Result<f64> {
        let (k, coefficients, lags) =
            (self.regressors().len(), self.coefficients(values), self.error_lags(values));
        if !is_stationary(lags) || (self.stationary && !is_stationary(&values[..self.design.lags])) {
            return Ok(f64::NEG_INFINITY);
        }
        let mut total = match &self.law {
            ResolvedPrior::Conjugate { prior, .. } => {
                prior.log_density(&coefficients, &array![[values[k]]])?
            }
            ResolvedPrior::Independent { mean, covariance, variance, .. } => {
                MultivariateNormal::from_covariance(mean, covariance)?.log_density(&aview1(&values[..k]))?
                    + variance.log_density(values[k])
            }
        };
        total += lags.iter().map(|&lag| log_normal_density(lag, (0.0, self.error_sd))).sum::<f64>();
        if let Tails::Estimated(prior) = self.tails {
            total += prior.log_density(values[values.len() - 1]) - prior.log_mass();
        }
        let (density, log_variance) = (log_error_density(self.degrees_of_freedom(values)), values[k].ln());
        let innovations = filter(&self.design.residuals(&coefficients), lags);
        Ok(total + innovations.iter().map(|error| density(error * error, log_variance)).sum::<f64>())
    }
}

impl RegressionPosterior {
    /// The marginal likelihood. With white, normal errors it is exact under the conjugate prior, and Chib's
    /// (1995) under the independent one. Otherwise it is by bridge sampling, and autoregressive errors
    /// condition on as many more periods as they have lags. That of an average over regressors is the
    /// average of its models'.
    pub fn marginal_likelihood(&self) -> Result<MarginalLikelihood> {
        if let Some(hidden) = &self.model.gaps {
            return hidden.marginal_likelihood(&self.model, &self.draws, |complete, sampler| {
                complete.sample(sampler)?.marginal_likelihood()
            });
        }
        let estimate = match &self.model.averaging {
            Some(averaging) => self.of_average(averaging),
            None if self.model.is_plain() => self.of_white_errors(),
            None => self.of_any_errors(),
        };
        Ok(estimate?.fitted_to(self.model.design.y().slice(ndarray::s![self.model.order.., ..])))
    }

    /// The coefficients are integrated out exactly. A state is a draw, and then the indicators.
    fn of_average(&self, averaging: &Averaging) -> Result<MarginalLikelihood> {
        let (model, k, states) = (&self.model, self.model.regressors().len(), States::of_draws(&self.draws));
        let indicators = Indicators::fit(k + 1, &states, |values| {
            averaging.included(values).into_iter().map(f64::from).collect()
        });
        let states =
            states.extended(|values, rng| Ok(indicators.coordinates(&averaging.included(values), rng)))?;
        let holds = |values: Vec<f64>| is_stationary(&values[..model.design.lags]);
        let mut integral = Integral::default();
        integral.scalars([(k, POSITIVE)]);
        indicators.declare(&mut integral);
        if model.stationary {
            integral.restriction(|state, rng| {
                averaging.draw_coefficients(&indicators.read(state).0, state[k], rng).map(holds)
            });
        }
        let estimate = integral.estimate(&states, &|state| {
            let (included, log_density) = indicators.read(state);
            Ok(log_density + averaging.log_joint(&included, state[k])?)
        })?;
        match model.stationary {
            true => rescaled_prior(estimate, &|rng| averaging.draw_prior(rng).map(holds)),
            false => Ok(estimate),
        }
    }

    fn of_any_errors(&self) -> Result<MarginalLikelihood> {
        let (model, k, mut integral) = (&self.model, self.model.regressors().len(), Integral::default());
        let tails = if let Tails::Estimated(prior) = model.tails { Some(prior.support()) } else { None };
        let bounds =
            [vec![UNBOUNDED; k], vec![POSITIVE], vec![UNBOUNDED; model.order], Vec::from_iter(tails)];
        integral.scalars(bounds.concat().into_iter().enumerate());
        let mut estimate =
            integral.estimate(&States::of_draws(&self.draws), &|values| model.log_joint(values))?;
        if model.stationary {
            let holds =
                |rng: &mut Stream| Ok(is_stationary(&model.draw_uncut_prior(rng)?[..model.design.lags]));
            estimate = rescaled_prior(estimate, &holds)?;
        }
        if model.order > 0 {
            let lags = |rng: &mut Stream| Vec::from_iter(normals((1, model.order), rng) * model.error_sd);
            estimate = rescaled_prior(estimate, &|rng| Ok(is_stationary(&lags(rng))))?;
        }
        Ok(estimate)
    }

    fn of_white_errors(&self) -> Result<MarginalLikelihood> {
        let (model, k) = (&self.model, self.model.regressors().len());
        let cut = |uncut, draw: &(dyn Fn(&mut Stream) -> Result<Vec<f64>> + Sync)| {
            let holds = |values: Vec<f64>| is_stationary(&values[..model.design.lags]);
            match model.stationary {
                true => {
                    restrict(uncut, |rng| model.draw_uncut_prior(rng).map(holds), |rng| draw(rng).map(holds))
                }
                false => Ok(uncut),
            }
        };
        match &model.law {
            ResolvedPrior::Conjugate { prior, posterior } => {
                let exact = MarginalLikelihood::new(
                    "exact",
                    prior.log_marginal_likelihood(&model.observations)?,
                    None,
                );
                cut(exact, &|rng| posterior.draw(rng).map(joined))
            }
            ResolvedPrior::Independent { variance, conditional, .. } => {
                self.draws.require("Chib's marginal likelihood", 50)?;
                let point = self.draws.quantiles("variance", &[0.5])?[0];
                let log_joint = conditional.log_marginal_likelihood(point) + variance.log_density(point);
                let estimate = chib(log_joint, &self.draws, |draw| {
                    let squares =
                        model.observations.squared_residuals(&model.coefficients(&draw.to_vec()))?[[0, 0]];
                    let shape = variance.shape() + 0.5 * model.observations.count;
                    Ok(InverseGammaVariance::from_shape_scale(shape, variance.scale() + 0.5 * squares)?
                        .log_density(point))
                })?;
                cut(estimate, &|rng| draw_given(conditional, k, point, rng))
            }
        }
    }
}
