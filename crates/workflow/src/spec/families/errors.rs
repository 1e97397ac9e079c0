//! The laws of the errors that `model.errors` names.

use macrobayes_distributions::Prior;
use macrobayes_models::ModelError;
use macrobayes_models::blocks::VolatilityPrior;
use macrobayes_models::tvp::TvpBuilder;

use crate::error::Result;
use crate::spec::keys::{Node, Value};
use crate::spec::schema::Takes::{Count, Law, Several};
use crate::spec::schema::{Key, Keys};

pub(super) const KEYS: Keys = &[
    Key::optional("model.errors", Several, r#""student""#).explained("Errors may be \"student\", have \"outliers\" with stochastic volatility, or share a \"common-volatility\" or a\n\
         \"factor-volatility\". A list adds \"student\" to one of the last two."),
    Key::optional("model.volatility_factors", Count, "1").help(r#"for "factor-volatility""#),
    Key::optional("prior.tails", Law, r#""gamma(10, 7, 2, inf)""#).help(r#"for "student": of the degrees of freedom"#),
    Key::optional("prior.outliers", Law, r#""beta(0.0625, 0.038)""#).help("of their chance; once in four years by default"),
];

const KINDS: [&str; 5] = ["normal", "student", "outliers", "common-volatility", "factor-volatility"];

/// The words of `model.errors`, but for `normal`.
pub(super) fn kinds(keys: &Node) -> Result<Vec<&'static str>> {
    let Some(node) = keys.at("model.errors") else { return Ok(Vec::new()) };
    let words = if let Value::List(words) = &node.value { &words[..] } else { std::slice::from_ref(node) };
    let kinds = words.iter().map(|word| word.among(&KINDS)).collect::<Result<Vec<_>>>()?;
    match kinds.contains(&"normal") {
        true if kinds.len() > 1 => Err(node.error("cannot be \"normal\" and something else")),
        true => Ok(Vec::new()),
        false => Ok(kinds),
    }
}

/// Whether the errors have a covariance with an inverse Wishart prior, in a VAR with constant coefficients.
pub(super) fn has_wishart_prior(keys: &Node) -> Result<bool> {
    let kinds = kinds(keys)?;
    Ok(kinds.contains(&"common-volatility")
        || (kinds == ["student"] && keys.at("model.volatility").is_none()))
}

/// Sets the law of the errors. `model.volatility` is that of whatever volatilities it has.
pub(super) fn read(keys: &Node, mut builder: TvpBuilder) -> Result<TvpBuilder> {
    let (kinds, volatility) = (kinds(keys)?, keys.get::<VolatilityPrior>("model.volatility")?);
    let shared = volatility.unwrap_or_else(VolatilityPrior::autoregressive);
    for kind in &kinds {
        builder = match *kind {
            "student" => builder.student_errors(keys.get("prior.tails")?.map_or_else(usual_tails, Ok)?),
            "outliers" => {
                keys.on(builder.outliers()).value("prior.outliers", TvpBuilder::outliers_with_prior)?.done()
            }
            "common-volatility" => builder.common_volatility(shared),
            _ => builder.factor_volatility(keys.get("model.volatility_factors")?.unwrap_or(1), shared),
        };
    }
    if kinds.iter().any(|kind| kind.ends_with("-volatility")) {
        return Ok(builder);
    }
    let needs_one = kinds.contains(&"outliers") && !keys.is_on("model.drifting_covariance")?;
    let own = volatility.or_else(|| needs_one.then(VolatilityPrior::random_walk));
    Ok(own.into_iter().fold(builder, TvpBuilder::stochastic_volatility))
}

fn usual_tails() -> std::result::Result<Prior, ModelError> {
    Ok(Prior::gamma(10.0, 7.0)?.bounded(2.0, f64::INFINITY)?)
}
