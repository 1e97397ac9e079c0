//! The marginal likelihoods of restricted and panel VARs.

use macrobayes_distributions::InverseWishart;
use macrobayes_distributions::functions::LN_TWO_PI;
use macrobayes_mcmc::MarginalLikelihood;
use ndarray::{Array1, Array2, ArrayRef1, ArrayRef2, Axis, s};

use super::pooling::{Looseness, Pooling, Spread};
use super::{PanelPosterior, PanelVar, RestrictedPosterior, RestrictedVar};
use crate::Posterior;
use crate::dense::{lower_root, solve_lower, unpack};
use crate::error::Result;
use crate::evidence::{Integral, States, UNBOUNDED, log_normal_density};
use crate::var::ReducedForm;

impl Pooling {
    /// Declares the covariance and any looseness, which a state has from `start` on.
    fn declare_spread(&self, start: usize, integral: &mut Integral<'_>) -> Result<()> {
        let n = self.scales.len();
        if let Looseness::Estimated(prior) = self.looseness {
            integral.scalars([(start + n * (n + 1) / 2, prior.support())]);
        }
        integral.packed_covariance(n, start)
    }

    fn log_prior_of_spread(&self, spread: &Spread) -> Result<f64> {
        let (scale, degrees) = self.covariance_prior();
        let looseness = match self.looseness {
            Looseness::Estimated(prior) => prior.log_density(spread.looseness) - prior.log_mass(),
            Looseness::Fixed(_) => 0.0,
        };
        Ok(looseness + InverseWishart::new(degrees, &scale)?.log_density(&spread.covariance)?)
    }

    /// The log density of the sample that these rows of `[X Y]` stand for, with the deviations and constant
    /// parameters integrated out.
    fn log_collapsed(&self, rows: &ArrayRef2<f64>, sizes: &ArrayRef1<f64>, spread: &Spread) -> Result<f64> {
        let (precision, mut mean) = self.parameters_given(rows, sizes, spread)?;
        precision.solve_lower(&mut mean);
        precision.solve_upper(&mut mean);
        let ((k, n), root, inflation) =
            (self.design.shape(), lower_root(&spread.covariance)?, spread.inflation(sizes));
        let residuals =
            &rows.slice(s![.., k..]) - rows.slice(s![.., ..k]).dot(&self.terms.coefficients(&mean));
        let squares = (solve_lower(&root, &residuals.t()).pow2().sum_axis(Axis(0)) / &inflation).sum();
        let log_determinant = n as f64 * inflation.ln().sum()
            + self.design.periods() as f64 * (n as f64 * LN_TWO_PI + 2.0 * root.diag().ln().sum());
        // The likelihood times the prior over the posterior, all at the posterior mean.
        let log_posterior = 0.5 * (precision.log_determinant() - mean.len() as f64 * LN_TWO_PI);
        Ok(self.prior.log_density(&mean) - 0.5 * (log_determinant + squares) - log_posterior)
    }
}

impl RestrictedVar {
    /// The parameters and deviations are integrated out exactly. A state is a draw, and then the steps that give
    /// any missing values.
    fn without_coefficients(&self, states: States<'_>, width: usize) -> Result<MarginalLikelihood> {
        let (pooling, mut integral) = (&*self.pooling, Integral::default());
        let (hidden, design) = (&pooling.hidden, &pooling.design);
        let states = states.extended(|state, rng| hidden.draw_steps(design, &self.form(state), rng))?;
        pooling.declare_spread(self.ends[0], &mut integral)?;
        integral.scalars((width..width + hidden.count()).map(|place| (place, UNBOUNDED)));
        integral.estimate(&states, &|state| {
            let (spread, steps) = (pooling.unpack(&state[self.ends[0]..]), &state[width..]);
            let data = match &self.rotated {
                Some(data) => data.clone(),
                None => self.rotate(hidden.observations_at(design, steps)?)?.into(),
            };
            Ok(pooling.log_collapsed(&data.rows, &data.sizes, &spread)?
                + pooling.log_prior_of_spread(&spread)?
                + hidden.log_prior_of_steps(design.lags, steps))
        })
    }

