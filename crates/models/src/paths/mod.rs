//! What the samplers of latent paths share: a state's layout, and a store that thins itself.

mod kept;
mod series;

use std::fmt;
use std::ops::Range;

pub(crate) use kept::{Analysis, Kept};
use macrobayes_mcmc::{Draws, Kernel, McmcError, Quantity, Run, Step};
pub(crate) use series::{column, complete_rows, interpolated, like, observed};

use crate::ChainState;
use crate::chain::check_draws;
use crate::error::{Result, require};

/// By default a chain keeps at most this many paths, and this many bytes of them.
const MOST_PATHS: usize = 1000;
const MOST_BYTES: usize = 50_000_000;

/// A Gibbs sweep with its own scratch space.
pub(crate) trait PathSweep: Send {
    fn sweep(&mut self, values: &mut [f64], step: &mut Step<'_>) -> Result<()>;
}

/// The scratch space of one chain of a model with latent paths. It serves the model that made it.
pub struct PathWorkspace(pub(crate) Box<dyn PathSweep>);

impl fmt::Debug for PathWorkspace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PathWorkspace").finish_non_exhaustive()
    }
}

/// How a value of the state is shown in the draws.
pub(crate) type Shown = fn(f64) -> f64;

pub(crate) fn sd_of_log_variance(log_variance: f64) -> f64 {
    (0.5 * log_variance).exp()
}

/// The size of a state, and the few of its values that every draw records.
#[derive(Clone, Debug, Default)]
pub(crate) struct Layout {
    pub(crate) width: usize,
    pub(crate) quantities: Vec<Quantity>,
    recorded: Vec<(usize, Shown)>,
    /// The parts whose first values mean the same in a longer sample.
    lasting: Vec<Range<usize>>,
    most: Option<usize>,
    /// The default draws of a chain, if they are not the usual ones.
    pub(crate) draws: Option<usize>,
}

impl Layout {
    pub(crate) fn keeping(most: Option<usize>) -> Result<Self> {
        require(most != Some(0), "number of kept paths", "at least 1")?;
        Ok(Self { most, ..Self::default() })
    }

    /// Makes room for `size` more values, of which any that grow with the sample come last.
    pub(crate) fn reserve(&mut self, size: usize) -> Range<usize> {
        self.lasting.push(self.width..self.width + size);
        self.reserve_gaps(size)
    }

    /// The same for values in gaps, which other data have elsewhere.
    pub(crate) fn reserve_gaps(&mut self, size: usize) -> Range<usize> {
        self.width += size;
        self.width - size..self.width
    }

    pub(crate) fn show(&mut self, quantity: Quantity, places: impl IntoIterator<Item = usize>, how: Shown) {
        if quantity.size() > 0 {
            self.quantities.push(quantity);
            self.recorded.extend(places.into_iter().map(|place| (place, how)));
        }
    }

    /// Makes room for scalars with these names, which every draw records.
    pub(crate) fn show_each(&mut self, names: &[String]) {
        for name in names {
            let place = self.reserve(1);
            self.show(Quantity::scalar(name), place, |x| x);
        }
    }

    pub(crate) fn record(&self, state: &[f64], values: &mut [f64]) {
        for (to, &(place, how)) in values.iter_mut().zip(&self.recorded) {
            *to = state.get(place).map_or(f64::NAN, |&value| how(value));
        }
    }

    /// The lasting parts of a state.
    pub(crate) fn position(&self, state: &[f64]) -> Vec<Vec<f64>> {
        self.lasting.iter().map(|part| state[part.clone()].to_vec()).collect()
    }

    /// Sets them to those of a state for other data. Any further periods keep their values.
    pub(crate) fn move_to(&self, position: &[Vec<f64>], state: &mut [f64]) {
        for (part, values) in
            self.lasting.iter().zip(position).filter(|_| position.len() == self.lasting.len())
        {
            state[part.clone()].iter_mut().zip(values).for_each(|(to, from)| *to = *from);
        }
    }

    /// Volatilities mix slowly and need long chains, but the draws of a large VAR must fit in memory.
    pub(crate) fn default_draws(&self) -> usize {
        self.draws.unwrap_or(if self.recorded.len() <= 200 { 10_000 } else { 2500 })
    }

    /// The least power of two at which the store has room after this many sweeps.
    fn stride(&self, sweeps: usize) -> usize {
        let most = self.most.unwrap_or_else(|| (MOST_BYTES / (8 * self.width)).clamp(50, MOST_PATHS));
        (sweeps / most.saturating_add(1) + 1).next_power_of_two()
    }

