//! The sampler of any extension that is linear and Gaussian given some further unknowns.
//!
//! A sweep moves the model's own parameters with the states integrated out, by a kernel of the
//! plain model. It then draws the states and shocks, and the further unknowns given those.

mod conditional;
mod following;

pub(super) use conditional::{Conditional, FreeIntercept, LatentValues};
use following::LevelRegression;
pub(super) use following::Volatility;
use macrobayes_distributions::Stream;
use macrobayes_mcmc::{
    Blocked, Conditioning, Draws, FittedTuning, Kernel, McmcError, Metropolis, MetropolisState,
    MetropolisWorkspace, Mode, ModeSearch, Optimiser, Quantity, RandomWalkTuning, Run, Sampler, Step, Target,
};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::{Dsge, SamplingMethod};
use crate::error::Result;
use crate::paths::{Kept, Layout};
use crate::{ChainState, ModelError};

type Outcome<T> = std::result::Result<T, McmcError>;

/// An extension whose state begins with the parameters of the plain model.
pub(super) trait Latent: Sync {
    /// The plain model.
    fn base(&self) -> &Dsge;

    /// The model that is filtered. Any further parameters come next in the state.
    fn full(&self) -> &Dsge {
        self.base()
    }

    fn layout(&self) -> &Layout;

    /// A state to start from at these values.
    fn first(&self, own: &[f64], rng: &mut Stream) -> Result<Vec<f64>>;

    /// Sets the conditions that a state implies.
    fn condition(&self, state: &[f64], given: &mut LatentValues);

    /// Those of a state. They follow the model's own parameters when those move.
    fn volatilities(&self, _state: &[f64]) -> Vec<Volatility> {
        Vec::new()
    }

    /// Adds the same amount to all log variances of one of them.
    fn shift_volatility(&self, _shock: usize, _shift: f64, _state: &mut [f64]) {}

    /// They follow the model's own parameters too, so that their series' means move with the observables'.
    fn intercepts(&self) -> &[FreeIntercept] {
        &[]
    }

    /// The Metropolis steps in one sweep.
    fn walk_steps(&self) -> usize;

    /// Whether those are of a [`Metropolis::fitted_walk`]. A plain random walk is the better one where the further unknowns
    /// leave the parameters far less room than their posterior has.
    fn fits_its_walk(&self) -> bool {
        false
    }