    /// The missing values are integrated out exactly. In place of the lags' coefficients, a state has their
    /// deviations for a looseness of 1, which stay of one size as the looseness goes to zero.
    fn without_missing_values(&self, states: States<'_>) -> Result<MarginalLikelihood> {
        let (pooling, design, mut integral) = (&*self.pooling, &self.pooling.design, Integral::default());
        let shape = (if self.soft { design.lagged() } else { 0 }, design.variables());
        let scales = pooling.lag_scales().slice_move(s![..shape.0]).insert_axis(Axis(1));
        let states = states.mapped(|state| {
            let deviations = self.form(state).coefficients - pooling.terms.coefficients(state);
            let looseness = pooling.unpack(&state[self.ends[0]..]).looseness;
            let standardised: Array2<f64> = &deviations.slice(s![..shape.0, ..]) * &scales / looseness;
            state[..self.ends[1]].iter().chain(&standardised).copied().collect()
        });
        let deviations = self.ends[1]..self.ends[1] + shape.0 * shape.1;
        integral.scalars((0..self.ends[0]).chain(deviations).map(|place| (place, UNBOUNDED)));
        pooling.declare_spread(self.ends[0], &mut integral)?;
        integral.estimate(&states, &|state| {
            let (spread, mut coefficients) =
                (pooling.unpack(&state[self.ends[0]..]), pooling.terms.coefficients(state));
            let mut total = pooling.prior.log_density(state) + pooling.log_prior_of_spread(&spread)?;
            if self.soft {
                let (deviations, root) =
                    (unpack(shape, &state[self.ends[1]..]), lower_root(&spread.covariance)?);
                let normals = solve_lower(&root, &deviations.t());
                total += normals.iter().map(|&z| log_normal_density(z, (0.0, 1.0))).sum::<f64>()
                    - shape.0 as f64 * root.diag().ln().sum();
                coefficients
                    .slice_mut(s![..shape.0, ..])
                    .scaled_add(spread.looseness, &(deviations / &scales));
            }
            let form = ReducedForm::of(design.lags, (coefficients, spread.covariance));
            Ok(total + pooling.hidden.log_likelihood(design, &form)?)
        })
    }
}

impl RestrictedPosterior {
    /// The density of the values that were observed after the first lags. The parameters and deviations are
    /// integrated out exactly, or the missing values if they are more, and the rest by bridge sampling.
    ///
    /// # Errors
    /// If the draws are too few.
    pub fn marginal_likelihood(&self) -> Result<MarginalLikelihood> {
        let (model, pooling) = (&self.model, &*self.model.pooling);
        let (states, width) = (States::of_draws(self.draws()), self.draws().names().len());
        let estimate = match pooling.hidden.count() <= width {
            true => model.without_coefficients(states, width),
            false => model.without_missing_values(states),
        };
        Ok(estimate?.fitted_to(pooling.hidden.explained(pooling.design.lags)))
    }
}

impl PanelVar {
    /// The log density of the data and of all in `state` but the parameters and their path.
    fn log_collapsed(&self, state: &[f64]) -> Result<f64> {
        let (pooling, rows, spread) = (&*self.pooling, self.rows(state), self.spread(state));
        let (sizes, design) = (self.sizes(&rows), &pooling.design);
        let first =
            self.gaps.0.iter().zip(&state[self.gaps.1.clone()]).filter(|((row, _), _)| *row < design.lags);
        let first = first.map(|(&(_, i), &value)| log_normal_density(value, pooling.hidden.first_values[i]));
        let known = first.sum::<f64>() + pooling.log_prior_of_spread(&spread)?;
        let Some(block) = &self.drift else {
            return Ok(known + pooling.log_collapsed(&rows, &sizes, &spread)?);
        };
        let (own, (loadings, variances, responses)) =
            (&state[self.parameters_at.clone()], pooling.whitened(&rows, &sizes, &spread)?);
        let pivots: Array1<f64> = lower_root(&spread.covariance)?.diag().ln();
        Ok(known + block.log_prior_of_drift(own)? - design.periods() as f64 * pivots.sum()
            + block.clone().log_likelihood(&loadings, &variances, &responses, own)?)
    }
}

impl PanelPosterior {
    /// The density of the values that were observed after the first lags. The deviations and the parameters are
    /// integrated out exactly, by the Kalman filter if they drift, and the rest by bridge sampling.
    ///
    /// # Errors
    /// If the kept draws are too few.
    pub fn marginal_likelihood(&self) -> Result<MarginalLikelihood> {
        let (model, pooling, mut integral) = (&*self.model, &*self.model.pooling, Integral::default());
        pooling.declare_spread(model.parameters_at.end, &mut integral)?;
        integral.scalars(model.gaps.1.clone().map(|place| (place, UNBOUNDED)));
        if let Some(block) = &model.drift {
            block.declare_drift(model.parameters_at.start, &mut integral)?;
        }
        let states = States::of_kept(&self.kept, &self.draws);
        let estimate = integral.estimate(&states, &|state| model.log_collapsed(state))?;
        Ok(estimate.fitted_to(pooling.hidden.explained(pooling.design.lags)))
    }
}
