//! Unobserved components, and state-space models of the user's own.

use macrobayes_distributions::Prior;
use macrobayes_models::blocks::VolatilityPrior;
use macrobayes_models::components::{StateSpaceModel, TrendCycle, TrendInflation, TrendInflationBuilder};
use macrobayes_statespace::{Start, StateSpace, StateSpaceError};
use ndarray::{Array1, Array2, Axis};

use super::{Built, Family, built, volatility};
use crate::spec::expression::{Bound, Expression};
use crate::spec::inputs::Inputs;
use crate::spec::keys::{FromNode, Node};
use crate::spec::schema::Takes::{Count, List, Switch, Table};
use crate::spec::schema::{Key, Keys};
use crate::spec::values::Named;
use crate::spec::{analyses, outlook};

const FIRST_TREND: Keys = &[Key::optional("prior.first_trend", List, "[$mean, $sd]").help("its mean and sd")];

const TREND_CYCLE: Keys = &[
    Key::set("model.lags", Count, "2").help("of the cycle"),
    Key::optional("model.correlated", Switch, "true").help("the shocks to trend and cycle"),
    Key::optional("prior.parameters", Table, r#"{ drift = "normal(0, $sd)" }"#)
        .help("priors that replace the defaults"),
];

const TREND_INFLATION: Keys = &[
    Key::optional("prior.volatilities", List, r#"[{ law = "random-walk", shock_sd = 0.2 }, { law = "random-walk", shock_sd = 0.2 }]"#).explained("The laws of the log variances of the trend's shocks and of the noise, as in the family stochastic-volatility."),
];

const OWN: Keys = &[
    Key::set("model.states", List, r#"["level"]"#).explained(
        "series[t] = measurement_intercept + loadings * states[t] + errors\n\
         states[t+1] = state_intercept + transition * states[t] + shock_loadings * shocks\n\
         An element is a number, or a formula of the parameters in quotes. This is a local level.",
    ),
    Key::set("model.transition", List, "[[1]]"),
    Key::set("model.loadings", List, "[[1]]"),
    Key::set("model.shock_covariance", List, r#"[["level_sd^2"]]"#),
    Key::set("model.measurement_covariance", List, r#"[["noise_sd^2"]]"#),
    Key::optional("model.shock_loadings", List, "[[1]]"),
    Key::optional("model.state_intercept", List, "[0]"),
    Key::optional("model.measurement_intercept", List, "[0]"),
    Key::set(
        "model.known",
        Table,
        r#"{ states = ["level"], mean = [$mean], covariance = [["100 * $variance"]] }"#,
    )
    .explained(
        "The first states are stationary, unless they are `known` to have a normal law, or `diffuse`.",
    ),
    Key::optional("model.diffuse", List, r#"["level"]"#),
    Key::set(
        "prior.parameters",
        Table,
        r#"{ level_sd = "gamma($sd / 2, $sd / 3)", noise_sd = "gamma($sd / 2, $sd / 3)" }"#,
    ),
];

pub(super) const FAMILIES: &[Family] = &[
    Family {
        name: "trend-cycle",
        title: "Random-walk trend and autoregressive cycle",
        series: (1, 1),
        keys: &[TREND_CYCLE, FIRST_TREND, outlook::KEYS, analyses::DRAWS],
        build: trend_cycle,
    },
    Family {
        name: "trend-inflation",
        title: "Trend and noise with stochastic volatility",
        series: (1, 1),
        keys: &[TREND_INFLATION, FIRST_TREND, volatility::KEPT_PATHS, outlook::KEYS, analyses::DRAWS],
        build: trend_inflation,
    },
    Family {
        name: "state-space",
        title: "Linear state-space model of your own",
        series: (1, 1),
        keys: &[OWN, outlook::KEYS, analyses::DRAWS],
        build: own,
    },
];

fn trend_cycle(inputs: &Inputs<'_>) -> Built {
    let builder = (inputs.keys.on(TrendCycle::builder(inputs.with_gaps()?, &inputs.response()?)))
        .value("model.lags", TrendCycle::lags)?
        .when("model.correlated", true, TrendCycle::correlated)?
        .value("prior.first_trend", |builder, (mean, sd)| builder.first_trend(mean, sd))?
        .each("prior.parameters", TrendCycle::prior)?;
    built(builder.done().build()?)
}

fn trend_inflation(inputs: &Inputs<'_>) -> Built {
    let builder = (inputs.keys.on(TrendInflation::builder(inputs.with_gaps()?, &inputs.response()?)))
        .value("prior.volatilities", |builder, (trend, noise): (VolatilityPrior, _)| {
            builder.volatilities(trend, noise)
        })?
        .value("prior.first_trend", |builder, (mean, sd)| builder.first_trend(mean, sd))?
        .value("sampler.kept_paths", TrendInflationBuilder::kept_paths)?;
    built(builder.done().build()?)
}

type Set = fn(&mut StateSpace, Array2<f64>) -> Result<(), StateSpaceError>;

const PARTS: [(&str, Set); 7] = [
    ("transition", |model, values| model.set_transition(&values)),
    ("loadings", |model, values| model.set_loadings(&values)),
    ("shock_covariance", |model, values| model.set_shock_covariance(&values)),
    ("measurement_covariance", |model, values| model.set_measurement_covariance(&values)),
    ("shock_loadings", |model, values| model.set_shock_loadings(&values)),
    ("state_intercept", |model, values| model.set_state_intercept(&values.row(0))),
    ("measurement_intercept", |model, values| model.set_measurement_intercept(&values.row(0))),
];

fn start(keys: &Node, states: &[String]) -> crate::error::Result<Start> {
    let places = |node: &Node| {
        let place = |name: String| {
            states
                .iter()
                .position(|known| *known == name)
                .ok_or_else(|| node.error(format!("names `{name}`, which is no state")))
        };
        Vec::<String>::from_node(node)?.into_iter().map(place).collect::<crate::error::Result<Vec<usize>>>()
    };
    let start = (keys.on(Start::stationary()))
        .checked("model.diffuse", |start, names: Node| Ok(start.with_diffuse(&places(&names)?)))?
        .checked("model.known", |start, law: Node| {
            let covariance: Array2<Expression> =
                law.only(&["states", "mean", "covariance"])?.need("covariance")?;
            let numbers = covariance
                .map(|entry| Bound::new(entry, &[]).map_or(f64::NAN, |entry| entry.value(&[], &[])));
            Ok(start.with_known(
                &places(law.required("states")?)?,
                &law.need::<Array1<f64>>("mean")?,
                &numbers,
            ))
        })?;
    Ok(start.done())
}

fn own(inputs: &Inputs<'_>) -> Built {
    let (keys, data) = (inputs.keys, inputs.with_gaps()?);
    let (states, Named(priors)) =
        (keys.need::<Vec<String>>("model.states")?, keys.need::<Named<Prior>>("prior.parameters")?);
    let (names, middles): (Vec<String>, Vec<f64>) =
        priors.iter().map(|(name, prior)| (name.clone(), prior.quantile(0.5))).unzip();
    let shocks = keys.need::<Array2<Expression>>("model.shock_covariance")?.nrows();
    ["model.transition", "model.loadings"].iter().try_for_each(|key| keys.required(key).map(drop))?;
    if shocks != states.len() {
        keys.required("model.shock_loadings")?;
    }
    let (mut template, mut parts) = (StateSpace::new(states.len(), data.names().len(), shocks), Vec::new());
    template.set_start(start(keys, &states)?).map_err(macrobayes_models::ModelError::from)?;
    for (name, set) in PARTS {
        let Some(node) = keys.at(&format!("model.{name}")) else { continue };
        let entries: Array2<Expression> = match name.ends_with("intercept") {
            true => Array1::from_vec(Vec::from_node(node)?).insert_axis(Axis(0)),
            false => Array2::from_node(node)?,
        };
        let bound = entries
            .iter()
            .map(|entry| Bound::new(entry, &names))
            .collect::<Result<Vec<_>, _>>()
            .map_err(|complaint| node.error(complaint))?;
        let (rows, columns) = entries.dim();
        let values = move |at: &[f64]| {
            Array2::from_shape_fn((rows, columns), |(i, j)| bound[i * columns + j].value(at, &[]))
        };
        set(&mut template, values(&middles))
            .map_err(|cause| node.error(format!("is not valid at the priors' medians: {cause}")))?;
        parts.push((set, values));
    }
    let builder = priors
        .iter()
        .fold(StateSpaceModel::builder(data, template).states(states), |builder, (name, prior)| {
            builder.parameter(name, *prior)
        });
    built(builder.build(move |at, model| parts.iter().try_for_each(|(set, values)| set(model, values(at))))?)
}
