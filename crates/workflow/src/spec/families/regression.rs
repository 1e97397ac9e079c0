//! Single equations.

use macrobayes_distributions::Prior;
use macrobayes_models::regression::{
    NonlinearBuilder, NonlinearRegression, Regression, RegressionBuilder, RegressionPrior,
};
use ndarray::{Array1, Array2};

use super::{Built, Family, built};
use crate::spec::expression::{Bound, Expression};
use crate::spec::inputs::Inputs;
use crate::spec::keys::{FromNode, Node, Value};
use crate::spec::outlook;
use crate::spec::schema::Takes::{Count, Law, List, Number, NumberOrLaw, Several, Switch, Table};
use crate::spec::schema::{Key, Keys};
use crate::spec::values::Named;

pub(super) const TERMS: Keys = &[
    Key::set("model.lags", Count, "1").help("of the series itself"),
    Key::optional("model.regressors", List, "$others")
        .help("other series; forecasts need them after the sample"),
    Key::optional("model.constant", Switch, "false"),
];

const LINEAR: Keys = &[
    Key::optional("model.trend", Switch, "true"),
    Key::optional("model.stationary", Switch, "true").help("cuts the prior to stationary lags"),
    Key::optional("model.autoregressive_errors", Table, "{ order = 1, prior_sd = 0.5 }").help("needs a proper prior"),
    Key::optional("model.student_errors", NumberOrLaw, "5").help(r#"degrees of freedom, or a prior on them like "gamma(10, 5)""#),
    Key::optional("prior.normal", Table, r#"{ mean = [0, 0], sd = [1, 100], variance = "inverse_gamma_variance($variance, $variance)", conjugate = false }"#).explained("The prior is flat unless this is given, in the order lags, constant, trend, regressors.\n\
         If it is conjugate, the sds are in units of the error's."),
    Key::optional("prior.zellner", Several, "100").help("or the g of Zellner's prior; true takes that of Fernandez, Ley and Steel"),
    Key::optional("prior.inclusion", Number, "0.5").explained("This averages over the models that leave out any of `model.regressors`; each is in with this probability. The\n\
         prior is then Zellner's by default."),
    Key::optional("prior.uncertain", List, r#"["constant"]"#).help(r#"other regressors to average over in their place, such as "gdp(-2)""#),
];

const NONLINEAR: Keys = &[
    Key::set("model.mean", Several, r#""a + b * $x""#)
        .help("of parameters and series, with + - * / ^, log, exp, sqrt and abs"),
    Key::set("prior.parameters", Table, r#"{ a = "normal($mean, 10 * $sd)", b = "normal(0, $slope)" }"#),
    Key::set("prior.variance", Law, r#""inverse_gamma_variance($variance, 10 * $variance)""#),
];

pub(super) const FAMILIES: &[Family] = &[
    Family {
        name: "regression",
        title: "Linear regression or autoregression",
        series: (1, 3),
        keys: &[TERMS, LINEAR, outlook::KEYS],
        build: linear,
    },
    Family {
        name: "nonlinear-regression",
        title: "Regression with a nonlinear mean",
        series: (2, 2),
        keys: &[NONLINEAR],
        build: nonlinear,
    },
];

/// The regressors, and the data of the equation.
pub(super) fn terms(inputs: &Inputs<'_>) -> crate::error::Result<(Vec<String>, macrobayes_data::Dataset)> {
    let regressors: Vec<String> = inputs.keys.get("model.regressors")?.unwrap_or_default();
    let data = inputs.equation(&regressors, "model.regressors")?;
    Ok((regressors, data))
}

fn linear(inputs: &Inputs<'_>) -> Built {
    let (keys, (regressors, data)) = (inputs.keys, terms(inputs)?);
    let mut builder = Regression::builder(data, &inputs.response()?).regressors(&regressors);
    let (uncertain, inclusion) = (keys.get::<Vec<String>>("prior.uncertain")?, keys.get("prior.inclusion")?);
    if uncertain.is_some() || inclusion.is_some() {
        builder = builder.average_over(uncertain.unwrap_or(regressors), inclusion.unwrap_or(0.5));
    }
    let builder = (keys.on(builder))
        .value("model.lags", RegressionBuilder::lags)?
        .when("model.constant", false, RegressionBuilder::without_constant)?
        .when("model.trend", true, RegressionBuilder::trend)?
        .when("model.stationary", true, RegressionBuilder::stationary)?
        .checked("model.autoregressive_errors", |builder, errors: Node| {
            Ok(builder.autoregressive_errors(
                errors.only(&["order", "prior_sd"])?.need("order")?,
                errors.need("prior_sd")?,
            ))
        })?
        .checked("model.student_errors", |builder, degrees: Node| match f64::from_node(&degrees) {
            Ok(fixed) => Ok(builder.student_errors(fixed)),
            Err(_) => Ok(builder.student_errors_with_prior(Prior::from_node(&degrees)?)),
        })?
        .checked("prior.zellner", |builder, g: Node| match g.value {
            _ if keys.at("prior.normal").is_some() => {
                Err(g.error("and `prior.normal` are two priors; remove one"))
            }
            Value::Switch(true) => Ok(builder.prior(RegressionPrior::benchmark())),
            _ => Ok(builder.prior(RegressionPrior::zellner(f64::from_node(&g)?))),
        })?
        .checked("prior.normal", |builder, law: Node| {
            let mean: Array1<f64> =
                law.only(&["mean", "sd", "covariance", "variance", "conjugate"])?.need("mean")?;
            let diagonal = || law.need::<Array1<f64>>("sd").map(|sd| Array2::from_diag(&sd.pow2()));
            let covariance = law.get("covariance")?.map_or_else(diagonal, Ok)?;
            let form = if law.is_on("conjugate")? {
                RegressionPrior::conjugate
            } else {
                RegressionPrior::independent
            };
            let prior = form(&mean, &covariance, law.need("variance")?);
            law.check_used().map(|()| builder.prior(prior))
        })?;
    built(builder.done().build_with_gaps()?)
}

fn nonlinear(inputs: &Inputs<'_>) -> Built {
    let (keys, node) = (inputs.keys, inputs.keys.required("model.mean")?);
    let (mean, Named(priors)) =
        (Expression::from_node(node)?, keys.need::<Named<Prior>>("prior.parameters")?);
    let (parameters, mut regressors) =
        (Vec::from_iter(priors.iter().map(|(name, _)| name.clone())), mean.names());
    regressors.retain(|name| !parameters.contains(name));
    let mean = Bound::new(&mean, &[parameters, regressors.clone()].concat())
        .map_err(|complaint| node.error(complaint))?;
    inputs.equation(&regressors, "model.mean")?;
    let response = inputs.response()?;
    let data = inputs.cut(&[std::slice::from_ref(&response), &regressors].concat(), "model.mean", false)?;
    let builder = NonlinearRegression::builder(data, &response).regressors(regressors);
    let builder = priors.iter().fold(builder, |builder, (name, prior)| builder.parameter(name, *prior));
    let builder = keys.on(builder).value("prior.variance", NonlinearBuilder::variance)?.done();
    built(builder.build_with_gaps(move |parameters, regressors| mean.value(parameters, regressors))?)
}
