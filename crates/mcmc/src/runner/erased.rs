//! A kernel and its run without their types, so that the runner is compiled once.

use std::time::Duration;

use macrobayes_distributions::Stream;

use super::run::{Chain, Run, Schedule};
use crate::error::Result;
use crate::{Draws, Kernel, McmcError, Quantity, Step, Tally};

/// A [`Kernel`] that is known only by its state `S`, which most models share.
pub(super) trait KernelOn<S>: Sync {
    fn recorded(&self) -> Vec<Quantity>;

    /// The default warm-up and draws.
    fn lengths(&self) -> (usize, usize);

    fn first_state(&self, rng: &mut Stream) -> Result<S>;

    fn check_states(&self, states: &mut dyn Iterator<Item = &S>) -> Result<()>;

    fn position_of(&self, state: &S) -> Vec<Vec<f64>>;

    fn move_state(&self, position: &[Vec<f64>], state: &mut S);

    /// Adds a workspace to a state, which ties it to this thread.
    fn activate<'a>(&'a self, state: &'a mut S) -> Box<dyn ActiveState + 'a>;
}

impl<K: Kernel> KernelOn<K::State> for K {
    fn recorded(&self) -> Vec<Quantity> {
        self.quantities()
    }

    fn lengths(&self) -> (usize, usize) {
        (self.default_warm_up(), self.default_draws())
    }

    fn first_state(&self, rng: &mut Stream) -> Result<K::State> {
        self.start(&mut self.workspace(), rng)
    }

    fn check_states(&self, states: &mut dyn Iterator<Item = &K::State>) -> Result<()> {
        let mut workspace = self.workspace();
        for state in states {
            self.check(state, &mut workspace)?;
        }
        Ok(())
    }

    fn position_of(&self, state: &K::State) -> Vec<Vec<f64>> {
        self.position(state)
    }

    fn move_state(&self, position: &[Vec<f64>], state: &mut K::State) {
        self.move_to(position, state);
    }

    fn activate<'a>(&'a self, state: &'a mut K::State) -> Box<dyn ActiveState + 'a> {
        Box::new(Active { kernel: self, state, workspace: self.workspace() })
    }
}

/// A run with the kernel that advances it.
pub(super) trait Job {
    /// Fails unless the run is of this kernel.
    fn check(&self) -> Result<()>;

    fn lend(&mut self) -> LentRun<'_>;

    fn is_complete(&self) -> bool;

    fn draws(&self) -> Draws;

    /// Whether its states can be written, for a checkpoint or for another rank.
    fn can_be_written(&self) -> bool;

    /// Ends a turn, as a [`Pause`] does.
    fn pause(&mut self, before: &[usize], outcome: Result<()>) -> Result<Option<Duration>>;
}

/// Pools and saves a run, given each chain's iterations before a turn and how that turn ended.
/// Returns the length of the next.
pub(super) type Pause<'a, S> = &'a dyn Fn(&mut Run<S>, &[usize], Result<()>) -> Result<Option<Duration>>;

/// The fields of a [`Run`].
pub(super) struct LentRun<'a> {
    pub(super) quantities: &'a [Quantity],
    pub(super) schedule: &'a mut Schedule,
    pub(super) shortfall: &'a mut Option<String>,
    pub(super) chains: Vec<LentChain<'a>>,
}

/// The fields of a [`Chain`].
pub(super) struct LentChain<'a> {
    pub(super) state: Box<dyn State + 'a>,
    pub(super) rng: &'a mut Stream,
    pub(super) iterations: &'a mut usize,
    pub(super) values: &'a mut Vec<f64>,
    pub(super) log_densities: &'a mut Vec<f64>,
    pub(super) tally: &'a mut Tally,
}

/// A chain's state with its kernel.
pub(super) trait State: Send {
    fn activate(&mut self) -> Box<dyn ActiveState + '_>;
}

/// The methods of a [`Kernel`] that a chain calls as it runs.
pub(super) trait ActiveState {
    fn step(&mut self, step: &mut Step<'_>) -> Result<()>;

    /// Returns any log density.
    fn record(&self, values: &mut [f64]) -> Option<f64>;
}

pub(super) struct KernelJob<'a, S> {
    pub(super) kernel: &'a dyn KernelOn<S>,
    pub(super) run: &'a mut Run<S>,
    pub(super) pause: Option<Pause<'a, S>>,
}

impl<S: Send> Job for KernelJob<'_, S> {
    fn check(&self) -> Result<()> {
        if self.run.quantities != self.kernel.recorded() {
            return Err(McmcError::Incompatible {
                reason: "it recorded other quantities than this kernel does".into(),
            });
        }
        self.kernel.check_states(&mut self.run.states())
    }

    fn lend(&mut self) -> LentRun<'_> {
        let Run { quantities, schedule, shortfall, chains: own, .. } = &mut *self.run;
        let mut chains = Vec::with_capacity(own.len());
        for Chain { state, rng, iterations, values, log_densities, tally } in own {
            let state = Box::new((self.kernel, state));
            chains.push(LentChain { state, rng, iterations, values, log_densities, tally });
        }
        LentRun { quantities, schedule, shortfall, chains }
    }

    fn is_complete(&self) -> bool {
        self.run.is_complete()
    }

    fn draws(&self) -> Draws {
        self.run.draws()
    }

    fn can_be_written(&self) -> bool {
        self.pause.is_some()
    }

    fn pause(&mut self, before: &[usize], outcome: Result<()>) -> Result<Option<Duration>> {
        match self.pause {
            Some(pause) => pause(self.run, before, outcome),
            None => outcome.map(|()| None),
        }
    }
}

impl<S: Send> State for (&dyn KernelOn<S>, &mut S) {
    fn activate(&mut self) -> Box<dyn ActiveState + '_> {
        self.0.activate(self.1)
    }
}

struct Active<'a, K: Kernel> {
    kernel: &'a K,
    state: &'a mut K::State,
    workspace: K::Workspace,
}

impl<K: Kernel> ActiveState for Active<'_, K> {
    fn step(&mut self, step: &mut Step<'_>) -> Result<()> {
        self.kernel.step(self.state, &mut self.workspace, step)
    }

    fn record(&self, values: &mut [f64]) -> Option<f64> {
        self.kernel.record(self.state, values);
        self.kernel.log_density(self.state)
    }
}
