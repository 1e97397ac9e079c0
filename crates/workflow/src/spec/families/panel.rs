//! Large VARs under linear restrictions.

use macrobayes_models::panel::{LinearRestrictions, PanelBuilder, PanelVar, RestrictedVar};

use super::{Built, Family, built, tvp, volatility};
use crate::error::Result;
use crate::spec::inputs::Inputs;
use crate::spec::keys::{FromNode, Node, Value};
use crate::spec::schema::Takes::{Count, List, Number, NumberOrLaw, Table, Text};
use crate::spec::schema::{Key, Keys};
use crate::spec::values::Named;
use crate::spec::{analyses, outlook, scheme};

const RESTRICTIONS: Keys = &[
    Key::set("model.lags", Count, "2"),
    Key::set("model.restrictions", List, r#"["own-lags", "common"]"#).help(r#"also "by-equation", "by-variable" and "by-lag""#).explained("A coefficient is the sum of a few parameters, on means of lags; so the series should have like units."),
    Key::optional("model.panel", Text, r#"".""#).help("for names like US.gdp: a common parameter, and one for each unit and each variable"),
    Key::optional("model.blocks", Table, "{ pair = [$first, $second] }").help("a parameter for those series' lags in their own equations"),
    Key::optional("model.parameters", Table, "{ link = [{ equation = $first, series = $second, lag = 1, weight = 1 }] }"),
    Key::optional("prior.looseness", NumberOrLaw, r#""gamma(0.1, 0.1)""#).help("of deviations from the restrictions: a prior, or a number"),
    Key::optional("prior.parameter_sd", Number, "1"),
    Key::optional("prior.constant_sd", Number, "100"),
    Key::optional("prior.scales", List, "$scales").help("residual sds of autoregressions by default"),
];

const DRIFT: Keys = &[
    Key::optional("model.drifting", Number, "0.01").help("the size of the parameters' steps"),
    Key::optional("model.mean_reverting", Number, "0.95").help("with that: their persistence"),
];

pub(super) const FAMILIES: &[Family] = &[
    Family {
        name: "restricted-var",
        title: "VAR under hard or soft linear restrictions",
        series: (2, 6),
        keys: &[
            RESTRICTIONS,
            scheme::KEYS,
            outlook::KEYS,
            analyses::RESPONSES,
            analyses::STATIONARY,
            analyses::IMPACTS,
            analyses::VARS,
        ],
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
            analyses::RESPONSES,
            analyses::STATIONARY,
            analyses::IMPACTS,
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
    built(pooled!(RestrictedVar, inputs).done().build()?)
}

fn panel(inputs: &Inputs<'_>) -> Built {
    let builder = pooled!(PanelVar, inputs)
        .value("model.drifting", PanelBuilder::drifting)?
        .value("model.mean_reverting", PanelBuilder::mean_reverting)?
        .value("sampler.kept_paths", PanelBuilder::kept_paths)?;
    built(builder.done().build()?)
}
