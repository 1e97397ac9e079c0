//! Models whose coefficients or volatilities drift.

use macrobayes_models::tvp::{TrainingSample, TvpBuilder, TvpPosterior, TvpVar, WishartBuilder, WishartVar};
use macrobayes_models::var::Minnesota;

use super::{Built, Family, minnesota, regression, volatility};
use crate::error::Result;
use crate::spec::inputs::Inputs;
use crate::spec::offer::Offer;
use crate::spec::sections::Sections;
use crate::spec::values::Date;
use crate::spec::{outlook, scheme, sections};

const DRIFT: &str = r#"[model]
# volatility = { law = "random-walk" }  # stochastic volatility, as in the family stochastic-volatility
# mean_reverting = 0.95  # the coefficients are an AR(1) of this persistence, not a random walk
# stable = true  # in every period
[prior]
training = $training  # the first periods, whose least squares give the prior
# coefficient_drift = 0.01  # how far the coefficients move; results depend on it
# looseness = 4  # of the first coefficients
# diagonal_drift = true  # the coefficients move independently
# reuse_training = true  # keep those periods in the sample
"#;

const VAR: &str = "[model]
lags = 1
# constant = false
# drifting_covariance = true  # volatilities and relations drift too (Primiceri 2005)
[prior]
# relation_drift = 0.1
# volatility_drift = 0.01
";

pub(super) const DATES: &str =
    "[report]\n# dates = [$middle, $to]  # of the responses; the last period by default\n";

const CONSTANT: &str = r#"[model]
lags = $lags
volatility = { law = "random-walk" }  # as in the family stochastic-volatility
# constant = false
# stable = true
"#;

const WISHART: &str = "[model]
lags = 1
# degrees_of_freedom = 20  # the larger, the less the covariance moves
# discount = 0.95  # how much of the past counts
# stable = true
";

pub(super) const FAMILIES: &[Family] = &[
    Family {
        name: "tvp-var",
        title: "VAR with drifting coefficients",
        series: (1, 3),
        keys: &[VAR, DRIFT, volatility::KEPT_PATHS, scheme::KEYS, outlook::KEYS, sections::RESPONSES, DATES],
        build: drifting_var,
    },
    Family {
        name: "tvp-regression",
        title: "Regression with drifting coefficients",
        series: (1, 3),
        keys: &[regression::TERMS, DRIFT, volatility::KEPT_PATHS, outlook::KEYS],
        build: drifting_regression,
    },
    Family {
        name: "volatility-var",
        title: "VAR with constant coefficients and stochastic volatility",
        series: (1, 4),
        keys: &[
            CONSTANT,
            minnesota::KEYS,
            minnesota::CROSS,
            volatility::KEPT_PATHS,
            scheme::KEYS,
            outlook::KEYS,
            sections::RESPONSES,
            DATES,
        ],
        build: volatility_var,
    },
    Family {
        name: "wishart-var",
        title: "VAR with Uhlig's Wishart volatility",
        series: (1, 3),
        keys: &[WISHART, minnesota::KEYS, scheme::KEYS, outlook::KEYS, sections::RESPONSES, DATES],
        build: wishart,
    },
];

/// The options that all kinds of `TvpVar` share.
fn shared(inputs: &Inputs<'_>, builder: TvpBuilder) -> Result<TvpVar> {
    let builder = (inputs.keys.on(builder))
        .value("model.lags", TvpBuilder::lags)?
        .when("model.constant", false, TvpBuilder::without_constant)?
        .value("model.volatility", TvpBuilder::stochastic_volatility)?
        .when("model.drifting_covariance", true, TvpBuilder::drifting_covariance)?
        .value("model.mean_reverting", TvpBuilder::mean_reverting)?
        .when("model.stable", true, TvpBuilder::stable)?
        .value("sampler.kept_paths", TvpBuilder::kept_paths)?;
    Ok(builder.done().build()?)
}

