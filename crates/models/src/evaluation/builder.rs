//! The settings of an evaluation.

use std::fmt;

use macrobayes_data::{DataError, Dataset, IntoDataset, Period};

use super::real_time::RealTime;
use super::{Evaluation, Window};
use crate::analysis::Forecast;
use crate::error::Result;

pub(super) type Forecaster<'a> = Box<dyn Fn(&Window) -> Result<Forecast> + Sync + 'a>;

/// The settings of an [`Evaluation`].
///
/// | Setting | Default |
/// |---|---|
/// | `first_origin` | the middle of the data, or the first vintage if that is later |
/// | `last_origin` | the last that has an outcome |
/// | `step` | 1 |
/// | `rolling` | off: each window starts with the data |
/// | `horizons` | 1 and 4 |
/// | `benchmark` | the first model |
/// | `variables` | the series of the data that every model forecasts |
#[must_use]
pub struct EvaluationBuilder<'a> {
    pub(super) data: std::result::Result<Dataset, DataError>,
    pub(super) settings: Settings,
    pub(super) real_time: RealTime,
    pub(super) models: Vec<(String, Forecaster<'a>)>,
}

#[derive(Default)]
pub(super) struct Settings {
    pub(super) origins: [Option<String>; 2],
    pub(super) step: usize,
    pub(super) rolling: Option<usize>,
    pub(super) horizons: Vec<usize>,
    pub(super) variables: Option<Vec<String>>,
    pub(super) benchmark: Option<String>,
    /// The first and last periods of each span whose outcomes are not scored.
    pub(super) left_out: Vec<[String; 2]>,
}

/// The folder of an evaluation is known by this text, so a setting that is not used must not show.
impl fmt::Debug for Settings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut text = f.debug_struct("Settings");
        text.field("origins", &self.origins).field("step", &self.step).field("rolling", &self.rolling);
        text.field("horizons", &self.horizons)
            .field("variables", &self.variables)
            .field("benchmark", &self.benchmark);
        if !self.left_out.is_empty() {
            text.field("left_out", &self.left_out);
        }
        text.finish()
    }
}

impl fmt::Debug for EvaluationBuilder<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let models = Vec::from_iter(self.models.iter().map(|(name, _)| name));
        let mut text = f.debug_struct("EvaluationBuilder");
        text.field("settings", &self.settings).field("models", &models);
        if self.real_time.is_on() {
            text.field("publication_lags", &self.real_time.lags).field("release", &self.real_time.release);
        }
        text.finish_non_exhaustive()
    }
}

impl Evaluation {
    /// Begins an evaluation on these data, which hold the windows and the outcomes.
    pub fn builder<'a>(data: impl IntoDataset) -> EvaluationBuilder<'a> {
        let settings = Settings { step: 1, horizons: vec![1, 4], ..Settings::default() };
        EvaluationBuilder {
            data: data.into_dataset(),
            settings,
            real_time: RealTime::default(),
            models: Vec::new(),
        }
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

    /// Does not score the outcomes of the periods from `from` to `to`, such as those of 2020. Models still see them.
    pub fn leave_out(mut self, from: impl ToString, to: impl ToString) -> Self {
        self.settings.left_out.push([from.to_string(), to.to_string()]);
        self
    }

    /// Says that a series comes out so many periods late: at each origin, its last `periods` values are missing.
    /// Horizon 0 then scores the nowcast of the origin itself.
    pub fn publication_lag(mut self, series: impl ToString, periods: usize) -> Self {
        self.real_time.lags.push((series.to_string(), periods));
        self
    }

    /// Adds the data as they stood in the period `published`, which may be a month of quarterly data. A window holds
    /// the last vintage that had come out by the end of its origin, and horizon 0 scores what that lacks.
    pub fn vintage(mut self, published: Period, data: impl IntoDataset) -> Self {
        match data.into_dataset() {
            Ok(data) => self.real_time.add_vintage(published, data),
            Err(error) => self.data = Err(error),
        }
        self
    }

    /// Scores against each value as the first, second or a later vintage that has it gives it, not as the data do.
    pub fn release(mut self, number: usize) -> Self {
        self.real_time.release = Some(number);
        self
    }
}
