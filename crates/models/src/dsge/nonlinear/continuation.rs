//! A second-order model after any data.

use macrobayes_data::Dataset;
use ndarray::{Axis, concatenate, s};

use super::NonlinearDsgePosterior;
use super::posterior::SmoothedPath;
use crate::capability::{AnalysisSettings, Projects};
use crate::error::Result;
use crate::forecasting::{Continuation, Continues, Window};

impl Projects for NonlinearDsgePosterior {
    fn projected<'a>(&'a self, settings: &'a AnalysisSettings) -> Result<Box<dyn Continues + 'a>> {
        Ok(Box::new(settings.forecast_draws.into_iter().fold(self.clone(), Self::with_analysis_draws)))
    }
}

/// The particle filter runs through all the data.
impl Continues for NonlinearDsgePosterior {
    fn sample(&self) -> &Dataset {
        &self.inner.dsge.data
    }

    fn continuation<'a>(&'a self, window: &'a Window) -> Result<Continuation<'a>> {
        let (mut own, known, model) = (self.clone(), window.rows(), &self.inner.dsge.model);
        own.inner.dsge.data = window.data.clone();
        let law = move |draw: usize, _: &mut _| {
            let SmoothedPath { solution, system, start, shocks } = own.trace(draw)?;
            let (first, smoothed) =
                (solution.first.clone(), solution.reported(&system, start.clone(), &shocks));
            first.curved(window, smoothed, move |later| {
                solution
                    .reported(&system, start.clone(), &concatenate![Axis(0), shocks, later])
                    .slice_move(s![known.., ..])
            })
        };
        Ok(Continuation::new(&model.shared.reported, self.inner.analysed.len(), known, law).weighted(true))
    }
}
