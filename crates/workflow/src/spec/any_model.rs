//! A model of any family, and its posterior, behind one interface.

use std::any::Any;
use std::sync::Arc;

use macrobayes_data::Dataset;
use macrobayes_distributions::Stream;
use macrobayes_mcmc::Sampler;
use macrobayes_models::capability::Analysable;
use macrobayes_models::{Generative, Model, ModelError, PredictiveCheck, Replicates};

pub(crate) trait AnyModel: Send + Sync {
    fn sample_any(&self, sampler: &Sampler) -> Result<Arc<dyn AnyPosterior>, ModelError>;

    /// The prior predictive check of the series and periods that the model shares with `observed`.
    fn prior_check(&self, observed: &Dataset) -> Result<Replicates, ModelError>;
}

pub(crate) trait AnyPosterior: Analysable + Any {}

impl<P: Analysable + Any> AnyPosterior for P {}

impl<M: Model<Posterior: Analysable + Any> + Generative + Send + Sync> AnyModel for M {
    fn sample_any(&self, sampler: &Sampler) -> Result<Arc<dyn AnyPosterior>, ModelError> {
        Ok(Arc::new(self.sample(sampler)?))
    }

    fn prior_check(&self, observed: &Dataset) -> Result<Replicates, ModelError> {
        PredictiveCheck::new(observed)?.prior(&Within { model: self, observed })
    }
}

/// A model whose simulations lose what is not `observed`, such as regressors after the sample.
struct Within<'a, M> {
    model: &'a M,
    observed: &'a Dataset,
}

impl<M: Generative> Generative for Within<'_, M> {
    type Parameters = M::Parameters;

    fn draw_prior(&self, rng: &mut Stream) -> Result<M::Parameters, ModelError> {
        self.model.draw_prior(rng)
    }

    fn simulate(&self, parameters: &M::Parameters, rng: &mut Stream) -> Result<Dataset, ModelError> {
        shared_part(&self.model.simulate(parameters, rng)?, self.observed)
    }
}

fn shared_part(simulated: &Dataset, observed: &Dataset) -> Result<Dataset, ModelError> {
    let names = observed.names().iter().filter(|name| simulated.names().contains(name));
    let (own, first) = (simulated.periods(), observed.periods()[0].since(simulated.periods()[0])?);
    let last = (first + observed.periods().len() as i64).min(own.len() as i64) - 1;
    Ok(simulated.select(names)?.between(own[0].offset(first.max(0)), own[0].offset(last))?)
}