    /// The number of sweeps after the warm-up, and the states kept from them.
    fn store<'a>(&self, state: &'a ChainState) -> Result<(usize, &'a [f64])> {
        state.checked(self.width)?;
        let (sweeps, kept) =
            state.hidden.split_first().map_or((0, &[][..]), |(&count, kept)| (count as u32 as usize, kept));
        match kept.len() == sweeps / self.stride(sweeps) * self.width {
            true => Ok((sweeps, kept)),
            false => {
                Err(McmcError::Incompatible { reason: "it keeps another number of paths".into() }.into())
            }
        }
    }

    /// Makes a sweep. After the warm-up it stores evenly spaced states, and drops every other one
    /// whenever the store is full.
    pub(crate) fn step(
        &self,
        state: &mut ChainState,
        workspace: &mut PathWorkspace,
        step: &mut Step<'_>,
    ) -> Result<()> {
        self.step_by(state, step, |values, step| workspace.0.sweep(values, step))
    }

    /// The same with any `sweep`.
    pub(crate) fn step_by(
        &self,
        state: &mut ChainState,
        step: &mut Step<'_>,
        sweep: impl FnOnce(&mut [f64], &mut Step<'_>) -> Result<()>,
    ) -> Result<()> {
        let (sweeps, width) = (self.store(state)?.0, self.width);
        sweep(&mut state.values, step)?;
        if step.warm_up().is_some() {
            return Ok(());
        }
        let (store, stride) = (&mut state.hidden, self.stride(sweeps + 1));
        let count = sweeps / stride;
        if stride > self.stride(sweeps) {
            (0..count).for_each(|i| {
                store.copy_within(1 + (2 * i + 1) * width..1 + (2 * i + 2) * width, 1 + i * width)
            });
        }
        store.resize(1 + count * width, 0.0);
        store[0] = (sweeps + 1) as f64;
        if (sweeps + 1).is_multiple_of(stride) {
            store
                .try_reserve(width)
                .map_err(|_| McmcError::Memory { gigabytes: 8e-9 * store.len() as f64 })?;
            store.extend_from_slice(&state.values);
        }
        Ok(())
    }

    /// The states that some chains have kept.
    pub(crate) fn kept<'a>(&self, chains: impl Iterator<Item = &'a ChainState>) -> Result<Kept> {
        let stores = chains.map(|state| Ok(self.store(state)?.1)).collect::<Result<Vec<_>>>()?;
        Ok(Kept::new(stores.concat(), self.width))
    }

    /// The draws and the kept states of a run of `kernel`.
    pub(crate) fn finish(&self, kernel: &impl Kernel, run: Run<ChainState>) -> Result<(Draws, Kept)> {
        let (kept, draws) = (self.kept(run.states())?, run.into_draws());
        check_draws(kernel, &draws).map(|()| (draws, kept))
    }
}

/// Makes a `Clone` [`PathSweep`] with a field `layout` and the methods `first` and `posterior` a
/// `Kernel` and a `Model`.
macro_rules! path_model {
    ($model:ty, $posterior:ty) => {
        const _: () = {
            use macrobayes_distributions::Stream;
            use macrobayes_mcmc::{Kernel, McmcError, Quantity, Sampler, Step};
            use $crate::{ChainState, PathWorkspace};
            type Outcome<T> = std::result::Result<T, McmcError>;

            impl Kernel for $model {
                type State = ChainState;
                type Workspace = PathWorkspace;

                fn quantities(&self) -> Vec<Quantity> {
                    self.layout.quantities.clone()
                }

                fn workspace(&self) -> PathWorkspace {
                    PathWorkspace(Box::new(self.clone()))
                }

                fn start(&self, _: &mut PathWorkspace, rng: &mut Stream) -> Outcome<ChainState> {
                    self.first(rng).map(ChainState::new).map_err(McmcError::model)
                }

                fn step(
                    &self,
                    state: &mut ChainState,
                    space: &mut PathWorkspace,
                    step: &mut Step<'_>,
                ) -> Outcome<()> {
                    self.layout.step(state, space, step).map_err(McmcError::model)
                }

                fn record(&self, state: &ChainState, values: &mut [f64]) {
                    self.layout.record(&state.values, values);
                }

                fn position(&self, state: &ChainState) -> Vec<Vec<f64>> {
                    self.layout.position(&state.values)
                }

                fn move_to(&self, position: &[Vec<f64>], state: &mut ChainState) {
                    self.layout.move_to(position, &mut state.values);
                }

                fn default_warm_up(&self) -> usize {
                    2000
                }

                fn default_draws(&self) -> usize {
                    self.layout.default_draws()
                }
            }

            impl $crate::Model for $model {
                type Posterior = $posterior;

                fn sample(&self, sampler: &Sampler) -> $crate::error::Result<$posterior> {
                    self.posterior(sampler.run_stored(self)?)
                }
            }
        };
    };
}
pub(crate) use path_model;
