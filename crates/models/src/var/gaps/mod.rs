//! Gaps for any model with lags whose shocks are linear in its data, given any regimes or scales.
//!
//! The model is built on guesses. A sweep draws the missing values at once, and then makes the sweep of the model of
//! the completed data. So a family supplies only that model, and its shocks.

mod evidence;
#[cfg(test)]
pub(crate) mod joint_tests;
mod shocks;

use std::borrow::Cow;
use std::sync::Arc;

use macrobayes_data::Dataset;
use macrobayes_distributions::Stream;
use macrobayes_mcmc::{Draws, Quantity, Step};
use ndarray::{Array2, s};
pub(crate) use shocks::{LinearShocks, StepLaw};

use super::{Hidden, VarPrior};
use crate::ChainState;
use crate::analysis::{Forecast, Paths, Timeline, collect};
use crate::chain::Sweep;
use crate::error::{Result, position};

/// What a model's data lack, if anything.
pub(crate) type Gaps = Option<Arc<Hidden>>;

impl Hidden {
    /// The data with guesses in their gaps, and those gaps.
    pub(crate) fn guessed(data: Dataset) -> Result<(Dataset, Gaps)> {
        if !data.values().iter().any(|x| x.is_nan()) {
            return Ok((data, None));
        }
        let hidden = Self::new(data, Vec::new())?;
        Ok((hidden.guesses.clone(), Some(hidden.into())))
    }

    /// The same for one equation, up to the last value of its `response`. Without lags, a period that lacks a
    /// regressor says nothing: its response is hidden, and the regressor is put at its mean.
    pub(crate) fn guessed_response(
        data: Dataset,
        response: &str,
        regressors: &[String],
        lags: usize,
    ) -> Result<(Dataset, Gaps)> {
        regressors
            .iter()
            .map(String::as_str)
            .chain([response])
            .try_for_each(|name| data.series(name).map(drop))?;
        let (own, mut values) = (position("series", data.names(), response)?, data.values().to_owned());
        let Some(last) = values.column(own).iter().rposition(|x| !x.is_nan()) else {
            return Ok((data, None));
        };
        for name in regressors.iter().filter(|_| lags == 0) {
            let column = position("series", data.names(), name)?;
            let (gaps, known): (Vec<usize>, Vec<usize>) =
                (0..=last).partition(|&t| values[[t, column]].is_nan());
            let mean = known.iter().map(|&t| values[[t, column]]).sum::<f64>() / known.len() as f64;
            for t in gaps.into_iter().filter(|_| !known.is_empty()) {
                (values[[t, own]], values[[t, column]]) = (f64::NAN, mean);
            }
        }
        let sample = values.slice(s![..=last, own..=own]).to_owned();
        let (guesses, gaps) = Self::guessed(Dataset::new([response], data.periods()[0], sample)?)?;
        values.slice_mut(s![..=last, own..=own]).assign(&guesses.values());
        Ok((Dataset::new(data.names(), data.periods()[0], values)?, gaps))
    }

    /// The guesses, with these values in the gaps.
    fn filled(&self, missing: &[f64]) -> Array2<f64> {
        let mut values = self.guesses.values().to_owned();
        self.directions.iter().zip(missing).for_each(|(one, &value)| values[[one.row, one.series]] = value);
        values
    }

    /// What some `values` have in the gaps.
    pub(crate) fn missing_in(&self, values: &ndarray::ArrayRef2<f64>) -> Vec<f64> {
        self.directions.iter().map(|one| values[[one.row, one.series]]).collect()
    }
}

impl VarPrior {
    /// With scales that owe nothing to the guesses before a series begins, or after it ends.
    pub(crate) fn for_gaps(self, gaps: &Gaps, lags: usize) -> Result<Self> {
        match gaps {
            Some(hidden) => self.or_scales(|| hidden.scales(lags)),
            None => Ok(self),
        }
    }
}

/// A model that takes gaps. Where it has any, its [`Sweep`] hands on to the methods that end in `with_gaps`.
pub(crate) trait Completable: Sweep + Clone {
    /// Whether the missing values follow the parameters in each draw. They must if they are not normal given those;
    /// otherwise an analysis draws them again.
    const RECORDS_GAPS: bool;

    fn gaps(&self) -> &Gaps;

    /// The first periods, which have no equation.
    fn presample(&self) -> usize;

    /// The same model and prior for other `values` of the series, which are guesses in these `gaps`.
    fn with_data(&self, values: Array2<f64>, gaps: Gaps) -> Result<Self>;

    /// The shocks of its own values at these `parameters`, given a draw of any regimes or scales.
    fn shocks(&self, parameters: &[f64], rng: &mut Stream) -> Result<LinearShocks>;

    fn recorded_gaps(&self) -> Option<&Hidden> {
        self.gaps().as_deref().filter(|_| Self::RECORDS_GAPS)
    }

    /// What follows the parameters in the layout.
    fn gap_quantity(&self) -> Option<Quantity> {
        let Hidden { data, directions, .. } = self.recorded_gaps()?;
        let labels =
            directions.iter().map(|one| format!("{}, {}", data.periods()[one.row], data.names()[one.series]));
        Some(Quantity::scalar("missing").axis(labels))
    }

    fn gap_width(&self) -> usize {
        self.recorded_gaps().map_or(0, Hidden::count)
    }

