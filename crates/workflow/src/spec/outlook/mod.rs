//! The `[forecast]` of a spec.

mod scenarios;

use macrobayes_data::Dataset;
use macrobayes_models::capability::AnalysisSettings;
use macrobayes_models::forecasting::Outputs;
use macrobayes_models::{ModelError, TurningPoints};

use super::expression::Expression;
use super::inputs::Inputs;
use super::keys::{FromNode, Node, suggestion};
use super::schema::Takes::{Count, List, Switch, Table};
use super::schema::{Key, Keys};
use super::values::Named;
use crate::error::Result;

pub(super) const KEYS: Keys = &[
    Key::set("forecast.horizon", Count, "$horizon").help("periods after the sample; 0 for no forecast"),
    Key::optional("forecast.draws", Count, "2000").help("simulated paths, in some families at most one for each draw"),
    Key::optional("forecast.turning_points", List, "[{ series = $first, window = 2, cumulate = false }]")
        .help("the probabilities of peaks and troughs; `cumulate` for a growth rate"),
    Key::optional("forecast.outputs", Table, "{ change = $change }").explained(
        "Outputs are formulas of the series, joined to their history: + - * / ^, log, exp, diff(x, n), lag(x, n),\n\
         average(x, n), sum(x, n), annual(x), quarterly(x), cumulate(x), and raw(x) for x as its file has it.",
    ),
    Key::optional("forecast.events", Table, "{ fall = $fall }").help("their probabilities; formulas with < > and or not"),
    Key::optional("forecast.conditions", List, "[{ series = $held, path = [$latest, $latest] }]").explained(
        "A condition holds a series or a linear output on a `path` from the first period on, or in a `period` at a\n\
         `value` or in a `range`. With an `sd`, a path or a value is the mean of a normal law.",
    ),
    Key::optional("forecast.tilts", List, "[{ series = $held, period = $next, mean = $latest }]")
        .help("weights the draws to a `mean` and any `sd`, or to a `probability` of lying `below` a value"),
    Key::optional("forecast.scenarios", Table, "{ steady = { conditions = [{ series = $held, path = [$latest] }] } }")
        .help("each is held against the forecast, and takes the keys for its conditions"),
];

/// For the families that forecast and have structural shocks.
pub(super) const SHOCKS: Keys = &[Key::optional("forecast.shocks", List, "[$mover]")
    .help("the identified shocks that bring the conditions about; all by default")];

pub(super) const ANNOUNCED: Keys = &[Key::optional("forecast.announced", Switch, "true")
    .help("agents learn of those shocks in the first period; by default they are surprises")];

pub(super) const NOWCASTS: Keys =
    &[Key::optional("forecast.nowcasts", Count, "2").help("periods of each aggregate after its last value")];

pub(super) const FEEDBACK: Keys = &[Key::optional("forecast.feedback", Switch, "true")
    .help("the conditions revise the parameters too, in a run of `draws` of its own")];

/// The name at `key`, which must be a series of the model.
pub(super) fn series_of(item: &Node, key: &str, names: &[String]) -> Result<String> {
    series_at(item.required(key)?, names)
}

/// The same for the name that a node holds.
pub(super) fn series_at(node: &Node, names: &[String]) -> Result<String> {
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

fn turning_points(item: &Node, names: &[String]) -> Result<TurningPoints> {
    let series = series_of(item.only(&["series", "window", "cumulate"])?, "series", names)?;
    let rule = TurningPoints::of(&series).window(length(item, "window", 1, 2)?);
    Ok(item.on(rule).when("cumulate", true, TurningPoints::cumulated)?.done())
}

/// The `[forecast.outputs]` and `[forecast.events]` of a model of these data.
pub(super) fn outputs(inputs: &Inputs<'_>, data: &Dataset) -> Result<Outputs> {
    let (mut outputs, mut levels) = (Outputs::new(), Vec::new());
    let origin = data.periods()[data.periods().len() - 1].offset(1);
    for (key, is_event) in [("forecast.outputs", false), ("forecast.events", true)] {
        for (name, node) in inputs.keys.get::<Named<Node>>(key)?.map_or(Vec::new(), |named| named.0) {
            let known = levels.len();
            let text = inputs
                .in_modelled(&Expression::from_node(&node)?, data.names(), &node, &mut levels)?
                .to_string();
            outputs = levels[known..].iter().try_fold(outputs, Outputs::with_levels)?;
            let at_key = |cause| match cause {
                ModelError::Formula { fault, .. } => node.error(fault),
                other => node.error(format!("is refused: {other}")),
            };
            outputs = if is_event { outputs.event(&name, &text) } else { outputs.output(&name, &text) }
                .map_err(at_key)?;
            outputs.check(&forecast_series(inputs, data)?, origin).map_err(at_key)?;
        }
    }
    Ok(outputs)
}

/// The series that a forecast has: those of the data, and the variables and indicators of a DSGE model.
fn forecast_series(inputs: &Inputs<'_>, data: &Dataset) -> Result<Vec<String>> {
    let mut names = data.names().to_vec();
    // One of a lower frequency is missing at least every other period.
    let is_sparse =
        |i: &usize| data.values().column(*i).windows(2).into_iter().all(|pair| pair.sum().is_nan());
    names.extend((0..data.names().len()).filter(is_sparse).map(|i| format!("nowcast_{}", data.names()[i])));
    if let Ok(source) = inputs.model() {
        let further = [source.file.model()?.variables(), &inputs.used.borrow()].concat();
        further.into_iter().for_each(|name| names.extend((!names.contains(&name)).then_some(name)));
    }
    Ok(names)
}

pub(super) fn read(inputs: &Inputs<'_>, data: &Dataset, settings: &mut AnalysisSettings) -> Result<()> {
    let keys = inputs.keys;
    settings.forecast_horizon = length(keys, "forecast.horizon", 0, settings.forecast_horizon)?;
    settings.outputs = outputs(inputs, data)?;
    let has_names = |table: &&Node| {
        ["conditions", "tilts", "scenarios", "turning_points"]
            .iter()
            .any(|key| table.entries().iter().any(|(own, _)| own == key))
    };
    if let Some(forecast) = keys.at("forecast").filter(has_names) {
        let names = [forecast_series(inputs, data)?, settings.outputs.names()].concat();
        scenarios::read(forecast, &names, data.periods()[0], settings)?;
        if settings.forecast_horizon > 0 {
            let rules = forecast.get::<Vec<Node>>("turning_points")?.unwrap_or_default();
            settings.turning_points =
                rules.iter().map(|item| turning_points(item, &names)).collect::<Result<_>>()?;
        }
    }
    let is_conditional = settings.scenario.is_some() || !settings.scenarios.is_empty();
    settings.feedback = is_conditional && keys.is_on("forecast.feedback")?;
    if settings.feedback && (settings.scenario_shocks.is_some() || data.values().iter().any(|x| x.is_nan())) {
        return Err(keys
            .required("forecast.feedback")?
            .error("needs a sample without gaps, and no `forecast.shocks`"));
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
