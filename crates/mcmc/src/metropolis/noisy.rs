//! A random walk on a density that is only estimated.

use macrobayes_distributions::Stream;
use macrobayes_distributions::functions::normal_cdf;

use super::{Metropolis, Proposal, RandomWalk, RandomWalkTuning};
use crate::error::Result;
use crate::frame::Frame;
use crate::{Mode, Target, WarmUp};

/// Noise rejects even the shortest steps, so the usual tuning would shrink them to nothing.
#[derive(Clone, Debug)]
pub struct NoisyWalk {
    walk: RandomWalk,
    /// The acceptance rate of steps of no length.
    ceiling: f64,
}

impl NoisyWalk {
    /// A kernel around the mode, for a log density whose noise has this standard deviation.
    pub fn kernel<'a, T: Target>(target: &'a T, mode: &Mode, noise: f64) -> Result<Metropolis<'a, T, Self>> {
        let ceiling = (2.0 * normal_cdf(-noise / std::f64::consts::SQRT_2)).max(0.1);
        Metropolis::on(
            Frame::scattered(target, mode, 1.0)?,
            Self { walk: RandomWalk::new(&mode.spread)?, ceiling },
        )
    }
}

impl Proposal for NoisyWalk {
    type Tuning = RandomWalkTuning;

    fn dimension(&self) -> usize {
        self.walk.dimension()
    }

    fn tuning(&self) -> RandomWalkTuning {
        self.walk.tuning()
    }

    fn propose(&self, tuning: &RandomWalkTuning, from: &[f64], to: &mut [f64], rng: &mut Stream) -> f64 {
        self.walk.propose(tuning, from, to, rng)
    }

    fn adapt(&self, tuning: &mut RandomWalkTuning, point: &[f64], chance: f64, warm_up: WarmUp) {
        self.walk.adapt(tuning, point, chance / self.ceiling, warm_up);
    }
}
