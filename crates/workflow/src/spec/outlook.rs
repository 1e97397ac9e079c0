//! The `[forecast]` of a spec.

use macrobayes_data::Dataset;
use macrobayes_models::TurningPoints;
use macrobayes_models::capability::AnalysisSettings;
use macrobayes_models::var::Scenario;

use super::keys::{FromNode, Node, suggestion};
use super::schema::Takes::{Count, List, Switch};
use super::schema::{Key, Keys};
use super::values::Date;
use crate::error::Result;

pub(super) const KEYS: Keys = &[
    Key::set("forecast.horizon", Count, "$horizon").help("periods after the sample; 0 for no forecast"),
    Key::optional("forecast.draws", Count, "2000").help("simulated paths; the default suits the model"),
    Key::optional("forecast.turning_points", List, "[{ series = $first, window = 2, cumulate = false }]")
        .help("the probabilities of peaks and troughs; `cumulate` for a growth rate"),
];

pub(super) const CONDITIONS: Keys = &[
    Key::optional("forecast.conditions", List, "[{ series = $last, path = [$latest, $latest] }]").explained("A condition holds a series on a `path` from the first period on, or in a `period` at a `value` or in a `range`."),
    Key::optional("forecast.shocks", List, "[$last]").help("the identified shocks that bring the conditions about; all by default"),
];

pub(super) const FEEDBACK: Keys = &[Key::optional("forecast.feedback", Switch, "true")
    .help("the conditions revise the parameters too, in a run of `draws` of its own")];

/// The name at `key`, which must be a series of the model.
pub(super) fn series_of(item: &Node, key: &str, names: &[String]) -> Result<String> {
    let node = item.required(key)?;
    let name = String::from_node(node)?;
    let hint = || suggestion(&name, names.iter().map(|known| &**known)).unwrap_or_default();
    if names.contains(&name) {
        Ok(name)
    } else {
        Err(node.error(format!("names `{name}`, which is no series of the model{}", hint())))
    }
}

/// A number of periods that a figure can show.
pub(super) fn length(keys: &Node, key: &str, least: usize, default: usize) -> Result<usize> {
    match keys.get(key)?.unwrap_or(default) {
        periods if (least..=1000).contains(&periods) => Ok(periods),
        _ => Err(keys.required(key)?.error(format!("must be from {least} to 1000"))),
    }
}

fn turning_points(item: &Node, data: &Dataset) -> Result<TurningPoints> {
    let series = series_of(item.only(&["series", "window", "cumulate"])?, "series", data.names())?;
    let rule = TurningPoints::of(&series).window(length(item, "window", 1, 2)?);
    Ok(item.on(rule).when("cumulate", true, TurningPoints::cumulated)?.done())
}

pub(super) fn read(keys: &Node, data: &Dataset, settings: &mut AnalysisSettings) -> Result<()> {
    let horizon = length(keys, "forecast.horizon", 0, settings.forecast_horizon)?;
    let conditions = keys.get::<Vec<Node>>("forecast.conditions")?.filter(|list| !list.is_empty());
    let add = |scenario: Scenario, item: &Node| {
        let series =
            series_of(item.only(&["series", "path", "period", "value", "range"])?, "series", data.names())?;
        let scenario = if let Some(path) = item.get::<Vec<f64>>("path")? {
            if path.len() > horizon {
                return Err(
                    item.error(format!("has a path of {} periods, but the horizon is {horizon}", path.len()))
                );
            }
            scenario.path(&series, &path)
        } else if let Some((lower, upper)) = item.get("range")? {
            scenario.range(&series, item.need::<Date>("period")?.0, lower, upper)
        } else {
            scenario.value(&series, item.need::<Date>("period")?.0, item.need("value")?)
        };
        item.check_used().map(|()| scenario)
    };
    settings.scenario =
        conditions.map(|list| list.iter().try_fold(Scenario::new(horizon), add)).transpose()?;
    settings.scenario_shocks = if settings.scenario.is_some() { keys.get("forecast.shocks")? } else { None };
    settings.feedback = settings.scenario.is_some() && keys.is_on("forecast.feedback")?;
    if settings.feedback && (settings.scenario_shocks.is_some() || data.values().iter().any(|x| x.is_nan())) {
        return Err(keys
            .required("forecast.feedback")?
            .error("needs a sample without gaps, and no `forecast.shocks`"));
    }
    settings.forecast_horizon = horizon;
    if horizon > 0 {
        let rules = keys.get::<Vec<Node>>("forecast.turning_points")?.unwrap_or_default();
        settings.turning_points =
            rules.iter().map(|item| turning_points(item, data)).collect::<Result<_>>()?;
    }
    settings.forecast_draws = draws(keys, "forecast.draws")?;
    settings.nowcasts = length(keys, "forecast.nowcasts", 1, settings.nowcasts)?;
    Ok(())
}

/// A number of draws, if it is given.
fn draws(keys: &Node, key: &str) -> Result<Option<usize>> {
    match keys.get(key)? {
        Some(0) => Err(keys.required(key)?.error("must be at least 1")),
        count => Ok(count),
    }
}
