use std::path::Path;

use macrobayes::ndarray::{Array2, s};
use macrobayes::prelude::*;
use macrobayes_examples::Result;
use macrobayes_testing::{Value, matrix, number, vector};

use crate::time;

fn read(path: &Path) -> Result<Value> {
    Ok(serde_json::from_slice(&std::fs::read(path)?)?)
}

/// From the data to the bands of all responses to all shocks. The value is the size of the median
/// responses to the restricted shock.
pub(crate) fn signs(inputs: &Path, seconds: f64) -> Result {
    let inputs = read(inputs)?;
    let (data, scales) = (matrix(&inputs["data"]), vector(&inputs["scales"]).to_vec());
    let [lags, horizons, draws] = ["lags", "horizons", "draws"].map(|name| number(&inputs[name]) as usize);
    let mut restrictions =
        (0..data.ncols()).fold(Restrictions::new(), |all, j| all.unrestricted(&j.to_string()));
    for row in matrix(&inputs["restrictions"]).rows() {
        let add = if row[2] > 0.0 { Restrictions::positive } else { Restrictions::negative };
        restrictions =
            add(restrictions, "0", &format!("y{}", row[0] + 1.0), row[1] as usize..=row[1] as usize);
    }
    let restrictions = restrictions.redraw(Redraw::Rotation).tries(400);
    let call = || {
        let prior = Minnesota::default().own_lag(0.0).deterministic_sd(100.0).scales(&scales);
        let model = Bvar::builder(&data).lags(lags).prior(prior).build()?;
        let posterior = model.sample(&Sampler::new().chains(1).draws(draws))?.with_analysis_draws(draws);
        let responses = posterior.identify(&restrictions)?.impulse_responses(horizons)?;
        let bands = responses.quantiles(&[0.0, 0.05, 0.16, 0.5, 0.84, 0.95, 1.0])?;
        Ok(std::hint::black_box(bands).slice(s![.., .., 0, 3]).abs().sum())
    };
    time(seconds, call()?, call)
}

/// From the data to the stored draws. The value is the posterior mean of the variance.
pub(crate) fn regression(inputs: &Path, seconds: f64) -> Result {
    let inputs = read(inputs)?;
    let (data, mean, precision) = (matrix(&inputs["data"]), vector(&inputs["b0"]), vector(&inputs["B0"]));
    let variance =
        InverseGammaVariance::from_shape_scale(0.5 * number(&inputs["c0"]), 0.5 * number(&inputs["d0"]))?;
    let [warm_up, draws] = ["warm_up", "draws"].map(|name| number(&inputs[name]) as usize);
    let call = || {
        let prior = RegressionPrior::independent(&mean, &Array2::from_diag(&precision.recip()), variance);
        let model = Regression::builder(&data, "y1").regressors((2..=data.ncols()).map(|j| format!("y{j}")));
        let posterior = model
            .without_constant()
            .prior(prior)
            .build()?
            .sample(&Sampler::new().chains(1).warm_up(warm_up).draws(draws))?;
        Ok(posterior.draws().mean("variance")?)
    };
    time(seconds, call()?, call)
}
