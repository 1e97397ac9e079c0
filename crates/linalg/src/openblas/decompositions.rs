//! Decompositions by LAPACK, of matrices that are finite and not empty.

use ndarray::{Array1, Array2, ArrayRef2};
use ndarray_linalg::{EigVals, Eigh, QR, SVD, UPLO};

use super::use_one_thread;
use crate::Complex;

/// A copy with the plain strides that `ndarray-linalg` insists on, also along axes of length 1.
fn contiguous(a: &ArrayRef2<f64>) -> Array2<f64> {
    Array2::from_shape_fn(a.dim(), |index| a[index])
}

pub(crate) fn svd(a: &ArrayRef2<f64>) -> Option<(Array2<f64>, Array1<f64>, Array2<f64>)> {
    use_one_thread();
    let (u, values, vt) = contiguous(a).svd(true, true).ok()?;
    Some((u?, values, vt?.reversed_axes()))
}

pub(crate) fn symmetric_eigen(a: &ArrayRef2<f64>) -> Option<(Array1<f64>, Array2<f64>)> {
    use_one_thread();
    contiguous(a).eigh(UPLO::Lower).ok()
}

pub(crate) fn orthogonal_factor(a: &ArrayRef2<f64>) -> Option<Array2<f64>> {
    use_one_thread();
    let (q, r) = contiguous(a).qr().ok()?;
    Some(q * r.diag().mapv(f64::signum))
}

pub(crate) fn eigenvalues(a: &ArrayRef2<f64>) -> Option<Vec<Complex>> {
    use_one_thread();
    Some(contiguous(a).eigvals().ok()?.to_vec())
}
