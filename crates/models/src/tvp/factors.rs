//! A covariance as `A Sigma A' = diag(exp(h))`, with `A` unit lower triangular. The `relations` are
//! the free elements of `A`, row by row.

use ndarray::{Array1, Array2, ArrayRef2};

/// Where row `j` of `A` begins among the relations; for the order of `A`, their number.
pub(super) fn row_start(j: usize) -> usize {
    j * j.saturating_sub(1) / 2
}

/// The row and column of each relation.
pub(super) fn pairs(order: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..order).flat_map(|j| (0..j).map(move |i| (j, i)))
}

/// Replaces `u` by `A u`.
#[inline]
pub(super) fn orthogonalise(relations: &[f64], u: &mut [f64]) {
    for j in (1..u.len()).rev() {
        u[j] += relations[row_start(j)..].iter().zip(&u[..j]).map(|(a, u)| a * u).sum::<f64>();
    }
}

/// The lower Cholesky factor of `Sigma`.
pub(super) fn root(relations: &[f64], log_variances: impl Iterator<Item = f64>) -> Array2<f64> {
    let mut root = Array2::from_diag(&log_variances.map(|h| (0.5 * h).exp()).collect::<Array1<f64>>());
    let (n, values) = (root.nrows(), flat_mut(&mut root));
    for ((j, i), a) in pairs(n).zip(relations) {
        let (above, row) = values.split_at_mut(j * n);
        row.iter_mut().zip(&above[i * n..=i * n + i]).for_each(|(to, from)| *to -= a * from);
    }
    root
}

/// The reverse of [`root`].
pub(super) fn split(root: &ArrayRef2<f64>, relations: &mut [f64], log_variances: &mut [f64]) {
    for j in 0..root.nrows() {
        log_variances[j] = 2.0 * root[[j, j]].ln();
        let row = &mut relations[row_start(j)..row_start(j + 1)];
        for i in (0..j).rev() {
            let known: f64 = (i + 1..j).map(|m| row[m] * root[[m, i]]).sum();
            row[i] = -(root[[j, i]] + known) / root[[i, i]];
        }
    }
}

/// The errors of one row of `[X Y]`, for coefficients that are stored a regressor at a time.
#[inline]
pub(super) fn residuals(coefficients: &[f64], row: &[f64], errors: &mut [f64]) {
    let (x, y) = row.split_at(row.len() - errors.len());
    for (i, error) in errors.iter_mut().enumerate() {
        *error = y[i] - x.iter().enumerate().map(|(r, x)| x * coefficients[r * y.len() + i]).sum::<f64>();
    }
}

/// An array that this module made, row after row.
#[inline]
pub(super) fn flat<D: ndarray::Dimension>(array: &ndarray::ArrayRef<f64, D>) -> &[f64] {
    array.as_slice().expect("it is in standard layout")
}

#[inline]
pub(super) fn flat_mut<D: ndarray::Dimension>(array: &mut ndarray::ArrayRef<f64, D>) -> &mut [f64] {
    array.as_slice_mut().expect("it is in standard layout")
}
