//! The forecast that some settings ask for, and the traits of all families that can go on from any data.

use macrobayes_data::Dataset;

use super::{AnalysisSettings, Capabilities, NamedResult, NewData, Scenarios};
use crate::ModelError;
use crate::analysis::Forecast;
use crate::calendar::Aggregate;
use crate::error::{Result, require};
use crate::forecasting::{Continues, News, Scenario, news, nowcast, project};

/// A posterior whose draws can go on from any data. That gives it [`Scenarios`] and [`NewData`].
pub(crate) trait Projects: Sync {
    /// With the forecast's number of draws, and any shocks that the settings identify.
    fn projected<'a>(&'a self, settings: &'a AnalysisSettings) -> Result<Box<dyn Continues + 'a>>;

    /// The forecast whose conditions count as data for the parameters too.
    fn predict_with_feedback(&self, _: &Scenario, _: &AnalysisSettings) -> Result<Forecast> {
        Err(no_feedback())
    }
}

fn no_feedback() -> ModelError {
    ModelError::setting(
        "forecast with feedback",
        "of a `Bvar` without gaps or new data, with all shocks meeting its conditions",
    )
}

/// The scenario with the shocks and the outputs of the settings, unless it has its own.
fn completed(scenario: &Scenario, settings: &AnalysisSettings) -> Scenario {
    let mut own = scenario.clone();
    own.shocks = own.shocks.or_else(|| settings.scenario_shocks.clone());
    if own.outputs.is_empty() { own.with_outputs(settings.outputs.clone()) } else { own }
}

impl<P: Projects> Scenarios for P {
    fn predict_given(&self, scenario: &Scenario, settings: &AnalysisSettings) -> Result<Forecast> {
        self.predict_from(&[], scenario, settings)
    }
}

impl<P: Projects> NewData for P {
    fn predict_from(
        &self,
        data: &[Dataset],
        scenario: &Scenario,
        settings: &AnalysisSettings,
    ) -> Result<Forecast> {
        let scenario = completed(scenario, settings);
        match settings.feedback && scenario.has_conditions() {
            true if data.is_empty() && scenario.shocks.is_none() => {
                self.predict_with_feedback(&scenario, settings)
            }
            true => Err(no_feedback()),
            false => project(&*self.projected(settings)?, data, &scenario),
        }
    }

    fn nowcast_from(&self, data: &[Dataset], series: &str, settings: &AnalysisSettings) -> Result<Forecast> {
        require(!settings.feedback, "nowcast", "without feedback")?;
        let scenario = settings.scenario.as_ref().map_or(Scenario::new(1), |own| completed(own, settings));
        nowcast(&*self.projected(settings)?, (data, &scenario), series, settings.nowcasts)
    }

    fn news(&self, earlier: &[Dataset], later: &[Dataset], settings: &AnalysisSettings) -> Result<News> {
        let baseline = Scenario::new(settings.forecast_horizon).with_outputs(settings.outputs.clone());
        let mut news = news(&*self.projected(settings)?, [earlier, later], &baseline)?;
        let note = "The news are those of the forecast without its conditions and tilts.";
        news.notes.extend(
            settings
                .scenario
                .iter()
                .filter(|own| own.has_conditions() || own.has_tilts())
                .map(|_| note.into()),
        );
        Ok(news)
    }
}

impl<'a> Capabilities<'a> {
    pub(crate) fn with_projections(self, posterior: &'a impl Projects) -> Self {
        self.with_scenarios(posterior).with_new_data(posterior)
    }

    /// The forecast that the settings ask for: after any `new_data`, given any `scenario`, and with their `outputs`.
    ///
    /// # Errors
    /// [`ModelError::NotOffered`] if the posterior has no such forecast, and those of [`NewData::predict_from`].
    pub fn forecast(&self, settings: &AnalysisSettings) -> Result<Forecast> {
        let baseline = Scenario::new(settings.forecast_horizon);
        self.forecast_given(settings.scenario.as_ref().unwrap_or(&baseline), settings)
    }

    /// The same for any scenario.
    pub(super) fn forecast_given(
        &self,
        scenario: &Scenario,
        settings: &AnalysisSettings,
    ) -> Result<Forecast> {
        let (lacks, scenario) = (|result| ModelError::NotOffered { result }, completed(scenario, settings));
        // A baseline has the same random numbers as its scenarios, so that their differences are precise.
        let is_compared =
            self.new_data.is_some() && settings.scenarios.iter().any(|(_, own)| own.has_conditions());
        if is_compared || !settings.new_data.is_empty() {
            let own = self.new_data.ok_or(lacks("forecast from new data"))?;
            return own.predict_from(&settings.new_data, &scenario, settings);
        }
        if scenario.has_conditions() || self.forecasts.is_none() && self.scenarios.is_some() {
            let forecast =
                self.scenarios.ok_or(lacks("conditional forecast"))?.predict_given(&scenario, settings)?;
            // A model from outside this crate knows nothing of outputs and tilts.
            return if self.new_data.is_some() { Ok(forecast) } else { scenario.finish(&forecast, None) };
        }
        let predict = |horizon: usize, draws: Option<usize>| {
            let own =
                AnalysisSettings { forecast_horizon: horizon, forecast_draws: draws, ..settings.clone() };
            self.forecasts.ok_or(lacks("forecast"))?.predict(&own)
        };
        let mut length = scenario.horizon;
        if !scenario.outputs.is_empty() {
            let probe = predict(1, Some(1))?;
            let origin = probe.periods()[0];
            if let Some(own) =
                self.new_data.filter(|_| scenario.outputs.need_hidden_values(&probe.history, origin))
            {
                return own.predict_from(&[], &scenario, settings);
            }
            length = scenario.length(origin)?;
        }
        scenario.finish(&predict(length, settings.forecast_draws)?, None)
    }
}

/// `nowcast_NAME` for each of these `aggregates` of some data, from so many `draws`.
pub(crate) fn nowcast_results<'a>(
    posterior: &'a dyn NewData,
    data: &'a Dataset,
    aggregates: &[Aggregate],
    settings: &AnalysisSettings,
    draws: usize,
) -> Vec<NamedResult<'a>> {
    let of_series = |name: &'a String| {
        let own = AnalysisSettings { forecast_draws: Some(draws), ..settings.clone() };
        let nowcast = move || posterior.nowcast_from(&own.new_data, name, &own);
        NamedResult::new(format!("nowcast_{name}"), format!("Nowcast of {name}"), nowcast)
    };
    aggregates.iter().map(|one| of_series(&data.names()[one.column])).collect()
}
