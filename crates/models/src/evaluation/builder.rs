//! The settings of an evaluation, and its run.

use std::fmt;
use std::hash::{DefaultHasher, Hasher};

use macrobayes_data::{DataError, Dataset, IntoDataset, Period};
use macrobayes_mcmc::Sampler;

use super::scoring::{Sheet, score};
use super::{Evaluation, Window};
use crate::ModelError;
use crate::analysis::{Forecast, Timeline};
use crate::error::{Result, check_names, position, require};

type Forecaster<'a> = Box<dyn Fn(&Window) -> Result<Forecast> + Sync + 'a>;

/// The settings of an [`Evaluation`].
///
/// | Setting | Default |
/// |---|---|
/// | `first_origin` | the middle of the data |
/// | `last_origin` | the last that has an outcome |
/// | `step` | 1 |
/// | `rolling` | off: each window starts with the data |
/// | `horizons` | 1 and 4 |
/// | `benchmark` | the first model |
/// | `variables` | the series of the data that every model forecasts |
#[must_use]
pub struct EvaluationBuilder<'a> {
    data: std::result::Result<Dataset, DataError>,
    settings: Settings,
    models: Vec<(String, Forecaster<'a>)>,
}

#[derive(Debug, Default)]
struct Settings {
    origins: [Option<String>; 2],
    step: usize,
    rolling: Option<usize>,
    horizons: Vec<usize>,
    variables: Option<Vec<String>>,
    benchmark: Option<String>,
}

impl fmt::Debug for EvaluationBuilder<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let models = Vec::from_iter(self.models.iter().map(|(name, _)| name));
        f.debug_struct("EvaluationBuilder")
            .field("settings", &self.settings)
            .field("models", &models)
            .finish_non_exhaustive()
    }
}

impl Evaluation {
    /// Begins an evaluation on these data, which hold the windows and the outcomes.
    pub fn builder<'a>(data: impl IntoDataset) -> EvaluationBuilder<'a> {
        let settings = Settings { step: 1, horizons: vec![1, 4], ..Settings::default() };
        EvaluationBuilder { data: data.into_dataset(), settings, models: Vec::new() }
    }
}

impl Settings {
    fn origins(&self, data: &Dataset) -> Result<Vec<Period>> {
        let (periods, horizons) = (data.periods(), &self.horizons);
        require(self.step > 0, "step between origins", "at least 1")?;
        require(horizons.first().is_some_and(|&least| least > 0), "horizons", "one or more, from 1 on")?;
        Timeline::horizons(1, horizons[horizons.len() - 1])?;
        let [first, last] = self.origins.clone();
        let first = first.unwrap_or_else(|| periods[(periods.len() - 1) / 2].to_string());
        let span = data.between(first, last.unwrap_or_else(|| periods[periods.len() - 1].to_string()))?;
        let (first, longest) = (span.periods()[0], horizons[horizons.len() - 1]);
        let known = first.since(periods[0])? as usize + 1;
        let requirement =
            format!("at least {longest} periods before the end of the data, {}", periods[periods.len() - 1]);
        require(known + longest <= periods.len(), "first origin", &requirement)?;
        let requirement = format!("from 1 to {known}, the periods up to the first origin, {first}");
        require(
            self.rolling.is_none_or(|length| (1..=known).contains(&length)),
            "length of a rolling window",
            &requirement,
        )?;
        Ok(span
            .periods()
            .iter()
            .copied()
            .take(periods.len() + 1 - known - horizons[0])
            .step_by(self.step)
            .collect())
    }
}

impl<'a> EvaluationBuilder<'a> {
    /// Adds a model, as the way from a window to its forecast.
    ///
    /// Make the prior and any transform from the window's data alone. A series may be rescaled,
    /// demeaned or detrended there: its forecast is scored in the units of the data.
    pub fn model(
        mut self,
        name: impl ToString,
        forecast: impl Fn(&Window) -> Result<Forecast> + Sync + 'a,
    ) -> Self {
        self.models.push((name.to_string(), Box::new(forecast)));
        self
    }

    /// Names the model that the others are held against, which then comes first.
    pub fn benchmark(mut self, name: impl ToString) -> Self {
        self.settings.benchmark = Some(name.to_string());
        self
    }

