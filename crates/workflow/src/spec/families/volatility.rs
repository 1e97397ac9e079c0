//! Models of one series' volatility.

use macrobayes_models::blocks::VolatilityPrior;
use macrobayes_models::volatility::{Garch, GarchBuilder, StochasticVolatility, VolatilityBuilder};

use super::{Built, Family, built, regression};
use crate::error::Result;
use crate::spec::inputs::Inputs;
use crate::spec::keys::{FromNode, Node};
use crate::spec::schema::Takes::{Count, Law, List, Switch, Table};
use crate::spec::schema::{Key, Keys};
use crate::spec::{analyses, outlook};

pub(super) const KEPT_PATHS: Keys =
    &[Key::optional("sampler.kept_paths", Count, "1000").help("of each chain, for the figures")];

const STOCHASTIC: Keys = &[
    Key::optional("model.student_errors", Law, r#""gamma(10, 5, 2, inf)""#).help("a prior on the degrees of freedom").explained("The series must have mean zero: see `demean` above."),
    Key::optional("prior.volatility", Table, r#"{ law = "autoregressive", shock_variance = "inverse_gamma_variance(0.02, 0.05)" }"#).explained("The log variance is \"autoregressive\" or a \"random-walk\". It takes a `level` as [mean, sd], a prior for its\n\
         `persistence`, and one for its `shock_variance` or a fixed `shock_sd`."),
    Key::optional("model.volatility_lags", Count, "2").help("of an autoregressive log variance"),
    Key::optional("model.volatility_regressors", List, "$others")
        .help("other series, with which its shocks grow; forecasts need them after the sample"),
    Key::optional("sampler.single_move", Switch, "true").help("slower, but without the mixture's approximation"),
];

const GARCH: Keys =
    &[Key::optional("prior.parameters", Table, r#"{ intercept = "gamma($variance, $variance)" }"#)
        .help("priors that replace the defaults")];

pub(super) const FAMILIES: &[Family] = &[
    Family {
        name: "stochastic-volatility",
        title: "Stochastic volatility",
        series: (1, 1),
        keys: &[STOCHASTIC, KEPT_PATHS, outlook::KEYS, analyses::DRAWS],
        build: stochastic,
    },
    Family {
        name: "garch",
        title: "Regression with GARCH errors",
        series: (1, 1),
        keys: &[regression::TERMS, GARCH, outlook::KEYS, analyses::DRAWS],
        build: garch,
    },
];

impl FromNode for VolatilityPrior {
    fn from_node(node: &Node) -> Result<Self> {
        node.only(&["law", "level", "persistence", "shock_variance", "shock_sd"])?;
        let is_walk = node.required("law")?.among(&["autoregressive", "random-walk"])? == "random-walk";
        let prior = (node.on(if is_walk { Self::random_walk() } else { Self::autoregressive() }))
            .value("level", |prior, (mean, sd)| prior.level(mean, sd))?
            .value("persistence", Self::persistence)?;
        let prior = match node.get("shock_sd")? {
            Some(sd) => prior.done().fixed_shock_sd(sd),
            None => prior.value("shock_variance", Self::shock_variance)?.done(),
        };
        node.check_used().map(|()| prior)
    }
}

fn stochastic(inputs: &Inputs<'_>) -> Built {
    let regressors: Vec<String> = inputs.keys.get("model.volatility_regressors")?.unwrap_or_default();
    let data = match regressors.is_empty() {
        true => inputs.with_gaps()?,
        false => inputs.equation(&regressors, "model.volatility_regressors")?,
    };
    let builder = StochasticVolatility::builder(data, &inputs.response()?).volatility_regressors(regressors);
    let builder = (inputs.keys.on(builder))
        .value("model.volatility_lags", VolatilityBuilder::volatility_lags)?
        .value("prior.volatility", VolatilityBuilder::prior)?
        .value("model.student_errors", VolatilityBuilder::student_errors)?
        .when("sampler.single_move", true, VolatilityBuilder::single_move)?
        .value("sampler.kept_paths", VolatilityBuilder::kept_paths)?;
    built(builder.done().build()?)
}

fn garch(inputs: &Inputs<'_>) -> Built {
    let (regressors, data) = regression::terms(inputs)?;
    let builder = (inputs.keys.on(Garch::builder(data, &inputs.response()?).regressors(regressors)))
        .value("model.lags", GarchBuilder::lags)?
        .when("model.constant", false, GarchBuilder::without_constant)?
        .each("prior.parameters", GarchBuilder::prior)?;
    built(builder.done().build()?)
}
