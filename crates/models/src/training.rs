//! The exact predictive likelihood of a conjugate regression or VAR.

use macrobayes_mcmc::MarginalLikelihood;
use ndarray::Axis;

use crate::blocks::{ConjugateRegression, Observations};
use crate::design::Design;
use crate::error::{Result, require};
use crate::evidence::no_estimate;

/// The exact density of a design's later periods given the first `training`, if its prior is conjugate.
pub(crate) fn after_training(
    design: &Design,
    prior: Option<&ConjugateRegression>,
    training: usize,
) -> Result<MarginalLikelihood> {
    let reason = "it needs a flat or conjugate prior without restrictions or hyperparameters; \
                  otherwise start the sample later, or use `MarginalLikelihood::after`";
    let prior = prior.ok_or_else(|| no_estimate("exact predictive", reason))?;
    require(
        (1..design.periods()).contains(&training),
        "training sample",
        "a part of the periods after the lags",
    )?;
    let [x, y] = [design.x(), design.y()].map(|rows| rows.split_at(Axis(0), training));
    let trained = prior.update(&Observations::new(&x.0, &y.0)?)?;
    require(trained.is_proper(), "training sample", "long and varied enough to make the prior proper")?;
    let value = trained.log_marginal_likelihood(&Observations::new(&x.1, &y.1)?)?;
    Ok(MarginalLikelihood::new("exact", value, None).fitted_to(y.1))
}
