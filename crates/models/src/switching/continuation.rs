//! A model with hidden regimes, after any data.

use macrobayes_data::Dataset;
use ndarray::s;

use super::SwitchingPosterior;
use super::equations::ShockSource;
use super::form::Form;
use super::posterior::analysed;
use crate::ModelError;
use crate::capability::{AnalysisSettings, Projects};
use crate::error::Result;
use crate::forecasting::{Continuation, Continues, Window};
use crate::var::Completable;

struct RegimeDraws<'a>(&'a SwitchingPosterior, &'a AnalysisSettings);

impl Projects for SwitchingPosterior {
    fn projected<'a>(&'a self, settings: &'a AnalysisSettings) -> Result<Box<dyn Continues + 'a>> {
        Ok(Box::new(RegimeDraws(self, settings)))
    }
}

impl Continues for RegimeDraws<'_> {
    fn sample(&self) -> &Dataset {
        self.0.model.known_data(&self.0.model.frame.design.data)
    }

    fn regressors(&self) -> Option<Dataset> {
        self.0.model.frame.design.terms.exogenous.clone()
    }

    fn continuation<'a>(&'a self, window: &'a Window) -> Result<Continuation<'a>> {
        let (Self(posterior, settings), model) = (self, &self.0.model);
        let (frame, design) = (&*model.frame, &*model.frame.design);
        if !window.tables.is_empty() && model.chains.iter().any(|chain| chain.law.has_drivers()) {
            return Err(ModelError::NotOffered {
                result: "forecast from new data, since other series drive its regimes",
            });
        }
        let drivers = match frame.source {
            None => window.check_no_shocks().map(|()| None)?,
            Some(ShockSource::Equations) => window.drivers(&frame.shocks)?,
            Some(ShockSource::AnyScheme) => settings.own_shocks_in(window, &frame.shocks)?,
        };
        let draws = analysed(&posterior.draws, settings.forecast_draws_or(posterior.wanted))?;
        let (known, lags, memory) = (design.end(), design.lags, model.memory);
        let terms = design.terms_in(window, known, 0)?;
        let laws = Continuation::linear(design.names(), draws.len(), known, move |draw, rng| {
            let (model, values) = model.at_draw(draws[draw])?;
            let before = window.before(known, lags, &model.frame.design.data.values(), known);
            let (forms, states) =
                (frame.forms(values)?, model.states_ahead(values, window.end - known, rng)?);
            let (means, mut path) =
                (Form::means_along(&forms, &states), window.path_after(known, &before, design.variables()));
            let blocks = Vec::from_iter(
                forms
                    .iter()
                    .map(|form| [path.store_lags(&form.coefficients, lags), path.store(&form.impact)]),
            );
            path.drivers.clone_from(&drivers);
            for (t, place) in (states.len() - terms.nrows()..states.len()).enumerate() {
                let coefficients = &forms[states[place]].coefficients;
                let mut constants =
                    terms.row(t).dot(&coefficients.slice(s![design.lagged().., ..])) + means.row(place);
                // Each lag is taken less the mean of its own regime.
                for (lag, weights) in
                    (1..=memory).zip(coefficients.axis_chunks_iter(ndarray::Axis(0), design.variables()))
                {
                    constants -= &means.row(place - lag).dot(&weights);
                }
                let first = path.add_var_row(constants, blocks[states[place]], path.shocks[t]);
                path.show_from(first);
            }
            Ok(path)
        });
        Ok(laws.weighted(true))
    }
}
