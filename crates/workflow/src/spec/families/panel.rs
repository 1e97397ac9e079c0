//! Large VARs under linear restrictions.

use macrobayes_models::panel::{LinearRestrictions, PanelBuilder, PanelVar, RestrictedVar};

use super::{Built, Family, tvp, var, volatility};
use crate::error::Result;
use crate::spec::inputs::Inputs;
use crate::spec::keys::{FromNode, Node, Value};
use crate::spec::offer::Offer;
use crate::spec::values::Named;
use crate::spec::{outlook, scheme, sections};

const RESTRICTIONS: &str = r#"[model]
lags = 2
# A coefficient is the sum of a few parameters, on means of lags; so the series should have like units.
restrictions = ["own-lags", "common"]  # also "by-equation", "by-variable" and "by-lag"
# panel = "."  # for names like US.gdp: a common parameter, and one for each unit and each variable
# blocks = { pair = [$first, $second] }  # a parameter for those series' lags in their own equations
# parameters = { link = [{ equation = $first, series = $second, lag = 1, weight = 1 }] }
[prior]
# looseness = "gamma(0.1, 0.1)"  # of deviations from the restrictions: a prior, or a number
# parameter_sd = 1
# constant_sd = 100
# scales = $scales  # residual sds of autoregressions by default
"#;

const DRIFT: &str = "[model]
# drifting = 0.01  # the size of the parameters' steps
# mean_reverting = 0.95  # with that: their persistence
";

pub(super) const FAMILIES: &[Family] = &[
    Family {
        name: "restricted-var",
        title: "VAR under hard or soft linear restrictions",
        series: (2, 6),
        keys: &[RESTRICTIONS, scheme::KEYS, outlook::KEYS, outlook::CONDITIONS, sections::RESPONSES],
        build: restricted,
    },
    Family {
        name: "panel-var",
        title: "Panel VAR of Canova and Ciccarelli",
        series: (2, 6),
        keys: &[
            RESTRICTIONS,
            DRIFT,
            volatility::KEPT_PATHS,
            scheme::KEYS,
            outlook::KEYS,
            sections::RESPONSES,
            tvp::DATES,
        ],
        build: panel,
    },
];

type Addition = fn(LinearRestrictions) -> LinearRestrictions;

const KINDS: [(&str, Addition); 5] = [
    ("common", LinearRestrictions::common),
    ("by-equation", LinearRestrictions::by_equation),
    ("by-variable", LinearRestrictions::by_variable),
    ("by-lag", LinearRestrictions::by_lag),
    ("own-lags", LinearRestrictions::own_lags),
];

/// The equation, the regressor and the weight of a coefficient.
struct Entry(String, String, f64);

impl FromNode for Entry {
    fn from_node(node: &Node) -> Result<Self> {
        node.only(&["equation", "series", "lag", "weight"])?;
        let regressor = format!("{}(-{})", node.need::<String>("series")?, node.need::<usize>("lag")?);
        Ok(Self(node.need("equation")?, regressor, node.get("weight")?.unwrap_or(1.0)))
    }
}

fn restrictions(keys: &Node) -> Result<LinearRestrictions> {
    let all = (keys.on(LinearRestrictions::new()))
        .checked("model.restrictions", |all, kinds: Vec<Node>| {
            kinds.iter().try_fold(all, |all, kind| Ok(kind.meaning(&KINDS)?(all)))
        })?
        .value("model.panel", |all, separator: String| all.panel(&separator))?
        .each("model.blocks", |all, name, series: Vec<String>| all.block(name, series))?
        .value("model.parameters", |all, Named(parameters): Named<Vec<Entry>>| {
            parameters.iter().fold(all, |all, (name, entries)| {
                all.parameter(name, &Vec::from_iter(entries.iter().map(|Entry(a, b, c)| (&**a, &**b, *c))))
            })
        })?;
    Ok(all.done())
}

/// The two builders have these options by the same names.
macro_rules! pooled {
    ($model:ty, $inputs:expr) => {
        ($inputs.keys.on(<$model>::builder($inputs.with_gaps()?, restrictions($inputs.keys)?)))
            .value("model.lags", |builder, lags| builder.lags(lags))?
            .value("prior.parameter_sd", |builder, sd| builder.parameter_sd(sd))?
            .value("prior.constant_sd", |builder, sd| builder.constant_sd(sd))?
            .value("prior.scales", |builder, scales: Vec<f64>| builder.scales(&scales))?
            .checked("prior.looseness", |builder, node: Node| match node.value {
                Value::Text(_) => Ok(builder.looseness_prior(FromNode::from_node(&node)?)),
                _ => Ok(builder.looseness(f64::from_node(&node)?)),
            })?
    };
}

fn restricted(inputs: &Inputs<'_>) -> Built {
    var::reduced(pooled!(RestrictedVar, inputs).done().build()?).done()
}

fn panel(inputs: &Inputs<'_>) -> Built {
    let builder = pooled!(PanelVar, inputs)
        .value("model.drifting", PanelBuilder::drifting)?
        .value("model.mean_reverting", PanelBuilder::mean_reverting)?
        .value("sampler.kept_paths", PanelBuilder::kept_paths)?;
    let (drifts, dates) = (inputs.keys.at("model.drifting").is_some(), tvp::dates(inputs)?);
    (Offer::new(builder.done().build()?))
        .forecast(|posterior, horizon| posterior.forecast(horizon))
        .sections(move |posterior, sections| {
            let posterior = posterior.with_analysis_draws(sections.analysis.draws);
            sections.paths("indicators", "Indicators", posterior.indicators());
            if drifts {
                sections.paths("parameters", "Drifting parameters", posterior.parameters());
            }
            sections.dated(&dates, |date, scheme| posterior.identify_at(date, scheme));
        })
        .done()
}
