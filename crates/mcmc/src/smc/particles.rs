//! The population, and its tempering and resampling.
//!
//! It is split into islands that share the schedule but never exchange particles (Durham and
//! Geweke 2014), so each gives its own estimate of the marginal likelihood.

use macrobayes_distributions::Stream;
use ndarray::{Array2, Array3};
use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::unconstrained::Unconstrained;
use crate::{Draws, ImportanceWeights, McmcError, Tally, Target};

/// The version of the serialised form.
const FORMAT: u32 = 1;

/// Both densities are of the coordinates.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Particle {
    pub(super) coordinates: Vec<f64>,
    pub(super) log_density: f64,
    pub(super) log_prior: f64,
}

impl Particle {
    pub(super) fn tempered(&self, power: f64) -> f64 {
        self.log_prior + power * (self.log_density - self.log_prior)
    }
}

/// A stream stays in its slot when particles are copied, so copies part ways.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Slot {
    /// `None` for a draw from the prior at which the target has no density.
    pub(super) particle: Option<Particle>,
    pub(super) rng: Stream,
}

/// The whole state of a run of [`Smc`](super::Smc), which `serde` can save.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Particles {
    format: u32,
    /// Island after island, and those chain after chain.
    pub(super) slots: Vec<Slot>,
    pub(super) log_evidence: Vec<f64>,
    chains: usize,
    pub(super) draws: usize,
    pub(super) power: f64,
    pub(super) stages: usize,
    /// The share of a proposal's variance that is new.
    pub(super) innovation: f64,
    /// Of the last stage.
    pub(super) tally: Tally,
    rng: Stream,
}

impl Particles {
    pub(super) fn new(slots: Vec<Slot>, islands: usize, chains: usize, draws: usize, rng: Stream) -> Self {
        let (log_evidence, tally) = (vec![0.0; islands], Tally::default());
        Self {
            format: FORMAT,
            slots,
            log_evidence,
            chains,
            draws,
            power: 0.0,
            stages: 0,
            innovation: 0.5,
            tally,
            rng,
        }
    }

    /// Whether the particles have reached the posterior.
    pub fn is_complete(&self) -> bool {
        self.power >= 1.0
    }

    /// The number of stages so far.
    pub fn stages(&self) -> usize {
        self.stages
    }

    pub(super) fn check(&self, dimension: usize) -> Result<()> {
        let (count, islands) = (self.slots.len(), self.log_evidence.len());
        let is_whole = count > 0
            && count.is_multiple_of(islands)
            && islands.is_multiple_of(self.chains)
            && self.draws <= count / self.chains
            && self
                .slots
                .iter()
                .flat_map(|slot| &slot.particle)
                .all(|one| one.coordinates.len() == dimension);
        match (self.format, is_whole) {
            (FORMAT, true) => Ok(()),
            (FORMAT, false) => {
                Err(McmcError::Incompatible { reason: "its particles do not match its counts".into() })
            }
            (format, _) => Err(McmcError::Incompatible {
                reason: format!("it has format {format}, and this version reads format {FORMAT}"),
            }),
        }
    }

    /// Raises the power as far as keeps `survival` of the effective size, and resamples.
    pub(super) fn temper(&mut self, survival: f64) -> Result<()> {
        let fit = |slot: &Slot| {
            slot.particle.as_ref().map_or(f64::NEG_INFINITY, |one| one.log_density - one.log_prior)
        };
        let fits: Vec<f64> = self.slots.iter().map(fit).collect();
        let logs = |rise: f64| Vec::from_iter(fits.iter().map(|fit| rise * fit));
        let wanted = survival * fits.iter().filter(|fit| fit.is_finite()).count() as f64;
        let survives =
            |rise: f64| ImportanceWeights::new(&logs(rise)).is_ok_and(|w| w.effective_size() >= wanted);
        let (mut low, mut high) = (1e-100, 1.0 - self.power);
        let is_last = survives(high);
        while !is_last && high > 1.01 * low {
            let middle = (low * high).sqrt();
            *(if survives(middle) { &mut low } else { &mut high }) = middle;
        }
        let (mut logs, size) = (logs(high), self.slots.len() / self.log_evidence.len());
        for (logs, log_evidence) in logs.chunks_mut(size).zip(&mut self.log_evidence) {
            let gain = ImportanceWeights::new(logs)?.log_mean().0;
            logs.iter_mut().for_each(|log| *log += *log_evidence);
            *log_evidence += gain;
        }
        // In the end a chain's islands are pooled, each with the weight that it has earned.
        let pool = if is_last { self.slots.len() / self.chains } else { size };
        for (slots, logs) in self.slots.chunks_mut(pool).zip(logs.chunks(pool)) {
            let places = ImportanceWeights::new(logs)?.resample(pool, &mut self.rng);
            let copies: Vec<_> = places.into_iter().map(|place| slots[place].particle.clone()).collect();
            slots.iter_mut().zip(copies).for_each(|(slot, copy)| slot.particle = copy);
        }
        (self.power, self.stages) = (if is_last { 1.0 } else { self.power + high }, self.stages + 1);
        Ok(())
    }

    pub(super) fn to_draws<T: Target>(&self, free: &Unconstrained<'_, T>) -> Result<Draws> {
        let count = if self.stages == 0 { 0 } else { self.draws };
        let mut values = Array3::zeros((self.chains, count, free.dimension()));
        let mut log_densities = Array2::zeros((self.chains, count));
        let per_chain = self.slots.len() / self.chains;
        for ((chain, draw), log_density) in log_densities.indexed_iter_mut() {
            if let Some(particle) = &self.slots[chain * per_chain + draw * per_chain / count].particle {
                free.constrain(&particle.coordinates)
                    .enumerate()
                    .for_each(|(i, (x, _))| values[[chain, draw, i]] = x);
                *log_density = particle.log_density - free.log_jacobian(&particle.coordinates);
            }
        }
        let mut draws = Draws::new(free.quantities(), values)?;
        draws.tally = self.tally.clone();
        if self.is_complete() {
            draws.log_densities = Some(log_densities);
        } else {
            draws.warn(format!(
                "the run was stopped with the likelihood at the power {:.2e}, so these are not draws from the posterior",
                self.power
            ));
        }
        Ok(draws)
    }
}
