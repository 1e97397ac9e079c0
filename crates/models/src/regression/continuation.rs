//! A regression after any data.

use macrobayes_data::Dataset;
use ndarray::s;

use super::RegressionPosterior;
use crate::blocks::mixing_variance;
use crate::capability::{AnalysisSettings, Projects};
use crate::design::Design;
use crate::error::Result;
use crate::forecasting::{Continuation, Continues, Window};
use crate::var::Completable;

impl Projects for RegressionPosterior {
    fn projected<'a>(&'a self, settings: &'a AnalysisSettings) -> Result<Box<dyn Continues + 'a>> {
        Ok(Box::new(self.with_analysis_draws(settings.forecast_draws_or(self.wanted))))
    }
}

impl Continues for RegressionPosterior {
    fn sample(&self) -> &Dataset {
        self.model.known_data(&self.model.design.data)
    }

    fn regressors(&self) -> Option<Dataset> {
        self.model.design.terms.exogenous.clone()
    }

    fn continuation<'a>(&'a self, window: &'a Window) -> Result<Continuation<'a>> {
        window.check_no_shocks()?;
        let (model, draws, own) = (&self.model, self.draws.spaced(self.wanted), &self.model.design);
        // The first gap in the new values, if there is one, and all after it are conditions.
        let values = window.data.values();
        let known =
            (own.end()..window.rows()).find(|&row| values[[row, 0]].is_nan()).unwrap_or(window.rows());
        let joined = move |own: &Design| {
            let all = Window { first: 0, ..window.clone() }.before(known, 0, &own.data.values(), own.end());
            let data = Dataset::new(own.names(), own.period(0), all)?;
            Design::new(data, own.lags, own.with_exogenous_of(&window.tables)?.terms)
        };
        let design = joined(own)?;
        let terms = design.terms_in(window, known, 0)?;
        let has_scales = match draws.first().map(|first| first.to_vec()) {
            Some(first) => model.degrees_of_freedom(model.at_draw(&first)?.1).is_some(),
            None => false,
        };
        let laws = Continuation::linear(own.names(), draws.len(), known, move |draw, rng| {
            let values = draws[draw].to_vec();
            let (completed, values) = model.at_draw(&values)?;
            let filled = model.gaps.is_some().then(|| joined(&completed.design)).transpose()?;
            let design = filled.as_ref().unwrap_or(&design);
            let before = window.before(known, design.lags, &design.data.values(), known);
            let (coefficients, error_lags) = (model.coefficients(values), model.error_lags(values));
            let (residuals, mut path) =
                (design.residuals(&coefficients), window.path_after(known, &before, 1));
            let first =
                path.nodes(residuals.slice(s![residuals.nrows() - error_lags.len().., 0]).iter().copied());
            let errors = path.node_count();
            for t in 0..terms.nrows() {
                let variance = values[model.regressors().len()]
                    * mixing_variance(model.degrees_of_freedom(values), rng)?;
                path.nodes([0.0]);
                path.add_sum(first + t, error_lags.iter().rev().copied());
                path.add_sum(path.shocks[t], [variance.sqrt()]);
            }
            for (t, terms) in terms.rows().into_iter().enumerate() {
                let node = path.nodes([terms.dot(&coefficients.slice(s![design.lags.., 0]))]);
                (1..=design.lags)
                    .for_each(|lag| path.add_sum(path.cells[path.cells.len() - lag], [values[lag - 1]]));
                path.add_sum(errors + t, [1.0]);
                path.show_from(node);
            }
            Ok(path)
        });
        Ok(laws.weighted(has_scales))
    }
}
