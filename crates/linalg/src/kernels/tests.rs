//! Every kernel against `ndarray`, on every instruction set that this processor has.

use approx::assert_abs_diff_eq;
use ndarray::{Array1, Array2, ArrayView1, s};
use pulp::Arch;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Generator;

use super::dispatch::FORCED;
use super::*;

const SIZES: [usize; 9] = [0, 1, 3, 7, 8, 9, 21, 33, 50];

pub(crate) fn on_each_instruction_set(test: impl Fn(&mut Generator)) {
    let mut sets = vec![Arch::Scalar, Arch::new()];
    #[cfg(target_arch = "x86_64")]
    sets.extend(pulp::x86::V3::try_new().map(Arch::V3));
    for arch in sets {
        FORCED.set(Some(arch));
        test(&mut Generator::seed_from_u64(1));
    }
}

fn random(rng: &mut Generator, rows: usize, columns: usize) -> (Array2<f64>, Matrix) {
    let array = Array2::from_shape_fn((rows, columns), |_| rng.random_range(-1.0..1.0));
    let matrix = Matrix::from(&*array);
    (array, matrix)
}

#[test]
fn products_match_on_both_sides_of_each_crossover() {
    on_each_instruction_set(|rng| {
        let small =
            SIZES.into_iter().flat_map(|m| SIZES.into_iter().flat_map(move |k| SIZES.map(|n| (m, k, n))));
        for (m, k, n) in small.chain([(31, 130, 77), (26, 300, 12), (20, 531, 517)]) {
            let ((a, left), (b, right), (_, mut c)) =
                (random(rng, m, k), random(rng, k, n), random(rng, 50, 297));
            let expected = a.dot(&b);
            product(&mut c, left.rows(), right.rows());
            assert_abs_diff_eq!(c.view().to_owned(), expected, epsilon = 1e-12);
            assert!((0..m).all(|i| storage::numbers(c.lines(i))[n..].iter().all(|&x| x == 0.0)), "padding");
            add_product(&mut c, 2.0, left.rows(), right.rows());
            add_transposed_product(&mut c, -0.5, Matrix::from(&*a.t()).rows(), right.rows());
            assert_abs_diff_eq!(c.view().to_owned(), 2.5 * &expected, epsilon = 1e-12);
            sparse_product(&mut c, left.rows(), right.rows());
            assert_abs_diff_eq!(c.view().to_owned(), expected, epsilon = 1e-12);
        }
    });
}

#[test]
fn vector_kernels_match() {
    on_each_instruction_set(|rng| {
        for (k, n) in SIZES.into_iter().flat_map(|k| SIZES.map(|n| (k, n))) {
            let ((b, rows), (w, weights), (x, pair)) =
                (random(rng, k, n), random(rng, 1, k), random(rng, 2, n));
            assert_abs_diff_eq!(dot(pair.lines(0), pair.lines(1)), x.row(0).dot(&x.row(1)), epsilon = 1e-13);
            let mut y = Vector::zeros(n);
            scaled(y.lines_mut(), 3.0, pair.lines(0));
            add_scaled(y.lines_mut(), -2.0, pair.lines(1));
            add_combination(y.lines_mut(), 0.5, weights.row(0), rows.rows());
            let expected = 3.0 * &x.row(0) - 2.0 * &x.row(1) + 0.5 * w.row(0).dot(&b);
            assert_abs_diff_eq!(Array1::from(y.to_vec()), expected, epsilon = 1e-13);
            combination(y.lines_mut(), weights.row(0), rows.rows());
            assert_abs_diff_eq!(Array1::from(y.to_vec()), w.row(0).dot(&b), epsilon = 1e-13);
        }
    });
}

#[test]
fn a_backward_sweep_undoes_triangularisation() {
    on_each_instruction_set(|rng| {
        for (m, n) in [(1, 1), (3, 2), (9, 9), (45, 24), (60, 41)] {
            let (a, mut r) = random(rng, m, n);
            let (mut reflectors, mut weights) = (Matrix::default(), Vec::new());
            triangularize(&mut r, &(0..n).collect::<Vec<_>>(), &mut reflectors, &mut weights);
            for j in 0..n {
                let mut x = Vector::zeros(m);
                (0..=j).for_each(|i| x[i] = r[[i, j]]);
                Sweep::new(reflectors.rows(), reflectors.rows(), &weights)
                    .backward(x.lines_mut(), &mut vec![0.0; n]);
                assert_abs_diff_eq!(ArrayView1::from(&*x), a.column(j), epsilon = 1e-13);
            }
        }
    });
}

