//! Models whose coefficients or volatilities drift.

use macrobayes_data::Dataset;
use macrobayes_models::tvp::{TrainingSample, TvpBuilder, TvpVar, WishartBuilder, WishartVar};
use macrobayes_models::var::Minnesota;

use super::{Built, Family, built, errors, minnesota, regression, shrinkage, volatility};
use crate::error::Result;
use crate::spec::inputs::Inputs;
use crate::spec::schema::Takes::{Count, Law, List, Number, Switch, Table};
use crate::spec::schema::{Key, Keys};
use crate::spec::{analyses, outlook, scheme};

const DRIFT: Keys = &[
    Key::optional("model.volatility", Table, r#"{ law = "random-walk" }"#)
        .help("stochastic volatility, as in the family stochastic-volatility"),
    Key::optional("model.mean_reverting", Number, "0.95")
        .help("the coefficients are an AR(1) of this persistence, not a random walk"),
    Key::optional("prior.mean_reverting", Law, r#""beta(0.9, 0.05)""#)
        .help("the same, with a prior on the persistence"),
    Key::optional("model.stable", Switch, "true").help("in every period"),
    Key::set("prior.training", Count, "$training")
        .help("the first periods, whose least squares give the prior"),
    Key::optional("prior.coefficient_drift", Number, "0.01")
        .help("how far the coefficients move; results depend on it"),
    Key::optional("prior.looseness", Number, "4").help("of the first coefficients"),
    Key::optional("prior.diagonal_drift", Switch, "true").help("the coefficients move independently"),
    Key::optional("prior.reuse_training", Switch, "true").help("keep those periods in the sample"),
];

const VAR: Keys = &[
    Key::set("model.lags", Count, "$trained_lags"),
    Key::optional("model.constant", Switch, "false"),
    Key::set("model.drifting_covariance", Switch, "true")
        .help("volatilities and relations drift too (Primiceri 2005); take it out to use `volatility`"),
    Key::optional("model.drifting_relations", Switch, "true").help(
        "with `volatility`: the relations between the errors drift, and the volatilities stay independent",
    ),
    Key::optional("prior.relation_drift", Number, "0.1"),
    Key::optional("prior.volatility_drift", Number, "0.01"),
];

pub(super) const DATES: Keys = &[Key::optional("report.dates", List, "[$middle, $to]")
    .help("of the responses; the last period by default")];

const CONSTANT: Keys = &[
    Key::set("model.lags", Count, "$lags"),
    Key::set("model.volatility", Table, r#"{ law = "random-walk" }"#)
        .help("as in the family stochastic-volatility"),
    Key::optional("model.constant", Switch, "false"),
    Key::optional("model.stable", Switch, "true"),
];

const WISHART: Keys = &[
    Key::set("model.lags", Count, "$trained_lags"),
    Key::optional("model.degrees_of_freedom", Number, "20").help("the larger, the less the covariance moves"),
    Key::optional("model.discount", Number, "0.95").help("how much of the past counts"),
    Key::optional("model.stable", Switch, "true"),
];

pub(super) const FAMILIES: &[Family] = &[
    Family {
        name: "tvp-var",
        title: "VAR with drifting coefficients",
        series: (1, 3),
        keys: &[
            VAR,
            DRIFT,
            errors::KEYS,
            shrinkage::DRIFT,
            volatility::KEPT_PATHS,
            scheme::KEYS,
            outlook::KEYS,
            analyses::RESPONSES,
            analyses::STATIONARY,
            analyses::IMPACTS,
            DATES,
        ],
        build: drifting_var,
    },
    Family {
        name: "tvp-regression",
        title: "Regression with drifting coefficients",
        series: (1, 3),
        keys: &[
            regression::TERMS,
            DRIFT,
            errors::KEYS,
            shrinkage::DRIFT,
            volatility::KEPT_PATHS,
            outlook::KEYS,
            analyses::DRAWS,
        ],
        build: drifting_regression,
    },
    Family {
        name: "volatility-var",
        title: "VAR with constant coefficients and stochastic volatility",
        series: (1, 4),
        keys: &[
            CONSTANT,
            errors::KEYS,
            minnesota::KEYS,
            minnesota::CROSS,
            shrinkage::COEFFICIENTS,
            volatility::KEPT_PATHS,
            scheme::KEYS,
            outlook::KEYS,
            analyses::RESPONSES,
            analyses::STATIONARY,
            analyses::IMPACTS,
            DATES,
        ],
        build: volatility_var,
    },
    Family {
        name: "wishart-var",
        title: "VAR with Uhlig's Wishart volatility",
        series: (1, 3),
        keys: &[
            WISHART,
            minnesota::KEYS,
            scheme::KEYS,
            outlook::KEYS,
            analyses::RESPONSES,
            analyses::STATIONARY,
            analyses::IMPACTS,
            DATES,
        ],
        build: wishart,
    },
];

/// The options that all kinds of `TvpVar` share.
fn shared(inputs: &Inputs<'_>, builder: TvpBuilder) -> Built {
    let builder = (inputs.keys.on(errors::read(inputs.keys, builder)?))
        .value("model.lags", TvpBuilder::lags)?
        .when("model.constant", false, TvpBuilder::without_constant)?
        .when("model.drifting_covariance", true, TvpBuilder::drifting_covariance)?
        .when("model.drifting_relations", true, TvpBuilder::drifting_relations)?
        .when("model.stable", true, TvpBuilder::stable)?
        .value("sampler.kept_paths", TvpBuilder::kept_paths)?;
    let builder = match inputs.keys.get("model.mean_reverting")? {
        Some(persistence) => builder.done().mean_reverting(persistence),
        None => builder.value("prior.mean_reverting", TvpBuilder::mean_reverting_with_prior)?.done(),
    };
    built(builder.build()?)
}

fn training(inputs: &Inputs<'_>) -> Result<TrainingSample> {
    let sample = TrainingSample::new(inputs.keys.get("prior.training")?.unwrap_or(40));
    let sample = (inputs.keys.on(shrinkage::of_drift(inputs.keys, sample)?))
        .value("prior.coefficient_drift", TrainingSample::coefficient_drift)?
        .value("prior.looseness", TrainingSample::looseness)?
        .when("prior.diagonal_drift", true, TrainingSample::diagonal_drift)?
        .when("prior.reuse_training", true, TrainingSample::reused)?;
    Ok(match inputs.keys.is_on("model.drifting_covariance")? {
        true => sample
            .value("prior.relation_drift", TrainingSample::relation_drift)?
            .value("prior.volatility_drift", TrainingSample::volatility_drift)?,
        false if inputs.keys.is_on("model.drifting_relations")? => {
            sample.value("prior.relation_drift", TrainingSample::relation_drift)?
        }
        false => sample,
    }
    .done())
}

fn drifting_var(inputs: &Inputs<'_>) -> Built {
    shared(inputs, TvpVar::builder(inputs.with_gaps()?).training(training(inputs)?))
}

fn drifting_regression(inputs: &Inputs<'_>) -> Built {
    let ((regressors, data), response) = (regression::terms(inputs)?, inputs.response()?);
    shared(inputs, TvpVar::regression(data, &response, regressors).training(training(inputs)?))
}

/// A VAR whose errors are not plainly normal. `cross` is its default cross tightness without shrinkage.
pub(super) fn constant_coefficients(inputs: &Inputs<'_>, data: Dataset, cross: f64) -> Built {
    let (keys, shrinkage) = (inputs.keys, shrinkage::of_coefficients(inputs.keys)?);
    if let Some(idle) = keys.at("prior.degrees_of_freedom")
        && !errors::kinds(keys)?.is_empty()
        && !errors::has_wishart_prior(keys)?
    {
        return Err(
            idle.error("has no effect with these errors, which have no constant covariance; remove it")
        );
    }
    let prior =
        minnesota::independent(keys, Minnesota::default(), if shrinkage.is_some() { 1.0 } else { cross })?;
    let builder = TvpVar::builder(data).constant_coefficients(prior);
    shared(inputs, shrinkage.into_iter().fold(builder, TvpBuilder::shrinkage))
}

fn volatility_var(inputs: &Inputs<'_>) -> Built {
    if errors::kinds(inputs.keys)?.iter().all(|kind| *kind == "student") {
        inputs.keys.required("model.volatility")?;
    }
    constant_coefficients(inputs, inputs.with_gaps()?, 0.5)
}

fn wishart(inputs: &Inputs<'_>) -> Built {
    let builder =
        (inputs.keys.on(WishartVar::builder(inputs.complete()?)
            .prior(minnesota::read(inputs.keys, Minnesota::default())?)))
        .value("model.lags", WishartBuilder::lags)?
        .value("model.degrees_of_freedom", WishartBuilder::degrees_of_freedom)?
        .value("model.discount", WishartBuilder::discount)?
        .when("model.stable", true, WishartBuilder::stable)?;
    built(builder.done().build()?)
}
