//! VARs with constant parameters.

use macrobayes_models::blocks::Shrinkage;
use macrobayes_models::var::{Bvar, BvarBuilder, Minnesota, SteadyStateBuilder, SteadyStateVar};
use macrobayes_models::vecm::{CointegrationPrior, Vecm, VecmBuilder};
use ndarray::Array2;

use super::{Built, Family, built, minnesota, svar};
use crate::error::Result;
use crate::spec::inputs::Inputs;
use crate::spec::keys::Node;
use crate::spec::schema::Takes::{Count, List, Number, Switch, Table, Text};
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

const SHRINKAGE: Keys = &[
    Key::optional("prior.shrinkage", Text, r#""stochastic-search""#).explained("A search puts each coefficient of a lag or an exogenous series near zero, unless it is included. One that is\n\
         has the prior above, which is then not conjugate."),
    Key::optional("prior.inclusion", Number, "0.5").help("the prior probability of that"),
    Key::optional("prior.spike", Number, "0.01").help("the sd of one that is not, over that of one that is"),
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
            minnesota::KEYS,
            minnesota::DUMMIES,
            minnesota::CROSS,
            minnesota::HYPERPRIORS,
            minnesota::OTHERS,
            SHRINKAGE,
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

fn shrinkage(keys: &Node, kind: &Node) -> Result<Shrinkage> {
    kind.among(&["stochastic-search"])?;
    let (inclusion, spike) = (keys.get("prior.inclusion")?, keys.get("prior.spike")?);
    Ok(Shrinkage::stochastic_search(inclusion.unwrap_or(0.5), spike.unwrap_or(0.01)))
}

fn bvar(inputs: &Inputs<'_>) -> Built {
    if let Some(instrument) = inputs.keys.at("model.instrument") {
        return svar::instrumented(inputs, instrument);
    }
    let (keys, data) = (inputs.keys, inputs.complete()?);
    let builder = (keys.on(Bvar::builder(&data).prior(minnesota::any(keys, Minnesota::default())?)))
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
        .checked("prior.shrinkage", |builder, kind: Node| Ok(builder.shrinkage(shrinkage(keys, &kind)?)))?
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
