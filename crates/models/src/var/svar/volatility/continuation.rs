//! A structural VAR with stochastic volatility, after any data.

use macrobayes_data::Dataset;
use ndarray::{Axis, concatenate, s};

use super::VolatilitySvarPosterior;
use crate::error::Result;
use crate::forecasting::{Continuation, Continues, Window};

impl Continues for VolatilitySvarPosterior {
    fn sample(&self) -> &Dataset {
        self.model.known_data()
    }

    fn continuation<'a>(&'a self, window: &'a Window) -> Result<Continuation<'a>> {
        let (model, design, states) = (&*self.model, &*self.model.design, self.kept.spaced(self.kept.wanted));
        // New values may fill the ragged edge, so that is drawn again.
        let (known, end, drivers) =
            (Window::edge(model.known_data(), design.lags), design.end(), window.drivers(&model.shocks)?);
        let laws = Continuation::linear(design.names(), states.len(), known, move |draw, rng| {
            let (state, (form, impact)) = (states[draw], model.form(states[draw])?);
            let (sampled, future) = (model.sds(state), model.future_sds(state, window.end - end, rng));
            let sds = concatenate![Axis(0), sampled.slice(s![known - design.lags.., ..]), future];
            let before = window.before(known, design.lags, &model.design_at(state)?.data.values(), end);
            let mut path = window.path_after(known, &before, design.variables());
            path.drivers.clone_from(&drivers);
            let (lags, constants) =
                (path.store_lags(&form.coefficients, design.lags), form.coefficients.row(design.lagged()));
            for (t, sds) in sds.rows().into_iter().enumerate() {
                let blocks = [lags, path.store(&(&impact * &sds))];
                let first = path.add_var_row(constants.iter().copied(), blocks, path.shocks[t]);
                path.show_from(first);
            }
            Ok(path)
        });
        Ok(laws.weighted(true))
    }
}
