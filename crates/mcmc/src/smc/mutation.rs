//! Moves that leave the tempered density as it is.
//!
//! A proposal is an autoregression that is reversible under a Student t fitted to the particles
//! (Grumitt, Karamanis and Seljak 2024). With a small innovation it is a random walk, and with a
//! full one an independent draw, so it suits a good fit and a poor one.

use macrobayes_distributions::{Stream, standard_normal};
use macrobayes_linalg::Cholesky;
use ndarray::{Array1, Array2, Axis};
use rand::RngExt;
use rand_distr::ChiSquared;
use rayon::prelude::*;

use super::particles::{Particle, Slot};
use super::{Particles, Smc};
use crate::error::Result;
use crate::unconstrained::Scratch;
use crate::{McmcError, Rejection, Tally, Target};

/// A stage ends once every coordinate's correlation with where it began is below this.
const MEMORY: f64 = 0.5;

struct Fit {
    centre: Array1<f64>,
    root: Cholesky,
    freedom: f64,
    mixing: ChiSquared<f64>,
}

fn coordinates(slots: &[Slot], d: usize) -> Array2<f64> {
    let values: Vec<f64> =
        slots.iter().flat_map(|slot| &slot.particle).flat_map(|one| &one.coordinates).copied().collect();
    Array2::from_shape_vec((values.len() / d, d), values).expect("the particles were checked")
}

impl Fit {
    fn new(points: &Array2<f64>) -> Result<Self> {
        let (n, d) = (points.nrows() as f64, points.ncols() as f64);
        let centre = points.sum_axis(Axis(0)) / n;
        let gaps = points - &centre;
        let mut covariance = gaps.t().dot(&gaps) / n;
        // Copies of a few particles span too few directions.
        covariance.diag_mut().mapv_inplace(|variance| variance * (1.0 + 1e-6));
        let root = Cholesky::new(&covariance).map_err(|_| McmcError::Weights {
            reason: "the particles have collapsed on one point; use more of them",
        })?;
        let freedom = d + 5.0;
        Ok(Self { centre, root, freedom, mixing: ChiSquared::new(freedom + d).map_err(McmcError::model)? })
    }

    /// Returns a candidate and the log of the Hastings correction.
    fn propose(&self, from: &[f64], innovation: f64, rng: &mut Stream) -> (Vec<f64>, f64) {
        let mut z: Vec<f64> = from.iter().zip(&self.centre).map(|(x, centre)| x - centre).collect();
        self.root.solve_lower(&mut z);
        let size = |z: &[f64]| self.freedom + z.iter().map(|z| z * z).sum::<f64>();
        let before = size(&z);
        let (kept, new) = ((1.0 - innovation).sqrt(), (innovation * before / rng.sample(self.mixing)).sqrt());
        z.iter_mut().for_each(|z| *z = kept * *z + new * standard_normal(rng));
        let correction = 0.5 * (self.freedom + z.len() as f64) * (size(&z) / before).ln();
        self.root.multiply_lower(&mut z);
        z.iter_mut().zip(&self.centre).for_each(|(z, centre)| *z += centre);
        (z, correction)
    }
}

impl<T: Target> Smc<'_, T> {
    pub(super) fn mutate(&self, particles: &mut Particles) -> Result<()> {
        let (d, half, power) = (self.free.dimension(), particles.slots.len() / 2, particles.power);
        let began = coordinates(&particles.slots, d);
        // Each half moves by a fit to the other: a fit to a particle's own past biases the evidence.
        let (first, second) = particles.slots.split_at(half);
        let fits = [Fit::new(&coordinates(second, d))?, Fit::new(&coordinates(first, d))?];
        // The last stage's particles are the draws, and should be nearly independent.
        let (memory, moves) = match particles.is_complete() {
            true => (0.1, self.most_moves.saturating_mul(4)),
            false => (MEMORY, self.most_moves),
        };
        particles.tally = Tally::default();
        for _ in 0..moves {
            let innovation = particles.innovation;
            let slots = particles.slots.par_iter_mut().enumerate().with_min_len(16);
            let outcomes: Vec<_> = slots
                .map_init(
                    || self.free.workspace(),
                    |scratch, (i, slot)| {
                        self.step(slot, &fits[usize::from(i >= half)], power, innovation, scratch)
                    },
                )
                .collect();
            for &outcome in &outcomes {
                particles.tally.count_proposal("particles", outcome == Ok(true));
                outcome.err().into_iter().for_each(|rejection| particles.tally.count_rejection(rejection));
            }
            let rate = outcomes.iter().filter(|&&outcome| outcome == Ok(true)).count() as f64
                / outcomes.len() as f64;
            particles.innovation = (innovation * (3.0 * (rate - 0.25)).exp()).clamp(1e-8, 1.0);
            let now = coordinates(&particles.slots, d);
            let distances = (&now - &began).pow2().sum_axis(Axis(0)) / now.nrows() as f64;
            let spreads = now.var_axis(Axis(0), 0.0) + began.var_axis(Axis(0), 0.0);
            if distances.iter().zip(&spreads).all(|(distance, spread)| 1.0 - distance / spread < memory) {
                break;
            }
        }
        Ok(())
    }

    /// Says whether the particle moved.
    fn step(
        &self,
        Slot { particle, rng }: &mut Slot,
        fit: &Fit,
        power: f64,
        innovation: f64,
        scratch: &mut Scratch<T>,
    ) -> std::result::Result<bool, Rejection> {
        let current: &mut Particle = particle.as_mut().ok_or(Rejection::OUTSIDE_SUPPORT)?;
        let (candidate, correction) = fit.propose(&current.coordinates, innovation, rng);
        let candidate = self.evaluate(candidate, scratch)?;
        let moves =
            rng.random::<f64>().ln() < candidate.tempered(power) - current.tempered(power) + correction;
        if moves {
            *current = candidate;
        }
        Ok(moves)
    }
}