    /// Draws the rest of the state, given the values and conditions that are set.
    fn update(&self, state: &mut [f64], given: &mut LatentValues, step: &mut Step<'_>) -> Result<()>;
}

/// The chains of a [`MixtureDsge`](super::MixtureDsge) or a [`DsgeDfm`](super::DsgeDfm), to save with
/// `serde` and give to its `resume`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct LatentRun {
    search: ModeSearch,
    chains: Chains,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Chains {
    RandomWalk(Run<State<RandomWalkTuning>>),
    FittedWalk(Run<State<FittedTuning>>),
    Blocked { optimiser: Option<Optimiser>, run: Run<State<f64>> },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct State<U> {
    own: MetropolisState<U>,
    all: ChainState,
    #[serde(default)]
    levels: LevelRegression,
}

struct Sweeps<'a, K> {
    model: &'a dyn Latent,
    conditioning: Conditioning<'a, Conditional<'a>>,
    kernel: K,
    /// Those of the kernel in one sweep.
    steps: usize,
    bounds: Vec<(f64, f64)>,
}

impl<'a, U, K> Sweeps<'a, K>
where
    U: Clone + Send + Sync + Serialize + DeserializeOwned + 'static,
    K: Kernel<State = MetropolisState<U>, Workspace = MetropolisWorkspace<LatentValues>>,
{
    fn new(target: &'a Conditional<'a>, kernel: K, steps: usize) -> Result<Self> {
        Ok(Self {
            model: target.0,
            conditioning: Conditioning::new(target)?,
            kernel,
            steps,
            bounds: target.bounds(),
        })
    }

    fn sweep(
        &self,
        own: &mut K::State,
        levels: &mut LevelRegression,
        all: &mut [f64],
        space: &mut K::Workspace,
        step: &mut Step<'_>,
    ) -> Result<()> {
        let count = self.model.base().initial.len();
        let given = self.conditioning.workspace(space);
        self.model.condition(all, given);
        given.hold(&all[..count]);
        given.anchor(self.model.full(), self.model.intercepts())?;
        given.following = levels.following(&self.bounds, &all[..count], self.model.volatilities(all));
        if let Some(warm_up) = step.warm_up() {
            levels.learn(&given.following, warm_up);
        }
        self.conditioning.refresh(own, space)?;
        for _ in 0..self.steps {
            self.kernel.record(own, &mut all[..count]);
            self.conditioning.workspace(space).hold(&all[..count]);
            self.kernel.step(own, space, step)?;
        }
        self.kernel.record(own, &mut all[..count]);
        let given = self.conditioning.workspace(space);
        given.hold(&all[..count]);
        given.release(self.model.full(), all)?;
        let shifts = std::mem::take(&mut given.following).shifts(&all[..count]);
        if !shifts.is_empty() {
            shifts.into_iter().for_each(|(path, shift)| self.model.shift_volatility(path.shock, shift, all));
            self.model.condition(all, given);
        }
        self.model.update(all, given, step)
    }

    fn run(&self, sampler: &Sampler, saved: Option<&Run<State<U>>>) -> Result<(Draws, Kept, Run<State<U>>)> {
        let run = match saved.cloned() {
            Some(mut run) => sampler.advance_stored(self, &mut run).map(|()| run)?,
            None => sampler.run_stored(self)?,
        };
        Ok((run.draws(), self.model.layout().kept(run.states().map(|state| &state.all))?, run))
    }
}

impl<U, K> Kernel for Sweeps<'_, K>
where
    U: Clone + Send + Sync + Serialize + DeserializeOwned + 'static,
    K: Kernel<State = MetropolisState<U>, Workspace = MetropolisWorkspace<LatentValues>>,
{
    type State = State<U>;
    type Workspace = K::Workspace;

    fn quantities(&self) -> Vec<Quantity> {
        self.model.layout().quantities.clone()
    }

    fn workspace(&self) -> K::Workspace {
        self.kernel.workspace()
    }

    fn start(&self, space: &mut K::Workspace, rng: &mut Stream) -> Outcome<State<U>> {
        let (own, mut values) = (self.kernel.start(space, rng)?, self.model.base().initial.clone());
        self.kernel.record(&own, &mut values);
        let all = self.model.first(&values, rng).map_err(McmcError::model)?.into();
        Ok(State { own, all, levels: LevelRegression::default() })
    }

    fn step(
        &self,
        State { own, all, levels }: &mut State<U>,
        space: &mut K::Workspace,
        step: &mut Step<'_>,
    ) -> Outcome<()> {
        let sweep = |all: &mut [f64], step: &mut Step<'_>| self.sweep(own, levels, all, space, step);
        self.model.layout().step_by(all, step, sweep).map_err(McmcError::model)
    }

    fn record(&self, state: &State<U>, values: &mut [f64]) {
        self.model.layout().record(&state.all.values, values);
    }

    fn position(&self, state: &State<U>) -> Vec<Vec<f64>> {
        [self.kernel.position(&state.own), self.model.layout().position(&state.all.values)].concat()
    }

    fn move_to(&self, position: &[Vec<f64>], state: &mut State<U>) {
        let (own, parts) = position.split_at(position.len().min(1));
        self.kernel.move_to(own, &mut state.own);
        self.model.layout().move_to(parts, &mut state.all.values);
        self.kernel.record(&state.own, &mut state.all.values[..self.model.base().initial.len()]);
    }

    fn default_warm_up(&self) -> usize {
        (self.kernel.default_warm_up() / 3).max(200)
    }

    fn default_draws(&self) -> usize {
        (self.kernel.default_draws() / 2).max(1000)
    }
}

/// The kernel of the model's own parameters: a random walk on all of them, or else on blocks that
/// an optimiser may tailor.
pub(super) fn blocks_of(dsge: &Dsge) -> Result<Option<Option<Optimiser>>> {
    crate::error::require(!dsge.initial.is_empty(), "number of parameters", "at least 1")?;
    match dsge.method {
        None | Some(SamplingMethod::RandomWalk) => Ok(None),
        Some(SamplingMethod::BlockedRandomWalk) => Ok(Some(None)),
        Some(SamplingMethod::Tailored(optimiser)) => Ok(Some(Some(optimiser))),
        _ => Err(ModelError::setting(
            "sampling method of this extension",
            "a random walk, blocked or tailored",
        )),
    }
}

fn blocked<'a>(
    target: &'a Conditional<'a>,
    mode: &Mode,
    optimiser: Option<Optimiser>,
) -> Outcome<Blocked<'a, Conditional<'a>>> {
    optimiser.map_or_else(|| Blocked::random_walk(target, mode), |with| Blocked::tailored(target, mode, with))
}

/// What a run leaves behind.
#[derive(Clone, Debug)]
pub(super) struct Sampled {
    pub(super) draws: Draws,
    pub(super) kept: Kept,
    pub(super) run: LatentRun,
}

