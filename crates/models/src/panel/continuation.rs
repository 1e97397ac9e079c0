//! A panel VAR after any data.

use macrobayes_data::Dataset;
use ndarray::{Array1, ArrayView2, Axis, s};

use super::PanelPosterior;
use crate::capability::{AnalysisSettings, Projects};
use crate::dense::lower_root;
use crate::error::Result;
use crate::forecasting::{Continuation, Continues, Stepwise, Window};
use crate::tvp::last_period;
use crate::var::ChosenShocks;

struct PanelDraws<'a>(PanelPosterior, &'a AnalysisSettings);

impl Projects for PanelPosterior {
    fn projected<'a>(&'a self, settings: &'a AnalysisSettings) -> Result<Box<dyn Continues + 'a>> {
        Ok(Box::new(PanelDraws(
            self.with_analysis_draws(settings.forecast_draws_or(self.kept.wanted)),
            settings,
        )))
    }
}

/// The size of its errors depends on its lags, so it is normal only one period ahead.
impl Continues for PanelDraws<'_> {
    fn sample(&self) -> &Dataset {
        &self.0.model.pooling.hidden.data
    }

    fn continuation<'a>(&'a self, window: &'a Window) -> Result<Continuation<'a>> {
        let (Self(posterior, settings), model, kept) = (self, &*self.0.model, &self.0.kept);
        let (design, terms, known) =
            (&model.pooling.design, &model.pooling.terms, self.sample().periods().len());
        let identify = || Ok(posterior.identify_at(last_period(posterior), &settings.scheme)?.0);
        let chosen = ChosenShocks::new(window, (kept.count(), kept.wanted), identify)?;
        Ok(Continuation::stepwise(design.names(), chosen.count(), known, move |draw, rng| {
            let state = kept.state(chosen.place(draw));
            let (own, spread) = (&state[model.parameters_at.clone()], model.spread(state));
            let drift =
                model.drift.as_ref().map(|block| block.forecast(own, window.end - known, rng)).transpose()?;
            let (root, before) = (
                lower_root(&spread.covariance)?,
                window.before(known, design.lags, &model.completed(state), known),
            );
            let (mut drivers, earlier) = (chosen.drivers(draw, || Ok(root.clone()))?, before.nrows());
            // They were identified with the errors of the last period, which are larger by one factor.
            drivers.iter_mut().for_each(|all| *all /= all.column(0).pow2().sum().sqrt());
            let step = move |past: ArrayView2<'_, f64>| {
                let parameters =
                    drift.as_ref().and_then(|all| all.row(past.nrows() - earlier).to_slice()).unwrap_or(own);
                let lagged = past.slice(s![..;-1, ..]).into_iter().take(design.lagged()).copied();
                let x = Array1::from_iter(lagged.chain([1.0])).insert_axis(Axis(0));
                let mean = terms.weighted(parameters).dot(&terms.indices(&x).row(0));
                Ok((mean, &root * spread.inflation(&model.sizes(&x))[0].sqrt()))
            };
            Ok(Stepwise { before, step: Box::new(step), drivers })
        }))
    }
}
