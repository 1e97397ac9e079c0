//! Sequential Monte Carlo from the prior to the posterior.

mod mixture;
mod mutation;
mod particles;
mod pooling;

use std::time::Instant;

use macrobayes_distributions::{Prior, Stream};
pub use particles::Particles;
use particles::{Particle, Slot};
use pooling::pool_streams;
use rand::distr::Distribution;

use crate::error::{Result, check_length, require};
use crate::evidence::no_estimate;
use crate::parallel::in_batches;
use crate::unconstrained::{Scratch, Unconstrained};
use crate::{
    ImportanceWeights, MarginalLikelihood, McmcError, Rejection, Sampler, Tally, Target, bridge_sampling,
};

const METHOD: &str = "sequential Monte Carlo";

/// The least number of islands. Their spread gives the standard error, so it takes about this many.
const ISLANDS: usize = 16;

const DEFAULT_DRAWS: usize = 1000;

/// More stages than this mean that the posterior cannot be reached.
const MOST_STAGES: usize = 5000;

/// Sequential Monte Carlo with adaptive tempering (Herbst and Schorfheide 2014).
///
/// Particles start as draws from the priors, and pass through the densities `prior^(1 - power)
/// target^power`. Each stage raises the power, resamples, and moves the particles until they have
/// forgotten where they were. It needs no mode, and weights separate modes rightly.
///
/// The [`Sampler`]'s chains are groups of particles, and its draws the particles in each; 1,000 by
/// default. It has no warm-up or thinning.
#[derive(Debug)]
pub struct Smc<'a, T> {
    free: Unconstrained<'a, T>,
    priors: Vec<Prior>,
    survival: f64,
    most_moves: usize,
}

impl<'a, T: Target> Smc<'a, T> {
    /// From the target, and a law for each parameter that covers its bounds. Any such laws give the
    /// same posterior and marginal likelihood; the target's own priors are the natural ones.
    pub fn new(target: &'a T, priors: &[Prior]) -> Result<Self> {
        let free = Unconstrained::new(target)?;
        check_length("list of priors", priors.len(), free.dimension())?;
        let covers = |(prior, (lower, upper)): (&Prior, (f64, f64))| {
            prior.support().0 <= lower && upper <= prior.support().1
        };
        require(
            priors.iter().zip(target.bounds()).all(covers),
            "support of each prior",
            "as wide as the target's bounds",
        )?;
        Ok(Self { free, priors: priors.into(), survival: 0.9, most_moves: 15 })
    }

    /// Sets the share of its effective size that each stage keeps; 0.9 by default. A higher one
    /// takes more stages.
    pub fn survival(self, share: f64) -> Result<Self> {
        require((0.1..=0.999).contains(&share), "share of particles that survives", "from 0.1 to 0.999")?;
        Ok(Self { survival: share, ..self })
    }

    /// Sets the most Metropolis steps of a particle in one stage; 15 by default.
    pub fn most_moves(self, moves: usize) -> Result<Self> {
        require(moves > 0, "number of moves", "at least 1")?;
        Ok(Self { most_moves: moves, ..self })
    }

    /// Runs to the posterior, or until cancelled. It honours the sampler's checkpoints and cluster.
    pub fn run(&self, sampler: &Sampler) -> Result<Particles> {
        require(!sampler.has_goal(), "size of a run of particles", "set by its draws, not by a goal")?;
        let mut particles = match sampler.stored("particles")? {
            Some(particles) => particles,
            None => sampler.install(|| self.start(sampler))??,
        };
        self.advance(sampler, &mut particles)?;
        Ok(particles)
    }

    /// Finishes a run that was cancelled, with the draws of an unbroken one.
    pub fn advance(&self, sampler: &Sampler, particles: &mut Particles) -> Result<()> {
        self.check(particles)?;
        if sampler.size().1.is_some_and(|draws| draws > particles.draws) {
            return Err(McmcError::Incompatible { reason: "particles cannot be added to it".into() });
        }
        sampler.install(|| {
            let (mut wait, mut since) = (sampler.interval(), Instant::now());
            let mut stops = sampler.stops(&format!("tempering by {}", sampler.settings()))?;
            while !particles.is_complete() && !stops {
                require(particles.stages < MOST_STAGES, "posterior", "within 5,000 stages of the prior")?;
                particles.temper(self.survival)?;
                self.mutate(sampler, particles)?;
                // The power grows about geometrically from one in a million.
                sampler.report_share(1.0 + particles.power.max(1e-6).log10() / 6.0);
                stops = sampler.stops(&format!("at the power {:e}", particles.power))?;
                // Ranks have clocks of their own, but must decide alike.
                let is_due =
                    sampler.any("ending a stage", wait.is_some_and(|wait| since.elapsed() >= wait))?;
                if stops || is_due || particles.is_complete() {
                    pool_streams(sampler, &mut particles.slots)?;
                    (wait, since) = (sampler.save("particles", particles)?, Instant::now());
                }
            }
            Ok(())
        })?
    }

