//! VARs with constant parameters.

use macrobayes_models::panel::{PooledBuilder, PooledVar};
use macrobayes_models::var::{Bvar, BvarBuilder, Minnesota, SteadyStateBuilder, SteadyStateVar};
use macrobayes_models::vecm::{CointegrationPrior, Vecm, VecmBuilder};
use ndarray::Array2;

use super::{Built, Family, built, errors, minnesota, shrinkage, svar, tvp};
use crate::error::Result;
use crate::spec::inputs::Inputs;
use crate::spec::keys::Node;
use crate::spec::schema::Takes::{Count, Law, List, Number, Switch, Table, Text};
use crate::spec::schema::{Key, Keys, Takes};
use crate::spec::values::Date;
use crate::spec::{analyses, outlook, scheme};

pub(super) const LAGS: Keys = &[Key::set("model.lags", Count, "$lags")];

const BVAR: Keys = &[
    Key::optional("model.constant", Switch, "false"),
    Key::optional("model.trend", Switch, "true"),
    Key::optional("model.seasonal_dummies", Switch, "true"),
    Key::optional("model.exogenous", List, r#"["oil"]"#)
        .help("other series of the data; forecasts need them after the sample"),
    Key::optional("model.stable", Switch, "true").help("cuts the prior to stationary VARs"),
    Key::optional("model.exclude", Table, r#"{ $first = ["constant"] }"#)
        .help("regressors to leave out of an equation; needs `cross_tightness`"),
];

pub(super) const VOLATILITY: Keys = &[Key::optional("model.volatility_from", Takes::Date, "$middle")
    .help("lets the errors be larger from here, as in 2020")];

const POOLING: Keys = &[
    Key::optional("prior.pooled", Text, r#"".""#).explained("For names like US.gdp: a VAR for each unit, whose coefficients are pulled towards common means. Those have the\n\
         Minnesota prior. Its lists, [identification] and [report] are then about variables, like gdp."),
    Key::optional("prior.looseness", Law, r#""gamma(0.1, 0.1)""#).help("of the units around those means"),
];

const STEADY_STATE: Keys = &[
    Key::optional("model.stable", Switch, "false")
        .help("allows the deviations from the steady state unit and explosive roots"),
    Key::set("prior.steady_state", Table, "$moments").help("the mean and sd of each long-run mean"),
    Key::optional("prior.trends", Table, "{ $first = [0, 0.1] }").help("the same for the slope of a trend"),
];

const VECM: Keys = &[
    Key::set("model.rank", Count, "1").help("the number of cointegrating relations"),
    Key::optional("model.constant", Text, r#""restricted""#).help(r#"inside the relations; or "free", the default, or "none""#),
    Key::optional("model.seasonal_dummies", Switch, "true"),
    Key::optional("prior.adjustment_sd", Number, "0.2"),
    Key::optional("prior.adjustment_mean", List, "[[-0.1], [0]]").help("of alpha, by series and relation; needs `normalised`"),
    Key::optional("prior.near", Table, "{ vectors = [[1], [-1]], looseness = 0.1 }").explained("The relations are uniform over all spaces, unless they are `near` some columns, or `normalised` as [I; B]."),
    Key::optional("prior.normalised", Table, "{ mean = [[-1]], sd = [[1]] }"),
    Key::optional("prior.kleibergen_paap", Switch, "true").help("or this: a normal prior on alpha beta', given its rank"),
    Key::optional("prior.tightness", Number, "0.5").explained("For the short-run coefficients:"),
    Key::optional("prior.decay", Number, "1"),
    Key::optional("prior.deterministic_sd", Number, "10"),
    Key::optional("prior.scales", List, "$scales"),
    Key::optional("prior.flat", Switch, "true"),
];

pub(super) const FAMILIES: &[Family] = &[
    Family {
        name: "bvar",
        title: "Bayesian VAR",
        series: (1, 6),
        keys: &[
            LAGS,
            BVAR,
            VOLATILITY,
            errors::KEYS,
            minnesota::KEYS,
            minnesota::DUMMIES,
            minnesota::CROSS,
            minnesota::ASYMMETRIC,
            minnesota::HYPERPRIORS,
            minnesota::OTHERS,
            shrinkage::COEFFICIENTS,
            POOLING,
            svar::INSTRUMENT,
            scheme::KEYS,
            outlook::KEYS,
            outlook::FEEDBACK,
            analyses::RESPONSES,
            analyses::STATIONARY,
            analyses::IMPACTS,
            analyses::VARS,
        ],
        build: bvar,
    },
    Family {
        name: "steady-state-var",
        title: "VAR with a prior on its steady state",
        series: (1, 4),
        keys: &[
            LAGS,
            STEADY_STATE,
            minnesota::KEYS,
            minnesota::CROSS,
            scheme::KEYS,
            outlook::KEYS,
            analyses::RESPONSES,
            analyses::STATIONARY,
            analyses::IMPACTS,
            analyses::VARS,
        ],
        build: steady_state,
    },
    svar::FAMILY,
    Family {
        name: "vecm",
        title: "Vector error-correction model",
        series: (2, 4),
        keys: &[
            LAGS,
            VECM,
            scheme::KEYS,
            outlook::KEYS,
            analyses::RESPONSES,
            analyses::IMPACTS,
            analyses::VARS,
        ],
        build: vecm,
    },
];

/// Fails on a key that only the plain VAR has, or on one of some `others`, beside this `option`.
fn refuse_plain_options(keys: &Node, option: &str, others: &[&str]) -> Result<()> {
    let model = ["trend", "seasonal_dummies", "exogenous", "exclude", "volatility_from"]
        .map(|key| format!("model.{key}"));
    let prior =
        ["asymmetric", "fixed_covariance", "flat", "custom", "hyperpriors"].map(|key| format!("prior.{key}"));
    let all = model
        .iter()
        .chain(&prior)
        .map(String::as_str)
        .chain(["model.instrument", "forecast.feedback"])
        .chain(others.iter().copied());
    match all.filter_map(|key| keys.at(key)).next() {
        Some(node) => Err(node.error(format!("does not go with `{option}`; remove one of the two"))),
        None => Ok(()),
    }
}

fn pooled(inputs: &Inputs<'_>, separator: &str) -> Built {
    let (keys, data) = (inputs.keys, inputs.complete()?);
    let variables = data.names().iter().filter_map(|name| Some(name.split_once(separator)?.1.into()));
    inputs.shocked.replace(Some(variables.collect()));
    let prior = minnesota::read(keys, Minnesota::default())?;
    let builder = (keys.on(PooledVar::builder(data, separator).prior(prior)))
        .value("model.lags", PooledBuilder::lags)?
        .value("prior.cross_tightness", PooledBuilder::cross_tightness)?
        .value("prior.looseness", PooledBuilder::looseness_prior)?;
    built(builder.done().build()?)
}

fn bvar(inputs: &Inputs<'_>) -> Built {
    let keys = inputs.keys;
    if !errors::kinds(keys)?.is_empty() {
        let others = [
            "prior.pooled",
            "report.generalised_responses",
            "report.local_projections",
            "report.counterfactuals",
        ];
        refuse_plain_options(keys, "model.errors", &others)?;
        return tvp::constant_coefficients(inputs, inputs.complete()?, 1.0);
    } else if let Some(separator) = keys.get::<String>("prior.pooled")? {
        refuse_plain_options(keys, "prior.pooled", &["model.constant", "model.stable", "prior.shrinkage"])?;
        return pooled(inputs, &separator);
    } else if let Some(instrument) = keys.at("model.instrument") {
        return svar::instrumented(inputs, instrument);
    }
    let data = inputs.complete()?;
    let builder = Bvar::builder(&data).prior(minnesota::any(keys, Minnesota::default())?);
    let builder = shrinkage::of_coefficients(keys)?.into_iter().fold(builder, BvarBuilder::shrinkage);
    let builder = (keys.on(builder))
        .value("model.lags", BvarBuilder::lags)?
        .when("model.constant", false, BvarBuilder::without_constant)?
        .when("model.trend", true, BvarBuilder::trend)?
        .when("model.seasonal_dummies", true, BvarBuilder::seasonal_dummies)?
        .checked("model.exogenous", |builder, names: Vec<String>| {
            Ok(if names.is_empty() {
                builder
            } else {
                builder.exogenous(inputs.whole(&names, "model.exogenous")?)
            })
        })?
        .when("model.stable", true, BvarBuilder::stable)?
        .each("model.exclude", |builder, equation, names: Vec<String>| {
            names.iter().fold(builder, |builder, name| builder.exclude(equation, name))
        })?
        .value("model.volatility_from", |builder, Date(period)| builder.volatility_from(period))?;
    if data.values().iter().any(|x| x.is_nan()) {
        return built(builder.done().build_with_gaps()?);
    }
    built(builder.done().build()?)
}

fn steady_state(inputs: &Inputs<'_>) -> Built {
    let keys = inputs.keys;
    let prior = minnesota::independent(keys, Minnesota::default().own_lag(0.9), 0.5)?;
    let builder = (keys.on(SteadyStateVar::builder(inputs.complete()?).prior(prior)))
        .value("model.lags", SteadyStateBuilder::lags)?
        .when("model.stable", false, SteadyStateBuilder::nonstationary)?
        .each("prior.steady_state", |builder, name, (mean, sd)| builder.mean(name, mean, sd))?
        .each("prior.trends", |builder, name, (mean, sd)| builder.trend(name, mean, sd))?;
    built(builder.done().build_with_gaps()?)
}

fn vecm(inputs: &Inputs<'_>) -> Built {
    let keys = inputs.keys;
    let builder = match (
        Vecm::builder(inputs.complete()?),
        keys.choice("model.constant", &["free", "restricted", "none"])?,
    ) {
        (builder, "restricted") => builder.restricted_constant(),
        (builder, "none") => builder.without_constant(),
        (builder, _) => builder,
    };
    let relations = if let Some(near) = keys.at("prior.near") {
        CointegrationPrior::near(
            &near.only(&["vectors", "looseness"])?.need::<Array2<f64>>("vectors")?,
            near.need("looseness")?,
        )
    } else if let Some(law) = keys.at("prior.normalised") {
        CointegrationPrior::normalised(
            &law.only(&["mean", "sd"])?.need::<Array2<f64>>("mean")?,
            &law.need::<Array2<f64>>("sd")?,
        )
    } else if keys.is_on("prior.kleibergen_paap")? {
        CointegrationPrior::kleibergen_paap()
    } else {
        CointegrationPrior::uniform()
    };
    let short_run = minnesota::given(keys, Minnesota::default().own_lag(0.0).tightness(0.5))?;
    let builder = (keys.on(short_run
        .into_iter()
        .fold(builder.cointegration_prior(relations), VecmBuilder::short_run_prior)))
    .value("model.lags", VecmBuilder::lags)?
    .value("model.rank", VecmBuilder::rank)?
    .when("model.seasonal_dummies", true, VecmBuilder::seasonal_dummies)?
    .value("prior.adjustment_mean", |builder, mean: Array2<f64>| builder.adjustment_mean(&mean))?
    .value("prior.adjustment_sd", VecmBuilder::adjustment_sd)?;
    built(builder.done().build_with_gaps()?)
}
