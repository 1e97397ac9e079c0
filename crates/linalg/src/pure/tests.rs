//! The back end in Rust against the defining equations, and against OpenBLAS where that is linked.

mod matrices;
#[cfg(any(feature = "openblas-system", feature = "openblas-static"))]
mod openblas;

use std::cell::Cell;

use approx::assert_abs_diff_eq;
use matrices::{Generator, KINDS};
use ndarray::{Array2, ArrayRef2, s};

use crate::kernels::Matrix;
use crate::kernels::product::Product;
use crate::kernels::tests::on_each_instruction_set;
use crate::{Complex, Qz};

thread_local!(pub(super) static MOST_SWEEPS: Cell<Option<usize>> = const { Cell::new(None) });

/// The number of each case and its order. `MACROBAYES_LINALG_CASES` asks for more.
fn cases() -> impl Iterator<Item = (usize, usize)> {
    let count = std::env::var("MACROBAYES_LINALG_CASES").map_or(3000, |count| count.parse().unwrap());
    (0..count).map(|case| (case, if case % 101 == 0 { 25 + case % 59 } else { 1 + case / KINDS % 17 }))
}

fn largest(a: &ArrayRef2<f64>) -> f64 {
    a.fold(f64::MIN_POSITIVE, |top, x| x.abs().max(top))
}

/// Checks that `left` and `right` are orthogonal, and that `whole = left middle right'`.
#[track_caller]
fn check_factors(case: usize, whole: &ArrayRef2<f64>, [left, middle, right]: [&ArrayRef2<f64>; 3]) {
    let rounding = 30.0 * f64::EPSILON * (left.nrows() + right.nrows()) as f64;
    let is_small = |gap: Array2<f64>| gap.iter().all(|x| x.abs() <= rounding);
    for vectors in [left, right] {
        assert!(is_small(vectors.t().dot(vectors) - Array2::<f64>::eye(vectors.nrows())), "case {case}");
    }
    let size = largest(whole).max(largest(middle));
    assert!(is_small(left.dot(&(middle / size)).dot(&right.t()) - whole / size), "case {case}");
}

/// [`Qz::new`] with the radius 1 on this back end, with or without the quick exchanges.
fn ordered(a: &Array2<f64>, b: &Array2<f64>, is_quick: bool) -> Option<Qz> {
    let mut qz = Qz::default();
    qz.load(a, b).unwrap();
    super::qz::decompose(&mut qz).expect("QZ converges");
    qz.select(1.0);
    if is_quick {
        qz.exchange_blocks();
    }
    super::qz::reorder(&mut qz).map(|()| qz)
}

/// Whether just the roots that are counted as inside are so.
fn is_in_order(qz: &Qz) -> bool {
    qz.roots().enumerate().all(|(j, root)| (root.modulus() < 1.0) == (j < qz.inside()))
}

#[test]
fn qz_decomposes_and_orders_pencils_of_every_kind() {
    on_each_instruction_set(|_| {
        for (case, n) in cases() {
            let (a, b) = Generator::new(case).pencil(case, n);
            for is_quick in [false, true] {
                let Some(qz) = ordered(&a, &b, is_quick) else {
                    assert!(!matrices::has_clear_roots(case), "case {case}");
                    continue;
                };
                check_factors(case, &a, [&qz.q(), &qz.s(), &qz.z()]);
                check_factors(case, &b, [&qz.q(), &qz.t(), &qz.z()]);
                assert!(is_in_order(&qz) || !matrices::has_clear_roots(case), "case {case}");
                for (j, root) in qz.roots().enumerate() {
                    let (s, t, rows) = (qz.s(), qz.t(), j + 1 + usize::from(root.alpha().im > 0.0));
                    let mut below = s.slice(s![rows.., j]).into_iter().chain(t.slice(s![j + 1.., j]));
                    assert!(below.all(|&x| x == 0.0), "case {case}");
                }
            }
        }
    });
}

