//! The No-U-Turn sampler.
//!
//! `nuts-rs` builds each trajectory. Its own chains cannot be saved, so one is made for each step,
//! and the tuning lives in our state.

#[cfg(feature = "nuts")]
mod trajectory;
#[cfg_attr(not(feature = "nuts"), allow(dead_code, reason = "saved runs open without the feature"))]
mod tuning;
#[cfg_attr(not(feature = "nuts"), allow(dead_code, reason = "saved runs open without the feature"))]
mod warp;

pub use tuning::NutsTuning;

use crate::error::{Result, require};
use crate::frame::{Frame, on_frame};
use crate::{Kernel, MetropolisState, Mode, Step, Target};

/// The No-U-Turn sampler (Hoffman and Gelman 2014), in unconstrained coordinates.
///
/// It uses the target's [gradient](Target::gradient), or else finite differences. From the draws
/// and their gradients, the warm-up fits each coordinate's skew and tails and then a dense covariance,
/// and it tunes the step size. A point without density ends a trajectory and is counted. If some
/// parameter moves slowly in the warm-up, most later trajectories have a fixed length, twice the usual one.
#[derive(Debug)]
pub struct Nuts<'a, T> {
    frame: Frame<'a, T>,
    initial: NutsTuning,
    acceptance: f64,
}

impl<'a, T: Target> Nuts<'a, T> {
    /// Whether the feature `nuts` is on, as it is by default. Without it, [`new`](Self::new) fails.
    pub const IS_AVAILABLE: bool = cfg!(feature = "nuts");

    /// A kernel that starts from the curvature at the mode, with chains scattered around it.
    pub fn new(target: &'a T, mode: &Mode) -> Result<Self> {
        require(Self::IS_AVAILABLE, "Cargo feature `nuts`", "on for the No-U-Turn sampler")?;
        // From farther out, a trajectory gains the speed to fly into a minor mode and stay there.
        let frame = Frame::scattered(target, mode, 1.0)?;
        Ok(Self { frame, initial: NutsTuning::new(mode)?, acceptance: 0.8 })
    }

    /// Sets the acceptance rate that the step size aims at; 0.8 by default. A higher one takes
    /// smaller steps, with fewer divergences. The rate ends higher where it would take steps of over
    /// 0.7 standard deviations.
    pub fn acceptance(self, acceptance: f64) -> Result<Self> {
        require(0.0 < acceptance && acceptance < 1.0, "acceptance rate", "between 0 and 1")?;
        Ok(Self { acceptance, ..self })
    }

    /// A state at a chosen point, with the first tuning.
    pub fn state_at(&self, point: &[f64]) -> Result<MetropolisState<NutsTuning>> {
        self.frame.state_at(point, self.tuning())
    }

    fn tuning(&self) -> NutsTuning {
        self.initial.clone()
    }
}

impl<T: Target> Kernel for Nuts<'_, T> {
    on_frame!(NutsTuning);

    fn step(
        &self,
        state: &mut Self::State,
        workspace: &mut Self::Workspace,
        step: &mut Step<'_>,
    ) -> Result<()> {
        state.tuning.check(self.frame.free.dimension())?;
        #[cfg(not(feature = "nuts"))]
        let (chance, leapfrogs, _) = (0.0, 0, workspace);
        #[cfg(feature = "nuts")]
        let (chance, leapfrogs) = trajectory::follow(&self.frame.free, state, &mut workspace.target, step)?;
        if let Some(warm_up) = step.warm_up {
            state.tuning.adapt(&state.coordinates, leapfrogs, chance - self.acceptance, warm_up);
        }
        Ok(())
    }

    fn default_warm_up(&self) -> usize {
        500
    }

    fn default_draws(&self) -> usize {
        (12 * self.frame.free.dimension()).max(1500)
    }
}
