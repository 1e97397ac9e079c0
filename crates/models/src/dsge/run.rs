//! The choice of a sampler, and its saved state.

use macrobayes_mcmc::{
    FittedTuning, MetropolisState, ModeSearch, NutsTuning, Optimiser, Particles, RandomWalkTuning, Run,
};
use serde::{Deserialize, Serialize};

/// How the posterior of a [`Dsge`](super::Dsge) is sampled.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SamplingMethod {
    /// The No-U-Turn sampler. It needs the feature `nuts`, and is slow without an exact gradient.
    Nuts,
    /// Random-walk Metropolis on all parameters at once.
    RandomWalk,
    /// A random walk on random blocks.
    BlockedRandomWalk,
    /// Chib and Ramamurthy's (2010) tailored proposals on random blocks.
    Tailored(Optimiser),
    /// Slice sampling.
    Slice,
    /// Sequential Monte Carlo from the prior, which weights separate modes rightly.
    Smc,
}

/// The chains or particles behind a [`DsgePosterior`](super::DsgePosterior), to save with `serde` and
/// give to [`Dsge::resume`](super::Dsge::resume).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct DsgeRun(pub(super) Chains);

/// A kernel that is built on the mode keeps the search that found it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Chains {
    RandomWalk(Run<MetropolisState<RandomWalkTuning>>),
    FittedWalk(Run<MetropolisState<FittedTuning>>),
    Nuts(Run<MetropolisState<NutsTuning>>),
    Blocked { search: ModeSearch, optimiser: Option<Optimiser>, run: Run<MetropolisState<f64>> },
    Slice { search: ModeSearch, run: Run<MetropolisState<()>> },
    Smc(Particles),
}

impl DsgeRun {
    pub(super) fn of_random_walk(run: Run<MetropolisState<RandomWalkTuning>>) -> Self {
        Self(Chains::RandomWalk(run))
    }

    pub(super) fn as_random_walk(&self) -> Option<&Run<MetropolisState<RandomWalkTuning>>> {
        if let Chains::RandomWalk(run) = &self.0 { Some(run) } else { None }
    }

    /// How it was sampled.
    pub fn method(&self) -> SamplingMethod {
        match self.0 {
            Chains::RandomWalk(_) | Chains::FittedWalk(_) => SamplingMethod::RandomWalk,
            Chains::Nuts(_) => SamplingMethod::Nuts,
            Chains::Blocked { optimiser, .. } => {
                optimiser.map_or(SamplingMethod::BlockedRandomWalk, SamplingMethod::Tailored)
            }
            Chains::Slice { .. } => SamplingMethod::Slice,
            Chains::Smc(_) => SamplingMethod::Smc,
        }
    }

    pub(super) fn particles(&self) -> Option<&Particles> {
        if let Chains::Smc(particles) = &self.0 { Some(particles) } else { None }
    }
}
