//! Responses that need no identification.

use super::VarPosterior;
use crate::analysis::{ImpulseResponses, ShockPaths, Timeline, collect};
use crate::error::Result;

impl VarPosterior {
    /// The generalised responses of Pesaran and Shin (1998) over `horizons` periods: the change in the forecasts when
    /// one variable's error is a standard deviation, and the others are what that leads one to expect. The impact of
    /// error `j` is column `j` of `Sigma` over `sqrt(Sigma[j, j])`.
    ///
    /// Each is the response to a recursive shock with its variable first, so none depends on the order. They are
    /// correlated, and no structural shocks.
    ///
    /// # Errors
    /// If there is no horizon, or the responses overflow.
    pub fn generalised_responses(&self, horizons: usize) -> Result<ImpulseResponses> {
        let (timeline, places, names) =
            (Timeline::horizons(0, horizons)?, self.analysed()?, self.design.names());
        let draws = collect("impulse response", places.len(), |i| {
            let form = self.reduced_form(places[i])?;
            Ok(form.responses(&(&form.covariance / &form.covariance.diag().sqrt()), horizons))
        })?;
        Ok(ImpulseResponses(ShockPaths::new(names, names, timeline, draws)))
    }
}
