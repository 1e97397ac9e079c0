use macrobayes_mcmc::{Draws, MarginalLikelihood, Sampler};

use super::ProxyVar;
use crate::error::Result;
use crate::var::{Bvar, Identified, VarPosterior, var_posterior};
use crate::{Model, Posterior};

/// The posterior of a [`ProxyVar`]. It dereferences to the [`VarPosterior`] that has the forecasts.
#[derive(Clone, Debug)]
pub struct ProxyVarPosterior {
    pub(crate) model: ProxyVar,
    var: VarPosterior,
}

impl ProxyVar {
    /// The posterior from the draws of a run of this model.
    ///
    /// # Errors
    /// If they are of another model.
    pub fn posterior(&self, draws: Draws) -> Result<ProxyVarPosterior> {
        let own = self.clone();
        VarPosterior::of(self, &self.design, draws, move |draw| Ok(own.form(draw)))
            .map(|var| ProxyVarPosterior { var: var.hiding_any(&self.gaps), model: self.clone() })
    }
}

impl ProxyVarPosterior {
    /// Sets how many draws the analyses use.
    #[must_use]
    pub fn with_analysis_draws(self, count: usize) -> Self {
        Self { var: self.var.with_analysis_draws(count), ..self }
    }

    /// The shock. Its diagnostics are the medians of the `"share of the shock in the instrument"`, which is the
    /// reliability, and of the `"first-stage F"`. Below 10 that has a warning.
    ///
    /// # Errors
    /// If there is no draw.
    pub fn identified(&self) -> Result<Identified> {
        let (instrument, places) = (&self.model.instrument, self.var.analysed()?);
        let impact = |i: usize| Ok(self.model.impact(self.var.values(places[i])?));
        let mut identified =
            Identified::new(&self.var, std::slice::from_ref(&instrument.shock), places.clone(), impact)?;
        identified.diagnostics.push((
            "share of the shock in the instrument",
            self.draws().quantiles("reliability", &[0.5])?[0],
        ));
        instrument.sample.note_strength(&mut identified).map(|()| identified)
    }

    /// The marginal likelihood of the series, without the instrument, so that it compares with those of other VARs. It is
    /// that of the [`Bvar`] with the same prior.
    ///
    /// # Errors
    /// If the prior is improper.
    pub fn marginal_likelihood(&self) -> Result<MarginalLikelihood> {
        let ProxyVar { design, prior, gaps, .. } = &self.model;
        let plain = |data| Bvar::builder(data).lags(design.lags).prior(prior.clone());
        match gaps {
            Some(hidden) => {
                plain(&hidden.data).build_with_gaps()?.sample(&Sampler::new())?.marginal_likelihood()
            }
            None => plain(&design.data).build()?.marginal_likelihood(),
        }
    }
}

var_posterior!(ProxyVar, ProxyVarPosterior);
