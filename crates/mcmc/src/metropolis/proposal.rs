use macrobayes_distributions::{MultivariateT, Stream};
use ndarray::{ArrayRef1, ArrayRef2, aview1};
use rand::RngExt;
use rand::distr::Distribution;

use crate::error::{Result, check_length};
use crate::{McmcError, Rejection, Step, WarmUp};

/// The proposal of a Metropolis-Hastings step.
pub trait Proposal: Sync {
    /// What a chain learns in its warm-up. It belongs to the chain's state.
    type Tuning: Send;

    /// The length of a point.
    fn dimension(&self) -> usize;

    /// The tuning that a chain starts with.
    fn tuning(&self) -> Self::Tuning;

    /// Writes a candidate, and returns `ln q(current | candidate) - ln q(candidate | current)`.
    fn propose(&self, tuning: &Self::Tuning, current: &[f64], candidate: &mut [f64], rng: &mut Stream)
    -> f64;

    /// Learns from a warm-up step that ended at `point` and had this chance of moving.
    fn adapt(&self, _tuning: &mut Self::Tuning, _point: &[f64], _chance: f64, _warm_up: WarmUp) {}

    /// Makes one step on `point` as a block of a Gibbs sweep, and counts it under `block`.
    /// `log_density` is the conditional one, and may differ from call to call.
    fn update(
        &self,
        block: &str,
        point: &mut [f64],
        tuning: &mut Self::Tuning,
        step: &mut Step<'_>,
        mut log_density: impl FnMut(&[f64]) -> std::result::Result<f64, Rejection>,
    ) -> Result<()>
    where
        Self: Sized,
    {
        check_length("point", point.len(), self.dimension())?;
        let mut current = Rejection::screen(log_density(point))
            .map_err(|rejection| McmcError::Stranded { reason: rejection.reason() })?;
        let mut candidate = point.to_vec();
        Move { point, log_density: &mut current, tuning, candidate: &mut candidate }.make(
            self,
            block,
            step,
            log_density,
        );
        Ok(())
    }
}

/// The parts of a chain that one Metropolis-Hastings step changes.
pub(super) struct Move<'a, T> {
    pub(super) point: &'a mut [f64],
    pub(super) log_density: &'a mut f64,
    pub(super) tuning: &'a mut T,
    pub(super) candidate: &'a mut [f64],
}

impl<T> Move<'_, T> {
    /// A rejected candidate leaves the point as it is, to be recorded again.
    pub(super) fn make(
        self,
        proposal: &impl Proposal<Tuning = T>,
        block: &str,
        step: &mut Step<'_>,
        log_density: impl FnOnce(&[f64]) -> std::result::Result<f64, Rejection>,
    ) {
        let correction = proposal.propose(self.tuning, self.point, self.candidate, step.rng);
        let (mut chance, mut accepted) = (0.0, false);
        match Rejection::screen(log_density(self.candidate)) {
            Err(rejection) => step.count_rejection(rejection),
            Ok(value) => {
                let log_ratio = value - *self.log_density + correction;
                chance = if log_ratio.is_nan() { 0.0 } else { log_ratio.min(0.0).exp() };
                accepted = step.rng.random::<f64>() < chance;
                if accepted {
                    self.point.copy_from_slice(self.candidate);
                    *self.log_density = value;
                }
            }
        }
        step.count_proposal(block, accepted);
        if let Some(warm_up) = step.warm_up {
            proposal.adapt(self.tuning, self.point, chance, warm_up);
        }
    }
}

/// A Student-t proposal that ignores the current point. It works if its tails are at least as
/// heavy as the target's.
#[derive(Clone, Debug)]
pub struct Independence {
    law: MultivariateT,
    dimension: usize,
}

impl Independence {
    /// From the parameters of a [`MultivariateT`].
    pub fn new(degrees_of_freedom: f64, location: &ArrayRef1<f64>, scale: &ArrayRef2<f64>) -> Result<Self> {
        Ok(Self { law: MultivariateT::new(degrees_of_freedom, location, scale)?, dimension: location.len() })
    }
}

impl Proposal for Independence {
    type Tuning = ();

    fn dimension(&self) -> usize {
        self.dimension
    }

    fn tuning(&self) {}

    fn propose(&self, _: &(), current: &[f64], candidate: &mut [f64], rng: &mut Stream) -> f64 {
        candidate.iter_mut().zip(self.law.sample(rng)).for_each(|(to, from)| *to = from);
        let log_density = |point: &[f64]| self.law.log_density(&aview1(point)).unwrap_or(f64::NAN);
        log_density(current) - log_density(candidate)
    }
}
