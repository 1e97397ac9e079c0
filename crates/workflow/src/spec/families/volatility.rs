//! Models of one series' volatility.

use macrobayes_models::blocks::VolatilityPrior;
use macrobayes_models::volatility::{Garch, GarchBuilder, StochasticVolatility, VolatilityBuilder};

use super::{Built, Family, regression};
use crate::error::Result;
use crate::spec::inputs::Inputs;
use crate::spec::keys::{FromNode, Node};
use crate::spec::offer::Offer;
use crate::spec::outlook;

pub(super) const KEPT_PATHS: &str = "[sampler]\n# kept_paths = 1000  # of each chain, for the figures\n";

const STOCHASTIC: &str = r#"[model]
# The series must have mean zero: see `demean` above.
# student_errors = "gamma(10, 5, 2, inf)"  # a prior on the degrees of freedom
[prior]
# The log variance is "autoregressive" or a "random-walk". It takes a `level` as [mean, sd], a prior for its
# `persistence`, and one for its `shock_variance` or a fixed `shock_sd`.
# volatility = { law = "autoregressive", shock_variance = "inverse_gamma_variance(0.02, 0.05)" }
[sampler]
# single_move = true  # slower, but without the mixture's approximation
"#;

const GARCH: &str = r#"[prior]
# parameters = { intercept = "gamma($variance, $variance)" }  # priors that replace the defaults
"#;

pub(super) const FAMILIES: &[Family] = &[
    Family {
        name: "stochastic-volatility",
        title: "Stochastic volatility",
        series: (1, 1),
        keys: &[STOCHASTIC, KEPT_PATHS, outlook::KEYS],
        build: stochastic,
    },
    Family {
        name: "garch",
        title: "Regression with GARCH errors",
        series: (1, 1),
        keys: &[regression::TERMS, GARCH, outlook::KEYS],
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
    let builder = (inputs.keys.on(StochasticVolatility::builder(inputs.with_gaps()?, &inputs.response()?)))
        .value("prior.volatility", VolatilityBuilder::prior)?
        .value("model.student_errors", VolatilityBuilder::student_errors)?
        .when("sampler.single_move", true, VolatilityBuilder::single_move)?
        .value("sampler.kept_paths", VolatilityBuilder::kept_paths)?;
    (Offer::new(builder.done().build()?).simulated_prior(true))
        .forecast(|posterior, horizon| posterior.forecast(horizon))
        .sections(|posterior, sections| {
            sections.path("volatility", "Standard deviation", posterior.volatility())
        })
        .done()
}

fn garch(inputs: &Inputs<'_>) -> Built {
    let (regressors, data) = regression::terms(inputs)?;
    let builder = (inputs.keys.on(Garch::builder(data, &inputs.response()?).regressors(regressors)))
        .value("model.lags", GarchBuilder::lags)?
        .when("model.constant", false, GarchBuilder::without_constant)?
        .each("prior.parameters", GarchBuilder::prior)?;
    (Offer::new(builder.done().build()?))
        .forecast(|posterior, horizon| posterior.forecast(horizon))
        .sections(|posterior, sections| {
            sections.path("volatility", "Standard deviation", posterior.volatility())
        })
        .done()
}
