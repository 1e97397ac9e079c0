//! A model file as a model to estimate.

use macrobayes_data::{Dataset, IntoDataset};
use macrobayes_distributions::Prior;
use macrobayes_models::dsge::{ConstraintFilter, Dsge, DsgeBuilder, DsgeModel, DsgeStart};
use macrobayes_modfile::{Measurement, Stage};

use crate::error::Result;
use crate::inputs::{means, select_sample};
use crate::model_file::at_command;
use crate::{ModelFile, WorkflowError, priors};

/// The variance of the start with `lik_init=2`.
const WIDE: f64 = 10.0;

impl ModelFile {
    pub(crate) fn estimation_stage(&self) -> Result<&Stage> {
        if let Some(obstacle) = self.file.obstacle() {
            return Err(obstacle.clone().into());
        }
        Ok(self.file.estimation().unwrap_or(self.file.first()))
    }

    /// The model, whose parameters and priors are those of `estimated_params` in Dynare's order:
    /// standard deviations (named like `stderr e`), correlations (`corr e, u`), then the others.
    pub fn model(&self) -> Result<DsgeModel> {
        let stage = self.estimation_stage()?;
        let before = stage.options().first_obs.unwrap_or(1) - 1;
        let near = priors::initial_values(stage)?;
        Ok(DsgeModel::from_system(
            stage.parametrised()?,
            priors::all(stage)?,
            &near,
            Measurement::Levels(before),
        )?)
    }

    /// The initial values of the [`model`](Self::model)'s parameters: as given, or else the
    /// declared prior means.
    pub fn initial_values(&self) -> Result<Vec<f64>> {
        priors::initial_values(self.estimation_stage()?)
    }

    /// The model with the data of its `datafile`, ready to sample. The mode search starts from
    /// the `mode_file` if there is one.
    pub fn dsge(&self) -> Result<Dsge> {
        Ok(self.dsge_with(self.read_data(self.estimation_stage()?)?)?.build()?)
    }

    /// The model with `data` in place of its `datafile`. The other options of `estimation`,
    /// `first_obs` and `nobs` among them, still apply.
    pub fn dsge_with(&self, data: impl IntoDataset) -> Result<DsgeBuilder> {
        self.dsge_from(data, &self.search_start()?, 0)
    }

    /// Trends count from `elapsed` periods before the first of `data`.
    pub(crate) fn dsge_from(
        &self,
        data: impl IntoDataset,
        start: &[f64],
        elapsed: usize,
    ) -> Result<DsgeBuilder> {
        let stage = self.estimation_stage()?;
        pair(stage, &select_sample(stage, &data.into_dataset()?)?, priors::all(stage)?, start, elapsed)
    }

    /// Whether the model sees the logs of its data.
    #[cfg(feature = "runs")]
    pub(crate) fn takes_logs(&self) -> Result<bool> {
        let options = self.estimation_stage()?.options();
        Ok(options.loglinear && !options.logdata)
    }

    /// Where the search for the mode starts.
    pub(crate) fn search_start(&self) -> Result<Vec<f64>> {
        let stage = self.estimation_stage()?;
        if stage.estimated().is_empty() {
            return Err(WorkflowError::Missing("`estimated_params`"));
        }
        let start =
            self.mode(stage)?.map_or_else(|| priors::initial_values(stage), |mode| Ok(mode.values))?;
        inside_bounds(stage, &Vec::from_iter(priors::all(stage)?.iter().map(Prior::support)), start)
    }
}

/// The filter that `occbin_setup` has chosen.
pub(crate) fn constraint_filter(stage: &Stage) -> ConstraintFilter {
    match stage.options().other("likelihood_inversion_filter") {
        None | Some("0" | "false") => ConstraintFilter::PiecewiseKalman,
        Some(_) => ConstraintFilter::Inversion,
    }
}

/// Fails if a value is outside its bounds, and moves one that is on a bound inside.
pub(crate) fn inside_bounds(stage: &Stage, bounds: &[(f64, f64)], mut start: Vec<f64>) -> Result<Vec<f64>> {
    for ((value, &(lower, upper)), item) in start.iter_mut().zip(bounds).zip(stage.estimated()) {
        // The search needs room on both sides of a start that lies on a bound.
        let margin = 1e-6 * (upper - lower).min(value.abs().max(1e-3));
        if !(lower - margin..=upper + margin).contains(value) {
            let message = format!("`{}` starts at {value}, outside its bounds {lower} to {upper}", item.name);
            return Err(item.at.error(message).into());
        }
        *value = value.max(lower + margin).min(upper - margin);
    }
    Ok(start)
}

/// Applies the options that shape the likelihood.
pub(crate) fn pair(
    stage: &Stage,
    sample: &Dataset,
    priors: Vec<Prior>,
    initial: &[f64],
    elapsed: usize,
) -> Result<DsgeBuilder> {
    let options = stage.options();
    if options.diffuse_filter && options.lik_init == Some(2) {
        return Err(at_command(stage, "`diffuse_filter` contradicts `lik_init=2`".into()).into());
    }
    let mut system = stage.parametrised()?;
    let has_trend = system.observables.iter().any(|one| system.graph.value(one.trend) != Some(0.0));
    if has_trend && options.first_obs.is_none() && options.other("first_obs").is_some() {
        return Err(
            at_command(stage, "with `observation_trends`, give `first_obs` as a number".into()).into()
        );
    }
    let measurement = match options.prefilter {
        true => Measurement::Demeaned(sample.periods().len()),
        false => Measurement::Levels(elapsed + options.first_obs.unwrap_or(1) - 1),
    };
    // The means become the intercepts, so that forecasts and paths are in the units of the data.
    system.observables.iter_mut().zip(means(sample)).for_each(|(observable, mean)| observable.mean = mean);
    let model = DsgeModel::from_system(system, priors, initial, measurement)?;
    let start = match options.start() {
        1 => DsgeStart::Stationary,
        2 => DsgeStart::Wide(WIDE),
        _ => DsgeStart::Diffuse,
    };
    let builder = Dsge::builder(sample.clone(), &model).presample(options.presample).start(start);
    let builder = with_shock_sizes(builder, stage, sample, elapsed)?;
    Ok(model
        .parameters()
        .iter()
        .zip(initial)
        .fold(builder, |builder, (name, &value)| builder.initial(name, value)))
}

/// As in Dynare, `heteroskedastic_shocks` acts only from the sample's second period to its last.
fn with_shock_sizes(
    builder: DsgeBuilder,
    stage: &Stage,
    sample: &Dataset,
    elapsed: usize,
) -> Result<DsgeBuilder> {
    let (options, sizes, periods) = (stage.options(), &stage.scenario().shock_sizes, sample.periods());
    if !options.heteroskedastic_filter || sizes.is_empty() {
        return Ok(builder);
    } else if options.first_obs.is_none() && options.other("first_obs").is_some() {
        return Err(
            at_command(stage, "with `heteroskedastic_shocks`, give `first_obs` as a number".into()).into()
        );
    }
    let first = (elapsed + options.first_obs.unwrap_or(1)) as i64;
    Ok(sizes.iter().fold(builder, |builder, size| {
        let (from, to) = (
            (size.periods.start() - first).max(1),
            (size.periods.end() - first).min(periods.len() as i64 - 1),
        );
        match (from <= to, size.is_scale, [from, to].map(|row| periods[0].offset(row))) {
            (false, ..) => builder,
            (_, true, [from, to]) => builder.shock_scale(&size.shock, from, to, size.value),
            (_, false, [from, to]) => builder.shock_sd(&size.shock, from, to, size.value),
        }
    }))
}
