//! The conditions and tilts of a spec, and its named scenarios.

use macrobayes_data::Period;
use macrobayes_models::capability::AnalysisSettings;
use macrobayes_models::forecasting::{Scenario, Tilt};

use super::series_of;
use crate::error::Result;
use crate::spec::keys::{FromNode, Node, Value};
use crate::spec::values::{Date, Named};

const OF_A_SCENARIO: [&str; 4] = ["conditions", "shocks", "announced", "tilts"];

/// The names that a condition may have, the horizon, and any period of the data.
type Frame<'a> = (&'a [String], usize, Period);

fn with_condition(scenario: Scenario, item: &Node, (names, horizon, first): Frame<'_>) -> Result<Scenario> {
    let series =
        series_of(item.only(&["series", "path", "period", "value", "range", "sd"])?, "series", names)?;
    let period = || item.need::<Date>("period").map(|date| date.0);
    let scenario = if let Some(path) = item.get::<Vec<Node>>("path")? {
        let value_or_free = |node: &Node| match node.value {
            Value::Number(number) => Ok(number),
            _ => f64::from_node(node),
        };
        let path = path.iter().map(value_or_free).collect::<Result<Vec<_>>>()?;
        match (item.get::<Date>("period")?, item.get::<f64>("sd")?) {
            (Some(Date(date)), sd) => {
                let start = first
                    .parse_like(&date)
                    .map_err(|cause| item.error(format!("has no first period: {cause}")))?;
                let held = (0..).zip(path).filter(|(_, value)| !value.is_nan());
                held.fold(scenario, |scenario, (step, value)| match sd {
                    Some(sd) => scenario.normal(&series, start.offset(step), value, sd),
                    None => scenario.value(&series, start.offset(step), value),
                })
            }
            _ if path.len() > horizon => {
                return Err(
                    item.error(format!("has a path of {} periods, but the horizon is {horizon}", path.len()))
                );
            }
            (None, Some(sd)) => scenario.normal_path(&series, &path, sd),
            (None, None) => scenario.path(&series, &path),
        }
    } else if let Some((lower, upper)) = item.get("range")? {
        scenario.range(&series, period()?, lower, upper)
    } else if let Some(sd) = item.get("sd")? {
        scenario.normal(&series, period()?, item.need("value")?, sd)
    } else {
        scenario.value(&series, period()?, item.need("value")?)
    };
    item.check_used().map(|()| scenario)
}

fn tilt(item: &Node, names: &[String]) -> Result<Tilt> {
    let series =
        series_of(item.only(&["series", "period", "mean", "sd", "probability", "below"])?, "series", names)?;
    let Date(period) = item.need("period")?;
    let tilt = if let Some(probability) = item.get("probability")? {
        Tilt::quantile(&series, period, probability, item.need("below")?)
    } else if let Some(sd) = item.get("sd")? {
        Tilt::mean_and_sd(&series, period, item.need("mean")?, sd)
    } else {
        Tilt::mean(&series, period, item.need("mean")?)
    };
    item.check_used().map(|()| tilt)
}

/// The scenario of a table, with any shocks that meet it. `None` if it assumes nothing.
fn scenario(
    table: &Node,
    frame @ (names, horizon, _): Frame<'_>,
) -> Result<Option<(Scenario, Option<Vec<String>>)>> {
    let [conditions, tilts] =
        ["conditions", "tilts"].map(|key| table.get::<Vec<Node>>(key).map(Option::unwrap_or_default));
    let (conditions, tilts) = (conditions?, tilts?);
    let add = |scenario, item| with_condition(scenario, item, frame);
    let scenario = conditions.iter().try_fold(Scenario::new(horizon), add)?;
    let scenario = tilts
        .iter()
        .try_fold(scenario, |scenario, item| tilt(item, names).map(|own| scenario.tilted(own)))?;
    if conditions.is_empty() {
        return Ok((!tilts.is_empty()).then_some((scenario, None)));
    }
    Ok(Some((table.on(scenario).when("announced", true, Scenario::announced)?.done(), table.get("shocks")?)))
}

/// `names` are those of the series and the outputs, and `first` is a period of the data.
pub(super) fn read(
    forecast: &Node,
    names: &[String],
    first: Period,
    settings: &mut AnalysisSettings,
) -> Result<()> {
    let horizon = settings.forecast_horizon;
    if let Some((own, shocks)) = scenario(forecast, (names, horizon, first))? {
        (settings.scenario, settings.scenario_shocks) = (Some(own), shocks);
    }
    for (name, table) in forecast.get::<Named<Node>>("scenarios")?.map_or(Vec::new(), |named| named.0) {
        let own = scenario(table.only(&OF_A_SCENARIO)?, (names, horizon, first))?;
        let (own, shocks) = own.ok_or_else(|| table.error("has neither `conditions` nor `tilts`"))?;
        if name == "baseline" || horizon == 0 {
            return Err(table.error("needs a horizon, and another name than that of the baseline"));
        }
        table.check_used()?;
        settings.scenarios.push((name, shocks.into_iter().fold(own, Scenario::by_shocks)));
    }
    Ok(())
}
