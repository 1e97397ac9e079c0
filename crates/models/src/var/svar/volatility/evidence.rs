//! The marginal likelihood of a structural VAR with stochastic volatility.

use std::f64::consts::LN_2;

use macrobayes_distributions::functions::LN_TWO_PI;
use macrobayes_mcmc::MarginalLikelihood;
use ndarray::{Array2, s};

use super::{PATH, VolatilitySvarPosterior};
use crate::Posterior;
use crate::blocks::VolatilityPath;
use crate::error::Result;
use crate::evidence::{Integral, States, UNBOUNDED, log_variance_score};
use crate::var::svar::equation::matrix_of_free;

impl VolatilitySvarPosterior {
    /// The marginal likelihood, with `B` integrated out exactly and all else by bridge sampling. It counts every order and
    /// sign of the equations.
    ///
    /// # Errors
    /// If the run kept too few paths.
    pub fn marginal_likelihood(&self) -> Result<MarginalLikelihood> {
        let (model, mut integral) = (&*self.model, Integral::default());
        let (prior, (k, n), free) =
            (&model.contemporaneous, model.design.shape(), model.contemporaneous.places_of_free());
        integral.scalars(free.iter().map(|&place| (place, UNBOUNDED)));
        integral.scalars(model.steps.clone().map(|place| (place, UNBOUNDED)));
        for at in &model.volatilities {
            VolatilityPath::declare(vec![(&model.volatility, at.clone())], &mut integral);
        }
        integral.scores(|state, scores| {
            for ((t, j), standardised) in (model.shocks_at(state)? / model.sds(state)).indexed_iter() {
                scores[model.volatilities[j].start + PATH + t] =
                    log_variance_score(standardised.powi(2), None);
            }
            Ok(())
        });
        let log_root = |root: &Array2<f64>| root.diag().slice(s![..k]).ln().sum();
        let of_equation =
            LN_2 + log_root(&model.prior.root) - 0.5 * model.design.periods() as f64 * LN_TWO_PI;
        let constant = prior.log_constant() + model.labels.log_orders() + n as f64 * of_equation;
        let integrand = |state: &[f64]| {
            let matrix = matrix_of_free(&prior.equations, &Vec::from_iter(free.iter().map(|&i| state[i])));
            if !model.labels.is_in_order(&matrix) {
                return Ok(f64::NEG_INFINITY);
            }
            let sds = model.sds(state);
            let (roots, law) = model.given_volatilities(&*model.design_at(state)?, &sds)?;
            let of_gaps = model
                .gaps
                .as_ref()
                .map(|hidden| hidden.log_prior_of_steps(model.design.lags, &state[model.steps.clone()]));
            let of_laws: f64 =
                model.volatilities.iter().map(|at| model.volatility.log_prior(&state[at.clone()])).sum();
            let log_likelihood =
                law.log_density(&matrix) - roots.iter().map(log_root).sum::<f64>() - sds.ln().sum();
            Ok(constant + log_likelihood + of_laws + of_gaps.unwrap_or(0.0))
        };
        let states = States::of_kept(&self.kept, self.draws()).mapped(|state| {
            let mut state = state.to_vec();
            model.put_in_order(&mut state);
            state
        });
        Ok(integral
            .estimate(&states, &integrand)?
            .fitted_to(model.known_data().values().slice_move(s![model.design.lags.., ..])))
    }
}
