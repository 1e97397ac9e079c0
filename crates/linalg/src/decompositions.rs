//! Decompositions for code outside the hot loops. They allocate.

use ndarray::{Array1, Array2, ArrayRef2, ArrayView1, ArrayView2};

use crate::error::{check_finite, check_square, check_symmetric};
use crate::{LinalgError, backend};

/// The singular value decomposition `A = U diag(s) V'`, with square `U` and `V`.
#[derive(Clone, Debug)]
pub struct Svd {
    u: Array2<f64>,
    values: Array1<f64>,
    v: Array2<f64>,
}

impl Svd {
    /// Decomposes a matrix of any shape.
    pub fn new(a: &ArrayRef2<f64>) -> Result<Self, LinalgError> {
        check_finite(a)?;
        if a.is_empty() {
            return Ok(Self {
                u: Array2::eye(a.nrows()),
                values: Array1::zeros(0),
                v: Array2::eye(a.ncols()),
            });
        }
        let (u, values, v) =
            backend::svd(a).ok_or(LinalgError::NoConvergence { algorithm: "singular value" })?;
        Ok(Self { u, values, v })
    }

    /// The left singular vectors, in columns.
    pub fn u(&self) -> ArrayView2<'_, f64> {
        self.u.view()
    }

    /// The singular values, largest first.
    pub fn values(&self) -> ArrayView1<'_, f64> {
        self.values.view()
    }

    /// The right singular vectors, in columns.
    pub fn v(&self) -> ArrayView2<'_, f64> {
        self.v.view()
    }

    /// The number of singular values above `tolerance`.
    pub fn rank(&self, tolerance: f64) -> usize {
        self.values.iter().filter(|&&value| value > tolerance).count()
    }
}

/// The eigenvalues of a symmetric matrix in ascending order, and its eigenvectors in columns.
pub fn symmetric_eigen(a: &ArrayRef2<f64>) -> Result<(Array1<f64>, Array2<f64>), LinalgError> {
    check_symmetric(a)?;
    if a.is_empty() {
        return Ok((Array1::zeros(0), a.to_owned()));
    }
    backend::symmetric_eigen(a).ok_or(LinalgError::NoConvergence { algorithm: "symmetric eigenvalue" })
}

/// `Q` of the decomposition `A = Q R` of a square matrix, signed so that the diagonal of `R` is
/// not negative.
pub fn orthogonal_factor(a: &ArrayRef2<f64>) -> Result<Array2<f64>, LinalgError> {
    check_square(a)?;
    if a.is_empty() {
        return Ok(a.to_owned());
    }
    backend::orthogonal_factor(a).ok_or(LinalgError::NoConvergence { algorithm: "QR" })
}
