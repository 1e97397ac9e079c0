//! A VAR that changes, after any data.

use macrobayes_data::Dataset;
use ndarray::s;

use super::TvpPosterior;
use super::history::last_period;
use crate::capability::{AnalysisSettings, Projects, Scheme};
use crate::error::Result;
use crate::forecasting::{Continuation, Continues, Window};
use crate::var::ChosenShocks;

struct DriftingDraws<'a>(TvpPosterior, &'a Scheme);

impl Projects for TvpPosterior {
    fn projected<'a>(&'a self, settings: &'a AnalysisSettings) -> Result<Box<dyn Continues + 'a>> {
        Ok(Box::new(DriftingDraws(
            self.with_analysis_draws(settings.forecast_draws_or(self.kept.wanted)),
            &settings.scheme,
        )))
    }
}

/// Chosen shocks are the same rotation of the recursive ones as in the last period of the sample.
impl Continues for DriftingDraws<'_> {
    fn sample(&self) -> &Dataset {
        &self.0.places.data
    }

    fn regressors(&self) -> Option<Dataset> {
        self.0.places.design.terms.exogenous.clone()
    }

    fn continuation<'a>(&'a self, window: &'a Window) -> Result<Continuation<'a>> {
        let (Self(posterior, scheme), places) = (self, &*self.0.places);
        let (design, kept, end) = (&places.design, &posterior.kept, places.data.periods().len());
        if places.is_regression {
            window.check_no_shocks()?;
        }
        let identify = || Ok(posterior.identify_at(last_period(posterior), *scheme)?.0);
        let chosen = ChosenShocks::new(window, (kept.count(), kept.wanted), identify)?;
        // New values may fill the ragged edge, so that is drawn again.
        let (explained, skipped) = (end - design.periods(), end - design.end());
        let known = Window::edge(&places.data, explained);
        let (terms, lags) = (design.terms_in(window, known, skipped)?, design.lags);
        let laws = Continuation::linear(window.data.names(), chosen.count(), known, move |draw, rng| {
            let state = kept.state(chosen.place(draw));
            let future = (posterior.future)(state, window.end - end, rng)?;
            let before = window.before(known, lags, &places.completed(state), end);
            let (mut path, mut slopes) = (window.path_after(known, &before, design.variables()), None);
            path.drivers = chosen.drivers(draw, || Ok(places.root_at(state, design.periods() - 1)))?;
            for (t, row) in (known..window.end).enumerate() {
                let sampled = (row < end).then(|| {
                    [
                        places.coefficients_at(state, row - explained),
                        places.realised_root_at(state, row - explained),
                    ]
                });
                let [coefficients, root] = sampled.as_ref().map_or_else(
                    || {
                        [&future.coefficients, &future.roots]
                            .map(|list| &list[(row - end).min(list.len() - 1)])
                    },
                    <[_; 2]>::each_ref,
                );
                slopes = slopes.filter(|_| row > end && future.coefficients.len() == 1);
                let blocks =
                    [*slopes.get_or_insert_with(|| path.store_lags(coefficients, lags)), path.store(root)];
                let constants = terms.row(t).dot(&coefficients.slice(s![design.lagged().., ..]));
                let first = path.add_var_row(constants, blocks, path.shocks[t]);
                path.show_from(first);
            }
            Ok(path)
        });
        Ok(laws.weighted(true))
    }
}
