//! Models solved to second or third order, and estimated at second order with a particle filter.

mod continuation;
mod posterior;
mod solution;
mod third_order;

use std::sync::Arc;

use macrobayes_data::Dataset;
use macrobayes_distributions::Stream;
use macrobayes_mcmc::{McmcError, NoisyWalk, Sampler};
pub use posterior::NonlinearDsgePosterior;
use rand::Rng;
pub use solution::SecondOrderSolution;
pub use third_order::ThirdOrderSolution;

use super::estimation::Likelihood;
use super::{Dsge, DsgePosterior, DsgeRun, DsgeWorkspace, FilterMethod, ParticleFilter, ParticleLikelihood};
use crate::error::Result;
use crate::paths::like;
use crate::{Generative, Model, ModelError};

/// Beyond this standard deviation of the log-likelihood, a chain sticks for long spells.
const NOISIEST: f64 = 1.7;

/// Sets the particle filter of a [`NonlinearDsge`].
#[derive(Clone, Debug)]
#[must_use]
pub struct NonlinearDsgeBuilder {
    dsge: Dsge,
    filter: ParticleFilter,
}

impl NonlinearDsgeBuilder {
    /// Sets the filter that the sampler runs once for each proposal. The default is the
    /// conditionally optimal one with 256 particles.
    pub fn filter(self, method: FilterMethod, particles: usize) -> Self {
        Self { filter: ParticleFilter::new(method, particles), ..self }
    }

    /// Checks that the filter applies.
    pub fn build(self) -> Result<NonlinearDsge> {
        self.dsge.check_extensible()?;
        let model = NonlinearDsge { linear: self.dsge, filter: self.filter };
        model.filter.check()?;
        match model.log_likelihood(&model.linear.feasible_start()?, &model.filter.swarms(1)) {
            // The initial values may lie far from the data.
            Ok(_) | Err(ModelError::Collapsed { .. }) => Ok(model),
            Err(error) => Err(error),
        }
    }
}

/// A [`Dsge`] whose equations are [solved to second order](SecondOrderSolution), sampled by
/// particle Metropolis-Hastings (Fernández-Villaverde and Rubio-Ramírez 2007).
///
/// The random walk starts around the first-order model's mode. The likelihood's estimate is
/// unbiased, so the posterior is exact for any number of particles (Andrieu, Doucet and Holenstein
/// 2010); with a presample, only up to a term in one over that number.
#[derive(Clone, Debug)]
pub struct NonlinearDsge {
    linear: Dsge,
    filter: ParticleFilter,
}

/// The stream of the swarm at a point. No point is proposed twice, so each gets fresh noise, while a
/// chain keeps the estimate that it accepted, in a saved run too.
fn stream_at(values: &[f64], seed: u64) -> Stream {
    values.iter().fold(Stream::new(seed, 0), |mut stream, x| Stream::new(stream.next_u64(), x.to_bits()))
}

impl Likelihood for ParticleFilter {
    fn log_value(&self, dsge: &Dsge, values: &[f64], _: &mut DsgeWorkspace) -> Result<f64> {
        let solution = dsge.solve(values)?.second_order()?;
        let rng = &mut stream_at(values, self.seed);
        Ok(dsge.swarm((&solution.first, &solution.swarm_model()?), self, false, rng)?.log_likelihood)
    }
}

impl NonlinearDsge {
    /// Starts from a model with its data and prior.
    pub fn builder(dsge: &Dsge) -> NonlinearDsgeBuilder {
        NonlinearDsgeBuilder {
            dsge: dsge.clone(),
            filter: ParticleFilter::new(FilterMethod::ConditionallyOptimal, 256),
        }
    }

    /// The likelihood at these values of the parameters, by any filter.
    pub fn log_likelihood(&self, values: &[f64], filter: &ParticleFilter) -> Result<ParticleLikelihood> {
        let solution = self.linear.solve(values)?.second_order()?;
        let system = solution.swarm_model()?;
        filter
            .estimate(&self.linear, &|rng| self.linear.swarm((&solution.first, &system), filter, false, rng))
    }

    /// The density that the chains follow, for tests of the sampler.
    #[doc(hidden)]
    pub fn target(&self) -> Dsge {
        Dsge { likelihood: Some(Arc::new(self.filter)), ..self.linear.clone() }
    }

    /// Finishes or extends a run, as [`Dsge::resume`] does.
    pub fn resume(&self, sampler: &Sampler, run: &DsgeRun) -> Result<NonlinearDsgePosterior> {
        self.run(sampler, Some(run))
    }

    fn run(&self, sampler: &Sampler, saved: Option<&DsgeRun>) -> Result<NonlinearDsgePosterior> {
        let mode = sampler.find_mode(&self.linear)?;
        let trial =
            |values: &[f64]| sampler.install(|| self.log_likelihood(values, &self.filter.swarms(30)))?;
        let noise = trial(mode.point())?.trusted()?.spread().unwrap_or(0.0);
        let target = self.target();
        let kernel = NoisyWalk::kernel(&target, &mode, noise)?;
        let run = match saved {
            None => sampler.run_stored(&kernel)?,
            Some(saved) => {
                let reason = "it is not of a random walk".into();
                let mut run = saved.as_random_walk().ok_or(McmcError::Incompatible { reason })?.clone();
                sampler.advance_stored(&kernel, &mut run).map(|()| run)?
            }
        };
        let mut draws = run.draws();
        mode.warnings().into_iter().for_each(|warning| draws.warn(format!("at first order, {warning}")));
        if let Some(draw) = draws.spaced(1).first().map(|draw| draw.to_vec()) {
            let estimate = trial(&draw)?;
            let noisy = estimate.spread().filter(|&noise| noise > NOISIEST).map(|noise| {
                format!("the log-likelihood has a simulation error of {noise:.1}, so the chains stick; use more particles")
            });
            estimate.warning().or(noisy).into_iter().for_each(|warning| draws.warn(warning));
        }
        let inner = DsgePosterior::new(target.clone(), mode, draws, DsgeRun::of_random_walk(run));
        Ok(NonlinearDsgePosterior::new(inner, self.filter))
    }
}

impl Model for NonlinearDsge {
    type Posterior = NonlinearDsgePosterior;

    fn sample(&self, sampler: &Sampler) -> Result<NonlinearDsgePosterior> {
        self.run(sampler, None)
    }
}

impl Generative for NonlinearDsge {
    type Parameters = Vec<f64>;

    fn draw_prior(&self, rng: &mut Stream) -> Result<Vec<f64>> {
        self.linear.draw_prior(rng)
    }

    fn simulate(&self, values: &Vec<f64>, rng: &mut Stream) -> Result<Dataset> {
        self.linear.simulate_to_second_order(values, rng)
    }
}

impl Dsge {
    pub(super) fn simulate_to_second_order(&self, values: &[f64], rng: &mut Stream) -> Result<Dataset> {
        let solution = self.solve(values)?.second_order()?;
        like(&self.data, solution.simulate(self.data.periods().len(), rng)?.values().to_owned())
    }
}
