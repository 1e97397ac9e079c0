//! `calib_smoother` and `shock_decomposition`, and the data and values that they run at.

use macrobayes_data::{Dataset, MatlabData};
use macrobayes_matlab::Fields;
use macrobayes_models::analysis::{LabelledArray, ResultKind, Timeline};
use macrobayes_models::dsge::Dsge;
use macrobayes_modfile::Stage;

use super::results::{Audience, paths, series};
use super::session::{Task, column};
use crate::error::Result;
use crate::estimation::pair;
use crate::inputs::select_sample;

const SAMPLE: &str = "parameter_set datafile xls_sheet xls_range first_obs nobs prefilter loglinear logdata lik_init \
    diffuse_filter kalman_algo heteroskedastic_filter";

impl Task<'_, '_> {
    /// The sample, from what the file's own code has saved under the name of the `datafile`, or else from disk.
    pub(super) fn sample(&mut self, stage: &Stage) -> Result<Dataset> {
        let name = stage.options().datafile.clone().unwrap_or_default();
        let saved = [".m", ".mat", ".csv", ""]
            .iter()
            .find_map(|ending| self.request.workspace.saved(&format!("{name}{ending}")));
        let data = match saved.map(|(contents, _)| contents.fields()) {
            Some(Ok(variables)) => MatlabData::of(variables).dataset(stage.observables())?,
            Some(Err(cause)) => return self.fail(format!("the `datafile` cannot be computed: {cause}")),
            None => {
                let (data, notes) = self.session.folder.data(stage)?;
                notes.iter().for_each(|note| self.note(note));
                data
            }
        };
        select_sample(stage, &data)
    }

    /// The calibrated model with its sample.
    pub(super) fn with_data(&mut self, stage: &Stage) -> Result<Dsge> {
        let stage = stage.amended(stage.options().clone(), |_| false);
        Ok(pair(&stage, &self.sample(&stage)?, Vec::new(), &[], 0)?.build()?)
    }

    /// The values of what is estimated, in a `parameter_set`.
    pub(super) fn values_of(&self, set: &str) -> Result<Vec<f64>> {
        let (items, set) = (self.stage.estimated(), set.to_ascii_lowercase());
        let estimates = self
            .session
            .estimates
            .as_ref()
            .filter(|last| last.mode.names.iter().eq(items.iter().map(|item| &item.name)));
        let found = match &*set {
            "calibration" => self.stage.calibration(),
            "prior_mean" => {
                items.iter().map(|item| item.moments().map(|(mean, _)| mean).or(item.start())).collect()
            }
            "posterior_mode" | "mle_mode" => estimates.map(|last| last.mode.values.clone()),
            "posterior_mean" => estimates.and_then(|last| last.means.clone()),
            "posterior_median" => estimates.and_then(|last| last.medians.clone()),
            _ => return self.fail(format!("the `parameter_set` {set} is not supported")),
        };
        found.map_or_else(|| self.fail(format!("the `parameter_set` {set} has no value for all that is estimated; does an `estimation` give it?")), Ok)
    }

    /// As in Dynare, the values stay for later commands.
    pub(super) fn stage_at(&mut self, set: &str) -> Result<Stage> {
        if set.eq_ignore_ascii_case("calibration") {
            return Ok(self.stage.clone());
        }
        let values = self.values_of(set)?;
        self.results.remarks.push(format!("At the {}.", set.replace('_', " ")));
        let stage = self.stage.calibrated_at(&values);
        self.aftermath.estimates = Some(values);
        Ok(stage)
    }

