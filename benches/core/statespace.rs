use criterion::{BenchmarkId, Criterion, Throughput};
use macrobayes::linalg::{companion_matrix, eigenvalues};
use macrobayes::ndarray::{Array1, Array2, Array3, s};
use macrobayes::prelude::*;
use macrobayes::statespace::DrawMethod;

use crate::normals;

const SHAPES: [(&str, usize); 5] =
    [("local_level", 1000), ("small_nk", 200), ("smets_wouters", 230), ("tvp_var", 200), ("factor", 500)];

const METHODS: [(&str, DrawMethod); 3] = [
    ("carter_kohn", DrawMethod::CarterKohn),
    ("durbin_koopman", DrawMethod::DurbinKoopman),
    ("precision", DrawMethod::Precision),
];

/// A model with the sizes and structure of the peer comparison's, and data from it.
fn system(shape: &str, periods: usize) -> (StateSpace, Array2<f64>) {
    let (rng, eye) = (&mut Stream::new(1, 0), Array2::<f64>::eye);
    let random_walk = |m: usize| {
        StateSpace::builder().transition(&eye(m)).start(Start::known(&Array1::zeros(m), &(10.0 * eye(m))))
    };
    let builder = match shape {
        "local_level" => {
            random_walk(1).loadings(&eye(1)).measurement_covariance(&eye(1)).shock_covariance(&(0.1 * eye(1)))
        }
        "tvp_var" => {
            let regressors = normals(rng, periods, 7);
            let loadings = Array3::from_shape_fn((periods, 3, 21), |(t, i, j)| {
                f64::from(j / 7 == i) * regressors[[t, j % 7]]
            });
            random_walk(21)
                .loadings(&loadings)
                .measurement_covariance(&(eye(3) + 0.3))
                .shock_covariance(&(0.001 * (eye(21) + 0.2)))
        }
        "factor" => {
            let builder =
                StateSpace::builder().transition(&companion_matrix(&(0.15 * normals(rng, 3, 12))).unwrap());
            let selection = eye(12).slice_move(s![..3, ..]);
            let builder =
                builder.loadings(&normals(rng, 100, 3).dot(&selection)).measurement_covariance(&eye(100));
            builder.shock_loadings(&selection.t()).shock_covariance(&eye(3))
        }
        _ => {
            let (m, p) = if shape == "small_nk" { (8, 3) } else { (27, 7) };
            let transition = normals(rng, m, m);
            let builder = StateSpace::builder()
                .transition(&(0.95 / eigenvalues(&transition).unwrap()[0].norm() * &transition));
            builder
                .loadings(&normals(rng, p, m))
                .shock_loadings(&normals(rng, m, p))
                .shock_covariance(&eye(p))
        }
    };
    let model = builder.build().unwrap();
    let data = model.simulate(periods, rng).unwrap().series().to_owned();
    (model, data)
}

/// Times the likelihood and each simulation smoother that applies, as `<group>/<method>/<case>`.
fn time_all(
    criterion: &mut Criterion,
    group: &str,
    case: impl std::fmt::Display,
    (model, data): &(StateSpace, Array2<f64>),
) {
    let (mut group, mut kalman, rng) =
        (criterion.benchmark_group(group), Kalman::new(), &mut Stream::new(1, 1));
    group.throughput(Throughput::Elements(data.nrows() as u64));
    group.bench_function(BenchmarkId::new("kalman", &case), |bencher| {
        bencher.iter(|| kalman.log_likelihood(model, data).unwrap())
    });
    for (name, method) in METHODS {
        let mut smoother = SimulationSmoother::with_method(method);
        if smoother.draw_states(model, data, rng).is_ok() {
            group.bench_function(BenchmarkId::new(name, &case), |bencher| {
                bencher.iter(|| smoother.draw_states(model, data, rng).unwrap()[[0, 0]])
            });
        }
    }
}

pub(crate) fn shapes(criterion: &mut Criterion) {
    for (shape, periods) in SHAPES {
        time_all(criterion, "shapes", shape, &system(shape, periods));
    }
}

/// Time is linear in the number of periods if the throughput stays the same. This model never
/// reaches a steady state, which would flatter long samples.
pub(crate) fn periods(criterion: &mut Criterion) {
    for periods in [200, 2000, 20_000] {
        time_all(criterion, "periods", periods, &system("tvp_var", periods));
    }
}
