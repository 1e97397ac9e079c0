//! The marginal likelihood of a trend and noise with stochastic volatilities.

use macrobayes_mcmc::MarginalLikelihood;

use super::{TrendInflationPosterior, log_likelihood};
use crate::blocks::{ScalarPath, VolatilityPath};
use crate::error::Result;
use crate::evidence::{Integral, States, log_variance_score};

impl TrendInflationPosterior {
    /// The marginal likelihood. The Kalman filter integrates the trend out, and bridge sampling the rest.
    ///
    /// # Errors
    /// If the run kept too few paths. If the weights collapse, the estimate has a warning.
    pub fn marginal_likelihood(&self) -> Result<MarginalLikelihood> {
        let (model, data, blocks) = (&self.model, self.model.data.values(), &self.model.volatilities);
        let mut integral = Integral::default();
        VolatilityPath::declare(
            blocks.iter().map(|(block, at)| (block, at.clone())).collect(),
            &mut integral,
        );
        integral.scores(|state, scores| {
            for (t, y) in data.iter().enumerate() {
                let errors = [if t > 0 { state[t] - state[t - 1] } else { f64::NAN }, y - state[t]];
                for (error, (_, at)) in errors.into_iter().zip(blocks) {
                    let place = at.end - data.len() + t;
                    scores[place] = log_variance_score(error * error * (-state[place]).exp(), None);
                }
            }
            Ok(())
        });
        let integrand = |state: &[f64]| {
            let first = (model.first.0, model.first.1.powi(2));
            Ok(log_likelihood(&model.data, first, model.log_variances(state), &mut ScalarPath::default())
                + blocks.iter().map(|(block, at)| block.log_prior(&state[at.clone()])).sum::<f64>())
        };
        Ok(integral.estimate(&States::of_kept(&self.kept, &self.draws), &integrand)?.fitted_to(data))
    }
}
