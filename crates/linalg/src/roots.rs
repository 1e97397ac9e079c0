//! Eigenvalues of transition and companion matrices.

use ndarray::{Array2, ArrayRef2, s};

use crate::error::check_square;
use crate::{Complex, LinalgError, backend};

/// The eigenvalues of a square matrix, the largest modulus first.
pub fn eigenvalues(a: &ArrayRef2<f64>) -> Result<Vec<Complex>, LinalgError> {
    check_square(a)?;
    if a.is_empty() {
        return Ok(Vec::new());
    }
    let mut values = backend::eigenvalues(a).ok_or(LinalgError::NoConvergence { algorithm: "eigenvalue" })?;
    values.sort_by(|a, b| b.norm().total_cmp(&a.norm()));
    Ok(values)
}

/// The companion matrix of `y[t] = A1 y[t-1] + ... + Ap y[t-p]`, from `[A1 ... Ap]`.
pub fn companion_matrix(lags: &ArrayRef2<f64>) -> Result<Array2<f64>, LinalgError> {
    let (rows, columns) = lags.dim();
    if rows == 0 || columns == 0 || !columns.is_multiple_of(rows) {
        return Err(LinalgError::NotLagBlocks { rows, columns });
    }
    let mut companion = Array2::zeros((columns, columns));
    companion.slice_mut(s![..rows, ..]).assign(lags);
    companion.slice_mut(s![rows.., ..]).diag_mut().fill(1.0);
    Ok(companion)
}

/// The eigenvalues of the [`companion_matrix`], the largest modulus first. The process is
/// stationary if that one is inside the unit circle.
pub fn companion_roots(lags: &ArrayRef2<f64>) -> Result<Vec<Complex>, LinalgError> {
    eigenvalues(&companion_matrix(lags)?)
}
