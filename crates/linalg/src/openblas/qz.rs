//! The QZ decomposition by LAPACK.

use std::ffi::c_char;

use super::{int, use_one_thread};
use crate::Qz;

/// Makes `s` and `t` triangular, and finds `q`, `z` and the roots.
pub(crate) fn decompose(qz: &mut Qz) -> Option<()> {
    use_one_thread();
    let (n, vectors, unsorted) = (int(qz.n), b'V' as c_char, b'N' as c_char);
    let (mut sorted, mut info) = (0, 0);
    // SAFETY: `Qz::load` sized every array as dgges requires for order `n`.
    unsafe {
        lapack_sys::dgges_(
            &vectors,
            &vectors,
            &unsorted,
            None,
            &n,
            qz.s.as_mut_ptr(),
            &n,
            qz.t.as_mut_ptr(),
            &n,
            &mut sorted,
            qz.real.as_mut_ptr(),
            qz.imaginary.as_mut_ptr(),
            qz.beta.as_mut_ptr(),
            qz.q.as_mut_ptr(),
            &n,
            qz.z.as_mut_ptr(),
            &n,
            qz.work.as_mut_ptr(),
            &int(qz.work.len()),
            qz.selected.as_mut_ptr(),
            &mut info,
        );
    }
    (info == 0).then_some(())
}

/// Moves the selected roots to the top, counts them, and finds all roots in their new places.
pub(crate) fn reorder(qz: &mut Qz) -> Option<()> {
    let n = int(qz.n);
    let (mut inside, mut integer_work, mut info) = (0, 0, 0);
    let (mut left, mut right, mut separations) = (0.0, 0.0, [0.0; 2]);
    // SAFETY: `Qz::load` sized every array as dtgsen requires for order `n` and job 0.
    unsafe {
        lapack_sys::dtgsen_(
            &0,
            &1,
            &1,
            qz.selected.as_ptr(),
            &n,
            qz.s.as_mut_ptr(),
            &n,
            qz.t.as_mut_ptr(),
            &n,
            qz.real.as_mut_ptr(),
            qz.imaginary.as_mut_ptr(),
            qz.beta.as_mut_ptr(),
            qz.q.as_mut_ptr(),
            &n,
            qz.z.as_mut_ptr(),
            &n,
            &mut inside,
            &mut left,
            &mut right,
            separations.as_mut_ptr(),
            qz.work.as_mut_ptr(),
            &int(qz.work.len()),
            &mut integer_work,
            &1,
            &mut info,
        );
    }
    qz.inside = inside as usize;
    (info == 0).then_some(())
}