impl Sampled {
    /// Runs new chains around the plain model's mode, or continues saved ones.
    pub(super) fn new(model: &dyn Latent, sampler: &Sampler, saved: Option<&LatentRun>) -> Result<Self> {
        let search = saved.map_or_else(|| sampler.mode_search(), |saved| saved.search.clone());
        let mode = match saved {
            Some(_) => sampler.install(|| search.run(model.base()))??,
            None => sampler.find_mode(model.base())?,
        };
        let target = &Conditional(model);
        let walk = |saved| {
            let (draws, kept, run) =
                Sweeps::new(target, Metropolis::random_walk(target, &mode)?, model.walk_steps())?
                    .run(sampler, saved)?;
            Ok::<_, ModelError>((draws, kept, Chains::RandomWalk(run)))
        };
        let fitted_walk = |saved| {
            let sweeps = Sweeps::new(target, Metropolis::fitted_walk(target, &mode)?, model.walk_steps())?;
            sweeps.run(sampler, saved).map(|(draws, kept, run)| (draws, kept, Chains::FittedWalk(run)))
        };
        let by_blocks = |optimiser, saved| {
            let (draws, kept, run) =
                Sweeps::new(target, blocked(target, &mode, optimiser)?, 1)?.run(sampler, saved)?;
            Ok((draws, kept, Chains::Blocked { optimiser, run }))
        };
        let (mut draws, kept, chains) = match saved.map(|saved| &saved.chains) {
            Some(Chains::RandomWalk(run)) => walk(Some(run)),
            Some(Chains::Blocked { optimiser, run }) => by_blocks(*optimiser, Some(run)),
            Some(Chains::FittedWalk(run)) => fitted_walk(Some(run)),
            None => match blocks_of(model.base())? {
                Some(optimiser) => by_blocks(optimiser, None),
                None if model.fits_its_walk() => fitted_walk(None),
                None => walk(None),
            },
        }?;
        mode.warnings().into_iter().for_each(|warning| draws.warn(format!("in the plain model, {warning}")));
        Ok(Self { draws, kept, run: LatentRun { search, chains } })
    }

    /// The number of states that are analysed.
    pub(super) fn analysed(&self) -> usize {
        self.kept.wanted.min(self.kept.count())
    }

    pub(super) fn state(&self, draw: usize) -> &[f64] {
        self.kept.state((2 * draw + 1) * self.kept.count() / (2 * self.analysed()))
    }
}

/// Makes some sweeps from any state, with a kernel that is shaped by `mode`.
pub(super) fn sweep_from(
    model: &dyn Latent,
    (mode, count): (&Mode, usize),
    state: &mut ChainState,
    step: &mut Step<'_>,
) -> Result<()> {
    let own = state.checked(model.layout().width)?[..model.base().initial.len()].to_vec();
    let (target, all) = (&Conditional(model), &mut state.values);
    // No warm-up finds the slopes here, and any will do.
    let levels = &mut LevelRegression::fixed(-1.0, own.len(), model.volatilities(all).len());
    if let Some(optimiser) = blocks_of(model.base())? {
        let sweeps = Sweeps::new(target, blocked(target, mode, optimiser)?, 1)?;
        let (own, space) = (&mut sweeps.kernel.state_at(&own)?, &mut sweeps.workspace());
        return (0..count).try_for_each(|_| sweeps.sweep(own, levels, all, space, step));
    }
    // Without a warm-up, a fitted walk is a plain one.
    let sweeps = Sweeps::new(target, Metropolis::random_walk(target, mode)?, model.walk_steps())?;
    let (own, space) = (&mut sweeps.kernel.state_at(&own)?, &mut sweeps.workspace());
    (0..count).try_for_each(|_| sweeps.sweep(own, levels, all, space, step))
}

/// Makes a [`Latent`] a `Model`, and gives its posterior, with the fields `model` and `sampled`, its
/// basic methods.
macro_rules! latent_model {
    ($model:ty, $posterior:ident) => {
        const _: () = {
            use macrobayes_mcmc::{Mode, Sampler, Step};
            use $crate::dsge::latent::{LatentRun, Sampled, sweep_from};
            use $crate::error::Result;

            impl $crate::Model for $model {
                type Posterior = $posterior;

                fn sample(&self, sampler: &Sampler) -> Result<$posterior> {
                    Ok($posterior { sampled: Sampled::new(self, sampler, None)?, model: self.clone() })
                }
            }

            impl $model {
                /// Finishes a run that was cancelled, or extends its chains to the sampler's number of draws.
                pub fn resume(&self, sampler: &Sampler, run: &LatentRun) -> Result<$posterior> {
                    Ok($posterior { sampled: Sampled::new(self, sampler, Some(run))?, model: self.clone() })
                }

                /// Makes `count` sweeps from any state, for tests of the sampler.
                #[doc(hidden)]
                pub fn sweep(
                    &self,
                    mode: &Mode,
                    count: usize,
                    state: &mut $crate::ChainState,
                    step: &mut Step<'_>,
                ) -> Result<()> {
                    sweep_from(self, (mode, count), state, step)
                }
            }

            impl $posterior {
                /// The state of the chains, for the model's `resume`.
                pub fn run(&self) -> &LatentRun {
                    &self.sampled.run
                }

                /// Sets how many draws the analyses use, at most. A chain keeps up to 1,000 for them.
                #[must_use]
                pub fn with_analysis_draws(mut self, count: usize) -> Self {
                    self.sampled.kept.wanted = count;
                    self
                }
            }
        };
    };
}
pub(super) use latent_model;
