//! General linear systems.

use ndarray::{Array2, ArrayRef2};

use crate::LinalgError;
use crate::error::{check_finite, check_shape, check_square};
use crate::kernels::{Matrix, solve_in_place};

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
