use criterion::{BenchmarkId, Criterion, Throughput};
use macrobayes::distributions::Stream;
use macrobayes::linalg::kernels::{Matrix, product};
use macrobayes::linalg::{Cholesky, Qz};

use crate::normals;

pub(crate) fn qz(criterion: &mut Criterion) {
    let (mut group, mut qz, rng) = (criterion.benchmark_group("qz"), Qz::default(), &mut Stream::new(1, 0));
    for n in [8, 20, 40] {
        let (a, b) = (normals(rng, n, n), normals(rng, n, n));
        group.bench_function(BenchmarkId::from_parameter(n), |bencher| {
            bencher.iter(|| qz.factor(&a, &b, 1.0).unwrap())
        });
    }
}

/// Floating-point operations a second, on both sides of the switch to OpenBLAS. To find the
/// crossover on another processor, move the `BLAS_CROSSOVER` constants and run this again.
pub(crate) fn crossover(criterion: &mut Criterion) {
    let (mut group, rng) = (criterion.benchmark_group("crossover"), &mut Stream::new(1, 0));
    for n in [8, 24, 64, 256, 264, 512, 520] {
        let root = normals(rng, n, 2 * n);
        let covariance = root.dot(&root.t());
        let (a, mut c, mut cholesky) = (Matrix::from(&*covariance), Matrix::default(), Cholesky::default());
        group.throughput(Throughput::Elements(2 * n.pow(3) as u64));
        group.bench_function(BenchmarkId::new("product", n), |bencher| {
            bencher.iter(|| product(&mut c, a.rows(), a.rows()))
        });
        group.throughput(Throughput::Elements(n.pow(3) as u64 / 3));
        group.bench_function(BenchmarkId::new("cholesky", n), |bencher| {
            bencher.iter(|| cholesky.factor(&covariance).unwrap())
        });
    }
}
