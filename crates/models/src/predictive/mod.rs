//! What a model predicts: data like those observed, and turning points.

mod moments;
mod replicates;
mod turning;

use std::fmt;
use std::sync::Arc;

use macrobayes_data::{DataError, Dataset, IntoDataset};
use macrobayes_distributions::Stream;
use macrobayes_mcmc::Draws;
pub use replicates::Replicates;
pub use turning::TurningPoints;

use crate::error::{Result, check_names, check_shape, require};
use crate::parallel;
use crate::spacing::spaced;
use crate::{Generative, ModelError};

/// The outer error is the prior's, and ends the check. The inner one is that of an explosive draw.
type Simulation<'a> = dyn Fn(usize, &mut Stream) -> Result<Result<Dataset>> + Sync + 'a;

type Statistic = dyn Fn(&Dataset) -> Result<f64> + Send + Sync;

/// Compares statistics of the data with those of data that a model simulates.
///
/// Without statistics of your own, it takes each series' mean, standard deviation and first
/// autocorrelation, and the correlation of each pair.
#[derive(Clone)]
#[must_use]
pub struct PredictiveCheck {
    data: Dataset,
    statistics: Vec<(String, Arc<Statistic>)>,
    replications: usize,
    seed: u64,
}

impl fmt::Debug for PredictiveCheck {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("PredictiveCheck");
        fields.field("replications", &self.replications).field("seed", &self.seed).finish_non_exhaustive()
    }
}

impl PredictiveCheck {
    /// From the observed data, of which the model's series and periods are used.
    pub fn new(data: impl IntoDataset) -> std::result::Result<Self, DataError> {
        Ok(Self { data: data.into_dataset()?, statistics: Vec::new(), replications: 1000, seed: 0 })
    }

    /// Adds a statistic.
    pub fn statistic(
        mut self,
        name: &str,
        statistic: impl Fn(&Dataset) -> Result<f64> + Send + Sync + 'static,
    ) -> Self {
        self.statistics.push((name.into(), Arc::new(statistic)));
        self
    }

    /// Sets the number of simulated data sets; 1,000 by default.
    pub fn replications(self, replications: usize) -> Self {
        Self { replications, ..self }
    }

    /// Sets the seed.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Simulates with parameters from the prior.
    pub fn prior<M: Generative + Sync>(&self, model: &M) -> Result<Replicates> {
        self.run(&|_, rng| Ok(model.simulate(&model.draw_prior(rng)?, rng)))
    }

    /// Simulates with evenly spaced draws from the model's posterior.
    pub fn posterior<M>(&self, model: &M, draws: &Draws) -> Result<Replicates>
    where
        M: Generative<Parameters: From<Vec<f64>>> + Sync,
    {
        draws.require("a predictive check", 1)?;
        let chosen = draws.spaced(self.replications);
        let replicates =
            self.run(&|index, rng| Ok(model.simulate(&chosen[index % chosen.len()].to_vec().into(), rng)));
        replicates.map_err(|error| match error {
            ModelError::Shape { what: "list of parameters", .. } => ModelError::setting(
                "draws of a posterior check",
                "the model's own, and whole; where they leave out its latent paths, give the posterior to `replicated`",
            ),
            error => error,
        })
    }

    /// Simulates with evenly spaced ones of so many draws.
    pub(crate) fn over_draws(
        &self,
        count: usize,
        simulate: &(dyn Fn(usize, &mut Stream) -> Result<Dataset> + Sync),
    ) -> Result<Replicates> {
        require(count > 0, "number of draws of a predictive check", "at least 1")?;
        let places = Vec::from_iter(spaced(count, self.replications.min(10_000_000)));
        self.run(&|index, rng| Ok(simulate(places[index], rng)))
    }

    fn run(&self, simulate: &Simulation<'_>) -> Result<Replicates> {
        require(
            (1..=10_000_000).contains(&self.replications),
            "number of replications",
            "from 1 to 10 million",
        )?;
        let simulate = |index: usize| simulate(index, &mut Stream::new(self.seed, (3 << 61) + index as u64));
        let mut like = simulate(0)?;
        for index in 1..self.replications {
            if like.is_ok() {
                break;
            }
            like = simulate(index)?;
        }
        let data = self.observed_like(&like?)?;
        let names = match self.statistics.is_empty() {
            true => moments::names(data.names()),
            false => self.statistics.iter().map(|(name, _)| name.clone()).collect(),
        };
        check_names("statistic", &names)?;
        let replicate = |index| Ok(simulate(index)?.and_then(|data| self.measure(&data)));
        let outcomes = parallel::try_map(self.replications, replicate)?;
        Replicates::new(names, self.measure(&data)?, outcomes)
    }

    fn observed_like(&self, simulated: &Dataset) -> Result<Dataset> {
        let (names, periods) = (simulated.names(), simulated.periods());
        if self.data.is_anonymous() {
            check_shape("array of observed data", self.data.values().shape(), simulated.values().shape())?;
            return Ok(Dataset::new(names, periods[0], self.data.values().to_owned())?);
        }
        Ok(self.data.select(names)?.between(periods[0], periods[periods.len() - 1])?)
    }

    fn measure(&self, data: &Dataset) -> Result<Vec<f64>> {
        match self.statistics.is_empty() {
            true => Ok(moments::values(data.values())),
            false => self.statistics.iter().map(|(_, statistic)| statistic(data)).collect(),
        }
    }
}
