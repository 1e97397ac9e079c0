//! The results of a forecast round: the forecast, its events, and any named scenarios beside it.

use std::sync::Arc;

use ndarray::{Array4, ArrayView3, Axis, s};

use super::memo::Memo;
use super::{AnalysisSettings, Capabilities, NamedResult};
use crate::analysis::{Forecast, LabelledArray, LabelledAxis, ResultKind};
use crate::error::{Result, check_names, require};
use crate::forecasting::Scenario;

const BASELINE: &str = "baseline";

type Shared<'a> = Arc<Memo<'a, Forecast>>;

/// A forecast under this `name`, and then any events.
fn with_events<'a>(
    forecast: &Shared<'a>,
    [name, title, suffix]: [&str; 3],
    has_events: bool,
) -> Vec<NamedResult<'a>> {
    let (own, same) = (forecast.clone(), forecast.clone());
    let chances = format!(
        "Probabilities of events{}",
        if suffix.is_empty() { "".into() } else { format!(": {suffix}") }
    );
    let stem = if suffix.is_empty() { "events".into() } else { format!("events_{suffix}") };
    let events = has_events.then(|| NamedResult::new(stem, chances, move || Ok(same.get()?.event_table())));
    [NamedResult::new(name, title, move || own.get().cloned())].into_iter().chain(events).collect()
}

/// The summaries of the baseline and of each scenario, with each mean's difference from the baseline's.
fn compared(baseline: &Forecast, scenarios: &[(&str, &Forecast)], bands: &[f64]) -> Result<LabelledArray> {
    let all = Vec::from_iter([(BASELINE, baseline)].into_iter().chain(scenarios.iter().copied()));
    check_names("scenario", &Vec::from_iter(all.iter().map(|(name, _)| name.to_string())))?;
    let is_alike = |(_, own): &(&str, &Forecast)| own.timeline() == baseline.timeline();
    require(all.iter().all(is_alike), "horizon of a named scenario", "that of the forecast")?;
    let summary = |own: &Forecast| LabelledArray::from(own.select(baseline.names())?).summary(bands);
    let summaries = all.iter().map(|(_, own)| summary(own)).collect::<Result<Vec<_>>>()?;
    let table =
        |k: usize| -> ArrayView3<'_, f64> { summaries[k].values().into_dimensionality().expect("a summary") };
    let (periods, series, statistics) = table(0).dim();
    let mut values = Array4::zeros((periods, series, all.len(), 1 + statistics));
    for (k, mut own) in values.axis_iter_mut(Axis(2)).enumerate() {
        own.slice_mut(s![.., .., 0]).assign(&all[k].1.select(baseline.names())?.difference_from(baseline)?);
        own.slice_mut(s![.., .., 1..]).assign(&table(k));
    }
    let usual = summaries[0].labels(LabelledAxis::STATISTIC).unwrap_or_default().iter().map(|name| &**name);
    let axes = vec![
        LabelledAxis::new(LabelledAxis::SERIES, baseline.names()),
        LabelledAxis::new("scenario", all.iter().map(|(name, _)| name)),
        LabelledAxis::new(LabelledAxis::STATISTIC, ["difference"].into_iter().chain(usual)),
    ];
    let array = LabelledArray::of(
        ResultKind::Scenarios,
        values.into_dyn().into_shared(),
        Some(baseline.timeline().clone()),
        axes,
    );
    Ok(array
        .continuing(baseline.history())
        .with_note("A difference is that of the mean from the baseline's."))
}

impl<'a> Capabilities<'a> {
    /// The forecast given each of the settings' named `scenarios`, in order.
    ///
    /// # Errors
    /// Those of [`forecast`](Self::forecast), under the scenario's name.
    pub fn named_scenarios(&self, settings: &AnalysisSettings) -> Result<Vec<Forecast>> {
        (0..settings.scenarios.len()).map(|place| self.named_scenario(place, settings)).collect()
    }

    fn named_scenario(&self, place: usize, settings: &AnalysisSettings) -> Result<Forecast> {
        let (name, scenario) = &settings.scenarios[place];
        let own = AnalysisSettings { scenario_shocks: None, ..settings.clone() };
        let named = |cause| crate::ModelError::InScenario { name: name.clone(), cause: Box::new(cause) };
        let mut forecast = self.forecast_given(&scenario.clone().lapsing(), &own).map_err(named)?;
        forecast
            .warnings
            .iter_mut()
            .for_each(|warning| *warning = format!("in the scenario {name:?}, {warning}"));
        Ok(forecast)
    }

    /// `forecast` and `events`, the same for each named scenario, and their comparison as `scenarios`.
    pub(super) fn forecast_results(self, settings: &'a AnalysisSettings) -> Vec<NamedResult<'a>> {
        let is_conditional = settings.scenario.as_ref().is_some_and(Scenario::has_conditions);
        let (title, has_events) =
            (if is_conditional { "Conditional forecast" } else { "Forecast" }, settings.outputs.has_events());
        let forecast = Memo::new(move || self.forecast(settings));
        let mut list = with_events(&forecast, ["forecast", title, ""], has_events);
        let each = Vec::from_iter(
            (0..settings.scenarios.len())
                .map(|place| Memo::new(move || self.named_scenario(place, settings))),
        );
        let names = || settings.scenarios.iter().map(|(name, _)| &**name);
        let own = Vec::from_iter(names().zip(&each).flat_map(|(name, forecast)| {
            with_events(
                forecast,
                [&format!("scenario_{name}"), &format!("Scenario: {name}"), name],
                has_events,
            )
        }));
        list.extend((!each.is_empty()).then(|| {
            NamedResult::new("scenarios", "Scenarios and the baseline", move || {
                let all = names()
                    .zip(&each)
                    .map(|(name, own)| Ok((name, own.get()?)))
                    .collect::<Result<Vec<_>>>()?;
                compared(forecast.get()?, &all, &settings.bands)
            })
        }));
        list.into_iter().chain(own).collect()
    }
}
