use macrobayes::models::analysis::Forecast;
use macrobayes::models::evaluation::Window;
use macrobayes::prelude::*;

use crate::{gamma_with_mode, read};

const SMALL: [&str; 3] = ["gdp", "deflator", "fed_funds"];

/// Their hyperpriors. As in their code, a variance stays within a factor of 100 of an AR(1)'s.
fn hierarchical(data: &Dataset) -> Result<VarPrior, ModelError> {
    let mut prior = Minnesota::default()
        .hyperprior(Hyperparameter::Tightness, gamma_with_mode(0.2, 0.4))
        .hyperprior(Hyperparameter::SumOfCoefficients, gamma_with_mode(1.0, 1.0))
        .hyperprior(Hyperparameter::CoPersistence, gamma_with_mode(1.0, 1.0));
    let typical = Bvar::builder(data).lags(1).build()?.minnesota().unwrap();
    for (i, &sd) in typical.resolved_scales().iter().enumerate() {
        let vague = Prior::inverse_gamma_sd_shape_scale(0.02 * 0.02, 0.02 * 0.02)?;
        prior = prior.hyperprior(Hyperparameter::Scale(i), vague.bounded(0.1 * sd, 10.0 * sd)?);
    }
    Ok(prior.into())
}

fn forecast(window: &Window, is_small: bool, is_flat: bool) -> Result<Forecast, ModelError> {
    let data = if is_small { window.data().select(SMALL)? } else { window.data().clone() };
    let prior = if is_flat { VarPrior::flat() } else { hierarchical(&data)? };
    Bvar::builder(&data).lags(5).prior(prior).build()?.sample(window.sampler())?.forecast(window.horizon())
}

/// Table 2 of their draft: mean squared errors of the average change over the horizon, in percent.
#[test]
#[ignore = "needs MACROBAYES_REFERENCE_DIR"]
fn the_forecast_errors_of_giannone_lenza_and_primiceri() {
    let evaluation = Evaluation::builder(read("giannone_lenza_primiceri_2015.csv"))
        .first_origin("1974Q4")
        .variables(SMALL)
        .model("small flat", |window| forecast(window, true, true))
        .model("medium flat", |window| forecast(window, false, true))
        .model("small", |window| forecast(window, true, false))
        .model("medium", |window| forecast(window, false, false))
        .run(&Sampler::new().chains(1).warm_up(50).draws(300))
        .unwrap();
    let published = [
        ("small", 1, [9.61, 1.32, 1.04]),
        ("medium", 1, [7.97, 1.35, 1.03]),
        ("small flat", 1, [13.49, 1.53, 1.61]),
        ("medium flat", 1, [19.15, 2.26, 1.82]),
        ("small", 4, [3.85, 1.45, 0.32]),
        ("medium", 4, [3.42, 1.58, 0.31]),
    ];
    let mut worst: f64 = 0.0;
    for (model, horizon, published) in published {
        let rmse = |name| evaluation.of(model, name, horizon).unwrap().rmse_of_medians();
        let found = SMALL.map(|name| (100.0 * rmse(name) / horizon as f64).powi(2));
        println!("{model}, {horizon} ahead: {found:.3?} for {published:?}");
        worst = found
            .iter()
            .zip(published)
            .fold(worst, |worst, (found, published)| worst.max((found / published - 1.0).abs()));
    }
    assert!(worst < 0.05, "{worst}");
}
