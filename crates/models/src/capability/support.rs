//! What the capabilities of several families share.

use macrobayes_distributions::Stream;
use macrobayes_mcmc::{Draws, Kernel};
use ndarray::{Array3, s};

use super::memo::Memo;
use super::{IdentifiedShocks, NamedResult};
use crate::ChainState;
use crate::analysis::{ImpulseResponses, LabelledArray, Paths, RegimeProbabilities};
use crate::error::{Result, require};

/// Draws that show the density of a prior.
const PRIOR_DRAWS: usize = 2000;

/// What `kernel` records of states that are drawn from its prior.
pub(crate) fn simulated_prior(
    kernel: &impl Kernel<State = ChainState>,
    draw: impl Fn(&mut Stream) -> Result<ChainState>,
) -> Option<Draws> {
    let (quantities, rng) = (kernel.quantities(), &mut Stream::new(0, 0));
    let mut values = Array3::zeros((1, PRIOR_DRAWS, quantities.iter().map(|quantity| quantity.size()).sum()));
    for mut row in values.rows_mut() {
        kernel.record(&draw(rng).ok()?, row.as_slice_mut()?);
    }
    Draws::new(quantities, values).ok()
}

/// The probabilities of a chain's regimes, and then the dates of its breaks or else its durations.
pub(crate) fn regime_results<'a>(
    (name, title): (&str, &str),
    has_breaks: bool,
    regimes: impl Fn() -> Result<RegimeProbabilities> + Send + Sync + 'a,
) -> [NamedResult<'a>; 2] {
    let regimes = Memo::new(regimes);
    let same = regimes.clone();
    let second = match has_breaks {
        true => NamedResult::new(format!("{name}_breaks"), "Break dates", move || same.get()?.break_dates()),
        false => NamedResult::new(format!("{name}_durations"), "Expected durations", move || {
            Ok(same.get()?.durations().clone())
        }),
    };
    [NamedResult::new(name, title, move || regimes.get().cloned()), second]
}

/// The data of a model with gaps or hidden values.
pub(crate) fn completed_result<'a>(
    completed: impl Fn() -> Result<Paths> + Send + Sync + 'a,
) -> NamedResult<'a> {
    NamedResult::new("completed_data", "The data with their hidden values", completed)
}

/// The check of a model whose shocks' variances change.
pub(crate) fn heteroskedasticity_result<'a>(
    check: impl Fn() -> Result<LabelledArray> + Send + Sync + 'a,
) -> NamedResult<'a> {
    NamedResult::new("heteroskedasticity", "Evidence of heteroskedasticity", check)
}

/// The number of draws in all chains.
pub(crate) fn draw_count(draws: &Draws) -> usize {
    draws.chains() * draws.per_chain()
}

/// The values of one draw, counting through the chains in turn.
pub(crate) fn draw_at(draws: &Draws, place: usize) -> Result<Vec<f64>> {
    let length = draws.per_chain();
    require(place < draw_count(draws), "place of a draw", "below the number of draws")?;
    Ok(draws.values().slice(s![place / length, place % length, ..]).to_vec())
}

/// Shocks that have nothing but the responses which a function of the horizons gives.
pub(crate) struct OnlyResponses<F>(pub(crate) F);

impl<F: Fn(usize) -> Result<ImpulseResponses> + Send + Sync> IdentifiedShocks for OnlyResponses<F> {
    fn impulse_responses(&self, horizons: usize) -> Result<ImpulseResponses> {
        self.0(horizons)
    }
}
