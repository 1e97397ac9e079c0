//! What the samplers of latent paths share: a state's layout, and a store that thins itself.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use macrobayes_data::Dataset;
use macrobayes_distributions::Stream;
use macrobayes_mcmc::{Draws, Kernel, McmcError, Quantity, Run, Step};
use ndarray::Array2;

use crate::analysis::{ANALYSIS_DRAWS, Forecast, Path, Paths, Timeline, collect, stream_of_draw};
use crate::chain::check_draws;
use crate::error::{Result, require};
use crate::var::spaced;
use crate::{ChainState, ModelError};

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
    most: Option<usize>,
}

impl Layout {
    pub(crate) fn keeping(most: Option<usize>) -> Result<Self> {
        require(most != Some(0), "number of kept paths", "at least 1")?;
        Ok(Self { most, ..Self::default() })
    }

    /// Makes room for `size` more values.
    pub(crate) fn reserve(&mut self, size: usize) -> Range<usize> {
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

    /// Volatilities mix slowly and need long chains, but the draws of a large VAR must fit in memory.
    pub(crate) fn default_draws(&self) -> usize {
        if self.recorded.len() <= 200 { 10_000 } else { 2500 }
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

/// Whole states, chain after chain, and the analyses that go through them.
#[derive(Clone)]
pub(crate) struct Kept {
    values: Arc<Vec<f64>>,
    width: usize,
    pub(crate) wanted: usize,
}

impl fmt::Debug for Kept {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Kept").field("count", &self.count()).finish_non_exhaustive()
    }
}

impl Kept {
    pub(crate) fn new(values: Vec<f64>, width: usize) -> Self {
        Self { values: values.into(), width, wanted: ANALYSIS_DRAWS }
    }

    /// A copy whose analyses use this many states: from 1 to ten million.
    pub(crate) fn wanting(&self, count: usize) -> Self {
        Self { wanted: count.clamp(1, 10_000_000), ..self.clone() }
    }

    pub(crate) fn count(&self) -> usize {
        self.values.len() / self.width
    }

    pub(crate) fn state(&self, place: usize) -> &[f64] {
        &self.values[place * self.width..][..self.width]
    }

    /// `count` evenly spaced states, which repeat if there are not so many.
    pub(crate) fn spaced(&self, count: usize) -> Vec<&[f64]> {
        let count = if self.count() == 0 { 0 } else { count };
        spaced(self.count(), count).map(|place| self.state(place)).collect()
    }

    /// The states for an analysis of the sample.
    pub(crate) fn analysed(&self) -> Vec<&[f64]> {
        self.spaced(self.wanted.min(self.count()))
    }

    /// Stacks an analysis, by period and name, of each state.
    pub(crate) fn paths(
        &self,
        names: &[impl ToString],
        timeline: Timeline,
        analyse: impl Analysis,
    ) -> Result<Paths> {
        stack(&self.analysed(), names, timeline, analyse)
    }

    /// The same for one quantity in the periods of `data`.
    pub(crate) fn path(&self, name: &str, data: &Dataset, analyse: impl Analysis) -> Result<Path> {
        self.paths(&[name], Timeline::Periods(data.periods().into()), analyse)?.variable(name)
    }

    /// The one series of `data`, with the values that `draw` gives in its gaps.
    pub(crate) fn completed(&self, data: &Dataset, draw: impl Analysis) -> Result<Path> {
        self.path(&data.names()[0], data, |state, rng| {
            let mut values = draw(state, rng)?;
            values.zip_mut_with(&data.values(), |to, from| *to = if from.is_nan() { *to } else { *from });
            Ok(values)
        })
    }

    /// One quantity in the `horizon` periods after `data`.
    pub(crate) fn path_ahead(
        &self,
        name: &str,
        data: &Dataset,
        horizon: usize,
        simulate: impl Analysis,
    ) -> Result<Path> {
        self.paths_ahead(&[name], data, horizon, simulate)?.variable(name)
    }

    /// Several quantities in those periods.
    pub(crate) fn paths_ahead(
        &self,
        names: &[impl ToString],
        data: &Dataset,
        horizon: usize,
        simulate: impl Analysis,
    ) -> Result<Paths> {
        stack(&self.spaced(self.wanted), names, after(data, horizon)?, simulate)
    }

    /// The series of `data` in those periods.
    pub(crate) fn forecast(
        &self,
        data: &Dataset,
        horizon: usize,
        simulate: impl Analysis,
    ) -> Result<Forecast> {
        let paths = stack(&self.spaced(self.wanted), data.names(), after(data, horizon)?, simulate)?;
        Ok(Forecast::of(paths, data.clone()))
    }
}

/// From a state to values by period and name.
pub(crate) trait Analysis: Fn(&[f64], &mut Stream) -> Result<Array2<f64>> + Sync {}

impl<F: Fn(&[f64], &mut Stream) -> Result<Array2<f64>> + Sync> Analysis for F {}

fn after(data: &Dataset, horizon: usize) -> Result<Timeline> {
    Timeline::after(data.periods()[data.periods().len() - 1], horizon)
}

fn stack(
    states: &[&[f64]],
    names: &[impl ToString],
    timeline: Timeline,
    analyse: impl Analysis,
) -> Result<Paths> {
    let draws =
        collect("analysis of the paths", states.len(), |i| analyse(states[i], &mut stream_of_draw(i)))?;
    Ok(Paths::new(names.iter().map(ToString::to_string).collect(), timeline, draws))
}

/// One series by period, as a column.
pub(crate) fn column(values: impl IntoIterator<Item = f64>) -> Array2<f64> {
    ndarray::Array1::from_iter(values).insert_axis(ndarray::Axis(1))
}

/// `values`, with the names, dates and gaps of `data`.
pub(crate) fn like(data: &Dataset, mut values: Array2<f64>) -> Result<Dataset> {
    require(
        values.iter().all(|x| x.is_finite()),
        "parameters of a simulation",
        "such that it does not overflow",
    )?;
    values.zip_mut_with(&data.values(), |to, from| *to = if from.is_nan() { f64::NAN } else { *to });
    Ok(Dataset::new(data.names(), data.periods()[0], values)?)
}

/// The values that a series has. There must be three, and not all equal.
pub(crate) fn observed(data: &Dataset, series: usize) -> Result<Vec<f64>> {
    let values: Vec<f64> = data.values().column(series).iter().copied().filter(|x| !x.is_nan()).collect();
    let name = data.names()[series].clone();
    match values[..] {
        [] => Err(ModelError::EmptySeries { name }),
        [_] | [_, _] => {
            Err(ModelError::setting("number of values", &format!("at least 3 in series {name:?}")))
        }
        [first, ..] if values.iter().all(|&x| x == first) => Err(ModelError::ConstantSeries { series: name }),
        _ if !values.iter().map(|x| x * x).sum::<f64>().is_normal() => Err(ModelError::setting(
            "squares of the data",
            &format!("within floating-point range in {name:?}"),
        )),
        _ => Ok(values),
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
