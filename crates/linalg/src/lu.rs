//! Gaussian elimination with partial pivoting.

use ndarray::{Array2, ArrayRef2};

use crate::LinalgError;
use crate::error::{check_finite, check_shape, check_square};
use crate::kernels::Matrix;

/// `A⁻¹ B`. Neither the rows' nor the columns' units affect whether `A` counts as singular.
pub fn solve(a: &ArrayRef2<f64>, b: &ArrayRef2<f64>) -> Result<Array2<f64>, LinalgError> {
    check_square(a)?;
    check_shape(b, (a.nrows(), b.ncols()))?;
    check_finite(b)?;
    let inverse_size = |largest: f64| if largest > 0.0 { largest.recip() } else { 1.0 };
    let (mut a, mut b) = (a.to_owned(), b.to_owned());
    let mut units = Array2::ones((a.nrows(), 1));
    for (mut column, unit) in a.columns_mut().into_iter().zip(&mut units) {
        *unit = inverse_size(column.fold(0.0, |top, x| x.abs().max(top)));
        column *= *unit;
    }
    for (mut row, mut right) in a.rows_mut().into_iter().zip(b.rows_mut()) {
        let scale = inverse_size(row.fold(0.0, |top, x| x.abs().max(top)));
        row *= scale;
        right *= scale;
    }
    let mut x = Matrix::from(&*b);
    solve_in_place(&mut Matrix::from(&*a), &mut x, 4.0 * a.nrows() as f64 * f64::EPSILON)?;
    Ok(&x.view() * &units)
}

/// Clears the first `count` columns of `a` below the diagonal, and does the same row operations
/// on `b`. A pivot no larger than `tolerance` is an error.
pub fn eliminate(a: &mut Matrix, b: &mut Matrix, count: usize, tolerance: f64) -> Result<(), LinalgError> {
    assert!(a.nrows() == b.nrows() && count <= a.nrows() && count <= a.ncols());
    for pivot in 0..count {
        let best = (pivot..a.nrows())
            .fold(pivot, |best, i| if a[[i, pivot]].abs() > a[[best, pivot]].abs() { i } else { best });
        if !(a[[best, pivot]].abs() > tolerance) {
            return Err(LinalgError::Singular { pivot });
        }
        a.swap_rows(pivot, best);
        b.swap_rows(pivot, best);
        let inverse = a[[pivot, pivot]].recip();
        for i in pivot + 1..a.nrows() {
            let multiplier = -a[[i, pivot]] * inverse;
            if multiplier != 0.0 {
                a.add_row(i, multiplier, pivot);
                b.add_row(i, multiplier, pivot);
            }
        }
    }
    Ok(())
}

/// Replaces `b` by `a⁻¹ b` and spoils `a`. A pivot no larger than `tolerance` is an error.
pub fn solve_in_place(a: &mut Matrix, b: &mut Matrix, tolerance: f64) -> Result<(), LinalgError> {
    let n = a.nrows();
    assert_eq!(n, a.ncols());
    eliminate(a, b, n, tolerance)?;
    for i in (0..n).rev() {
        for k in i + 1..n {
            if a[[i, k]] != 0.0 {
                b.add_row(i, -a[[i, k]], k);
            }
        }
        let inverse = a[[i, i]].recip();
        b.row_mut(i).iter_mut().for_each(|x| *x *= inverse);
    }
    Ok(())
}
