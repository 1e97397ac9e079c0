//! The weights of a swarm, and the likelihood that they imply.

use macrobayes_distributions::Stream;
use macrobayes_linalg::kernels::exponentiate;
use ndarray::{Array1, Array2};
use rand::RngExt;

use crate::StateSpaceError;
use crate::error::Result;

/// The outcome of one run of a particle filter.
#[derive(Clone, Debug)]
pub struct Swarm {
    /// The log of an unbiased estimate.
    pub log_likelihood: f64,
    /// The smallest effective number of particles, and its period.
    pub bottleneck: (f64, usize),
    /// If it was asked for, a draw of the first-order state before the data and of the shocks.
    pub path: Option<(Array1<f64>, Array2<f64>)>,
}

pub(crate) struct Weights {
    /// They sum to one.
    pub(super) values: Vec<f64>,
    pub(crate) parents: Vec<usize>,
    effective_size: f64,
    presample: usize,
    pub(crate) outcome: Swarm,
}

/// A reduction in eight lanes, which the compiler can vectorise.
fn reduce(values: &[f64], first: f64, term: impl Fn(f64) -> f64, join: impl Fn(f64, f64) -> f64) -> f64 {
    let (mut lanes, (groups, rest)) = ([first; 8], values.as_chunks::<8>());
    groups.iter().for_each(|group| (0..8).for_each(|i| lanes[i] = join(lanes[i], term(group[i]))));
    lanes.into_iter().chain(rest.iter().map(|&x| term(x))).fold(first, &join)
}

impl Weights {
    pub(crate) fn new(count: usize, presample: usize) -> Self {
        let size = count as f64;
        let outcome = Swarm { log_likelihood: 0.0, bottleneck: (size, 0), path: None };
        Self {
            values: vec![size.recip(); count],
            parents: Vec::new(),
            effective_size: size,
            presample,
            outcome,
        }
    }

    /// Multiplies the weights by `exp(logs)`, which it spoils, and the likelihood by their mean.
    pub(crate) fn multiply(&mut self, t: usize, logs: &mut [f64]) -> Result<()> {
        let logs = &mut logs[..self.values.len()];
        let top = reduce(logs, f64::NEG_INFINITY, |x| x, |a, b| if a > b { a } else { b });
        logs.iter_mut().for_each(|log| *log -= top);
        exponentiate(logs);
        self.values.iter_mut().zip(logs).for_each(|(weight, factor)| *weight *= *factor);
        let total = reduce(&self.values, 0.0, |x| x, |a, b| a + b);
        if !(total.is_normal() && top.is_finite()) {
            return Err(StateSpaceError::Collapsed { period: t });
        }
        let scale = total.recip();
        self.values.iter_mut().for_each(|weight| *weight *= scale);
        self.effective_size = reduce(&self.values, 0.0, |x| x * x, |a, b| a + b).recip();
        if self.effective_size < self.outcome.bottleneck.0 {
            self.outcome.bottleneck = (self.effective_size, t);
        }
        if t >= self.presample {
            self.outcome.log_likelihood += top + total.ln();
        }
        Ok(())
    }

    /// Sets the parents by systematic resampling: `always`, or once half the swarm is wasted.
    pub(crate) fn resample(&mut self, always: bool, rng: &mut Stream) {
        let (count, size) = (self.values.len(), self.values.len() as f64);
        self.parents.clear();
        if !always && self.effective_size >= 0.5 * size {
            return self.parents.extend(0..count);
        }
        // Each particle marks where its offspring begin, which needs no branch.
        self.parents.resize(count + 1, 0);
        let mut position: f64 = rng.random();
        for (next, weight) in (1..count).zip(&self.values) {
            position += size * weight;
            self.parents[(position as usize).min(count)] = next;
        }
        self.parents.pop();
        let mut parent = 0;
        for mark in &mut self.parents {
            parent = parent.max(*mark);
            *mark = parent;
        }
        self.values.fill(size.recip());
        self.effective_size = size;
    }
}