#[test]
fn qz_finds_the_roots_of_a_cycle_and_counts_defective_ones() {
    for n in 2..40 {
        let cycle = Array2::from_shape_fn((n, n), |(i, j)| 0.5 * f64::from(i == (j + 1) % n));
        let qz = ordered(&cycle, &Array2::eye(n), true).unwrap();
        assert!(qz.roots().all(|root| ((2.0 * root.value()).powu(n as u32) - 1.0).norm() < 1e-12));
    }
    for case in 0..300 {
        // Chains of zero, infinite, stable and unstable roots, three of each.
        let (mut a, mut b) = (Array2::zeros((12, 12)), Array2::zeros((12, 12)));
        for i in 0..12 {
            (a[[i, i]], b[[i, i]]) = [(1.0, 0.0), (0.0, 1.0), (2.0, 1.0), (0.9, 1.0)][i / 3];
            if i % 3 > 0 {
                (if i < 3 { &mut b } else { &mut a })[[i - 1, i]] = 1.0;
            }
        }
        let (a, b) = Generator::new(case).disguise(&a, &b);
        let qz = ordered(&a, &b, case % 2 == 0).unwrap();
        assert!(qz.inside() == 6 && is_in_order(&qz), "case {case}");
    }
}

#[test]
fn decompositions_rebuild_matrices_of_every_kind() {
    on_each_instruction_set(|_| {
        for (case, n) in cases() {
            let (a, b) = Generator::new(case).pencil(case, n);
            for a in [a.view(), b.slice(s![..n.div_ceil(2), ..]), b.slice(s![.., ..n.div_ceil(3)])] {
                let (u, values, v) = super::svd(&a).unwrap();
                let middle = Array2::from_shape_fn(a.dim(), |(i, j)| if i == j { values[i] } else { 0.0 });
                check_factors(case, &a, [&u, &middle, &v]);
                assert!(values.iter().rev().is_sorted() && values.iter().all(|&x| x >= 0.0));
            }

            let symmetric = &a + &a.t();
            let (values, vectors) = super::symmetric_eigen(&symmetric).unwrap();
            check_factors(case, &symmetric, [&vectors, &Array2::from_diag(&values), &vectors]);
            assert!(values.iter().is_sorted());

            let q = super::orthogonal_factor(&a).unwrap();
            let mut r = q.t().dot(&a).triu(0);
            r.diag_mut().mapv_inplace(f64::abs);
            check_factors(case, &a, [&q, &r, &Array2::eye(n)]);
        }
    });
}

#[test]
fn powers_of_the_eigenvalues_sum_to_traces() {
    on_each_instruction_set(|_| {
        for (case, n) in cases() {
            let a = Generator::new(case).pencil(case, n).0;
            let (roots, size) = (super::eigenvalues(&a).unwrap(), largest(&a) * n as f64);
            let mut power = Array2::eye(n);
            assert_eq!(roots.len(), n);
            for k in 1..=4 {
                power = power.dot(&(&a / size));
                let sum: Complex = roots.iter().map(|root| (root / size).powu(k)).sum();
                assert!((sum - power.diag().sum()).norm() < 2e-14, "case {case}");
            }
        }
    });
}

#[test]
fn small_values_of_graded_matrices_keep_their_digits() {
    let a = Generator::new(0).dense(8, 8);
    let units = Array2::from_shape_fn((8, 1), |(i, _)| 1e-10f64.powi(i as i32));
    let product = |roots: Vec<Complex>| roots.iter().product::<Complex>().norm();
    let determinant = product(super::eigenvalues(&a).unwrap());
    assert_abs_diff_eq!(
        product(super::eigenvalues(&(&a * &units / units.t())).unwrap()) / determinant,
        1.0,
        epsilon = 1e-12
    );
    let values = super::svd(&(&a * &units)).unwrap().1;
    assert_abs_diff_eq!(values.product() / units.product() / determinant, 1.0, epsilon = 1e-11);
}

