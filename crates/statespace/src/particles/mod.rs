//! Particle filters for a pruned second-order system. They serve `macrobayes-models`.

mod block;
mod measurement;
mod weights;

use block::{BLOCK, Plan, Worker};
use macrobayes_distributions::{Stream, draw_place};
use measurement::Measurement;
use ndarray::{Array1, Array2, ArrayRef2};
use rand::Rng;
use rayon::prelude::*;
pub use weights::Swarm;
pub(crate) use weights::Weights;

use crate::ScaleLaw;
use crate::error::Result;

/// The particles that share a random stream and a thread.
const PART: usize = 128 * BLOCK;

/// How particles are steered towards the next observation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Guide {
    /// Not at all: the bootstrap filter.
    Blind,
    /// By resampling those that forecast it well (Pitt and Shephard 1999).
    Auxiliary,
    /// By that, and by drawing normal shocks given it.
    Optimal,
}

/// With `z = (first-order state, standard shocks)`, the first-order state moves by `linear z`. The
/// second-order state moves by the same transition plus `quadratic (1, z[i] z[j] for j <= i)`. The
/// series are the sum of both parts, plus normal errors.
#[derive(Clone, Debug)]
pub struct Pruned {
    /// A row for each state, then for each series.
    pub linear: Array2<f64>,
    /// With the same rows; `None` for a linear model.
    pub quadratic: Option<Array2<f64>>,
    /// A square root of the covariance of the first-order state before the data.
    pub start_root: Array2<f64>,
    /// The second-order state before the data.
    pub start_mean: Array1<f64>,
    /// The covariance of the measurement errors.
    pub error_covariance: Array2<f64>,
    /// A law for each shock, or none. [`Guide::Optimal`] allows none.
    pub scales: Vec<ScaleLaw>,
}

/// Runs `step` on each block, with its place and its log weights.
fn each_block(
    (swarm, logs): (&mut [f64], &mut [f64]),
    workers: &mut [Worker],
    step: impl Fn(usize, &mut [f64], &mut [f64], &mut Worker) + Sync,
) {
    let rows = swarm.len() / logs.len();
    let parts = swarm.par_chunks_mut(PART * rows).zip(logs.par_chunks_mut(PART)).zip(workers);
    parts.enumerate().for_each(|(part, ((swarm, logs), worker))| {
        for (k, (block, logs)) in swarm.chunks_mut(BLOCK * rows).zip(logs.chunks_mut(BLOCK)).enumerate() {
            step(part * PART + k * BLOCK, block, logs, worker);
        }
    });
}

impl Pruned {
    fn states(&self) -> usize {
        self.start_root.nrows()
    }

    /// Runs one swarm of at least one particle. Its memory grows with the periods only if it is
    /// to `trace` a path.
    pub fn filter(
        &self,
        (guide, particles): (Guide, usize),
        (data, presample): (&ArrayRef2<f64>, usize),
        trace: bool,
        rng: &mut Stream,
    ) -> Result<Swarm> {
        let (plan, room, seed) = (Plan::new(self, guide), particles.next_multiple_of(BLOCK), rng.next_u64());
        let workers = (0..room.div_ceil(PART)).map(|part| plan.worker(Stream::new(seed, part as u64)));
        let workers = &mut Vec::from_iter(workers);
        let (mut old, mut new) = (vec![0.0; room * plan.rows], vec![0.0; room * plan.rows]);
        let (mut logs, mut weights) = (vec![0.0; room], Weights::new(particles, presample));
        each_block((&mut old, &mut logs), workers, |_, block, _, worker| plan.begin(block, worker));
        let mut generations = Vec::from_iter(trace.then(|| (old.clone(), Vec::new())));
        let (mut measurement, mut values) = (Measurement::default(), vec![0.0; data.ncols()]);
        for (t, given) in data.rows().into_iter().enumerate() {
            let present = || (0..given.len()).filter(|&i| !given[i].is_nan());
            if t == 0 || !present().eq(measurement.present.iter().copied()) {
                measurement = Measurement::new(self, guide, present().collect(), t)?;
            }
            present().for_each(|i| values[i] = given[i]);
            if guide != Guide::Blind {
                each_block((&mut old, &mut logs), workers, |_, block, logs, worker| {
                    plan.look_ahead((&measurement, &values), block, logs, worker)
                });
                weights.multiply(t, &mut logs)?;
            }
            weights.resample(guide != Guide::Blind, rng);
            each_block((&mut new, &mut logs), workers, |first, block, logs, worker| {
                plan.advance(
                    (t, &measurement, &values),
                    (&old, &weights.parents[first..]),
                    block,
                    logs,
                    worker,
                )
            });
            weights.multiply(t, &mut logs)?;
            std::mem::swap(&mut old, &mut new);
            generations.extend(trace.then(|| (old.clone(), weights.parents.clone())));
        }
        let path = generations.split_first().map(|((start, _), later)| {
            let at =
                |swarm: &[f64], p: usize, i: usize| swarm[(p / BLOCK * plan.rows + i) * BLOCK + p % BLOCK];
            let mut chosen = draw_place(weights.values.iter().copied(), rng);
            let mut shocks = Array2::zeros((later.len(), self.linear.ncols() - self.states()));
            for (t, (swarm, parents)) in later.iter().enumerate().rev() {
                (0..shocks.ncols()).for_each(|j| shocks[[t, j]] = at(swarm, chosen, plan.shocks + j));
                chosen = parents[chosen];
            }
            (Array1::from_shape_fn(self.states(), |i| at(start, chosen, i)), shocks)
        });
        Ok(Swarm { path, ..weights.outcome })
    }
}