#[test]
fn a_downdate_keeps_the_difference_and_clears_the_pivot_columns() {
    on_each_instruction_set(|rng| {
        for (pivots, rank, offset) in [(1, 1, 0), (3, 2, 8), (7, 7, 32), (9, 4, 48)] {
            let (mut g, _) = random(rng, pivots, offset + pivots);
            for i in 0..pivots {
                g.slice_mut(s![i, offset..offset + i]).fill(0.0);
                g[[i, offset + i]] = 40.0;
            }
            let difference = |g: &Matrix, w: &Matrix| {
                let scaled =
                    Array2::from_shape_fn((pivots, offset + pivots), |(i, j)| g[[i, j]] / g[[i, offset + i]]);
                scaled.t().dot(&g.view()) - w.view().t().dot(&w.view())
            };
            let (mut g, (_, mut w)) = (Matrix::from(&*g), random(rng, rank, offset + pivots));
            let before = difference(&g, &w);
            assert!(hyperbolic_downdate(&mut g, &mut w, offset, &mut Vec::new()));
            assert_abs_diff_eq!(difference(&g, &w), before, epsilon = 1e-12);
            assert!(w.view().slice(s![.., offset..]).iter().all(|x| x.abs() < 1e-13));
            w[[0, offset]] = 7.0;
            assert!(!hyperbolic_downdate(&mut g, &mut w, offset, &mut Vec::new()));
        }
    });
}

#[test]
fn conditioning_kernels_give_the_posterior_covariance() {
    on_each_instruction_set(|rng| {
        for (count, m) in [0, 1, 2, 3, 4].into_iter().flat_map(|count| SIZES.map(|m| (count, m))) {
            let ((root, _), (z, loadings), (q, added)) =
                (random(rng, m, m), random(rng, count, m), random(rng, m, m));
            let prior: Array2<f64> = root.dot(&root.t());
            let (mut images, mut roots) = (Matrix::from(&*z.dot(&prior)), Matrix::default());
            let (mut variances, (y, _)) = (vec![1.0; count], random(rng, 1, count));
            let (mut mean, mut errors) = (Vector::zeros(m), y.row(0).to_vec());
            mean.fill(1.0);
            observe(
                loadings.rows(),
                &mut images.clone(),
                &mut variances.clone(),
                &mut roots,
                mean.lines_mut(),
                &mut errors,
            );
            conjugate(loadings.rows(), &mut images, &mut variances, &mut roots);
            // Splitting each root in two halves makes the subtraction take several passes.
            let halves = &roots.view() * 0.5f64.sqrt();
            let (mut p, mut roots) = (Matrix::from(&*prior), Matrix::from(&*halves));
            roots.append(&halves);
            subtract_gram(&mut p, &roots, Some(&added));
            let forecast =
                crate::Cholesky::new(&(z.dot(&prior).dot(&z.t()) + Array2::<f64>::eye(count))).unwrap();
            let image: Array2<f64> = z.dot(&prior);
            let explained = image.t().dot(&forecast.solve(&image).unwrap());
            assert_abs_diff_eq!(p.view().to_owned(), &prior - &explained + &q, epsilon = 1e-11);
            let mut surprise = &y.row(0) - z.sum_axis(ndarray::Axis(1));
            let moved = forecast.solve(&image).unwrap().t().dot(&surprise);
            assert_abs_diff_eq!(Array1::from(mean.to_vec()), moved + 1.0, epsilon = 1e-11);
            forecast.solve_lower(surprise.as_slice_mut().unwrap());
            assert_abs_diff_eq!(Array1::from(errors), surprise * forecast.lower().diag(), epsilon = 1e-11);
            assert_abs_diff_eq!(Array1::from(variances), forecast.lower().diag().pow2(), epsilon = 1e-11);
        }
    });
}

