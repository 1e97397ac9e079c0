//! The priors that `prior.shrinkage` names.

use macrobayes_models::blocks::Shrinkage;
use macrobayes_models::tvp::TrainingSample;

use crate::error::Result;
use crate::spec::keys::Node;
use crate::spec::schema::Takes::{Number, Text};
use crate::spec::schema::{Key, Keys};

pub(super) const COEFFICIENTS: Keys = &[
    Key::optional("prior.shrinkage", Text, r#""horseshoe""#).explained("The \"horseshoe\" and \"normal-gamma\" priors let the data scale the sd above, for each coefficient of a lag or an\n\
         exogenous series. A \"stochastic-search\" puts it near zero, unless it is included. None of them is conjugate."),
    Key::optional("prior.shape", Number, "0.1").help("of normal-gamma; the smaller, the fewer coefficients leave their means"),
    Key::optional("prior.inclusion", Number, "0.5").help("in a search: the prior probability of being included"),
    Key::optional("prior.spike", Number, "0.01").help("and the sd of one that is not, over that of one that is"),
];

pub(super) const DRIFT: Keys = &[
    Key::optional("prior.shrinkage", Text, r#""spike-and-slab""#)
        .help("each coefficient may be constant; `coefficient_drift` is then 0.1 by default"),
    Key::optional("prior.inclusion", Number, "0.5").help("with that: the prior probability that one drifts"),
];

pub(super) fn of_coefficients(keys: &Node) -> Result<Option<Shrinkage>> {
    let Some(kind) = keys.at("prior.shrinkage") else { return Ok(None) };
    Ok(Some(match kind.among(&["horseshoe", "normal-gamma", "stochastic-search"])? {
        "horseshoe" => Shrinkage::horseshoe(),
        "normal-gamma" => Shrinkage::normal_gamma(keys.get("prior.shape")?.unwrap_or(0.1)),
        _ => Shrinkage::stochastic_search(inclusion(keys)?, keys.get("prior.spike")?.unwrap_or(0.01)),
    }))
}

pub(super) fn of_drift(keys: &Node, training: TrainingSample) -> Result<TrainingSample> {
    let Some(kind) = keys.at("prior.shrinkage") else { return Ok(training) };
    kind.among(&["spike-and-slab"])?;
    Ok(training.drift_shrinkage(inclusion(keys)?))
}

fn inclusion(keys: &Node) -> Result<f64> {
    Ok(keys.get("prior.inclusion")?.unwrap_or(0.5))
}
