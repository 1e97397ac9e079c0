//! A trend with stochastic volatilities, after any data.

use macrobayes_data::Dataset;

use super::TrendInflationPosterior;
use crate::error::Result;
use crate::forecasting::{Continuation, Continues, Window};
use crate::paths::sd_of_log_variance;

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
                let mut trend = path.nodes([state[model.trend.end - 1]]);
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