#[test]
fn a_linear_recursion_feeds_leading_columns_forward() {
    on_each_instruction_set(|rng| {
        for (states, width) in [(0, 0), (1, 2), (8, 11), (27, 34)] {
            let ((a, step), (mut expected, mut x)) = (random(rng, states, width), random(rng, 4, width));
            linear_recursion(&mut x, step.rows());
            for t in 0..3 {
                let moved = a.t().dot(&expected.row(t).slice(s![..states]));
                expected.row_mut(t + 1).scaled_add(1.0, &moved);
            }
            assert_abs_diff_eq!(x.view().to_owned(), expected, epsilon = 1e-11);
        }
    });
}

#[test]
fn substitution_undoes_a_triangular_product() {
    on_each_instruction_set(|rng| {
        for (k, n) in SIZES.into_iter().flat_map(|k| SIZES.map(|n| (k, n))) {
            let (full, x) = (random(rng, k, k).0 - 9.0 * Array2::<f64>::eye(k), random(rng, k, n).0);
            let lower = Array2::from_shape_fn((k, k), |(i, j)| if j <= i { full[[i, j]] } else { 0.0 });
            let [mut forward, mut backward] = [lower.view(), lower.t()].map(|a| Matrix::from(&*a.dot(&x)));
            substitute_forward(&mut forward, &full);
            substitute_backward(&mut backward, &full.t());
            assert_abs_diff_eq!(forward.to_array(), x, epsilon = 1e-12);
            assert_abs_diff_eq!(backward.to_array(), x, epsilon = 1e-12);
            substitute_forward(&mut forward, &Array2::zeros((k, k)));
            assert!(
                (0..k).all(|i| storage::numbers(forward.lines(i))[n..].iter().all(|&x| x == 0.0)),
                "padding"
            );
        }
    });
}

#[test]
fn lagged_products_match() {
    on_each_instruction_set(|rng| {
        for (n, first) in SIZES.into_iter().flat_map(|n| SIZES.map(|first| (n, first))) {
            let (_, x) = random(rng, 1, n);
            for (sum, lag) in lagged_products(x.row(0), first).into_iter().zip(first..) {
                let expected: f64 = (lag..n).map(|t| x[[0, t - lag]] * x[[0, t]]).sum();
                assert_abs_diff_eq!(sum, expected, epsilon = 1e-13);
            }
        }
    });
}

#[test]
fn the_reflections_of_stacked_triangles_are_those_recorded() {
    on_each_instruction_set(|rng| {
        let n = 21;
        let (mut a, _) = random(rng, 2 * n, n);
        a.indexed_iter_mut().filter(|((i, j), _)| i % n > *j).for_each(|(_, x)| *x = 0.0);
        let (mut r, mut reflectors, mut weights) = (Matrix::from(&*a), Matrix::default(), Vec::new());
        triangularize(&mut r, &Vec::from_iter(0..n), &mut reflectors, &mut weights);
        for (v, weight) in reflectors.view().rows().into_iter().zip(weights) {
            a = &a - weight * &v.insert_axis(ndarray::Axis(1)) * v.dot(&a);
        }
        let expected = Array2::from_shape_fn(a.dim(), |(i, j)| if j < i { 0.0 } else { r[[i, j]] });
        assert_abs_diff_eq!(a, expected, epsilon = 1e-12);
    });
}

fn has_zero_padding(a: &Matrix) -> bool {
    (0..a.nrows()).all(|i| storage::numbers(a.lines(i))[a.ncols()..].iter().all(|&x| x == 0.0))
}

#[test]
fn a_cholesky_factor_gives_back_its_matrix_and_solves_with_it() {
    on_each_instruction_set(|rng| {
        // One factor serves all, in both layouts, so that what an earlier one left would show.
        let mut cholesky = crate::Cholesky::default();
        for n in (0..14).chain([21, 33, 50, 260]).flat_map(|n| [n, n]) {
            let (root, _) = random(rng, n, n + 2);
            let a: Array2<f64> = root.dot(&root.t());
            let a = 0.5 * (&a + &a.t()) + Array2::<f64>::eye(n);
            cholesky.factor(&if rng.random() { a.view() } else { a.t() }).unwrap();
            let lower = cholesky.lower();
            assert_abs_diff_eq!(lower.dot(&lower.t()), a, epsilon = 1e-11);
            assert!(lower.indexed_iter().all(|((i, j), &x)| j <= i || x == 0.0));
            assert!(
                (0..n)
                    .all(|i| storage::numbers(cholesky.root_rows().lines(i))[n..].iter().all(|&x| x == 0.0))
            );
            let x = random(rng, 1, n).0.row(0).to_owned();
            let (mut forward, mut backward) = (lower.dot(&x).to_vec(), lower.t().dot(&x).to_vec());
            cholesky.solve_lower(&mut forward);
            cholesky.solve_upper(&mut backward);
            assert_abs_diff_eq!(Array1::from(forward), x, epsilon = 1e-12);
            assert_abs_diff_eq!(Array1::from(backward), x, epsilon = 1e-12);
        }
    });
}

