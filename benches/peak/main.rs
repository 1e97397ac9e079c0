//! Each core kernel's arithmetic as a share of what one core can do, measured in the same run.

use std::hint::black_box;
use std::time::{Duration, Instant};

use macrobayes::linalg::Cholesky;
use macrobayes::linalg::kernels::{Matrix, Vector, combination, product, subtract_gram, triangularize};
use macrobayes::ndarray::Array2;
use pulp::{Arch, Simd, WithSimd};

const ORDERS: [usize; 4] = [8, 24, 64, 192];

/// Enough independent sums to fill the multiply-add units, and few enough to stay in registers.
const SUMS: usize = 12;
const ROUNDS: usize = 2000;

/// Nothing but multiply-adds. It returns their number of operations.
struct Peak;

impl WithSimd for Peak {
    type Output = usize;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> usize {
        let (half, mut sums) = (simd.splat_f64s(black_box(0.5)), black_box([simd.splat_f64s(1.0); SUMS]));
        for _ in 0..ROUNDS {
            for sum in &mut sums {
                *sum = simd.mul_add_e_f64s(*sum, half, half);
            }
        }
        // A copy, so that the loop need not keep the sums in memory.
        let copy = sums;
        black_box(copy);
        2 * S::F64_LANES * SUMS * ROUNDS
    }
}

/// Operations a nanosecond in the fastest of many batches, since other work only slows one.
fn speed(operations: usize, mut work: impl FnMut()) -> f64 {
    let (began, calls, mut best) = (Instant::now(), 2_000_000 / operations + 1, Duration::MAX);
    while began.elapsed() < Duration::from_millis(400) {
        let batch = Instant::now();
        (0..calls).for_each(|_| work());
        best = best.min(batch.elapsed());
    }
    (operations * calls) as f64 / best.as_nanos() as f64
}

/// The speed of each kernel, counting only the operations that symmetry and zeros leave.
fn kernels(n: usize) -> [(&'static str, f64); 5] {
    let values = Array2::from_shape_fn((n, n), |(i, j)| 0.7f64.powf(i.abs_diff(j) as f64).max(1e-3));
    let (a, mut c, mut cholesky) = (Matrix::from(&*values), Matrix::default(), Cholesky::default());
    let (mut roots, mut covariance, mut y) = (Matrix::default(), a.clone(), Vector::zeros(n));
    roots.copy_from(a.rows().range(0..4));
    let (columns, mut reflectors, mut weights) = (Vec::from_iter(0..n), Matrix::default(), Vec::new());
    let mut factored = Matrix::default();
    let householder = || {
        factored.copy_from(a.rows());
        triangularize(&mut factored, &columns, &mut reflectors, &mut weights);
    };
    [
        ("product", speed(2 * n.pow(3), || product(&mut c, black_box(a.rows()), a.rows()))),
        (
            "matrix times vector",
            speed(2 * n * n, || combination(y.lines_mut(), black_box(a.row(0)), a.rows())),
        ),
        (
            "covariance update",
            speed(4 * n * (n + 1), || subtract_gram(&mut covariance, black_box(&roots), None)),
        ),
        ("Householder QR", speed(4 * n.pow(3) / 3, householder)),
        ("Cholesky", speed(n.pow(3) / 3, || cholesky.factor(&values).expect("it is positive definite"))),
    ]
}

fn main() {
    let peak = speed(Arch::new().dispatch(Peak), || _ = Arch::new().dispatch(Peak));
    println!("The peak is {peak:.1} GFLOP/s. Shares of it, by the order of the matrix:\n");
    println!("{:22}{}", "", ORDERS.map(|n| format!("{n:>7}")).concat());
    let speeds = ORDERS.map(kernels);
    for (row, (name, _)) in speeds[0].iter().enumerate() {
        println!(
            "{name:22}{}",
            speeds.map(|column| format!("{:>6.1}%", 100.0 * column[row].1 / peak)).concat()
        );
    }
}
