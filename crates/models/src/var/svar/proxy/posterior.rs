use macrobayes_mcmc::{Draws, MarginalLikelihood, Sampler};

use super::ProxyVar;
use crate::error::Result;
use crate::var::identified::shocks_of;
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
    /// reliability, and of the `"first-stage F"`. Below 10 that has a warning, and so has a
    /// shock whose variance in the instrument's periods is unlike that in the whole sample.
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
        identified.warnings.extend(self.unlike_periods()?);
        instrument.sample.note_strength(&mut identified).map(|()| identified)
    }

    /// A warning if the shock is clearly smaller or larger in the instrument's periods than in the whole sample.
    fn unlike_periods(&self) -> Result<Option<String>> {
        let (model, rows, places) = (&self.model, &self.model.instrument.sample.rows, self.var.spaced(50)?);
        let mean_square = |&place: &usize| {
            let draw = self.var.values(place)?;
            let form = model.form(draw);
            let shocks = shocks_of(&model.design.residuals(&form.coefficients), &form, &model.impact(draw))?;
            Ok(rows.iter().map(|&t| shocks[[t, 0]].powi(2)).sum::<f64>() / (rows.len() * places.len()) as f64)
        };
        let variance = places.iter().map(mean_square).sum::<Result<f64>>()?;
        let is_unlike = variance.ln().abs() > (3.0 * (2.0 / rows.len() as f64).sqrt()).max(0.4);
        Ok(is_unlike.then(|| {
            format!(
                "in the instrument's periods the shock has {variance:.2} times its variance in the whole sample. The model takes \
                 that as constant, so its impacts may be far off; cut the sample to those periods"
            )
        }))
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
