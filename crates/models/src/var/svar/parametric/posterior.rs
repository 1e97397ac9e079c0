use macrobayes_distributions::Prior;
use macrobayes_distributions::functions::{LN_TWO_PI, ln_gamma};
use macrobayes_mcmc::{Draws, MarginalLikelihood};
use ndarray::s;

use super::ParametricSvar;
use crate::blocks::ConjugateRegression;
use crate::error::Result;
use crate::evidence::{Integral, States, rescaled_prior};
use crate::var::{Identified, VarPosterior, var_posterior};
use crate::{Model, Posterior};

/// The posterior of a [`ParametricSvar`]. It dereferences to the [`VarPosterior`] that has the forecasts.
#[derive(Clone, Debug)]
pub struct ParametricSvarPosterior {
    pub(crate) model: ParametricSvar,
    var: VarPosterior,
}

impl ParametricSvar {
    /// The posterior from the draws of a run of this model.
    ///
    /// # Errors
    /// If they are of another model.
    pub fn posterior(&self, draws: Draws) -> Result<ParametricSvarPosterior> {
        let model = self.clone();
        let var =
            VarPosterior::of(self, &self.design, draws, move |draw| model.form(draw))?.hiding_any(&self.gaps);
        Ok(ParametricSvarPosterior { model: self.clone(), var })
    }
}

impl ParametricSvarPosterior {
    /// Sets how many draws the analyses use.
    #[must_use]
    pub fn with_analysis_draws(self, count: usize) -> Self {
        Self { var: self.var.with_analysis_draws(count), ..self }
    }

    /// The shocks of the equations, each of one standard deviation.
    ///
    /// # Errors
    /// If there is no draw.
    pub fn identified(&self) -> Result<Identified> {
        let (structure, places) = (&self.model.structure, self.var.analysed()?);
        Identified::new(&self.var, &structure.shocks, places.clone(), |i| {
            structure.impact(self.var.values(places[i])?)
        })
    }

    /// The marginal likelihood, with `B` and the variances integrated out exactly and the parameters by bridge sampling.
    /// A prior that bounds on impacts have cut is rescaled.
    ///
    /// # Errors
    /// If the draws are too few.
    pub fn marginal_likelihood(&self) -> Result<MarginalLikelihood> {
        let (model, structure) = (&self.model, &*self.model.structure);
        if let Some(hidden) = &model.gaps {
            return hidden.marginal_likelihood(model, self.draws(), |whole, sampler| {
                whole.sample(sampler)?.marginal_likelihood()
            });
        }
        let ((k, n), half, shape) =
            (model.design.shape(), 0.5 * model.design.periods() as f64, structure.variance_weight);
        let log_root = |law: &ConjugateRegression| law.root.diag().slice(s![..k]).ln().sum();
        let of_lags = log_root(&structure.prior) - log_root(&model.posterior);
        let constant = n as f64 * (of_lags - half * LN_TWO_PI + ln_gamma(shape + half) - ln_gamma(shape))
            - structure.priors.iter().map(Prior::log_mass).sum::<f64>();
        let mut integral = Integral::default();
        integral.scalars(structure.priors.iter().map(Prior::support).enumerate());
        let integrand = |state: &[f64]| Ok(constant + model.log_density(state));
        let estimate =
            integral.estimate(&States::of_draws(self.draws()), &integrand)?.fitted_to(model.design.y());
        match structure.impacts.is_empty() {
            true => Ok(estimate),
            false => rescaled_prior(estimate, &|rng| Ok(structure.try_parameters(rng)?.is_some())),
        }
    }

    /// Bounds on impacts change the prior of every parameter.
    fn own_prior(&self, name: &str) -> Option<Prior> {
        let structure = &self.model.structure;
        let place = structure.names.iter().position(|known| known == name)?;
        structure.impacts.is_empty().then(|| structure.priors[place])
    }
}

var_posterior!(ParametricSvar, ParametricSvarPosterior, ParametricSvarPosterior::own_prior);