#[test]
fn iterations_stop_at_their_bound() {
    let mut generator = Generator::new(0);
    let (a, b, mut qz) = (generator.dense(9, 9), generator.dense(9, 9), Qz::default());
    qz.load(&a, &b).unwrap();
    MOST_SWEEPS.set(Some(3));
    assert!(super::qz::decompose(&mut qz).is_none());
    assert!(super::svd(&a).is_none() && super::eigenvalues(&a).is_none());
    assert!(super::symmetric_eigen(&(&a + &a.t())).is_none());
    #[cfg(not(any(feature = "openblas-system", feature = "openblas-static")))]
    assert_eq!(Qz::new(&a, &b, 1.0).unwrap_err(), crate::LinalgError::NoConvergence { algorithm: "QZ" });
    MOST_SWEEPS.set(None);
}

#[test]
fn extreme_numbers_end_without_a_panic() {
    let extremes = [0.0, 0.0, 1.0, -1.0, f64::MAX, -f64::MAX, 5e-324, 1e-300, 1e300, 1e-160, 1e160];
    for (case, n) in cases() {
        let mut generator = Generator::new(case);
        let [a, b] = [0, 1].map(|_| generator.choices(n, &extremes));
        let mut qz = Qz::default();
        qz.load(&a, &b).unwrap();
        // Callers refuse NaN, so only an overflow could bring one this far.
        if case % 5 == 0 {
            qz.s[n - 1] = [f64::NAN, f64::INFINITY][case % 2];
        }
        if super::qz::decompose(&mut qz).is_some() {
            qz.select(1.0);
            qz.exchange_blocks();
            super::qz::reorder(&mut qz);
        }
        assert!(super::svd(&a).is_some() && super::eigenvalues(&a).is_some(), "case {case}");
        assert!(super::symmetric_eigen(&a).is_some(), "case {case}");
    }
}

#[test]
fn blocked_products_match_plain_ones() {
    on_each_instruction_set(|_| {
        let mut generator = Generator::new(0);
        for (rows, depth, columns) in [(17, 1, 1), (200, 257, 9), (25, 700, 61), (401, 300, 530)] {
            let (a, b, old) = (
                generator.dense(rows, depth),
                generator.dense(depth, columns),
                generator.dense(rows, columns),
            );
            for (transposed, keep) in [(false, false), (false, true), (true, true)] {
                let (left, right) =
                    (Matrix::from(&*if transposed { a.t() } else { a.view() }), Matrix::from(&*b));
                let (mut c, scale) = (Matrix::from(&*old), if keep { -0.5 } else { 1.0 });
                super::multiply(
                    &Product { a: left.rows(), transposed, b: right.rows(), scale, keep },
                    &mut c,
                );
                assert_abs_diff_eq!(c.view(), scale * a.dot(&b) + f64::from(keep) * &old, epsilon = 1e-12);
                assert_eq!(c, Matrix::from(&*c.view()), "the padding is zero");
            }
        }
    });
}

#[test]
fn blocked_cholesky_factors_or_names_the_pivot() {
    on_each_instruction_set(|_| {
        for n in [1, 47, 48, 49, 98, 331] {
            let root = Generator::new(n).dense(n, 2 * n);
            let mut a = root.dot(&root.t());
            let mut factor = Matrix::from(&*a);
            assert_eq!(super::cholesky(&mut factor), None);
            let upper = factor.view().triu(0);
            assert_abs_diff_eq!(upper.t().dot(&upper), a, epsilon = 1e-11);
            assert_eq!(factor, Matrix::from(&*factor.view()), "the padding is zero");

            a[[n - 1, n - 1]] -= upper[[n - 1, n - 1]].powi(2) + 1.0;
            factor.assign(&a);
            assert_eq!(super::cholesky(&mut factor), Some(n - 1));
            assert_abs_diff_eq!(factor[[n - 1, n - 1]], -1.0, epsilon = 1e-10);
        }
    });
}
