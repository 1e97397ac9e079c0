use std::hint::black_box;
use std::path::Path;

use macrobayes::ndarray::{Axis, Ix3};
use macrobayes::prelude::*;
use macrobayes::statespace::DrawMethod;
use macrobayes_examples::Result;
use macrobayes_testing::{Value, array, matrix, vector};

use crate::time;

pub(crate) fn run(task: &str, file: &Path, seconds: f64) -> Result {
    let system: Value = serde_json::from_slice(&std::fs::read(file)?)?;
    let (loadings, data) = (array::<Ix3>(&system["Z"]), matrix(&system["y"]));
    let builder = match loadings.dim().0 {
        1 => StateSpace::builder().loadings(&loadings.index_axis(Axis(0), 0)),
        _ => StateSpace::builder().loadings(&loadings),
    };
    let model = builder
        .measurement_covariance(&matrix(&system["H"]))
        .transition(&matrix(&system["T"]))
        .shock_loadings(&matrix(&system["R"]))
        .shock_covariance(&matrix(&system["Q"]))
        .start(Start::known(&vector(&system["a0"]), &matrix(&system["P0"])))
        .build()?;
    let (mut kalman, mut rng) = (Kalman::new(), Stream::new(1, 0));
    let value = kalman.log_likelihood(&model, &data)?;
    let mut smoother = match task {
        "kalman" => return time(seconds, value, || Ok(kalman.log_likelihood(black_box(&model), &data)?)),
        "carter_kohn" => SimulationSmoother::with_method(DrawMethod::CarterKohn),
        _ => SimulationSmoother::new(),
    };
    time(seconds, value, || Ok(smoother.draw_states(black_box(&model), &data, &mut rng)?[[0, 0]]))
}
