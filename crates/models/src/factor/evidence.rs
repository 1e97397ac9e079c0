//! The marginal likelihood of a factor model.

use std::collections::BTreeMap;
use std::f64::consts::LN_2;

use macrobayes_distributions::Stream;
use macrobayes_mcmc::MarginalLikelihood;
use ndarray::Array2;

use super::equation::{Equation, Errors};
use super::loadings::{drifting, free};
use super::plan::Plan;
use super::{FactorModel, FactorPosterior};
use crate::error::Result;
use crate::evidence::{Integral, POSITIVE, PathPrior, States, UNBOUNDED, log_normal_density};

impl Plan {
    fn fill_loading_prior(&self, equation: &Equation, state: &[f64], prior: &mut PathPrior) {
        for (a, (j, place)) in drifting(equation).enumerate() {
            let ((mean, variance), weight) =
                (self.loading_prior(equation, j, state), state[place - 1].sqrt().recip());
            prior.add_innovation(&[(0, a, variance.sqrt().recip())]);
            (1..self.periods()).for_each(|t| prior.add_innovation(&[(t - 1, a, -weight), (t, a, weight)]));
            (0..self.periods()).for_each(|t| prior.set_mean(t, a, mean));
        }
    }

    /// The log prior density of the constant loadings, and of the variances of all.
    fn log_prior_of_loadings(&self, state: &[f64]) -> f64 {
        let spreads = state[self.spreads..][..self.factors.len()].iter();
        let mut total: f64 = spreads.map(|&spread| self.prior.of_spread().log_density(spread)).sum();
        total += self.pricing.map_or(0.0, |place| log_normal_density(state[place], (0.0, 1.0)));
        for equation in &self.equations {
            for (j, place) in free(equation) {
                let (mean, variance) = self.loading_prior(equation, j, state);
                total += log_normal_density(state[place], (mean, variance.sqrt()));
            }
            let drifts = drifting(equation)
                .map(|(_, place)| self.prior.of_loading_drift().log_density(state[place - 1]));
            total += drifts.sum::<f64>();
        }
        // The draws have one of each factor's two signs, which are equally likely.
        total
            + self
                .signs(state)
                .map(|(_, is_wrong)| if is_wrong { f64::NEG_INFINITY } else { LN_2 })
                .sum::<f64>()
    }
}

impl FactorModel {
    fn declare<'a>(&'a self, integral: &mut Integral<'a>) -> Result<()> {
        let plan = &*self.plan;
        let spreads = (plan.spreads..plan.spreads + plan.factors.len()).map(|place| (place, POSITIVE));
        integral.scalars(spreads.chain(plan.pricing.map(|place| (place, UNBOUNDED))));
        for (equation, law) in plan.equations.iter().zip(&self.laws) {
            let paths = Vec::from_iter(drifting(equation).map(|(_, place)| place));
            let loadings = free(equation).map(|(_, place)| (place, UNBOUNDED));
            integral.scalars(
                loadings.chain(paths.iter().map(|place| (place - 1, POSITIVE))).chain(law.constants()),
            );
            law.declare_paths(integral)?;
            if !paths.is_empty() {
                let places = Array2::from_shape_fn((plan.periods(), paths.len()), |(t, a)| paths[a] + t);
                integral.path(places, 1, move |state, prior| {
                    plan.fill_loading_prior(equation, state, prior);
                    Ok(())
                });
            }
        }
        integral.scores(|state, scores| self.write_scores(state, scores));
        plan.var.iter().chain(&plan.error_var).try_for_each(|var| var.declare(integral))
    }

    fn write_scores(&self, state: &[f64], scores: &mut [f64]) -> Result<()> {
        let (plan, rng) = (&*self.plan, &mut Stream::new(state[0].to_bits(), 0));
        let (regressors, mut errors) = (plan.stored(state), Errors::default());
        let [mut residuals, mut shocks, mut slopes] = [const { Vec::new() }; 3];
        for (equation, law) in plan.equations.iter().zip(&self.laws) {
            law.set_filter(state, equation.span.clone(), &mut errors.filter);
            equation.draw_gaps(state, &regressors, &mut errors, rng)?;
            equation.residuals(state, &regressors, &errors, &mut residuals);
            errors.filter.shocks(&residuals, &mut shocks);
            law.write_scores(equation.span.start, (&residuals, &shocks), state, scores);
            errors.filter.apply_transposed(&shocks, &mut slopes);
            equation.clear_gaps(&mut slopes);
            for (j, place) in drifting(equation) {
                equation
                    .span
                    .clone()
                    .zip(&slopes)
                    .for_each(|(t, slope)| scores[place + t] = slope * regressors[j][t]);
            }
        }
        Ok(())
    }

    fn log_joint(&self, state: &[f64]) -> Result<f64> {
        let plan = &*self.plan;
        let laws = self.laws.iter().map(|law| law.log_prior(state));
        let vars = plan.var.iter().chain(&plan.error_var).map(|var| var.log_prior(state));
        let log_prior = plan.log_prior_of_loadings(state) + laws.chain(vars).sum::<Result<f64>>()?;
        if log_prior == f64::NEG_INFINITY {
            return Ok(log_prior);
        }
        Ok(log_prior + self.latent_law(state)?.log_likelihood()?)
    }

    /// The share of the uncut prior in which all autoregressions are stationary.
    fn stationary_share(&self, seed: u64) -> Result<Vec<MarginalLikelihood>> {
        let mut alike = BTreeMap::new();
        for law in self.laws.iter().filter(|law| law.order > 0) {
            alike.entry(law.order).or_insert((law, 0)).1 += 1;
        }
        let vars = (1000u64..).zip(self.plan.var.iter().chain(&self.plan.error_var));
        let laws =
            alike.into_iter().map(|(order, (law, count))| law.stationary_share(seed ^ order as u64, count));
        laws.chain(vars.map(|(own, var)| var.stationary_share(seed ^ own))).collect()
    }
}

impl FactorPosterior {
    /// The marginal likelihood of all the series in their own units. The factors and any gaps are integrated
    /// out exactly, and all else by bridge sampling.
    ///
    /// # Errors
    /// If the run kept too few paths, or a series has a lower frequency. If the weights collapse, the estimate has a warning.
    pub fn marginal_likelihood(&self) -> Result<MarginalLikelihood> {
        let (model, plan, mut integral) = (&*self.model, &*self.model.plan, Integral::default());
        if !plan.aggregates.is_empty() {
            return Err(crate::ModelError::NotOffered {
                result: "marginal likelihood, since it mixes frequencies",
            });
        }
        model.declare(&mut integral)?;
        let known =
            plan.data.values().into_iter().zip(plan.units.iter().cycle()).filter(|(y, _)| !y.is_nan());
        let log_jacobian: f64 = known.map(|(_, (_, scale))| -scale.ln()).sum();
        let states = States::of_kept(&self.kept, crate::Posterior::draws(self));
        let uncut = integral.estimate(&states, &|state| Ok(model.log_joint(state)? + log_jacobian))?;
        let shares = model.stationary_share(uncut.log_value().to_bits())?;
        let estimate =
            shares.iter().fold(uncut, MarginalLikelihood::divided_by).fitted_to(plan.data.values());
        Ok(match plan.trends {
            true => estimate.with_warning(
                "it includes the first period under a wide prior, so compare it only with other models of stochastic trends",
            ),
            false => estimate,
        })
    }
}
