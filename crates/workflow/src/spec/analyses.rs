//! The `[report]` of a spec, and with it all settings of the analyses.

use macrobayes_data::Dataset;
use macrobayes_models::capability::{AnalysisSettings, Impact};
use macrobayes_models::var::{Counterfactual, ProjectionPrior};

use super::inputs::Inputs;
use super::keys::{FromNode, Node};
use super::outlook::{self, length};
use super::schema::Takes::{Count, List, Number, Switch, Table, Text};
use super::schema::{Key, Keys};
use super::scheme;
use super::values::{Date, Named};
use crate::error::Result;

pub(super) const KEYS: Keys = &[
    Key::optional("report.title", Text, r#""My estimation""#),
    Key::optional("report.labels", Table, r#"{ $first = "A longer name" }"#)
        .help("of series and shocks, in figures and printed tables"),
    Key::optional("report.checks", Switch, "true").help("adds a posterior predictive check"),
    Key::optional("report.prior_checks", Switch, "true").help("and a prior one, if the prior is proper"),
    Key::optional("report.evidence", Switch, "true")
        .help("adds the marginal likelihood even where it is costly"),
];

pub(super) const BANDS: Keys = &[Key::optional("report.bands", List, "[0.68, 0.9]")
    .help("their probabilities, in figures; the tables get any further quantiles")];

pub(super) const DRAWS: Keys = &[Key::optional("report.draws", Count, "2000")
    .help("of the posterior, for the analyses; fewer by default in a large model")];

pub(super) const RESPONSES: Keys = &[
    Key::set("report.horizons", Count, "$horizons").help("of responses and variance shares"),
    Key::optional("report.variables", List, "[$first]").help("those that they show; all by default"),
    Key::optional("report.cumulate", List, "[$first]")
        .help("growth rates whose responses and variance shares are shown as levels"),
    Key::optional("report.shock_size", Number, "1").help("in standard deviations"),
    Key::optional("report.draws", Count, "2000")
        .help("of the posterior, for the analyses; fewer by default in a large model"),
];

pub(super) const STATIONARY: Keys = &[
    Key::optional("report.unconditional_variance", Switch, "true").help("adds each shock's share in it"),
    Key::optional("report.spectrum", Count, "65")
        .help("adds the spectrum, at so many frequencies from 0 to pi"),
];

/// Those of a VAR with constant coefficients.
pub(super) const VARS: Keys = &[
    Key::optional("report.generalised_responses", Switch, "true").help("adds those of Pesaran and Shin, which need no identification"),
    Key::optional("report.local_projections", Text, r#""var""#).help(r#"draws them over the responses, with a prior centred on those; or "flat""#),
    Key::optional("report.counterfactuals", Table, "{ calm = { without = [$mover], from = $middle } }").explained("A counterfactual is the sample `without` some shocks, or with `hold` = [{ series = .., at = [values], by = a shock }].\n\
         It may run `from` and `to` a period."),
];

pub(super) const STATES: Keys = &[
    Key::optional("report.smoothed_variables", Switch, "true")
        .help("adds every variable, given all the data"),
    Key::optional("report.filtered_variables", Switch, "true").help("and given the data up to each period"),
    Key::optional("report.shock_groups", Table, "{ supply = [$mover] }")
        .help("summed in the historical decomposition"),
];

pub(super) const IMPACTS: Keys =
    &[Key::optional("report.impacts", List, "[{ shock = $mover, series = $moved, size = 0.25 }]")
        .help("a shock's size, as its first effect on a series")];

impl FromNode for Impact {
    fn from_node(node: &Node) -> Result<Self> {
        let [shock, series] =
            ["shock", "series"].map(|key| node.only(&["shock", "series", "size"])?.need::<String>(key));
        Ok(Self::new(&shock?, &series?, size(node.required("size")?)?))
    }
}

fn counterfactual(node: &Node, names: &[String]) -> Result<Counterfactual> {
    let hold = |all: Counterfactual, item: &Node| {
        let at = item.only(&["series", "at", "by"])?.required("at")?;
        let values = f64::from_node(at).map(|only| vec![only]).or_else(|_| Vec::from_node(at))?;
        Ok(all.holding(&outlook::series_of(item, "series", names)?, &values, &item.need::<String>("by")?))
    };
    Ok((node.only(&["without", "hold", "from", "to"])?.on(Counterfactual::new()))
        .value("without", |all, shocks: Vec<String>| {
            shocks.iter().fold(all, |all, shock| all.without(shock))
        })?
        .checked("hold", |all, list: Vec<Node>| list.iter().try_fold(all, hold))?
        .value("from", |all, Date(period)| all.from(period))?
        .value("to", |all, Date(period)| all.to(period))?
        .done())
}

fn read_var_analyses(keys: &Node, names: &[String], settings: &mut AnalysisSettings) -> Result<()> {
    let priors = [("var", ProjectionPrior::Var), ("flat", ProjectionPrior::Flat)];
    settings.generalised_responses = keys.is_on("report.generalised_responses")?;
    settings.local_projections =
        keys.at("report.local_projections").map(|word| word.meaning(&priors)).transpose()?;
    for (name, node) in keys.get("report.counterfactuals")?.map_or(Vec::new(), |Named::<Node>(all)| all) {
        settings.counterfactuals.push((name, counterfactual(&node, names)?));
    }
    Ok(())
}

fn size(node: &Node) -> Result<f64> {
    let size = Some(f64::from_node(node)?).filter(|size| size.is_finite() && *size != 0.0);
    size.ok_or_else(|| node.error("must be finite and not zero"))
}

fn bands(node: &Node) -> Result<Vec<f64>> {
    let bands =
        Some(Vec::from_node(node)?).filter(|bands| bands.iter().all(|&band| band > 0.0 && band < 1.0));
    bands.ok_or_else(|| node.error("must be probabilities between 0 and 1, like [0.68, 0.9]"))
}

/// What a model file asks for, unless the spec says otherwise.
fn read_requests(inputs: &Inputs<'_>, settings: &mut AnalysisSettings) -> Result<()> {
    let Ok(source) = inputs.model() else { return Ok(()) };
    let (keys, stage) = (inputs.keys, source.file.estimation_stage()?);
    let is_linear = keys.get::<String>("family")?.is_some_and(|family| family == "dsge");
    let is_asked =
        |option: &str| is_linear && stage.options().other(option).is_some_and(|value| value != "0");
    settings.smoothed_variables = keys.get("report.smoothed_variables")?.unwrap_or(is_asked("smoother"));
    settings.filtered_variables = keys.get("report.filtered_variables")?.unwrap_or(is_asked("filtered_vars"));
    let (blocks, is_used) = (&stage.scenario().shock_groups, source.text.contains("use_shock_groups"));
    let own = blocks
        .get("default")
        .or(blocks.values().next())
        .filter(|_| is_linear && is_used)
        .cloned()
        .unwrap_or_default();
    settings.shock_groups = keys.get("report.shock_groups")?.map_or(own, |Named(groups)| groups);
    let shocks = stage.shocks();
    if let Some(unknown) =
        settings.shock_groups.iter().flat_map(|(_, members)| members).find(|name| !shocks.contains(name))
    {
        return Err(keys
            .required("report.shock_groups")?
            .error(format!("has {unknown:?}, which is no shock of the model")));
    }
    // A label that no result uses would get a warning.
    let all = (settings.smoothed_variables || settings.filtered_variables).then(|| stage.variables());
    let shown =
        [settings.variables.clone().or(all).unwrap_or_default(), stage.observables(), shocks].concat();
    for (name, long) in stage.long_names().iter().filter(|(name, _)| is_linear && shown.contains(name)) {
        if !settings.labels.iter().any(|(own, _)| own == name) {
            settings.labels.push((name.clone(), long.clone()));
        }
    }
    Ok(())
}

/// All that a spec says of what follows the sampling.
pub(super) fn read(inputs: &Inputs<'_>, data: &Dataset) -> Result<AnalysisSettings> {
    let (keys, mut settings) = (inputs.keys, AnalysisSettings::default());
    settings.horizons = length(keys, "report.horizons", 1, settings.horizons)?;
    settings.variables = keys.get("report.variables")?;
    settings.cumulated = keys.get("report.cumulate")?.unwrap_or_default();
    settings.draws = keys.get::<usize>("report.draws")?.map(|count| count.max(1));
    settings.dates =
        keys.get::<Vec<Date>>("report.dates")?.map(|all| all.into_iter().map(|Date(date)| date).collect());
    settings.shock_size = keys.get("report.shock_size")?.unwrap_or(settings.shock_size);
    settings.impacts = keys.get("report.impacts")?.unwrap_or_default();
    settings.unconditional_variance = keys.is_on("report.unconditional_variance")?;
    settings.spectrum =
        keys.at("report.spectrum").map(|_| length(keys, "report.spectrum", 2, 0)).transpose()?;
    settings.bands = keys.at("report.bands").map_or(Ok(settings.bands), bands)?;
    settings.labels = keys.get("report.labels")?.map_or(Vec::new(), |Named(labels)| labels);
    read_requests(inputs, &mut settings)?;
    read_var_analyses(keys, inputs.shocked.borrow().as_deref().unwrap_or(data.names()), &mut settings)?;
    settings.checks = keys.is_on("report.checks")?;
    settings.prior_checks = keys.is_on("report.prior_checks")?;
    settings.evidence = keys.is_on("report.evidence")?;
    settings.scheme = scheme::read(inputs, data)?;
    outlook::read(inputs, data, &mut settings).map(|()| settings)
}
