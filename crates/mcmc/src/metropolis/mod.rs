//! Metropolis-Hastings on a [`Target`].

mod proposal;
mod random_walk;

use macrobayes_distributions::{MultivariateNormal, Stream};
use proposal::Move;
pub use proposal::{Independence, Proposal};
use rand::distr::Distribution;
pub use random_walk::{RandomWalk, RandomWalkTuning};
use serde::{Deserialize, Serialize};

use crate::error::{Result, check_length};
use crate::unconstrained::Unconstrained;
use crate::{Kernel, McmcError, Mode, Quantity, Rejection, Step, Tally, Target};

/// A kernel that updates all of a target's parameters at once.
///
/// Proposals are made in unconstrained coordinates: the log of the distance to a single bound,
/// or the logit between two. Draws are recorded as the parameters themselves.
#[derive(Debug)]
pub struct Metropolis<'a, T, P> {
    target: Unconstrained<'a, T>,
    proposal: P,
    /// Where chains start; without it, at the target's own start.
    scatter: Option<MultivariateNormal>,
}

/// The state of one [`Metropolis`] chain.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct MetropolisState<Tuning> {
    coordinates: Vec<f64>,
    log_density: f64,
    tuning: Tuning,
}

impl<'a, T: Target> Metropolis<'a, T, RandomWalk> {
    /// A [`RandomWalk`] shaped by the curvature at the mode, with chains scattered around it.
    pub fn random_walk(target: &'a T, mode: &Mode) -> Result<Self> {
        Self::around(target, RandomWalk::new(&mode.spread)?, mode)
    }
}

impl<'a, T: Target> Metropolis<'a, T, Independence> {
    /// An [`Independence`] proposal fitted at the mode, with chains scattered around it.
    pub fn independence(target: &'a T, mode: &Mode, degrees_of_freedom: f64) -> Result<Self> {
        Self::around(target, Independence::new(degrees_of_freedom, &mode.centre, &mode.spread)?, mode)
    }
}

impl<'a, T: Target, P: Proposal> Metropolis<'a, T, P> {
    /// With any proposal, and all chains starting at the target's start.
    pub fn new(target: &'a T, proposal: P) -> Result<Self> {
        let target = Unconstrained::new(target)?;
        check_length("proposal", proposal.dimension(), target.dimension())?;
        Ok(Self { target, proposal, scatter: None })
    }

    fn around(target: &'a T, proposal: P, mode: &Mode) -> Result<Self> {
        let scatter = MultivariateNormal::from_covariance(&mode.centre, &(4.0 * &mode.spread))?;
        Ok(Self { scatter: Some(scatter), ..Self::new(target, proposal)? })
    }

    /// A state at a chosen point, with the proposal's first tuning.
    pub fn state_at(&self, point: &[f64]) -> Result<MetropolisState<P::Tuning>> {
        check_length("point", point.len(), self.target.dimension())?;
        self.state(self.target.free(point), &mut self.workspace())
            .map_err(|rejection| McmcError::Stranded { reason: rejection.reason() })
    }

    fn state(
        &self,
        coordinates: Vec<f64>,
        workspace: &mut MetropolisWorkspace<T::Workspace>,
    ) -> std::result::Result<MetropolisState<P::Tuning>, Rejection> {
        let log_density = self.target.log_density(&coordinates, &mut workspace.target)?;
        Ok(MetropolisState { coordinates, log_density, tuning: self.proposal.tuning() })
    }
}

/// The scratch space of one [`Metropolis`] chain.
#[derive(Debug)]
pub struct MetropolisWorkspace<W> {
    target: (Vec<f64>, W),
    candidate: Vec<f64>,
}

impl<T: Target, P: Proposal> Kernel for Metropolis<'_, T, P> {
    type State = MetropolisState<P::Tuning>;
    type Workspace = MetropolisWorkspace<T::Workspace>;

    fn quantities(&self) -> Vec<Quantity> {
        self.target.target.names().into_iter().map(Quantity::scalar).collect()
    }

    fn workspace(&self) -> Self::Workspace {
        MetropolisWorkspace { target: self.target.workspace(), candidate: vec![0.0; self.target.dimension()] }
    }

    fn start(&self, workspace: &mut Self::Workspace, rng: &mut Stream) -> Result<Self::State> {
        let (tries, mut tally) = (if self.scatter.is_some() { 200 } else { 1 }, Tally::default());
        for attempt in 1..=tries {
            // Each try keeps closer to the mode, and the last is the mode itself.
            let coordinates = match &self.scatter {
                Some(law) => (&law.mean()
                    + (law.sample(rng) - law.mean()) * (1.0 - attempt as f64 / tries as f64))
                    .to_vec(),
                None => self.target.free(&self.target.target.start()),
            };
            match self.state(coordinates, workspace) {
                Ok(state) => return Ok(state),
                Err(rejection) => tally.count_rejection(rejection),
            }
        }
        Err(McmcError::NoStart { tries, reasons: tally.reasons() })
    }

    fn step(
        &self,
        state: &mut Self::State,
        workspace: &mut Self::Workspace,
        step: &mut Step<'_>,
    ) -> Result<()> {
        let MetropolisState { coordinates: point, log_density, tuning } = state;
        let MetropolisWorkspace { target, candidate } = workspace;
        Move { point, log_density, tuning, candidate }
            .make(&self.proposal, "all parameters", step, |at| self.target.log_density(at, target));
        Ok(())
    }

    fn record(&self, state: &Self::State, values: &mut [f64]) {
        values
            .iter_mut()
            .zip(self.target.constrain(&state.coordinates))
            .for_each(|(value, (x, _))| *value = x);
    }

    fn log_density(&self, state: &Self::State) -> Option<f64> {
        Some(state.log_density - self.target.log_jacobian(&state.coordinates))
    }

    fn check(&self, state: &Self::State, workspace: &mut Self::Workspace) -> Result<()> {
        check_length("saved point", state.coordinates.len(), self.target.dimension())?;
        match self.target.log_density(&state.coordinates, &mut workspace.target) {
            Ok(value) if (value - state.log_density).abs() <= 1e-6 + 1e-9 * value.abs() => Ok(()),
            _ => Err(McmcError::Incompatible {
                reason: "the density has changed, so the model or the data are not the same".into(),
            }),
        }
    }

    /// A random walk needs about `d` times as many steps for `d` parameters.
    fn default_warm_up(&self) -> usize {
        1000 * self.target.dimension().max(2)
    }

    fn default_draws(&self) -> usize {
        3000 * self.target.dimension().max(2)
    }
}