fn training(inputs: &Inputs<'_>) -> Result<TrainingSample> {
    let sample = (inputs.keys.on(TrainingSample::new(inputs.keys.get("prior.training")?.unwrap_or(40))))
        .value("prior.coefficient_drift", TrainingSample::coefficient_drift)?
        .value("prior.looseness", TrainingSample::looseness)?
        .when("prior.diagonal_drift", true, TrainingSample::diagonal_drift)?
        .when("prior.reuse_training", true, TrainingSample::reused)?;
    Ok(match inputs.keys.is_on("model.drifting_covariance")? {
        true => sample
            .value("prior.relation_drift", TrainingSample::relation_drift)?
            .value("prior.volatility_drift", TrainingSample::volatility_drift)?,
        false => sample,
    }
    .done())
}

/// The dates of the responses.
pub(super) fn dates(inputs: &Inputs<'_>) -> Result<Vec<String>> {
    Ok(match inputs.keys.get::<Vec<Date>>("report.dates")? {
        Some(dates) => dates.into_iter().map(|Date(date)| date).collect(),
        None => Vec::from_iter(
            inputs.sample.borrow().iter().filter_map(|data| Some(data.periods().last()?.to_string())),
        ),
    })
}

/// Writes the volatilities, the coefficients of some `equations`, and the responses at the spec's dates.
fn analyses(
    inputs: &Inputs<'_>,
    equations: Vec<String>,
    is_var: bool,
) -> Result<impl Fn(&TvpPosterior, &mut Sections<'_>) + use<>> {
    let dates = if is_var { dates(inputs)? } else { Vec::new() };
    Ok(move |posterior: &TvpPosterior, sections: &mut Sections<'_>| {
        let posterior = posterior.with_analysis_draws(sections.analysis.draws);
        sections.paths("volatilities", "Standard deviations of the errors", posterior.volatilities());
        for name in &equations {
            sections.paths(
                &format!("coefficients_{name}"),
                &format!("Coefficients in the equation of {name}"),
                posterior.coefficients(name),
            );
        }
        sections.dated(&dates, |date, scheme| posterior.identify_at(date, scheme));
    })
}

fn offer(inputs: &Inputs<'_>, builder: TvpBuilder, equations: Vec<String>, is_var: bool) -> Built {
    (Offer::new(shared(inputs, builder)?).simulated_prior(!inputs.keys.is_on("model.stable")?))
        .forecast(|posterior, horizon| posterior.forecast(horizon))
        .sections(analyses(inputs, equations, is_var)?)
        .done()
}

fn drifting_var(inputs: &Inputs<'_>) -> Built {
    offer(inputs, TvpVar::builder(inputs.with_gaps()?).training(training(inputs)?), inputs.names()?, true)
}

fn drifting_regression(inputs: &Inputs<'_>) -> Built {
    let ((regressors, data), response) = (regression::terms(inputs)?, inputs.response()?);
    offer(
        inputs,
        TvpVar::regression(data, &response, regressors).training(training(inputs)?),
        vec![response],
        false,
    )
}

fn volatility_var(inputs: &Inputs<'_>) -> Built {
    let prior = minnesota::independent(inputs.keys, Minnesota::default(), 0.5)?;
    inputs.keys.required("model.volatility")?;
    offer(inputs, TvpVar::builder(inputs.with_gaps()?).constant_coefficients(prior), Vec::new(), true)
}

fn wishart(inputs: &Inputs<'_>) -> Built {
    let builder =
        (inputs.keys.on(WishartVar::builder(inputs.complete()?)
            .prior(minnesota::read(inputs.keys, Minnesota::default())?)))
        .value("model.lags", WishartBuilder::lags)?
        .value("model.degrees_of_freedom", WishartBuilder::degrees_of_freedom)?
        .value("model.discount", WishartBuilder::discount)?
        .when("model.stable", true, WishartBuilder::stable)?;
    let write = analyses(inputs, Vec::new(), true)?;
    (Offer::new(builder.done().build()?))
        .forecast(|posterior, horizon| posterior.forecast(horizon))
        .sections(move |posterior, sections| write(posterior, sections))
        .done()
}
