use std::path::Path;

use macrobayes::prelude::*;
use macrobayes_examples::Result;

use crate::time;

/// From the file of a spec to the mean of all its forecasts.
pub(crate) fn run(file: &Path, seconds: f64) -> Result {
    let job = || -> Result<f64> {
        let model = Spec::read(file)?.build()?;
        let estimate = model.sample(&model.sampler())?;
        // Python gives these before any result.
        std::hint::black_box(estimate.draws().warnings());
        Ok(estimate.forecast()?.draws().mean().unwrap_or(f64::NAN))
    };
    time(seconds, job()?, job)
}
