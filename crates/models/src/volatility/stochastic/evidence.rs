//! The marginal likelihood of one series' stochastic volatility.

use macrobayes_mcmc::MarginalLikelihood;

use super::VolatilityPosterior;
use crate::blocks::{VolatilityPath, typical_squares};
use crate::error::Result;
use crate::evidence::{Integral, States, log_error_density, log_variance_score};

impl VolatilityPosterior {
    /// The marginal likelihood, by bridge sampling over the parameters and the log variances. A zero counts
    /// with the mean density of the values that would have been rounded to it.
    ///
    /// # Errors
    /// If the run kept too few paths. If the weights collapse, the estimate has a warning.
    pub fn marginal_likelihood(&self) -> Result<MarginalLikelihood> {
        let (model, block, squares) = (&self.model, &self.model.block, typical_squares(&self.model.values)?);
        let (mut integral, whole) = (Integral::default(), 0..model.layout.width);
        match &model.extension {
            Some(extension) => extension.law.declare(block, whole, &mut integral),
            None => VolatilityPath::declare(vec![(block, whole)], &mut integral),
        }
        integral.scores(|state, scores| {
            let (degrees, own) = (block.degrees_of_freedom(state), &mut scores[block.parameters().len()..]);
            for ((score, square), h) in own.iter_mut().zip(&squares).zip(model.log_variances(state)) {
                *score = log_variance_score(square * (-h).exp(), degrees);
            }
            Ok(())
        });
        let integrand = |state: &[f64]| {
            let density = log_error_density(block.degrees_of_freedom(state));
            let known = squares.iter().zip(model.log_variances(state)).filter(|(square, _)| !square.is_nan());
            let further =
                model.extension.iter().flat_map(|own| own.law.priors.iter().zip(own.law.split(state).1));
            Ok(block.log_prior(state)
                + further.map(|(prior, &value)| prior.log_density(value)).sum::<f64>()
                + known.map(|(&square, &h)| density(square, h)).sum::<f64>())
        };
        let estimate = integral.estimate(&States::of_kept(&self.kept, &self.draws), &integrand)?;
        Ok(estimate.fitted_to(model.data.values()))
    }
}
