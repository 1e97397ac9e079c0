//! Forecasts that carry the drift forward.

use macrobayes_data::{Dataset, IntoDataset};
use macrobayes_distributions::Stream;
use macrobayes_distributions::functions::{LN_TWO_PI, log_sum_exp};
use ndarray::{Array2, Axis};

use super::TvpPosterior;
use super::places::Simulated;
use crate::analysis::Forecast;
use crate::error::{Result, require};

impl TvpPosterior {
    fn simulate_ahead(&self, state: &[f64], horizon: usize, rng: &mut Stream) -> Result<Simulated> {
        self.places.run(&(self.future)(state, horizon, rng)?, &self.places.completed(state), horizon, rng)
    }

    /// The predictive distribution for `horizon` periods after the last row of the data. Whatever
    /// changes in the sample goes on changing.
    pub fn forecast(&self, horizon: usize) -> Result<Forecast> {
        self.kept.forecast(&self.places.data, horizon, |state, rng| {
            Ok(self.simulate_ahead(state, horizon, rng)?.path)
        })
    }

    /// The log predictive density of each variable on its own, at each of the `outcomes` that lie
    /// after the sample. All are forecasts from the end of the sample. Gaps stay gaps.
    pub fn log_scores(&self, outcomes: impl IntoDataset) -> Result<Dataset> {
        let (design, outcomes) = (&self.places.design, outcomes.into_dataset()?);
        let (outcomes, first) = (outcomes.select(design.names())?, design.period(design.end()));
        let last = outcomes.periods()[outcomes.periods().len() - 1];
        require(last.since(first)? >= 0, "outcomes to score", "after the sample")?;
        let (horizon, offset) = (last.since(first)? as usize + 1, first.since(outcomes.periods()[0])?);
        let outcome = |(t, i): (usize, usize)| {
            usize::try_from(offset + t as i64).map_or(f64::NAN, |row| outcomes.values()[[row, i]])
        };
        // Given all that comes before it an outcome is normal, so only that is simulated.
        let densities = self.kept.forecast(&self.places.data, horizon, |state, rng| {
            let Simulated { means, variances, .. } = self.simulate_ahead(state, horizon, rng)?;
            Ok(Array2::from_shape_fn(means.dim(), |at| {
                let gap = if outcome(at).is_nan() { 0.0 } else { outcome(at) - means[at] };
                -0.5 * (LN_TWO_PI + variances[at].ln() + gap * gap / variances[at])
            }))
        })?;
        let mut scores = densities
            .draws()
            .map_axis(Axis(0), |logs| log_sum_exp(&logs.to_vec()) - (logs.len() as f64).ln());
        scores
            .indexed_iter_mut()
            .filter(|(at, _)| outcome(*at).is_nan())
            .for_each(|(_, score)| *score = f64::NAN);
        Ok(Dataset::new(design.names(), first, scores)?)
    }
}
