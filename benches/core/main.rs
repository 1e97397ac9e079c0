//! Criterion benchmarks of the numerical core. `benches/peers/run` compares with other programs.

mod dsge;
mod forecasts;
mod linalg;
mod reading;
mod shrinkage;
mod statespace;
mod switching;

use std::time::Duration;

use criterion::{Criterion, criterion_group, criterion_main};
use macrobayes::distributions::{Stream, standard_normal};
use macrobayes::ndarray::Array2;

fn normals(rng: &mut Stream, rows: usize, columns: usize) -> Array2<f64> {
    Array2::from_shape_simple_fn((rows, columns), || standard_normal(rng))
}

criterion_group! {
    name = benches;
    config = Criterion::default().warm_up_time(Duration::from_millis(300)).measurement_time(Duration::from_secs(1)).sample_size(20);
    targets = statespace::shapes, statespace::periods, linalg::qz, linalg::crossover, dsge::posterior,
        dsge::student_sweep, switching::hamilton, reading::tables, forecasts::scenarios, forecasts::news,
        shrinkage::sweeps
}
criterion_main!(benches);
