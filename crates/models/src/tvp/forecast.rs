//! Forecasts that carry the drift forward.

use macrobayes_data::{Dataset, IntoDataset};

use super::TvpPosterior;
use crate::analysis::Forecast;
use crate::error::{Result, require};

impl TvpPosterior {
    /// The predictive distribution for `horizon` periods after the last row of the data. Whatever
    /// changes in the sample goes on changing.
    pub fn forecast(&self, horizon: usize) -> Result<Forecast> {
        let joined = self.kept.forecast(&self.places.data, horizon, |state, rng| {
            let schedule = (self.future)(state, horizon, rng)?;
            Ok(self.places.run(&schedule, &self.places.completed(state), horizon, rng)?.joined())
        });
        joined.map(Forecast::unjoined)
    }

    /// The log predictive density of each variable on its own, at each of the `outcomes` that lie
    /// after the sample. All are forecasts from the end of the sample. Gaps stay gaps.
    pub fn log_scores(&self, outcomes: impl IntoDataset) -> Result<Dataset> {
        let (design, outcomes) = (&self.places.design, outcomes.into_dataset()?);
        let (outcomes, first) = (outcomes.select(design.names())?, design.period(design.end()));
        let last = outcomes.periods()[outcomes.periods().len() - 1];
        require(last.since(first)? >= 0, "outcomes to score", "after the sample")?;
        self.forecast(last.since(first)? as usize + 1)?.log_scores(outcomes)
    }
}
