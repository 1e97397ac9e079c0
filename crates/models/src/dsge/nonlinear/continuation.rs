//! A second-order model after any data.

use macrobayes_data::Dataset;
use macrobayes_equilibrium::ordered_root;
use ndarray::{Array2, Axis, concatenate, s};

use super::NonlinearDsgePosterior;
use super::posterior::SmoothedPath;
use crate::capability::{AnalysisSettings, Projects};
use crate::dense::unpack;
use crate::error::Result;
use crate::forecasting::{Continuation, Continues, Curved, LinearPath, PathLaw, StateRow, Window};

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
        let (drivers, rows) = (window.drivers(model.shocks())?, window.end - known);
        let law = move |draw: usize, _: &mut _| {
            let SmoothedPath { solution, system, start, shocks } = own.trace(draw)?;
            let (dynamics, matrices, count) =
                (solution.first.dynamics(), &solution.first.matrices, shocks.ncols());
            let mut before =
                solution.reported(&system, start.clone(), &shocks).slice_move(s![window.first.., ..]);
            for ((t, i), value) in before.indexed_iter_mut() {
                let seen = model.shared.measured_by[i].map(|j| window.data.values()[[window.first + t, j]]);
                *value = seen.filter(|seen| !seen.is_nan()).unwrap_or(*value);
            }
            let mut path: LinearPath = window.path_after(known, &before, count);
            let impact = dynamics.impact.dot(&ordered_root(&matrices.shock_covariance));
            let errors = solution.first.as_reported(&ordered_root(&matrices.measurement_covariance).t());
            let blocks =
                StateRow::new(&mut path, [&dynamics.transition, &impact, &dynamics.loadings, &errors.t()]);
            let zeros = [impact.nrows(), before.ncols()].map(|size| vec![0.0; size]);
            let first = path.nodes(zeros[0].clone());
            (0..rows)
                .fold(first, |state, t| path.add_state_row(blocks, [state, path.shocks[t]], &zeros, None));
            path.drivers.clone_from(&drivers);
            let exact = move |later: &[f64]| -> Array2<f64> {
                let all = concatenate![Axis(0), shocks, unpack((rows, count), later)];
                solution.reported(&system, start.clone(), &all).slice_move(s![known.., ..])
            };
            Ok(PathLaw::Curved(Curved { path, shocks: count, exact: Box::new(exact) }))
        };
        Ok(Continuation::new(&model.shared.reported, self.inner.analysed.len(), known, law).weighted(true))
    }
}
