//! A VAR whose own path sets its regime, after any data.

use macrobayes_data::Dataset;
use ndarray::{Array1, ArrayView2};

use super::ThresholdPosterior;
use super::model::Signal;
use crate::ModelError;
use crate::capability::{AnalysisSettings, Projects};
use crate::error::Result;
use crate::forecasting::{Continuation, Continues, Stepwise, Window};
use crate::switching::posterior::analysed;
use crate::var::Completable;

struct ThresholdDraws<'a>(&'a ThresholdPosterior, &'a AnalysisSettings);

impl Projects for ThresholdPosterior {
    fn projected<'a>(&'a self, settings: &'a AnalysisSettings) -> Result<Box<dyn Continues + 'a>> {
        Ok(Box::new(ThresholdDraws(self, settings)))
    }
}

impl Continues for ThresholdDraws<'_> {
    fn sample(&self) -> &Dataset {
        self.0.model.known_data(&self.0.model.split.data)
    }

    fn regressors(&self) -> Option<Dataset> {
        let Signal::Outside { name, values } = &self.0.model.split.variable else { return None };
        Dataset::new(
            [name],
            self.sample().periods()[0],
            Array1::from(values.clone()).insert_axis(ndarray::Axis(1)),
        )
        .ok()
    }

    fn continuation<'a>(&'a self, window: &'a Window) -> Result<Continuation<'a>> {
        let (Self(posterior, settings), split) = (self, &*self.0.model.split);
        let (data, drivers) = (&split.data, settings.own_shocks_in(window, &split.frame.shocks)?);
        let (draws, known) =
            (analysed(&posterior.draws, settings.forecast_draws_or(posterior.wanted))?, data.periods().len());
        let rows_before = move |data: &Dataset| window.before(known, split.presample, &data.values(), known);
        let first = known - rows_before(data).nrows();
        let signal = move |past: ArrayView2<'_, f64>, row: usize| {
            let (name, values) = match &split.variable {
                Signal::Own(i) => return Ok(past[[row - first, *i]]),
                Signal::Outside { name, values } => (name, values),
            };
            let value =
                if window.tables.is_empty() { values.get(row).copied() } else { window.given(name, row) };
            value.ok_or_else(|| ModelError::Missing {
                series: name.clone(),
                period: data.periods()[0].offset(row as i64),
            })
        };
        Ok(Continuation::stepwise(data.names(), draws.len(), known, move |draw, _| {
            let (completed, values) = posterior.model.at_draw(draws[draw])?;
            let (before, dynamics) = (rows_before(&completed.split.data), posterior.model.dynamics(values)?);
            let step = move |past: ArrayView2<'_, f64>| {
                let weight = dynamics.rule.weight(signal(past, first + past.nrows() - dynamics.rule.delay)?);
                let mut mean = vec![0.0; past.ncols()];
                let form = dynamics.add_expected(past.as_slice().unwrap_or_default(), weight, &mut mean);
                Ok((Array1::from(mean), form.impact.clone()))
            };
            Ok(Stepwise { before, step: Box::new(step), drivers: drivers.clone() })
        }))
    }
}
