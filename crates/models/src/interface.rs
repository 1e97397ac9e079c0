//! What every model family offers.

use macrobayes_data::Dataset;
use macrobayes_distributions::{Prior, Stream};
use macrobayes_mcmc::{Draws, Sampler, Summary};

use crate::error::Result;

/// A checked model with its data and prior.
pub trait Model {
    /// The result of sampling.
    type Posterior: Posterior;

    /// Draws from the posterior. If the sampler is cancelled, the posterior holds the draws so
    /// far and its summary says so.
    fn sample(&self, sampler: &Sampler) -> Result<Self::Posterior>;
}

/// A model that can be run forwards, for predictive checks and the joint-distribution test.
pub trait Generative {
    /// One value of all parameters.
    type Parameters;

    /// Draws parameters from the prior.
    fn draw_prior(&self, rng: &mut Stream) -> Result<Self::Parameters>;

    /// Draws data with the names, dates and gaps of the model's own.
    fn simulate(&self, parameters: &Self::Parameters, rng: &mut Stream) -> Result<Dataset>;
}

/// Draws from a model's posterior.
pub trait Posterior {
    /// The named draws.
    fn draws(&self) -> &Draws;

    /// Mean, standard deviation, interval, effective sample size and R-hat of each parameter,
    /// with any warnings.
    fn summary(&self) -> Summary {
        self.draws().summary()
    }

    /// The prior of a scalar in the draws, if it has one of its own.
    fn prior(&self, _name: &str) -> Option<Prior> {
        None
    }
}

/// Bare draws, such as those of a user's own kernel, are a posterior with no priors attached.
impl Posterior for Draws {
    fn draws(&self) -> &Draws {
        self
    }
}
