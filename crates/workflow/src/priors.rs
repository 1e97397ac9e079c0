//! Dynare's ways of writing priors.

use macrobayes_distributions::{DistributionError, InverseGammaSd, InverseGammaVariance, Prior};
use macrobayes_models::ModelError;
use macrobayes_modfile::{Estimated, PriorShape, Stage};

use crate::error::Result;

/// The probability that Dynare cuts off each tail, unless `prior_trunc` says otherwise.
pub(crate) const TRUNCATION: f64 = 1e-10;

/// A prior as it is declared, and as it is used.
pub(crate) struct Declared {
    pub(crate) shape: &'static str,
    pub(crate) mean: f64,
    pub(crate) sd: f64,
    /// Dynare's natural parameters of the family.
    pub(crate) hyper: [f64; 2],
    /// Before any bounds.
    pub(crate) support: (f64, f64),
    pub(crate) prior: Prior,
}

pub(crate) fn declared(item: &Estimated, stage: &Stage) -> Result<Option<Declared>> {
    let Some(shape) = item.shape else { return Ok(None) };
    let fail =
        |cause: &dyn std::fmt::Display| item.at.error(format!("the prior of `{}`: {cause}", item.name));
    let (mean, sd) = item.moments().ok_or_else(|| fail(&"it needs a mean and a standard deviation"))?;
    let (name, whole, hyper) =
        family(shape, mean, sd, item.prior[2], item.prior[3]).map_err(|cause| fail(&cause))?;
    let tail = stage.options().prior_trunc.unwrap_or(TRUNCATION);
    let (mut lower, mut upper) = item.bounds;
    if shape == PriorShape::Normal {
        (lower, upper) =
            (lower.max(item.prior[2].unwrap_or(lower)), upper.min(item.prior[3].unwrap_or(upper)));
    }
    if tail > 0.0 {
        (lower, upper) = (lower.max(whole.quantile(tail)), upper.min(whole.quantile(1.0 - tail)));
    }
    let prior = whole.bounded_without_rescaling(lower, upper).map_err(|cause| fail(&cause))?;
    Ok(Some(Declared { shape: name, mean, sd, hyper, support: whole.support(), prior }))
}

type Family = (&'static str, Prior, [f64; 2]);

fn family(
    shape: PriorShape,
    mean: f64,
    sd: f64,
    third: Option<f64>,
    fourth: Option<f64>,
) -> std::result::Result<Family, DistributionError> {
    let shift = third.unwrap_or(0.0);
    let scale_and_degrees = |square: &InverseGammaVariance| [2.0 * square.scale(), 2.0 * square.shape()];
    Ok(match shape {
        PriorShape::Normal => ("normal", Prior::normal(mean, sd)?, [mean, sd]),
        PriorShape::Beta => {
            let upper = fourth.unwrap_or(1.0);
            let size = ((mean - shift) * (upper - mean) / (sd * sd) - 1.0) / (upper - shift);
            (
                "beta",
                Prior::beta_between(mean, sd, shift, upper)?,
                [size * (mean - shift), size * (upper - mean)],
            )
        }
        PriorShape::Gamma => {
            let scale = sd * sd / (mean - shift);
            ("gamma", Prior::gamma(mean - shift, sd)?.shifted(shift)?, [(mean - shift) / scale, scale])
        }
        // Unlike the gamma's, these shifts move the declared mean.
        PriorShape::InverseGammaSd => {
            let hyper = scale_and_degrees(InverseGammaSd::from_mean_sd(mean, sd)?.square());
            ("inv_gamma1", Prior::inverse_gamma_sd(mean, sd)?.shifted(shift)?, hyper)
        }
        PriorShape::InverseGammaVariance => {
            let hyper = scale_and_degrees(&InverseGammaVariance::from_mean_sd(mean, sd)?);
            ("inv_gamma2", Prior::inverse_gamma_variance(mean, sd)?.shifted(shift)?, hyper)
        }
        PriorShape::Uniform => {
            let ends = third.zip(fourth);
            let prior = ends.map_or_else(
                || Prior::uniform_mean_sd(mean, sd),
                |(lower, upper)| Prior::uniform(lower, upper),
            )?;
            ("uniform", prior, prior.support().into())
        }
        PriorShape::Weibull => {
            let prior = Prior::weibull(mean - shift, sd)?;
            // The distribution function is 1 - exp(-z) at scale * z^(1 / shape).
            let [scale, further] = [1.0, std::f64::consts::E].map(|z: f64| prior.quantile(-(-z).exp_m1()));
            ("weibull", prior.shifted(shift)?, [(further / scale).ln().recip(), scale])
        }
    })
}

/// The priors of everything that is estimated.
pub(crate) fn all(stage: &Stage) -> Result<Vec<Prior>> {
    let one = |item: &Estimated| {
        let missing = || {
            item.at.error(format!(
                "`{}` has no prior; `macrobayes run` gives maximum likelihood if none has one",
                item.name
            ))
        };
        Ok(declared(item, stage)?.ok_or_else(missing)?.prior)
    };
    stage.estimated().iter().map(one).collect()
}

/// Priors for a model that is only evaluated at given values, never sampled.
pub(crate) fn stand_ins(values: &[f64]) -> Result<Vec<Prior>> {
    values.iter().map(|&value| Ok(Prior::normal(value, 1.0).map_err(ModelError::from)?)).collect()
}

pub(crate) fn initial_values(stage: &Stage) -> Result<Vec<f64>> {
    let one = |item: &Estimated| {
        Ok(item.start().ok_or_else(|| {
            item.at.error(format!("`{}` has neither an initial value nor a prior mean", item.name))
        })?)
    };
    stage.estimated().iter().map(one).collect()
}
