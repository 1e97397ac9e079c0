//! Gaussian elimination with partial pivoting. Zeros cost next to nothing, so it suits sparse systems too.

use pulp::Simd;

use super::dispatch::{registers, registers_mut};
use super::storage::numbers;
use super::{Line, Matrix};
use crate::LinalgError;

/// The row from `pivot` down with the largest element in that column, if it is above `tolerance`.
#[inline(always)]
pub(super) fn pivot_row(a: &Matrix, pivot: usize, tolerance: f64) -> Result<usize, LinalgError> {
    let (stride, all) = (Line::count(a.ncols()) * Line::LEN, numbers(a.rows().lines));
    let (mut best, mut largest) = (pivot, all[pivot * stride + pivot].abs());
    for i in pivot + 1..a.nrows() {
        let size = all[i * stride + pivot].abs();
        if size > largest {
            (best, largest) = (i, size);
        }
    }
    if largest > tolerance { Ok(best) } else { Err(LinalgError::Singular { pivot }) }
}

/// `y += scale * x`, a line at a time, which suits short rows better than a loop over registers.
#[inline(always)]
fn add_lines<S: Simd>(simd: S, y: &mut [Line], scale: f64, x: &[Line]) {
    let scale = simd.splat_f64s(scale);
    for (y, x) in y.iter_mut().zip(x) {
        let x = registers::<S>(std::slice::from_ref(x));
        for (y, &x) in registers_mut::<S>(std::slice::from_mut(y)).iter_mut().zip(x) {
            *y = simd.mul_add_e_f64s(scale, x, *y);
        }
    }
}

/// Clears the first `count` columns of `a` below the diagonal, and does the same row operations
/// on `b`. A pivot no larger than `tolerance` is an error.
pub fn eliminate(a: &mut Matrix, b: &mut Matrix, count: usize, tolerance: f64) -> Result<(), LinalgError> {
    vectorized! {
        fn kernel<S>(simd, a: &mut Matrix, b: &mut Matrix, count: usize, tolerance: f64) -> Result<(), LinalgError> {
            let (n, left, right) = (a.nrows(), Line::count(a.ncols()), Line::count(b.ncols()));
            for pivot in 0..count {
                let best = pivot_row(a, pivot, tolerance)?;
                a.swap_rows(pivot, best);
                b.swap_rows(pivot, best);
                let (own, below) = a.storage_mut()[pivot * left..].split_at_mut(left);
                let (b_own, b_below) = b.storage_mut()[pivot * right..].split_at_mut(right);
                let inverse = numbers(own)[pivot].recip();
                // Left of the pivot both rows are cleared already.
                let used = pivot / Line::LEN..own.iter().rposition(|line| *line != Line::default()).unwrap_or(0) + 1;
                for i in 0..n - pivot - 1 {
                    let multiplier = -numbers(below)[i * left * Line::LEN + pivot] * inverse;
                    if multiplier != 0.0 {
                        add_lines(simd, &mut below[i * left..][used.clone()], multiplier, &own[used.clone()]);
                        add_lines(simd, &mut b_below[i * right..][..right], multiplier, b_own);
                    }
                }
            }
            Ok(())
        }
    }
    assert!(a.nrows() == b.nrows() && count <= a.nrows() && count <= a.ncols());
    kernel(a, b, count, tolerance)
}

/// Replaces `b` by `a⁻¹ b` and spoils `a`. A pivot no larger than `tolerance` is an error.
pub fn solve_in_place(a: &mut Matrix, b: &mut Matrix, tolerance: f64) -> Result<(), LinalgError> {
    vectorized! {
        fn substitute<S>(simd, a: &Matrix, b: &mut Matrix) {
            let width = Line::count(b.ncols());
            for i in (0..a.nrows()).rev() {
                let ((own, below), row) = (b.storage_mut()[i * width..].split_at_mut(width), &a.row(i)[i..]);
                for (k, &weight) in row[1..].iter().enumerate() {
                    if weight != 0.0 {
                        add_lines(simd, own, -weight, &below[k * width..][..width]);
                    }
                }
                let inverse = row[0].recip();
                b.row_mut(i).iter_mut().for_each(|x| *x *= inverse);
            }
        }
    }
    assert_eq!(a.nrows(), a.ncols());
    eliminate(a, b, a.nrows(), tolerance)?;
    substitute(a, b);
    Ok(())
}