    /// Adds series over the sample, and shows them to MATLAB code under a `field` of `oo_`.
    pub(super) fn add_series(&mut self, (name, title, field): (&str, &str, &str), data: &Dataset) {
        let (all, timeline) = (data.values(), Timeline::Periods(data.periods().into()));
        let each =
            data.names().iter().zip(all.columns()).map(|(name, values)| (name.clone(), column(values)));
        self.aftermath.results.set(field, Fields::from_iter(each));
        let (names, places) = if !name.ends_with("variables") {
            (data.names().into(), (0..all.ncols()).collect())
        } else {
            self.shown(data.names())
        };
        let values = all.select(ndarray::Axis(1), &places);
        let audience = if values.iter().any(|x| x.is_nan()) { Audience::Json } else { Audience::Report };
        self.results.add(
            name,
            title,
            audience,
            paths(ResultKind::Paths, timeline, values, vec![series(&names)]),
        );
    }

    pub(super) fn smooth(&mut self, dsge: &Dsge, values: &[f64]) -> Result<()> {
        if self.stage.has_constraints() {
            return self.smooth_constrained(dsge, values).map(drop);
        }
        self.add_series(
            ("smoothed_variables", "Smoothed variables", "SmoothedVariables"),
            &dsge.smoothed_variables(values)?,
        );
        self.add_series(
            ("smoothed_shocks", "Smoothed shocks", "SmoothedShocks"),
            &dsge.smoothed_shocks(values)?,
        );
        if self.is_on("filtered_vars") {
            self.add_series(
                ("filtered_variables", "Filtered variables", "UpdatedVariables"),
                &dsge.filtered_variables(values)?,
            );
            self.add_series(
                ("predicted_variables", "Variables expected for the next period", "FilteredVariables"),
                &dsge.foreseen_variables(values, 1)?,
            );
        }
        Ok(())
    }

    pub(super) fn smoother(&mut self) -> Result<()> {
        let skipped = "filter_step_ahead filter_covariance filter_decomposition smoothed_state_uncertainty smoother_redux diffuse_kalman_tol";
        self.check_options(&format!("{SAMPLE} presample filtered_vars"), skipped)?;
        let set = self.request.settings.get("parameter_set").map_or("calibration", |set| set);
        let stage = self.stage_at(set)?;
        let dsge = self.with_data(&stage)?;
        let log_likelihood = match stage.has_constraints() {
            true => self.smooth_constrained(&dsge, &[])?,
            false => dsge
                .log_likelihood(&[])
                .map_err(Into::into)
                .and_then(|own| self.smooth(&dsge, &[]).map(|()| own))?,
        };
        self.results.figures.push(("log_likelihood", log_likelihood));
        let solved = self.solve(&stage)?;
        self.publish_rule(&solved);
        self.session.rule = Some((solved, stage.options().loglinear));
        Ok(())
    }

    pub(super) fn shock_decomposition(&mut self) -> Result<()> {
        self.check_options(
            &format!("{SAMPLE} use_shock_groups colormap"),
            "init_state with_epilogue presample",
        )?;
        if self.stage.has_constraints() {
            return self.fail("under `occbin_constraints` the shocks' effects do not add up, so there is no `shock_decomposition`");
        }
        let set = match (self.request.settings.get("parameter_set"), &self.session.estimates) {
            (Some(set), _) => set,
            (None, Some(last)) if last.means.is_some() => "posterior_mean",
            (None, Some(_)) => "posterior_mode",
            (None, None) => {
                return self.fail("without an `estimation`, `shock_decomposition` needs a `parameter_set`");
            }
        };
        let stage = self.stage_at(set)?;
        let dsge = self.with_data(&stage)?;
        let mut parts = dsge.historical_decomposition(&[])?.select(self.shown(dsge.model().variables()).0)?;
        if let Some(name) =
            self.option("use_shock_groups").map(|name| if name.is_empty() { "default" } else { name })
        {
            let groups = stage.scenario().shock_groups.get(name);
            parts = parts.grouped(groups.map_or_else(
                || self.fail(format!("there is no `shock_groups` block named `{name}`")),
                Ok,
            )?)?;
        }
        self.results.add(
            "decomposition",
            "Historical decomposition",
            Audience::Report,
            LabelledArray::from(parts),
        );
        self.smooth(&dsge, &[])
    }
}
