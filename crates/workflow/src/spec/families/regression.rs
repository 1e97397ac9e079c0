//! Single equations.

use macrobayes_distributions::Prior;
use macrobayes_models::regression::{
    NonlinearBuilder, NonlinearRegression, Regression, RegressionBuilder, RegressionPrior,
};
use ndarray::{Array1, Array2};

use super::{Built, Family};
use crate::spec::expression::Expression;
use crate::spec::inputs::Inputs;
use crate::spec::keys::{FromNode, Node};
use crate::spec::offer::Offer;
use crate::spec::outlook;
use crate::spec::values::Named;

pub(super) const TERMS: &str = "[model]
lags = 1  # of the series itself
# regressors = $others  # other series; forecasts need them after the sample
# constant = false
";

const LINEAR: &str = r#"[model]
# trend = true
# stationary = true  # cuts the prior to stationary lags
# autoregressive_errors = { order = 1, prior_sd = 0.5 }  # needs a proper prior
# student_errors = 5  # degrees of freedom, or a prior on them like "gamma(10, 5)"
[prior]
# The prior is flat unless this is given, in the order lags, constant, trend, regressors.
# If it is conjugate, the sds are in units of the error's.
# normal = { mean = [0, 0], sd = [1, 100], variance = "inverse_gamma_variance($variance, $variance)", conjugate = false }
"#;

const NONLINEAR: &str = r#"[model]
mean = "a + b * $x"  # of parameters and series, with + - * / ^, log, exp, sqrt and abs
[prior]
parameters = { a = "normal($mean, 10 * $sd)", b = "normal(0, $slope)" }
variance = "inverse_gamma_variance($variance, 10 * $variance)"
"#;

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
    let builder = (keys.on(Regression::builder(data, &inputs.response()?).regressors(regressors)))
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
    (Offer::new(builder.done().build()?).simulated_prior(true))
        .evidence(|_, posterior| posterior.marginal_likelihood())
        .forecast(|posterior, horizon| posterior.forecast(horizon))
        .done()
}

fn nonlinear(inputs: &Inputs<'_>) -> Built {
    let (keys, node) = (inputs.keys, inputs.keys.required("model.mean")?);
    let (mean, Named(priors)) =
        (Expression::from_node(node)?, keys.need::<Named<Prior>>("prior.parameters")?);
    let (parameters, mut regressors) =
        (Vec::from_iter(priors.iter().map(|(name, _)| name.clone())), mean.names());
    regressors.retain(|name| !parameters.contains(name));
    let mean =
        mean.bound(&[parameters, regressors.clone()].concat()).map_err(|complaint| node.error(complaint))?;
    inputs.equation(&regressors, "model.mean")?;
    let response = inputs.response()?;
    let data = inputs.cut(&[std::slice::from_ref(&response), &regressors].concat(), "model.mean", false)?;
    let builder = NonlinearRegression::builder(data, &response).regressors(regressors);
    let builder = priors.iter().fold(builder, |builder, (name, prior)| builder.parameter(name, *prior));
    let builder = keys.on(builder).value("prior.variance", NonlinearBuilder::variance)?.done();
    let model = builder.build(move |parameters, regressors| mean.value(parameters, regressors))?;
    Offer::new(model).evidence(|_, posterior| posterior.marginal_likelihood()).done()
}
