//! The back end that calls OpenBLAS and its LAPACK.

#![allow(unsafe_code)]

extern crate openblas_src;

mod decompositions;
pub(crate) mod qz;

use std::cell::Cell;
use std::ffi::{c_char, c_int};
use std::sync::{Mutex, PoisonError};

use cblas_sys::{CBLAS_LAYOUT, CBLAS_TRANSPOSE, cblas_dgemm};
pub(crate) use decompositions::{eigenvalues, orthogonal_factor, svd, symmetric_eigen};

use crate::kernels::product::Product;
use crate::kernels::{Line, Matrix};

unsafe extern "C" {
    fn openblas_set_num_threads(threads: c_int);
    fn openblas_get_parallel() -> c_int;
}

/// What `openblas_get_parallel` gives for a build on OpenMP.
const OPENMP: c_int = 2;

/// Call before any BLAS or LAPACK routine: threads would change the rounding. A build of OpenBLAS
/// on OpenMP keeps that setting for each calling thread.
fn use_one_thread() {
    thread_local!(static IS_SET: Cell<bool> = const { Cell::new(false) });
    static IS_SET_IN_OPENBLAS: Mutex<bool> = Mutex::new(false);
    if IS_SET.replace(true) {
        return;
    }
    let mut is_set = IS_SET_IN_OPENBLAS.lock().unwrap_or_else(PoisonError::into_inner);
    // SAFETY: the function only reads how OpenBLAS was built.
    let needs_own_call = unsafe { openblas_get_parallel() } == OPENMP && !limit_openmp();
    if !std::mem::replace(&mut *is_set, true) || needs_own_call {
        // SAFETY: the function takes a plain number, and the lock keeps its calls apart.
        unsafe { openblas_set_num_threads(1) };
    }
}

/// Limits this thread's OpenMP regions to itself, and says whether OpenMP was found.
#[cfg(target_os = "linux")]
fn limit_openmp() -> bool {
    unsafe extern "C" {
        fn dlsym(library: *mut std::ffi::c_void, name: *const c_char) -> Option<unsafe extern "C" fn(c_int)>;
    }
    // SAFETY: a null handle searches all loaded libraries, and OpenMP fixes this function's signature.
    unsafe { dlsym(std::ptr::null_mut(), c"omp_set_num_threads".as_ptr()).map(|set| set(1)).is_some() }
}

#[cfg(not(target_os = "linux"))]
fn limit_openmp() -> bool {
    false
}

fn int(size: usize) -> c_int {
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
