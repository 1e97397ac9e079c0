//! The marginal likelihood of a structural VAR.

use std::f64::consts::LN_2;

use macrobayes_distributions::functions::LN_TWO_PI;
use macrobayes_mcmc::MarginalLikelihood;
use ndarray::s;

use super::SvarPosterior;
use super::equation::matrix_of_free;
use crate::blocks::ConjugateRegression;
use crate::error::Result;
use crate::evidence::{Integral, States, UNBOUNDED};
use crate::{Model, Posterior};

impl SvarPosterior {
    /// The marginal likelihood, with the lags' coefficients integrated out exactly and `A` by bridge sampling.
    /// It has a warning unless the model [is globally identified](super::Svar::is_globally_identified).
    ///
    /// # Errors
    /// If the prior is improper, or the draws are too few.
    pub fn marginal_likelihood(&self) -> Result<MarginalLikelihood> {
        let (model, law) = (&self.model, &self.model.contemporaneous);
        if let Some(hidden) = &model.gaps {
            return hidden.marginal_likelihood(model, self.draws(), |complete, sampler| {
                complete.sample(sampler)?.marginal_likelihood()
            });
        }
        let ((k, n), periods) = (model.design.shape(), model.design.periods() as f64);
        let log_root = |law: &ConjugateRegression| law.root.diag().slice(s![..k]).ln().sum();
        // The draws have one of the two signs of each equation, and so a like share of the integral.
        let of_equation =
            LN_2 + log_root(&model.prior) - log_root(&model.posterior) - 0.5 * periods * LN_TWO_PI;
        let constant = model.contemporaneous_prior()?.log_constant() + n as f64 * of_equation;

        let (places, mut integral) = (law.places_of_free(), Integral::default());
        integral.scalars(places.iter().map(|&place| (place, UNBOUNDED)));
        let integrand = |state: &[f64]| {
            let matrix = matrix_of_free(&law.equations, &Vec::from_iter(places.iter().map(|&i| state[i])));
            Ok(if model.is_normalised(&matrix) {
                constant + law.log_density(&matrix)
            } else {
                f64::NEG_INFINITY
            })
        };
        let estimate =
            integral.estimate(&States::of_draws(self.draws()), &integrand)?.fitted_to(model.design.y());
        Ok(match model.is_globally_identified() || estimate.warning().is_some() {
            true => estimate,
            false => estimate.with_warning(
                "the model may not be globally identified, and any peak that the chains missed is left out",
            ),
        })
    }
}