    /// The model of a draw's own completed data, if it records them, and the draw's parameters.
    fn at_draw<'a>(&'a self, draw: &'a [f64]) -> Result<(Cow<'a, Self>, &'a [f64])> {
        let Some(hidden) = self.recorded_gaps() else { return Ok((Cow::Borrowed(self), draw)) };
        let (parameters, missing) = draw.split_at(draw.len() - hidden.count());
        Ok((Cow::Owned(self.with_data(hidden.filled(missing), None)?), parameters))
    }

    fn first_with_gaps(&self, hidden: &Hidden, rng: &mut Stream) -> Result<ChainState> {
        let mut state = self.with_data(hidden.filled(&[]), None)?.first(rng)?;
        state.values.extend(hidden.missing_in(&hidden.guesses.values()).into_iter().take(self.gap_width()));
        Ok(state)
    }

    /// A draw's missing values, or else the guesses, and the law of the steps from them. `adjust` is for tests.
    fn law_of_gaps(
        &self,
        hidden: &Hidden,
        draw: &[f64],
        adjust: fn(&mut LinearShocks),
        rng: &mut Stream,
    ) -> Result<(Vec<f64>, StepLaw)> {
        let (model, parameters) = self.at_draw(draw)?;
        let (values, mut shocks) = (hidden.filled(&draw[parameters.len()..]), model.shocks(parameters, rng)?);
        adjust(&mut shocks);
        Ok((hidden.missing_in(&values), hidden.law_of_steps(&values, &shocks)))
    }

    fn sweep_with_gaps(&self, hidden: &Hidden, state: &mut ChainState, step: &mut Step<'_>) -> Result<()> {
        self.adjusted_sweep(hidden, |_| (), state, step).map(drop)
    }

    /// It returns the missing values that it drew.
    fn adjusted_sweep(
        &self,
        hidden: &Hidden,
        adjust: fn(&mut LinearShocks),
        state: &mut ChainState,
        step: &mut Step<'_>,
    ) -> Result<Vec<f64>> {
        let (mut missing, law) = self.law_of_gaps(hidden, &state.values, adjust, step.rng())?;
        missing.iter_mut().zip(law.draw(step.rng())?).for_each(|(value, change)| *value += change);
        state.values.truncate(state.values.len() - self.gap_width());
        self.with_data(hidden.filled(&missing), None)?.sweep(state, step)?;
        state.values.extend(&missing[..self.gap_width()]);
        Ok(missing)
    }

    /// The model whose hidden first values are drawn from their prior, so that it can simulate.
    fn with_drawn_start(&self, hidden: &Hidden, rng: &mut Stream) -> Result<Self> {
        let mut values = hidden.filled(&[]);
        values.slice_mut(s![..self.presample(), ..]).assign(&hidden.draw_first(self.presample(), rng));
        self.with_data(values, None)
    }

    /// Data with the same gaps, from what `simulate` gives for complete data and the parameters of a `draw`.
    fn simulate_with_gaps(
        &self,
        hidden: &Hidden,
        draw: &ChainState,
        rng: &mut Stream,
        simulate: fn(&Self, &ChainState, &mut Stream) -> Result<Dataset>,
    ) -> Result<Dataset> {
        let parameters = draw.checked(self.width())?[..self.width() - self.gap_width()].to_vec();
        let data = simulate(&self.with_drawn_start(hidden, rng)?, &parameters.into(), rng)?;
        let mut values = data.values().to_owned();
        hidden.directions.iter().for_each(|one| values[[one.row, one.series]] = f64::NAN);
        Ok(Dataset::new(data.names(), data.periods()[0], values)?)
    }

    /// `parameters` from the prior, followed by any recorded missing values of data that they `simulate`.
    fn with_simulated_gaps(
        &self,
        mut parameters: ChainState,
        rng: &mut Stream,
        simulate: fn(&Self, &ChainState, &mut Stream) -> Result<Dataset>,
    ) -> Result<ChainState> {
        if let Some(hidden) = self.recorded_gaps() {
            let data = simulate(&self.with_drawn_start(hidden, rng)?, &parameters, rng)?;
            parameters.values.extend(hidden.missing_in(&data.values()));
        }
        Ok(parameters)
    }

    /// The data as they were given, of which the model's `own` may have guesses.
    fn known_data<'a>(&'a self, own: &'a Dataset) -> &'a Dataset {
        self.gaps().as_ref().map_or(own, |hidden| &hidden.data)
    }

    /// A `forecast` whose history has the gaps, and not the guesses.
    fn with_known_history(&self, mut forecast: Forecast) -> Forecast {
        self.gaps().iter().for_each(|hidden| forecast.history = hidden.data.clone());
        forecast
    }

    /// The `data`, with the values that at most `count` evenly spaced draws record for any gaps.
    fn recorded_data(&self, data: &Dataset, draws: &Draws, count: usize) -> Result<Paths> {
        let draws = draws.spaced(count);
        let values = |i: usize| {
            let missing = draws[i].slice(s![self.width() - self.gap_width()..]).to_vec();
            Ok(self
                .recorded_gaps()
                .map_or_else(|| data.values().to_owned(), |hidden| hidden.filled(&missing)))
        };
        let timeline = Timeline::Periods(data.periods().into());
        Ok(Paths::new(data.names().into(), timeline, collect("completed data", draws.len(), values)?))
    }
}
