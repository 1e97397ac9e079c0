//! The marginal likelihood of a VAR that changes over time.

use macrobayes_distributions::Stream;
use macrobayes_mcmc::{MarginalLikelihood, Sampler};
use ndarray::{Array2, ArrayView2, s};

use super::coefficients::PriorCoordinates;
use super::factors::{flat, orthogonalise, pairs};
use super::places::Places;
use super::recipe::Covariance;
use super::{TvpPosterior, TvpVar};
use crate::error::{Result, require};
use crate::evidence::{Integral, States, UNBOUNDED, log_variance_score, rescaled_prior};
use crate::paths::sd_of_log_variance;
use crate::{Model, Posterior};

impl Places {
    /// The values that the model explains, with their gaps.
    pub(super) fn explained(&self) -> ArrayView2<'_, f64> {
        self.data.values().slice_move(s![self.data.periods().len() - self.design.periods().., ..])
    }

    /// `[X Y]` with the gaps of a state, and the variances of the orthogonal errors.
    fn rows_and_variances(&self, state: &[f64]) -> [Array2<f64>; 2] {
        let (mut rows, mut variances) = (self.design.rows.clone(), Array2::zeros(self.design.y().dim()));
        self.gaps.fill(state, &self.design, &mut rows);
        self.variances(state, &mut variances);
        [rows, variances]
    }

    /// Writes the derivative of the log-likelihood in each relation and log variance to its place.
    /// It returns the errors, without any factor that all of a period share.
    fn write_scores(&self, state: &[f64], scores: &mut [f64]) -> Array2<f64> {
        let ([rows, variances], n) = (self.rows_and_variances(state), self.design.variables());
        let (mut errors, mut shocks) = (Array2::zeros(variances.dim()), vec![0.0; n]);
        self.errors(state, &rows, &mut errors);
        for (t, (errors, variances)) in flat(&errors).chunks(n).zip(flat(&variances).chunks(n)).enumerate() {
            shocks.copy_from_slice(errors);
            orthogonalise(self.relations.at(state, t), &mut shocks);
            for (place, (j, i)) in self.relations.range(t).zip(pairs(n)) {
                scores[place] = -shocks[j] * errors[i] / variances[j];
            }
            for j in 0..n {
                scores[self.log_variances.place(t, j)] =
                    log_variance_score(shocks[j].powi(2) / variances[j], None);
            }
        }
        if let Some(tails) = self.tails.filter(|tails| tails.across == 0) {
            errors
                .indexed_iter_mut()
                .for_each(|((t, _), error)| *error /= sd_of_log_variance(state[tails.place(t, 0)]));
        }
        errors
    }
}

impl TvpVar {
    /// The marginal likelihood of a posterior of this model, over that of its first `training` periods.
    pub(super) fn evidence_after(
        &self,
        posterior: &TvpPosterior,
        training: usize,
    ) -> Result<MarginalLikelihood> {
        // A path that must stay stable to the end has another prior in its first periods than one that ends there.
        let looks_ahead = self.coefficients.is_restricted() && self.coefficients.block().is_some();
        require(
            training == 0 || !looks_ahead,
            "drifting coefficients of a model that is scored given its first periods",
            "free to be unstable",
        )?;
        let draws = posterior.draws();
        let whole = self.marginal_likelihood(States::of_kept(&posterior.kept, draws))?;
        if training == 0 {
            return Ok(whole);
        }
        let sampler = Sampler::new().seed(u64::MAX).chains(draws.chains()).draws(draws.per_chain());
        let first = self.recipe.assemble(training)?.sample(&sampler)?;
        let doubt =
            first.summary().warnings().first().map(|warning| format!("on the first periods, {warning}"));
        Ok(doubt
            .into_iter()
            .fold(whole.after(&first.marginal_likelihood()?)?, MarginalLikelihood::with_warning))
    }

    /// The `states` with any factors labelled as in a `typical` one, and followed by any `coordinates`.
    fn completed<'a>(
        &self,
        mut states: States<'a>,
        typical: &[f64],
        coordinates: &PriorCoordinates<'_>,
    ) -> Result<States<'a>> {
        if let Covariance::Factor(..) = self.recipe.covariance {
            states = states.mapped(|state| {
                let mut state = state.to_vec();
                self.covariance.relabel(typical, &mut state);
                state
            });
        }
        match coordinates {
            PriorCoordinates::None => Ok(states),
            _ => states.extended(|state, rng| {
                Ok(self.coefficients.draw_coordinates(coordinates, &self.places, state, rng))
            }),
        }
    }

    /// The coefficients are integrated out exactly, and all else by bridge sampling.
    fn marginal_likelihood(&self, states: States<'_>) -> Result<MarginalLikelihood> {
        let (places, first) = (&*self.places, states.first().unwrap_or_default().to_vec());
        let typical = states.mean(&|state| _ = self.covariance.relabel(&first, state));
        let coordinates = self.coefficients.coordinates(places, self.layout.width, &states)?;
        let states = self.completed(states, &typical, &coordinates)?;
        // The coefficients' law, the data and their variances at a state, and the log prior of that law's parameters.
        let given = |state: &mut [f64]| {
            self.covariance.derive(state)?;
            let (coefficients, log_prior) = self.coefficients.given(&coordinates, state)?;
            Result::Ok((coefficients, places.rows_and_variances(state), log_prior))
        };
        let mut integral = Integral::default();
        self.coefficients.declare(&coordinates, &mut integral)?;
        self.covariance.declare(&mut integral)?;
        integral.scalars(places.gaps.at.clone().map(|place| (place, UNBOUNDED)));
        integral.scores(|state, scores| {
            self.covariance.pass_scores(&places.write_scores(state, scores), state, scores)
        });
        if let Some(tails) = &self.tails {
            tails.declare(&mut integral);
            integral.conditional(|state, rng| {
                self.covariance.derive(state)?;
                let [rows, mut errors] = places.rows_and_variances(state);
                places.errors(&typical, &rows, &mut errors);
                tails.log_prior_over_proposal(places, &errors, state, rng)
            });
        }
        if self.coefficients.is_restricted() {
            integral.restriction(|state, rng| {
                let mut state = state.to_vec();
                let (mut coefficients, [rows, variances], _) = given(&mut state)?;
                coefficients.draws_stable(places, &rows, &variances, &mut state, rng)
            });
        }
        let integrand = |state: &[f64]| {
            let mut state = state.to_vec();
            if self.covariance.relabel(&typical, &mut state) {
                return Ok(f64::NEG_INFINITY);
            }
            let (mut coefficients, [rows, variances], log_prior) = given(&mut state)?;
            Ok(coefficients.log_marginal(places, &rows, &variances, &state)?
                + log_prior
                + self.covariance.log_prior(&state)?
                + places.gaps.log_prior(&state, &places.design))
        };
        let mut estimate = integral.estimate(&states, &integrand)?.fitted_to(places.explained());
        if self.coefficients.is_restricted() {
            let holds = |rng: &mut Stream| self.coefficients.prior_draws_stable(places.design.periods(), rng);
            estimate = rescaled_prior(estimate, &holds)?;
        }
        Ok(match self.recipe.reuses_training {
            true => estimate.with_warning("the training sample counts twice, which flatters the model"),
            false => estimate,
        })
    }
}
