//! Stored answers from statsmodels.

use macrobayes_statespace::{Kalman, SimulationSmoother, Start};
use macrobayes_testing::{Value, array, assert_close, matrix, number, reference, vector};
use ndarray::{Array2, Ix3, ShapeBuilder, arr0};

use crate::system::System;

pub(crate) fn cases() -> impl Iterator<Item = (&'static str, System, Value)> {
    [
        "companion_singular_q",
        "missing_rows",
        "mixed_frequency",
        "nile_local_level",
        "no_measurement_error",
        "non_diagonal_h",
        "time_varying_variances",
        "time_varying_z",
        "trend_cycle_partly_diffuse",
    ]
    .into_iter()
    .map(|name| {
        let case = reference(&format!("statespace/{name}"));
        (name, System::from_reference(&case["inputs"]), case)
    })
}

#[test]
fn every_path_matches_statsmodels() {
    for (name, system, case) in cases() {
        let (expected, y) = (&case["expected"], &system.y);
        let mut models = vec![system.model()];
        if case["inputs"]["start_is_stationary"] == true {
            models.push(system.model_from(Start::stationary()));
        }
        let mut by_columns = Array2::zeros(y.dim().f());
        by_columns.assign(y);
        for model in models {
            for (mut kalman, y) in [(Kalman::new(), y), (Kalman::plain(), y), (Kalman::new(), &by_columns)] {
                assert_close(
                    &arr0(kalman.log_likelihood(&model, y).unwrap()),
                    &arr0(number(&expected["loglik"])),
                    1e-11,
                    name,
                );
            }
            let filtered = model.filter(y).unwrap();
            assert_close(&filtered.log_densities(), &vector(&expected["loglik_by_row"]), 1e-10, name);
            assert_close(&filtered.state_means(), &matrix(&expected["filtered_mean"]), 1e-10, name);
            assert_close(
                &filtered.state_covariances(),
                &array::<Ix3>(&expected["filtered_cov"]),
                1e-10,
                name,
            );

            let (smoothed, means) = (model.smooth(y).unwrap(), matrix(&expected["smoothed_mean"]));
            assert_close(&smoothed.state_means(), &means, 1e-10, name);
            assert_close(
                &SimulationSmoother::new().mean_states_and_shocks(&model, y).unwrap().states(),
                &means,
                1e-10,
                name,
            );
            assert_close(&smoothed.state_covariances(), &array::<Ix3>(&expected["smoothed_cov"]), 1e-9, name);
            if system.diffuse == 0 {
                assert_close(
                    &smoothed.lag_covariances(),
                    &array::<Ix3>(&expected["smoothed_lag_cov"]),
                    1e-9,
                    name,
                );
            }
        }
    }
}
