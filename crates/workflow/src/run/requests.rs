//! What `estimation` is asked for beside its estimates.

use macrobayes_models::Posterior;
use macrobayes_models::analysis::{LabelledArray, LabelledAxis};
use macrobayes_models::capability::{Analysable, AnalysisSettings, Results};
use macrobayes_models::dsge::{Dsge, DsgePosterior};
use ndarray::{Array2, Axis};

use super::results::{Audience, series};
use super::session::Task;
use crate::error::Result;

/// The draws of `moments_varendo`, unless `sub_draws` says otherwise.
const DRAWS: usize = 1000;

impl Task<'_, '_> {
    /// At one value of the parameters. As in Dynare, the smoother always runs.
    pub(super) fn requests_at(&mut self, dsge: &Dsge, values: &[f64]) -> Result<()> {
        for name in ["bayesian_irf", "moments_varendo"]
            .into_iter()
            .filter(|name| self.request.settings.contains_key(*name))
        {
            self.note(&format!("`{name}` needs draws; a later `stoch_simul` gives the same at the mode"));
        }
        self.smooth(dsge, values)?;
        match self.count("forecast", 0, 1000)? {
            0 => Ok(()),
            _ if self.stage.has_constraints() => {
                self.warn("under constraints, `forecast` needs draws");
                Ok(())
            }
            horizon => self.forecast_after(dsge, values, horizon),
        }
    }

    fn draws(&self) -> Result<Option<usize>> {
        Ok(Some(self.count("sub_draws", 0, 100_000_000)?).filter(|&count| count > 0))
    }

    /// The means and quantiles over a posterior.
    pub(super) fn requests_over(&mut self, posterior: &dyn Analysable) -> Result<()> {
        let (mut settings, options) = (AnalysisSettings::default(), self.stage.options());
        let longest = options.conditional_variance_decomposition.iter().max().copied();
        (settings.horizons, settings.forecast_horizon) =
            (options.irf.unwrap_or(40).max(longest.unwrap_or(1)), self.count("forecast", 0, 1000)?);
        (settings.draws, settings.forecast_draws) = (self.draws()?, self.draws()?);
        (settings.smoothed_variables, settings.filtered_variables, settings.unconditional_variance) =
            (true, true, true);
        let observed = Some(options)
            .filter(|_| self.is_on("consider_only_observed") || self.option("dsge_var").is_some());
        let names = observed.map_or_else(|| self.stage.variables(), |_| self.stage.observables());
        settings.variables = Some(self.shown(&names).0);
        let (results, has_moments) = (Results::new(posterior, &settings), self.is_on("moments_varendo"));
        let wanted = [
            (self.is_on("smoother"), "smoothed_variables", "smoothed_variables"),
            (self.is_on("smoother"), "shocks", "smoothed_shocks"),
            (self.is_on("smoother") && self.stage.has_constraints(), "spells", "spells"),
            (self.is_on("filtered_vars"), "filtered_variables", "filtered_variables"),
            (settings.forecast_horizon > 0, "forecast", "forecast"),
            (self.is_on("bayesian_irf"), "responses", "responses"),
            (has_moments, "unconditional_variance", "variance_decomposition"),
            (
                has_moments && longest.is_some(),
                "variance_decomposition",
                "conditional_variance_decomposition",
            ),
        ];
        // The draws took long, so an analysis that fails does not undo them.
        for (_, source, name) in wanted.into_iter().filter(|(is_wanted, ..)| *is_wanted) {
            let Ok(result) = results.get(source) else {
                self.warn(&format!("this estimator gives no `{name}`"));
                continue;
            };
            match result.summary(&settings.bands) {
                Ok(summary) => {
                    let chosen = settings.variables.iter().flatten();
                    let summary = if source == "shocks" || source == "spells" {
                        summary
                    } else {
                        summary.select(LabelledAxis::SERIES, chosen).unwrap_or(summary)
                    };
                    summary.warnings().iter().for_each(|warning| self.warn(warning));
                    self.results.add(name, result.title(), Audience::Report, summary);
                }
                Err(cause) => self.warn(&format!("`{name}` is left out: {cause}")),
            }
        }
        if !self.is_on("bayesian_irf") && self.request.settings.contains_key("irf") {
            self.note("as in Dynare, `irf` gives responses only with `bayesian_irf`");
        }
        Ok(())
    }

    /// The posterior of each variable's mean, standard deviation and first autocorrelation.
    pub(super) fn posterior_moments(&mut self, posterior: &DsgePosterior) -> Result<()> {
        let model = posterior.dsge().model();
        let ((names, places), draws) =
            (self.shown(model.variables()), posterior.draws().spaced(self.draws()?.unwrap_or(DRAWS)));
        let mut all = ndarray::Array3::zeros((draws.len(), names.len(), 3));
        for (mut table, draw) in all.outer_iter_mut().zip(draws) {
            let solution = model.solve(&draw.to_vec())?;
            let moments = solution.moments(None)?;
            let columns =
                [solution.steady_state(), moments.standard_deviations(), moments.autocorrelations()];
            table.assign(&Array2::from_shape_fn((places.len(), 3), |(i, k)| columns[k][places[i]]));
        }
        let kept = Vec::from_iter(
            (0..names.len()).filter(|&i| all.index_axis(Axis(1), i).iter().all(|x| x.is_finite())),
        );
        if kept.len() < names.len() {
            self.note("variables that are constant or have a unit root are left out of `moments`");
        }
        let names = Vec::from_iter(kept.iter().map(|&i| names[i].clone()));
        let axes = vec![series(&names), LabelledAxis::new("moment", ["mean", "sd", "autocorrelation"])];
        let summary = LabelledArray::new(all.select(Axis(1), &kept), axes)?.summary(&[])?;
        self.results.add("moments", "Moments", Audience::Report, summary);
        Ok(())
    }
}
