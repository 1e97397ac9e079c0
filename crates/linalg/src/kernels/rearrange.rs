//! Moving rows about.

use super::{Line, Matrix};

/// Takes the rows of `a` from `first` on in pairs. It keeps the first of each pair, or with
/// `keeps_second` the second, and moves the others to `moved`.
#[doc(hidden)]
pub fn separate_alternate_rows(a: &mut Matrix, first: usize, keeps_second: bool, moved: &mut Matrix) {
    vectorized! {
        fn kernel<S>(_simd, a: &mut [Line], moved: &mut [Line], stride: usize, kept: usize, other: usize) {
            // A line of every row at a time, or short rows would each cost a call to copy memory.
            for line in 0..stride {
                let (mut to, mut from) = (line, line);
                while to < moved.len() {
                    moved[to] = a[from + other];
                    a[to] = a[from + kept];
                    (to, from) = (to + stride, from + 2 * stride);
                }
            }
        }
    }
    assert!(first <= a.nrows() && (a.nrows() - first).is_multiple_of(2));
    let (pairs, stride) = ((a.nrows() - first) / 2, Line::count(a.ncols()));
    let [kept, other] =
        [keeps_second, !keeps_second].map(|is_second| (first + usize::from(is_second)) * stride);
    moved.reshape(pairs, a.ncols());
    kernel(a.storage_mut(), moved.storage_mut(), stride, kept, other);
    a.resize_rows(pairs);
}