#[test]
fn a_cholesky_factor_names_a_fault_in_any_element() {
    use crate::LinalgError::*;
    on_each_instruction_set(|_| {
        let n = 10;
        for (i, j) in (0..n).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            let fault = |below: f64, above: f64| {
                let mut a = Array2::eye(n);
                (a[[j, i]], a[[i, j]]) = (above, below);
                crate::Cholesky::new(&a).unwrap_err()
            };
            assert!(matches!(fault(-2.0, -2.0), NotPositiveDefinite { pivot, .. } if pivot == i));
            assert_eq!(fault(f64::NAN, 0.0), NotFinite { row: i, column: j });
            assert_eq!(fault(f64::INFINITY, f64::INFINITY), NotFinite { row: j, column: i });
            assert!(i == j || fault(0.1, 0.2) == NotSymmetric { row: i, column: j });
        }
    });
}

#[test]
fn elimination_solves_and_inverts() {
    on_each_instruction_set(|rng| {
        for (n, zeros) in SIZES.into_iter().flat_map(|n| [(n, 0.0), (n, 0.9)]) {
            // Ones off the diagonal, so that rows must be exchanged.
            let element = |(i, j): (usize, usize)| match j == (i + 3) % n {
                true => 4.0,
                false if rng.random_bool(zeros) => 0.0,
                false => rng.random_range(-0.3..0.3),
            };
            let a = Array2::from_shape_fn((n, n), element);
            let (x, mut inverse) = (random(rng, n, 11).0, Matrix::from(&*a));
            let mut solved = Matrix::from(&*a.dot(&x));
            solve_in_place(&mut inverse.clone(), &mut solved, 0.0).unwrap();
            assert_abs_diff_eq!(solved.to_array(), x, epsilon = 1e-12);
            let log_determinant = invert(&mut inverse, &mut Vec::new(), 0.0).unwrap();
            assert_abs_diff_eq!(inverse.view().dot(&a), Array2::eye(n), epsilon = 1e-12);
            let squared = crate::Cholesky::new(&a.dot(&a.t())).unwrap().log_determinant();
            assert_abs_diff_eq!(2.0 * log_determinant, squared, epsilon = 1e-10);
            assert!(has_zero_padding(&inverse));
        }
    });
}

#[test]
fn rearranging_keeps_the_numbers_and_clears_the_padding() {
    on_each_instruction_set(|rng| {
        for (m, n) in SIZES.into_iter().flat_map(|m| SIZES.map(|n| (m, n))) {
            let ((a, matrix), (_, mut other)) = (random(rng, m, n), random(rng, 56, 56));
            other.transpose_from(matrix.rows());
            assert!(other.view() == a.t() && has_zero_padding(&other));
            let mut squares = Vector::zeros(n);
            column_squares(squares.lines_mut(), &matrix);
            assert_abs_diff_eq!(
                Array1::from(squares.to_vec()),
                a.pow2().sum_axis(ndarray::Axis(0)),
                epsilon = 1e-13
            );
            assert_abs_diff_eq!(inner_product(&matrix, &matrix), a.pow2().sum(), epsilon = 1e-11);
            for keeps_second in [false, true] {
                let mut kept = matrix.clone();
                separate_alternate_rows(&mut kept, m % 2, keeps_second, &mut other);
                let rows = |is_second: bool| {
                    a.select(
                        ndarray::Axis(0),
                        &Vec::from_iter((m % 2 + usize::from(is_second)..m).step_by(2)),
                    )
                };
                assert!(kept.view() == rows(keeps_second) && other.view() == rows(!keeps_second));
            }
        }
    });
}
