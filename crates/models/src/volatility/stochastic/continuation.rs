//! A series with stochastic volatility, after any data.

use macrobayes_data::Dataset;

use super::VolatilityPosterior;
use crate::blocks::mixing_variance;
use crate::error::Result;
use crate::forecasting::{Continuation, Continues, Window};
use crate::paths::sd_of_log_variance;

impl Continues for VolatilityPosterior {
    fn sample(&self) -> &Dataset {
        &self.model.data
    }

    fn regressors(&self) -> Option<Dataset> {
        self.model.extension.as_ref()?.design.terms.exogenous.clone()
    }

    fn continuation<'a>(&'a self, window: &'a Window) -> Result<Continuation<'a>> {
        window.check_no_shocks()?;
        let (mut model, kept, known) = (self.model.clone(), &self.kept, self.model.data.periods().len());
        if let Some(own) = &mut model.extension {
            own.design = own.design.with_exogenous_of(&window.tables)?;
        }
        let laws = Continuation::linear(
            window.data.names(),
            kept.spaced(kept.wanted).len(),
            known,
            move |draw, rng| {
                let (state, first) = (kept.spaced_at(draw, kept.wanted), window.first.min(known));
                let recent = model.draw_values(state, &model.log_variances(state)[first..], rng)?;
                let mut path = window.path_after(known, &window.before(known, 0, &recent, known), 1);
                for (t, log) in
                    model.log_variances_ahead(state, window.end - known, rng)?.into_iter().enumerate()
                {
                    let (node, factor) =
                        (path.nodes([0.0]), mixing_variance(model.block.degrees_of_freedom(state), rng)?);
                    path.add_sum(path.shocks[t], [sd_of_log_variance(log) * factor.sqrt()]);
                    path.show_from(node);
                }
                Ok(path)
            },
        );
        Ok(laws.weighted(true))
    }
}
