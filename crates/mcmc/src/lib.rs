//! Markov chain Monte Carlo that knows nothing of economics.
//!
//! - A [`Target`] is a density. [`ModeSearch`] finds its [`Mode`].
//! - A [`Kernel`] makes one step: [`Metropolis`], [`Blocked`], [`Slice`] or [`Nuts`] on a target, or a
//!   [`Gibbs`] sweep of blocks. [`Smc`] and [`importance_sampling`] need no chain.
//! - A [`Sampler`] owns chains, threads, seeds, warm-up, progress and cancellation. Its [`Run`]
//!   can be saved and continued, and gives named [`Draws`] with a [`Summary`].
//! - A [`Cluster`] spreads a run over several processes.
//! - [`Mode::laplace`], [`modified_harmonic_mean`], [`bridge_sampling`], [`chib`] and
//!   [`Blocked::chib_jeliazkov`] estimate the [`MarginalLikelihood`].
//! - [`JointTest`] checks that a sampler is right.
//!
//! ```
//! use macrobayes_mcmc::{Density, Metropolis, ModeSearch, Sampler};
//!
//! let target = Density::new(["mean"], &[0.0], |x| -0.5 * (x[0] - 3.0).powi(2));
//! let mode = ModeSearch::new().run(&target)?;
//! let run = Sampler::new().seed(1).run(&Metropolis::random_walk(&target, &mode)?)?;
//! assert!((run.draws().mean("mean")? - 3.0).abs() < 0.1);
//! # Ok::<(), macrobayes_mcmc::McmcError>(())
//! ```

mod blocked;
mod cluster;
mod conditional;
pub mod diagnostics;
mod draws;
mod encoding;
mod error;
mod evidence;
mod frame;
mod gibbs;
mod importance;
mod joint_test;
mod kernel;
mod metropolis;
mod mode;
mod moments;
mod nuts;
mod parallel;
mod quantile_slice;
mod quantity;
mod runner;
mod slice;
mod smc;
mod summary;
mod tally;
mod target;
mod unconstrained;

pub use blocked::{Blocked, Optimiser};
pub use cluster::{Cluster, Link};
#[doc(hidden)]
pub use conditional::Conditioning;
pub use draws::Draws;
pub use error::McmcError;
#[doc(hidden)]
pub use evidence::FittedT;
pub use evidence::{
    MarginalLikelihood, bridge_from_ratios, bridge_sampling, chib, gelfand_dey, modified_harmonic_mean,
};
pub use frame::{MetropolisState, MetropolisWorkspace};
pub use gibbs::{Gibbs, GibbsState};
pub use importance::{ImportanceWeights, WeightedDraws, importance_sampling};
pub use joint_test::{JointModel, JointReport, JointTest};
pub use kernel::{Kernel, Step, WarmUp};
#[doc(hidden)]
pub use metropolis::{FittedProposal, FittedTuning, NoisyWalk};
pub use metropolis::{Independence, Metropolis, Proposal, RandomWalk, RandomWalkTuning};
pub use mode::{Mode, ModeSearch};
#[doc(hidden)]
pub use moments::RunningMoments;
pub use nuts::{Nuts, NutsTuning};
#[doc(hidden)]
pub use parallel::in_parallel;
#[doc(hidden)]
pub use quantile_slice::{ProfileFit, QuantileSlice};
pub use quantity::Quantity;
#[doc(hidden)]
pub use runner::fits_in_memory;
pub use runner::{Cancellation, Progress, Run, Sampler, Store};
pub use slice::Slice;
#[doc(hidden)]
pub use slice::slice_step;
pub use smc::{Particles, Smc};
pub use summary::{ParameterSummary, Summary};
#[doc(hidden)]
pub use summary::{figure, significant_digits};
pub use tally::Tally;
pub use target::{Density, Rejection, Target};
#[doc(hidden)]
pub use unconstrained::Interval;
