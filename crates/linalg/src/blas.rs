//! Calls into OpenBLAS for large dense matrices.

#![allow(unsafe_code)]

use std::ffi::{c_char, c_int};
use std::sync::Once;

use cblas_sys::{CBLAS_LAYOUT, CBLAS_TRANSPOSE, cblas_dgemm};

use crate::kernels::product::Product;
use crate::kernels::{Line, Matrix};

unsafe extern "C" {
    fn openblas_set_num_threads(threads: c_int);
}

/// Call before any BLAS or LAPACK routine: threads would change the rounding.
pub(crate) fn use_one_thread() {
    static ONCE: Once = Once::new();
    // SAFETY: the function only stores its argument.
    ONCE.call_once(|| unsafe { openblas_set_num_threads(1) });
}

pub(crate) fn int(size: usize) -> c_int {
    c_int::try_from(size).expect("a dimension fits LAPACK's integers")
}

/// The caller has checked that the shapes agree and that none is empty.
pub(crate) fn multiply(product: &Product<'_>, c: &mut Matrix) {
    use_one_thread();
    let Product { a, b, .. } = *product;
    // Taking in the padding columns keeps those of `c` at zero.
    let (rows, columns) = (c.nrows(), Line::count(c.ncols()) * Line::LEN);
    let form = if product.transposed { CBLAS_TRANSPOSE::CblasTrans } else { CBLAS_TRANSPOSE::CblasNoTrans };
    // SAFETY: each operand is a row-major block with the stride given beside it.
    unsafe {
        cblas_dgemm(
            CBLAS_LAYOUT::CblasRowMajor,
            form,
            CBLAS_TRANSPOSE::CblasNoTrans,
            int(rows),
            int(columns),
            int(b.nrows()),
            product.scale,
            a.lines.as_ptr().cast(),
            int(a.stride * Line::LEN),
            b.lines.as_ptr().cast(),
            int(b.stride * Line::LEN),
            if product.keep { 1.0 } else { 0.0 },
            c.storage_mut().as_mut_ptr().cast(),
            int(columns),
        );
    }
}

/// Overwrites the upper triangle of a square `a` with `U`, where `a = U' U`.
/// Returns the pivot that was not positive, if any.
pub(crate) fn cholesky(a: &mut Matrix) -> Option<usize> {
    use_one_thread();
    assert_eq!(a.nrows(), a.ncols());
    let (n, stride) = (int(a.nrows()), int(Line::count(a.ncols()) * Line::LEN));
    let mut info = 0;
    // SAFETY: `a` holds `n` rows of `stride` numbers. LAPACK's lower triangle is our upper one.
    unsafe {
        lapack_sys::dpotrf_(&(b'L' as c_char), &n, a.storage_mut().as_mut_ptr().cast(), &stride, &mut info)
    };
    usize::try_from(info - 1).ok()
}
