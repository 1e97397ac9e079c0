//! A trend with stochastic volatilities, after any data.

use macrobayes_data::Dataset;

use super::{TrendInflation, TrendInflationPosterior};
use crate::error::Result;
use crate::forecasting::{Continuation, Continues, Window};
use crate::paths::sd_of_log_variance;

impl TrendInflation {
    /// How far the filtered trend moves, given a state's volatilities, if the sample's values are those of `revised`.
    fn shift_of_last_trend(&self, state: &[f64], revised: &Dataset) -> f64 {
        let ([of_trend, of_noise], changes) =
            (self.log_variances(state), self.data.values().into_iter().zip(revised.values()));
        let (mut shift, mut variance) = (0.0, self.first.1.powi(2));
        if changes.clone().all(|(old, new)| old == new || old.is_nan()) {
            return shift;
        }
        for (t, (old, new)) in changes.enumerate() {
            variance += if t > 0 { of_trend[t].exp() } else { 0.0 };
            if !(new - old).is_nan() {
                let gain = variance / (variance + of_noise[t].exp());
                (shift, variance) = (shift + gain * (new - old - shift), (1.0 - gain) * variance);
            }
        }
        shift
    }
}

impl Continues for TrendInflationPosterior {
    fn sample(&self) -> &Dataset {
        &self.model.data
    }

    fn continuation<'a>(&'a self, window: &'a Window) -> Result<Continuation<'a>> {
        window.check_no_shocks()?;
        let (model, kept, known) = (&self.model, &self.kept, self.model.data.periods().len());
        let laws = Continuation::linear(
            window.data.names(),
            kept.spaced(kept.wanted).len(),
            known,
            move |draw, rng| {
                let (state, rows) = (kept.spaced_at(draw, kept.wanted), window.end - known);
                let mut path = window.path_after(
                    known,
                    &window.before(known, 0, &model.draw_values(state, rng), known),
                    2,
                );
                let logs = model
                    .volatilities
                    .each_ref()
                    .map(|(block, at)| block.forecast(&state[at.clone()], rows, rng));
                let mut trend =
                    path.nodes([state[model.trend.end - 1] + model.shift_of_last_trend(state, &window.data)]);
                for t in 0..rows {
                    let [_, value] = [0, 1].map(|part| {
                        let node = path.nodes([0.0]);
                        path.add_sum(trend, [1.0]);
                        path.add_sum(path.shocks[t] + part, [sd_of_log_variance(logs[part][t])]);
                        trend = if part == 0 { node } else { trend };
                        node
                    });
                    path.show_from(value);
                }
                Ok(path)
            },
        );
        Ok(laws.weighted(true))
    }
}
