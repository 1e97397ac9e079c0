use macrobayes_distributions::Stream;

use crate::error::Result;
use crate::{Quantity, Rejection, Tally};

/// One step of a Markov chain. A [`Sampler`](crate::Sampler) does the rest.
pub trait Kernel: Sync {
    /// All that a chain needs to go on, its tuning included. If it implements `serde`'s traits,
    /// so does the [`Run`](crate::Run).
    type State: Send;

    /// Scratch space for one chain. What it holds must not change any result.
    type Workspace;

    /// What [`record`](Self::record) writes, in order.
    fn quantities(&self) -> Vec<Quantity>;

    /// New scratch space.
    fn workspace(&self) -> Self::Workspace;

    /// The first state of a chain. Chains should start apart, so that R-hat can see a problem.
    fn start(&self, workspace: &mut Self::Workspace, rng: &mut Stream) -> Result<Self::State>;

    /// Moves the state. Outside the warm-up this must leave the posterior invariant.
    fn step(
        &self,
        state: &mut Self::State,
        workspace: &mut Self::Workspace,
        step: &mut Step<'_>,
    ) -> Result<()>;

    /// Writes every element of every quantity.
    fn record(&self, state: &Self::State, values: &mut [f64]);

    /// The target's log density at the recorded values, if the kernel knows it.
    fn log_density(&self, _state: &Self::State) -> Option<f64> {
        None
    }

    /// Checks that a state from an earlier run belongs to this kernel.
    fn check(&self, _state: &Self::State, _workspace: &mut Self::Workspace) -> Result<()> {
        Ok(())
    }

    /// Where a chain stands, in parts that mean the same for a longer sample: by default its recorded values.
    #[doc(hidden)]
    fn position(&self, state: &Self::State) -> Vec<Vec<f64>> {
        let mut values = vec![0.0; self.quantities().iter().map(Quantity::size).sum()];
        self.record(state, &mut values);
        vec![values]
    }

    /// Moves a first state to the [`position`](Self::position) of a chain of the same model on other data, if it can.
    #[doc(hidden)]
    fn move_to(&self, _position: &[Vec<f64>], _state: &mut Self::State) {}

    /// The warm-up iterations of a chain, unless the sampler sets them.
    fn default_warm_up(&self) -> usize {
        1000
    }

    /// The kept draws of a chain, unless the sampler sets them.
    fn default_draws(&self) -> usize {
        2500
    }
}

/// What the runner lends to a kernel for one iteration.
#[derive(Debug)]
pub struct Step<'a> {
    pub(crate) rng: &'a mut Stream,
    pub(crate) tally: &'a mut Tally,
    pub(crate) warm_up: Option<WarmUp>,
}

/// How far the warm-up has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct WarmUp {
    /// The iterations before this one.
    pub done: usize,
    /// All its iterations.
    pub total: usize,
}

impl Step<'_> {
    /// The chain's random stream.
    pub fn rng(&mut self) -> &mut Stream {
        self.rng
    }

    /// `Some` while the kernel may tune itself.
    pub fn warm_up(&self) -> Option<WarmUp> {
        self.warm_up
    }

    /// Counts a proposal towards the acceptance rate of `block`.
    pub fn count_proposal(&mut self, block: &str, accepted: bool) {
        self.tally.count_proposal(block, accepted);
    }

    /// Counts a proposal that had no density.
    pub fn count_rejection(&mut self, rejection: Rejection) {
        self.tally.count_rejection(rejection);
    }
}
