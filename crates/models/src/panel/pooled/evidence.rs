//! The marginal likelihood of pooled VARs.

use macrobayes_distributions::functions::LN_TWO_PI;
use macrobayes_mcmc::MarginalLikelihood;

use super::{Pool, PooledPosterior};
use crate::Posterior;
use crate::dense::unpack;
use crate::error::Result;
use crate::evidence::{Integral, States, UNBOUNDED};

impl Pool {
    /// The log density of the data, the looseness and the covariances, and of the `steps` to all missing values.
    fn log_collapsed(&self, state: &[f64], mut steps: &[f64]) -> Result<f64> {
        let (looseness, mut data) = (state[0], Vec::new());
        let mut total = self.looseness.log_density(looseness) - self.looseness.log_mass();
        for (place, unit) in self.units.iter().enumerate() {
            let (own, covariance);
            ((own, steps), covariance) =
                (steps.split_at(unit.hidden.count()), self.form(place, state).covariance);
            total += unit.hidden.log_prior_of_steps(self.design.lags, own) + unit.log_prior(&covariance)?;
            data.push((unit, unit.rotate(own)?, covariance));
        }
        let units = data.iter().map(|(unit, data, covariance)| unit.given(data, covariance));
        let units = units.collect::<Result<Vec<_>>>()?;
        // The likelihood times the prior over the posterior, all at the posterior mean.
        let (mean, precision) = self.mean_given(&units, looseness).solve()?;
        total += self.prior.log_density(&mean)
            - 0.5 * (precision.log_determinant() - mean.len() as f64 * LN_TWO_PI);
        let mean = unpack(self.shape(), &mean);
        Ok(units.iter().fold(total, |total, unit| {
            total + unit.log_fit(&unit.residuals(&mean), looseness) + unit.log_rest()
        }))
    }
}

impl PooledPosterior {
    /// The density of the values that were observed after the first lags. All coefficients are integrated out
    /// exactly, and the looseness, the covariances and any missing values by bridge sampling.
    ///
    /// # Errors
    /// If the draws are too few.
    pub fn marginal_likelihood(&self) -> Result<MarginalLikelihood> {
        let (pool, width, mut integral) = (&*self.model.0, self.draws().names().len(), Integral::default());
        let states = States::of_draws(self.draws()).extended(|state, rng| {
            let each = pool
                .units
                .iter()
                .enumerate()
                .map(|(place, unit)| unit.draw_steps(&pool.form(place, state), rng));
            Ok(each.collect::<Result<Vec<_>>>()?.concat())
        })?;
        integral.scalars([(0, pool.looseness.support())]);
        let mut end = width;
        for (place, unit) in pool.units.iter().enumerate() {
            integral.packed_covariance(pool.shape().1, pool.places(place)[1].start)?;
            integral.scalars((end..end + unit.hidden.count()).map(|place| (place, UNBOUNDED)));
            end += unit.hidden.count();
        }
        let estimate = integral.estimate(&states, &|state| pool.log_collapsed(state, &state[width..]))?;
        Ok(estimate.fitted_to(pool.hidden.explained(pool.design.lags)))
    }
}
