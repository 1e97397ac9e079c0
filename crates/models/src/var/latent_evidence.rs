//! The marginal likelihood of a VAR with hidden values, or with shrinkage of its coefficients.

use std::borrow::Cow;

use macrobayes_mcmc::MarginalLikelihood;

use super::collapsed::rescaled;
use super::law::Law;
use super::stability::is_stable;
use super::{BvarPosterior, Hidden};
use crate::blocks::{Observations, ShrinkageCoordinates};
use crate::chain::Sweep;
use crate::error::Result;
use crate::evidence::{Integral, States, UNBOUNDED};
use crate::{ModelError, Posterior};

impl BvarPosterior {
    /// The density of what was observed, if the model's design holds guesses for these `hidden` values.
    ///
    /// Given the hidden values the coefficients can be integrated out exactly, and the other way round.
    /// Bridge sampling gets the smaller of the two.
    pub(crate) fn evidence_hiding(&self, hidden: &Hidden) -> Result<MarginalLikelihood> {
        let model = &self.model;
        if hidden.is_empty() {
            return self.marginal_likelihood();
        } else if model.hierarchy().is_none() && matches!(&model.law, Law::Conjugate(law) if !law.is_proper())
        {
            return Err(ModelError::ImproperPrior);
        }
        let estimate = match hidden.count() <= model.width || model.shrinkage.is_some() {
            true => self.without_coefficients(Some(hidden)),
            false => self.without_hidden_values(hidden),
        };
        Ok(estimate?.fitted_to(hidden.explained(model.design.lags)))
    }

    fn without_hidden_values(&self, hidden: &Hidden) -> Result<MarginalLikelihood> {
        let (model, mut integral) = (&self.model, Integral::default());
        integral.scalars((0..model.law.free()).map(|place| (place, UNBOUNDED)));
        model.law.declare_covariance(&mut integral)?;
        model.declare_hyperparameters(&mut integral);
        let integrand = |state: &[f64]| {
            let pair = model.law.unpack(state);
            if model.stable.is_some_and(|lags| !is_stable(&pair.0, lags)) {
                return Ok(f64::NEG_INFINITY);
            }
            let (law, log_hyperprior) = model.law_at(state);
            Ok(log_hyperprior
                + law.log_density(&pair)?
                + hidden.log_likelihood(&model.design, &model.form(state))?)
        };
        let estimate = integral.estimate(&States::of_draws(self.draws()), &integrand)?;
        rescaled(estimate, model.stable, &|rng| model.draw_uncut_prior(rng))
    }

    /// A state is a draw, then the steps that give any hidden values, and then any indicators or local scales.
    pub(super) fn without_coefficients(&self, hidden: Option<&Hidden>) -> Result<MarginalLikelihood> {
        let (model, design) = (&self.model, &*self.model.design);
        let steps = model.width()..model.width() + hidden.map_or(0, Hidden::count);
        let states = States::of_draws(self.draws());
        let coordinates = model.shrinkage.as_ref().map(|block| {
            ShrinkageCoordinates::new(block, (model.width, steps.end), &states, &|state| {
                model.law.unpack(state).0
            })
        });
        let coordinates = &coordinates.transpose()?;
        let states = states.extended(|state, rng| {
            let form = model.form(state);
            let mut more = hidden.map_or(Ok(Vec::new()), |hidden| hidden.draw_steps(design, &form, rng))?;
            more.extend(coordinates.iter().flat_map(|own| own.draw(state, &form.coefficients, rng)));
            Ok(more)
        })?;
        // The prior and the data of a plain regression, and the log density of what made them so.
        let given = |state: &[f64]| -> Result<(Cow<'_, Law>, Cow<'_, Observations>, f64)> {
            let ((mut law, mut total), mut data) = (model.law_at(state), Cow::Borrowed(&model.observations));
            if let Some(hidden) = hidden {
                let (scaled, log_jacobian) =
                    model.scaled_observations(hidden, &state[steps.clone()], state)?;
                data = Cow::Owned(scaled);
                total += log_jacobian + hidden.log_prior_of_steps(design.lags, &state[steps.clone()]);
            }
            if let Some(coordinates) = coordinates {
                let (prior, log_density) = coordinates.read(state)?;
                law = Cow::Owned(model.law.with_coefficients(prior));
                total += log_density;
            }
            Ok((law, data, total))
        };
        let mut integral = Integral::default();
        model.law.declare_collapsed(&mut integral)?;
        model.declare_hyperparameters(&mut integral);
        integral.scalars(steps.clone().map(|place| (place, UNBOUNDED)));
        coordinates.iter().for_each(|own| own.declare(&mut integral));
        if let Some(lags) = model.stable {
            integral.restriction(move |state, rng| {
                given(state).and_then(|(law, data, _)| law.draws_stable(state, &data, lags, rng))
            });
        }
        let estimate = integral.estimate(&states, &|state| {
            given(state).and_then(|(law, data, total)| Ok(total + law.log_collapsed(state, &data)?))
        })?;
        rescaled(estimate, model.stable, &|rng| model.draw_uncut_prior(rng))
    }
}
