//! Times what the back end does, in milliseconds. Run it once for each, as `docs/install.md` shows.
//! An argument keeps only the tasks whose names contain it.

use std::hint::black_box;
use std::sync::LazyLock;
use std::time::Instant;

use macrobayes_linalg::kernels::{Matrix, add_transposed_product, product};
use macrobayes_linalg::{Cholesky, Qz, Svd, eigenvalues, orthogonal_factor, symmetric_eigen};
use ndarray::Array2;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

/// This thread's CPU time where Linux gives it, since other work then matters less; else the clock's.
fn seconds() -> f64 {
    static START: LazyLock<Instant> = LazyLock::new(Instant::now);
    // Linux brings the count up to date when a thread yields.
    std::thread::yield_now();
    let counts = std::fs::read_to_string("/proc/thread-self/schedstat").unwrap_or_default();
    let nanoseconds = counts.split(' ').next().and_then(|count| count.parse::<f64>().ok());
    nanoseconds.map_or_else(|| START.elapsed().as_secs_f64(), |count| 1e-9 * count)
}

/// Prints the time of one call, from the best of five batches that take at least 40 ms each.
fn time<T>(task: &str, n: usize, mut call: impl FnMut() -> T) {
    if std::env::args().skip(1).any(|word| !word.starts_with('-') && !task.contains(&word)) {
        return;
    }
    let mut batch = |calls: usize| {
        let start = seconds();
        (0..calls).for_each(|_| _ = black_box(call()));
        seconds() - start
    };
    let mut calls = 1;
    while batch(calls) < 0.04 {
        calls *= 2;
    }
    let best = (0..5).map(|_| batch(calls)).fold(f64::INFINITY, f64::min);
    println!("{task:<20}{n:>5}{:>12.4}", 1e3 * best / calls as f64);
}

fn main() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
    let mut random = |n: usize| Array2::from_shape_fn((n, n), |_| rng.random_range(-1.0..1.0));
    for n in [400, 600, 1200, 2048] {
        let a = random(n);
        let covariance = &a + &a.t() + n as f64 * Array2::<f64>::eye(n);
        let (a, mut c, mut cholesky) = (Matrix::from(&*a), Matrix::zeros(n, n), Cholesky::default());
        time("product", n, || product(&mut c, a.rows(), a.rows()));
        time("transposed product", n, || add_transposed_product(&mut c, 1.0, a.rows(), a.rows()));
        time("Cholesky", n, || cholesky.factor(&covariance).unwrap());
    }
    for n in [10, 40, 100, 400] {
        let (a, b, mut qz) = (random(n), random(n), Qz::default());
        let symmetric = &a + &a.t();
        time("ordered QZ", n, || qz.factor(&a, &b, 1.0).unwrap());
        time("SVD", n, || Svd::new(&a).unwrap());
        time("symmetric eigen", n, || symmetric_eigen(&symmetric).unwrap());
        time("eigenvalues", n, || eigenvalues(&a).unwrap());
        time("QR", n, || orthogonal_factor(&a).unwrap());
    }
    let a = random(1200);
    time("eigenvalues", 1200, || eigenvalues(&a).unwrap());
}
