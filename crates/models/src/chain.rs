//! What the kernels of the regression and VAR families share.

use macrobayes_distributions::Stream;
use macrobayes_mcmc::{Draws, Kernel, McmcError, Quantity, Sampler, Step};
use serde::{Deserialize, Serialize};

use crate::ModelError;
use crate::error::{Result, check_shape};

/// One value of all parameters of a regression, VAR or VECM, in the order of the names of its draws.
///
/// Each of those models is a [`Kernel`] with this state. So [`Sampler::run`](macrobayes_mcmc::Sampler::run)
/// gives a run that can be saved and continued, and the model's `posterior` takes its draws.
///
/// A model with latent paths has them in its values too, in an order of its own. Its draws record a
/// few parameters, while its state stores evenly spaced paths: by default at most 1,000 a chain,
/// and fewer if they pass 50 MB, but no fewer than 50 however large they are. A full store drops every other path, so it does not grow with the run. That model's
/// `posterior` takes the run itself.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ChainState {
    pub(crate) values: Vec<f64>,
    /// What a chain carries on but does not record.
    pub(crate) hidden: Vec<f64>,
}

impl From<Vec<f64>> for ChainState {
    fn from(values: Vec<f64>) -> Self {
        Self::new(values)
    }
}

impl ChainState {
    /// From the values of one draw.
    pub fn new(values: Vec<f64>) -> Self {
        Self { values, hidden: Vec::new() }
    }

    /// The values.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    pub(crate) fn checked(&self, width: usize) -> Result<&[f64]> {
        check_shape("list of parameters", &[self.values.len()], &[width]).map(|()| &*self.values)
    }
}

/// A sampler on a [`ChainState`]; [`kernel!`] makes it a [`Kernel`].
pub(crate) trait Sweep: Sync {
    fn layout(&self) -> Vec<Quantity>;

    /// The number of elements in the layout.
    fn width(&self) -> usize;

    fn first(&self, rng: &mut Stream) -> Result<ChainState>;

    fn sweep(&self, state: &mut ChainState, step: &mut Step<'_>) -> Result<()>;

    /// Whether draws are independent, and so need no warm-up.
    fn is_direct(&self) -> bool {
        false
    }

    /// The default warm-up, if one is needed.
    fn warm_up(&self) -> usize {
        WARM_UP
    }

    /// The default draws of a chain.
    fn draws(&self) -> usize {
        DRAWS
    }
}

/// The warm-up and the draws of most [sweeps](Sweep).
pub(crate) const WARM_UP: usize = 1000;
pub(crate) const DRAWS: usize = 2500;

macro_rules! kernel {
    ($model:ty) => {
        const _: () = {
            use macrobayes_distributions::Stream;
            use macrobayes_mcmc::{Kernel, McmcError, Quantity, Step};
            use $crate::chain::{ChainState, Sweep};
            type Outcome<T> = std::result::Result<T, McmcError>;

            impl Kernel for $model {
                type State = ChainState;
                type Workspace = ();

                fn quantities(&self) -> Vec<Quantity> {
                    self.layout()
                }

                fn workspace(&self) {}

                fn start(&self, (): &mut (), rng: &mut Stream) -> Outcome<ChainState> {
                    self.first(rng).map_err(McmcError::model)
                }

                fn step(&self, state: &mut ChainState, (): &mut (), step: &mut Step<'_>) -> Outcome<()> {
                    state.checked(self.width()).map_err(McmcError::model)?;
                    self.sweep(state, step).map_err(McmcError::model)
                }

                fn record(&self, state: &ChainState, values: &mut [f64]) {
                    values.iter_mut().zip(&state.values).for_each(|(to, from)| *to = *from);
                }

                fn move_to(&self, position: &[Vec<f64>], state: &mut ChainState) {
                    if let [values] = position
                        && values.len() == state.values.len()
                    {
                        state.values.copy_from_slice(values);
                    }
                }

                fn default_warm_up(&self) -> usize {
                    if self.is_direct() { 0 } else { self.warm_up() }
                }

                fn default_draws(&self) -> usize {
                    Sweep::draws(self)
                }
            }
        };
    };
}
pub(crate) use kernel;

/// The draws of a run of `model`, which know if they are independent.
pub(crate) fn sample_draws(
    model: &(impl Sweep + Kernel<State = ChainState>),
    sampler: &Sampler,
) -> Result<Draws> {
    let mut draws = sampler.run_stored(model)?.into_draws();
    if model.is_direct() {
        draws.declare_independent();
    }
    Ok(draws)
}

/// Fails unless `draws` are of what `kernel` records.
pub(crate) fn check_draws(kernel: &impl Kernel, draws: &Draws) -> Result<()> {
    match draws.quantities() == kernel.quantities() {
        true => Ok(()),
        false => Err(McmcError::Incompatible { reason: "its draws are of another model".into() }.into()),
    }
}

/// Draws for one step of a restricted chain. Keeping the current value after them is exact,
/// since the chance of that does not depend on the value.
pub(crate) const STEP_TRIES: usize = 100;

/// Draws for a stationary start, or for a draw from a restricted prior.
const START_TRIES: usize = 2000;

/// The first draw that `holds`, if there is a restriction; `None` to keep the current value.
pub(crate) fn redraw<T>(
    holds: Option<impl Fn(&T) -> bool>,
    step: &mut Step<'_>,
    mut draw: impl FnMut(&mut Stream) -> Result<T>,
) -> Result<Option<T>> {
    let Some(holds) = holds else { return draw(step.rng()).map(Some) };
    for _ in 0..STEP_TRIES {
        let candidate = draw(step.rng())?;
        let accepted = holds(&candidate);
        step.count_proposal("stationarity", accepted);
        if accepted {
            return Ok(Some(candidate));
        }
    }
    Ok(None)
}

/// The first draw that `holds`, if there is a restriction, where there is no value to fall back on.
pub(crate) fn first_stationary<T>(
    holds: Option<impl Fn(&T) -> bool>,
    mut draw: impl FnMut() -> Result<T>,
) -> Result<T> {
    for _ in 0..START_TRIES {
        let candidate = draw()?;
        if holds.as_ref().is_none_or(|holds| holds(&candidate)) {
            return Ok(candidate);
        }
    }
    Err(ModelError::NeverStationary { tries: START_TRIES })
}

/// A covariance matrix, recorded as its lower triangle.
pub(crate) fn covariance_quantity(names: &[String]) -> Quantity {
    let pairs = (0..names.len()).flat_map(|i| (0..=i).map(move |j| format!("{}, {}", names[i], names[j])));
    Quantity::scalar("covariance").axis(pairs)
}
