use std::hint::black_box;
use std::path::Path;

use macrobayes::prelude::*;
use macrobayes_examples::Result;
use macrobayes_testing::{Value, vector};

use crate::time;

/// From the parameters to the log-likelihood of Hamilton's AR(4).
pub(crate) fn hamilton(inputs: &Path, seconds: f64) -> Result {
    let values = vector(&serde_json::from_slice::<Value>(&std::fs::read(inputs)?)?).to_vec();
    let model = SwitchingMean::builder(samples::hamilton_gnp()).lags(4).build()?;
    time(seconds, model.log_likelihood(&values)?, || Ok(model.log_likelihood(black_box(&values))?))
}
