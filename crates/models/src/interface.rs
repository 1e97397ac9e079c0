//! What every model family offers.

use macrobayes_data::Dataset;
use macrobayes_distributions::{Prior, Stream};
use macrobayes_mcmc::{Draws, Sampler, Summary, WeightedDraws};

use crate::ModelError;
use crate::error::{Result, check_names, position};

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

    /// The posterior if the named scalars had these priors instead, by reweighting the draws
    /// (Geweke 1999). Each needs a [`prior`](Self::prior) of its own that covers the new one.
    fn under_priors(&self, priors: &[(&str, Prior)]) -> Result<WeightedDraws> {
        check_names("parameter", &Vec::from_iter(priors.iter().map(|(name, _)| name.to_string())))?;
        let change = |&(name, new): &(&str, Prior)| {
            let i = position("parameter", self.draws().names(), name)?;
            let fault = |fault| ModelError::Expression { place: format!("parameter {name:?}"), fault };
            let old = self.prior(name).ok_or_else(|| fault("has no prior of its own to replace"))?;
            // A model file cuts off far tails, which may hold this little of the new prior.
            match new.cdf(old.support().1) - new.cdf(old.support().0) > 0.999 {
                true => Ok((i, old, new)),
                false => {
                    Err(fault("has a new prior that allows values which the old one rules out; sample again"))
                }
            }
        };
        let changes = priors.iter().map(change).collect::<Result<Vec<_>>>()?;
        Ok(self.draws().reweighted(|draw| {
            changes.iter().map(|&(i, old, new)| new.log_density(draw[i]) - old.log_density(draw[i])).sum()
        })?)
    }
}

/// Bare draws, such as those of a user's own kernel, are a posterior with no priors attached.
impl Posterior for Draws {
    fn draws(&self) -> &Draws {
        self
    }
}
