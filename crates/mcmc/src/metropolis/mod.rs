//! Metropolis-Hastings on a [`Target`].

mod fitted_walk;
mod noisy;
mod proposal;
mod random_walk;

pub use fitted_walk::{FittedProposal, FittedTuning};
pub use noisy::NoisyWalk;
use proposal::Move;
pub use proposal::{Independence, Proposal};
pub use random_walk::{RandomWalk, RandomWalkTuning};

use crate::error::{Result, check_length};
use crate::frame::{Frame, on_frame};
use crate::{Kernel, MetropolisState, MetropolisWorkspace, Mode, Step, Target};

/// A kernel that updates all of a target's parameters at once.
///
/// Proposals are made in unconstrained coordinates: the log of the distance to a single bound,
/// or the logit between two. Draws are recorded as the parameters themselves.
#[derive(Debug)]
pub struct Metropolis<'a, T, P> {
    frame: Frame<'a, T>,
    proposal: P,
}

impl<'a, T: Target> Metropolis<'a, T, RandomWalk> {
    /// A [`RandomWalk`] shaped by the curvature at the mode, with chains scattered around it.
    pub fn random_walk(target: &'a T, mode: &Mode) -> Result<Self> {
        Self::on(Frame::around(target, mode)?, RandomWalk::new(&mode.spread)?)
    }
}

impl<'a, T: Target> Metropolis<'a, T, Independence> {
    /// An [`Independence`] proposal fitted at the mode, with chains scattered around it.
    pub fn independence(target: &'a T, mode: &Mode, degrees_of_freedom: f64) -> Result<Self> {
        Self::on(
            Frame::around(target, mode)?,
            Independence::new(degrees_of_freedom, &mode.centre, &mode.spread)?,
        )
    }
}

impl<'a, T: Target, P: Proposal> Metropolis<'a, T, P> {
    /// With any proposal, and all chains starting at the target's start.
    pub fn new(target: &'a T, proposal: P) -> Result<Self> {
        Self::on(Frame::new(target)?, proposal)
    }

    fn on(frame: Frame<'a, T>, proposal: P) -> Result<Self> {
        check_length("proposal", proposal.dimension(), frame.free.dimension())?;
        Ok(Self { frame, proposal })
    }

    /// A state at a chosen point, with the proposal's first tuning.
    pub fn state_at(&self, point: &[f64]) -> Result<MetropolisState<P::Tuning>> {
        self.frame.state_at(point, self.tuning())
    }

    fn tuning(&self) -> P::Tuning {
        self.proposal.tuning()
    }
}

impl<T: Target, P: Proposal> Kernel for Metropolis<'_, T, P> {
    on_frame!(P::Tuning);

    fn step(
        &self,
        state: &mut Self::State,
        workspace: &mut Self::Workspace,
        step: &mut Step<'_>,
    ) -> Result<()> {
        let MetropolisState { coordinates: point, log_density, tuning } = state;
        let MetropolisWorkspace { target, candidate } = workspace;
        Move { point, log_density, tuning, candidate }
            .make(&self.proposal, "all parameters", step, |at| self.frame.free.log_density(at, target));
        Ok(())
    }

    /// A random walk needs about `d` times as many steps for `d` parameters.
    fn default_warm_up(&self) -> usize {
        1000 * self.frame.free.dimension().max(2)
    }

    fn default_draws(&self) -> usize {
        3000 * self.frame.free.dimension().max(2)
    }
}