    /// The mean of the islands' estimates, pooled by precision with [`bridge_sampling`] from the final particles.
    ///
    /// Particles that lag behind the tempering make every island too low, which their spread does not show. The
    /// bridge has no such bias, and it is an error if the two disagree.
    pub fn marginal_likelihood(&self, particles: &Particles) -> Result<MarginalLikelihood> {
        self.check(particles)?;
        if !particles.is_complete() {
            return Err(no_estimate(METHOD, "the run was stopped before it reached the posterior"));
        }
        let (log_value, error) = ImportanceWeights::new(&particles.log_evidence)?.log_mean();
        if !(error < 0.7) {
            return Err(no_estimate(
                METHOD,
                "one island of particles has nearly all the weight; use more particles",
            ));
        }
        let target = self.free.target;
        let tempered = target.annotate(MarginalLikelihood::new(METHOD, log_value, Some(error)));
        let Ok(bridge) = bridge_sampling(target, &self.draws(particles)?, log_value.to_bits()) else {
            return Ok(tempered.with_warning("bridge sampling could not check it, so it may be too low"));
        };
        let (gap, other) = (bridge.log_value() - log_value, bridge.standard_error().unwrap_or(0.0));
        if gap.abs() > 5.0 * error.hypot(other) {
            let reason = format!(
                "the tempering gives {tempered} and the last particles {bridge}; take more stages or moves"
            );
            return Err(no_estimate(METHOD, &reason));
        }
        let share = (error / error.hypot(other).max(f64::MIN_POSITIVE)).powi(2);
        Ok(target.annotate(MarginalLikelihood::new(
            METHOD,
            log_value + share * gap,
            Some(other * share.sqrt()),
        )))
    }

    /// The particles as draws, with a chain for each group.
    pub fn draws(&self, particles: &Particles) -> Result<crate::Draws> {
        self.check(particles)?;
        particles.to_draws(&self.free)
    }

    fn check(&self, particles: &Particles) -> Result<()> {
        particles.check(self.free.dimension())?;
        let mut alive = particles.slots.iter().filter_map(|slot| slot.particle.as_ref()).take(4);
        let scratch = &mut self.free.workspace();
        alive.try_for_each(|particle| self.free.check(&particle.coordinates, particle.log_density, scratch))
    }

    fn evaluate(
        &self,
        coordinates: Vec<f64>,
        scratch: &mut Scratch<T>,
    ) -> std::result::Result<Particle, Rejection> {
        let log_density = self.free.log_density(&coordinates, scratch)?;
        let terms = self.free.constrain(&coordinates).zip(&self.priors);
        let log_prior =
            terms.map(|((x, slope), prior)| prior.log_density(x) - prior.log_mass() + slope.ln()).sum();
        Ok(Particle { coordinates, log_density, log_prior: Rejection::screen(Ok(log_prior))? })
    }

    fn start(&self, sampler: &Sampler) -> Result<Particles> {
        let (chains, draws) = (sampler.size().0, sampler.size().1.unwrap_or(DEFAULT_DRAWS));
        require((1..=1 << 20).contains(&chains), "number of chains", "from 1 to a million")?;
        let per_chain = ISLANDS.div_ceil(chains).next_multiple_of(1 + chains % 2);
        let (islands, size) = (chains * per_chain, draws.div_ceil(per_chain));
        let count = islands.saturating_mul(size);
        require(
            size >= 10 && count >= 20 * self.free.dimension() && count <= 100_000_000,
            "number of particles, which is chains times draws,",
            "at least 160 and 20 for each parameter, and at most 100 million",
        )?;
        let seed = sampler.seed_of_part(0);
        let draw = |scratch: &mut Scratch<T>, index: usize| {
            let mut rng = Stream::new(seed, 1 + index as u64);
            let point: Vec<f64> = self.priors.iter().map(|prior| prior.sample(&mut rng)).collect();
            (self.evaluate(self.free.free(&point), scratch), rng)
        };
        let own = sampler.share(count);
        let drawn =
            in_batches(own.len(), &|| self.free.workspace(), &|scratch, i| draw(scratch, own.start + i));
        let (mut own, mut tally, mut slots) = (Tally::default(), Tally::default(), Vec::with_capacity(count));
        let slot = |(outcome, rng): (std::result::Result<Particle, Rejection>, Stream)| Slot {
            particle: outcome.inspect_err(|&why| own.count_rejection(why)).ok(),
            rng,
        };
        let drawn = Vec::from_iter(drawn.into_iter().map(slot));
        for (more, refused) in
            sampler.gather(&format!("drawing {count} particles"), Result::Ok((drawn, own)))?
        {
            slots.extend(more);
            tally.merge(&refused);
        }
        if slots.chunks(size).any(|island| island.iter().all(|slot| slot.particle.is_none())) {
            return Err(McmcError::NoStart { tries: size, reasons: tally.reasons() });
        }
        Ok(Particles::new(slots, islands, chains, draws, Stream::new(seed, 0)))
    }
}
