//! A model of any family, with the results that it has, behind one interface.

use std::any::Any;
use std::sync::Arc;

use macrobayes_distributions::Stream;
use macrobayes_mcmc::{Draws, Kernel, MarginalLikelihood, Sampler};
use macrobayes_models::analysis::Forecast;
use macrobayes_models::{ChainState, Generative, Model, Posterior};
use ndarray::Array3;

use super::sections::{Analysis, Found, Sections};

/// Draws that show the density of a prior.
const PRIOR_DRAWS: usize = 2000;

pub(crate) trait Job: Send + Sync {
    fn sample(self: Arc<Self>, sampler: &Sampler) -> Found<Box<dyn Fitted>>;
}

/// `None` says that the family has no such result.
pub(crate) trait Fitted: Send + Sync {
    fn posterior(&self) -> &dyn Posterior;
    fn as_any(&self) -> &dyn Any;
    fn evidence(&self) -> Option<Found<MarginalLikelihood>>;
    fn forecast(&self, analysis: &Analysis) -> Option<Found<Forecast>>;
    fn prior_draws(&self) -> Option<Draws>;
    fn sections(&self, sections: &mut Sections<'_>);
}

type Call<M, T> = fn(&M, &<M as Model>::Posterior) -> T;
type Forecaster<P> = Box<dyn Fn(&P, &Analysis) -> Found<Forecast> + Send + Sync>;
type Writer<P> = Box<dyn Fn(&P, &mut Sections<'_>) + Send + Sync>;

pub(crate) struct Offer<M: Model> {
    model: M,
    evidence: Option<Call<M, Found<MarginalLikelihood>>>,
    forecast: Option<Forecaster<M::Posterior>>,
    prior_draws: fn(&M) -> Option<Draws>,
    sections: Option<Writer<M::Posterior>>,
}

impl<M: Model<Posterior: Send + Sync> + Send + Sync + 'static> Offer<M> {
    pub(crate) fn new(model: M) -> Self {
        Self { model, evidence: None, forecast: None, prior_draws: |_| None, sections: None }
    }

    pub(crate) fn evidence(self, evidence: Call<M, Found<MarginalLikelihood>>) -> Self {
        Self { evidence: Some(evidence), ..self }
    }

    pub(crate) fn forecast(
        self,
        forecast: impl Fn(&M::Posterior, usize) -> Found<Forecast> + Send + Sync + 'static,
    ) -> Self {
        self.scenarios(move |posterior, analysis| forecast(posterior, analysis.outlook.horizon))
    }

    pub(crate) fn scenarios(
        self,
        forecast: impl Fn(&M::Posterior, &Analysis) -> Found<Forecast> + Send + Sync + 'static,
    ) -> Self {
        Self { forecast: Some(Box::new(forecast)), ..self }
    }

    pub(crate) fn sections(
        self,
        sections: impl Fn(&M::Posterior, &mut Sections<'_>) + Send + Sync + 'static,
    ) -> Self {
        Self { sections: Some(Box::new(sections)), ..self }
    }

    /// Shows the prior by simulating it, if `is_cheap`: one cut to stable paths rejects nearly all draws.
    pub(crate) fn simulated_prior(self, is_cheap: bool) -> Self
    where
        M: Generative<Parameters = ChainState> + Kernel<State = ChainState>,
    {
        let simulate = |model: &M| {
            let (quantities, rng) = (model.quantities(), &mut Stream::new(0, 0));
            let mut values =
                Array3::zeros((1, PRIOR_DRAWS, quantities.iter().map(|quantity| quantity.size()).sum()));
            for mut row in values.rows_mut() {
                model.record(&model.draw_prior(rng).ok()?, row.as_slice_mut()?);
            }
            Draws::new(quantities, values).ok()
        };
        if is_cheap { Self { prior_draws: simulate, ..self } } else { self }
    }

    pub(crate) fn done(self) -> crate::error::Result<Arc<dyn Job>> {
        Ok(Arc::new(self))
    }
}

impl<M: Model<Posterior: Send + Sync> + Send + Sync + 'static> Job for Offer<M> {
    fn sample(self: Arc<Self>, sampler: &Sampler) -> Found<Box<dyn Fitted>> {
        Ok(Box::new(Fit { posterior: self.model.sample(sampler)?, offer: self }))
    }
}

struct Fit<M: Model> {
    offer: Arc<Offer<M>>,
    posterior: M::Posterior,
}

impl<M: Model<Posterior: Send + Sync> + Send + Sync + 'static> Fitted for Fit<M> {
    fn posterior(&self) -> &dyn Posterior {
        &self.posterior
    }

    fn as_any(&self) -> &dyn Any {
        &self.posterior
    }

    fn evidence(&self) -> Option<Found<MarginalLikelihood>> {
        self.offer.evidence.map(|evidence| evidence(&self.offer.model, &self.posterior))
    }

    fn forecast(&self, analysis: &Analysis) -> Option<Found<Forecast>> {
        self.offer.forecast.as_ref().map(|forecast| forecast(&self.posterior, analysis))
    }

    fn prior_draws(&self) -> Option<Draws> {
        (self.offer.prior_draws)(&self.offer.model)
    }

    fn sections(&self, sections: &mut Sections<'_>) {
        self.offer.sections.iter().for_each(|write| write(&self.posterior, sections));
    }
}