    /// Sets the last period of the first window.
    pub fn first_origin(mut self, period: impl ToString) -> Self {
        self.settings.origins[0] = Some(period.to_string());
        self
    }

    /// Sets the period after which no window ends.
    pub fn last_origin(mut self, period: impl ToString) -> Self {
        self.settings.origins[1] = Some(period.to_string());
        self
    }

    /// Sets the periods from one origin to the next.
    pub fn step(mut self, periods: usize) -> Self {
        self.settings.step = periods;
        self
    }

    /// Keeps only this many periods in each window, those for lags included.
    pub fn rolling(mut self, periods: usize) -> Self {
        self.settings.rolling = Some(periods);
        self
    }

    /// Sets the numbers of periods ahead to score.
    pub fn horizons(mut self, horizons: impl IntoIterator<Item = usize>) -> Self {
        self.settings.horizons =
            Vec::from_iter(horizons.into_iter().collect::<std::collections::BTreeSet<_>>());
        self
    }

    /// Sets the series to score, which every model must forecast.
    pub fn variables(mut self, names: impl IntoIterator<Item = impl ToString>) -> Self {
        self.settings.variables = Some(names.into_iter().map(|name| name.to_string()).collect());
        self
    }

    /// Estimates and scores each model in each window, in parallel. The result does not depend on
    /// the sampler's threads or cluster.
    ///
    /// A cancelled evaluation is an error. With [checkpoints](Sampler::checkpoints), another run
    /// keeps the windows that are done; it cannot tell if a model of the same name has changed.
    pub fn run(self, sampler: &Sampler) -> Result<Evaluation> {
        let (data, settings, mut models) = (self.data?, self.settings, self.models);
        let mut names = Vec::from_iter(models.iter().map(|(name, _)| name.clone()));
        require(!names.is_empty(), "number of models to evaluate", "at least 1")?;
        check_names("model", &names)?;
        let benchmark = settings.benchmark.as_ref().map_or(Ok(0), |name| position("model", &names, name))?;
        names[..=benchmark].rotate_right(1);
        models[..=benchmark].rotate_right(1);
        let (origins, Settings { horizons, rolling, variables, .. }) = (settings.origins(&data)?, settings);
        variables.iter().try_for_each(|names| data.select(names).map(drop))?;
        let sheet = |forecaster: &Forecaster<'_>, origin: Period| -> Result<Sheet> {
            let first = rolling.map_or(data.periods()[0], |length| origin.offset(1 - length as i64));
            let window = Window::new(
                data.between(first, origin)?,
                rolling.is_some(),
                horizons[horizons.len() - 1],
                sampler,
            );
            let forecast = forecaster(&window)?;
            // A series that the model never sees, like monthly GDP, is not the one in the data.
            let is_seen = |name: &str| {
                forecast.history().series(name).is_ok_and(|own| own.values().iter().any(|x| !x.is_nan()))
            };
            let is_forecast = |name: &&String| forecast.names().contains(name) && is_seen(name);
            let scored = variables
                .clone()
                .unwrap_or_else(|| data.names().iter().filter(is_forecast).cloned().collect());
            let requirement = || format!("of a series of the data, which are {}", data.names().join(", "));
            require(!scored.is_empty(), "forecast", &requirement())?;
            score(&forecast, window, (&data, &scored), &horizons)
        };
        let mut hash = DefaultHasher::new();
        data.values().iter().filter(|x| !x.is_nan()).for_each(|x| hash.write_u64(x.to_bits()));
        hash.write(
            format!("{:?}", (data.names(), data.periods()[0], &origins, rolling, &variables)).as_bytes(),
        );
        let what =
            format!("evaluating {names:?} at horizons {horizons:?} on the windows {:016x}", hash.finish());
        let sheets = sampler.run_tasks(&what, origins.len() * names.len(), |task| {
            let (origin, (model, forecaster)) = (origins[task / names.len()], &models[task % names.len()]);
            sheet(forecaster, origin).map_err(|cause| ModelError::Window {
                model: model.clone(),
                origin,
                cause: cause.into(),
            })
        })?;
        let variables = variables.unwrap_or_else(|| data.names().into());
        Evaluation {
            models: names,
            variables,
            horizons,
            origins,
            rolling,
            scores: Vec::new(),
            warnings: Vec::new(),
        }
        .filled(&sheets)
    }
}
