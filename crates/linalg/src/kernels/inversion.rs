//! Gauss-Jordan inversion in place.

use pulp::Simd;

use super::elimination::pivot_row;
use super::{Line, Matrix};
use crate::LinalgError;

/// The diagonal stays the pivot while it is this share of the largest candidate. Exchanges cost
/// more than the arithmetic, and a matrix near the identity then needs none.
const PIVOT_SHARE: f64 = 0.25;

/// Replaces `a` by its inverse, and returns the log of its determinant's size. A pivot no larger
/// than `tolerance` is an error, and leaves `a` spoilt.
#[doc(hidden)]
pub fn invert(a: &mut Matrix, swaps: &mut Vec<usize>, tolerance: f64) -> Result<f64, LinalgError> {
    assert_eq!(a.nrows(), a.ncols());
    swaps.resize(a.nrows(), 0);
    let log_determinant = gauss_jordan(a, swaps, tolerance)?;
    for (pivot, &other) in swaps.iter().enumerate().rev().filter(|(pivot, other)| pivot != *other) {
        (0..a.nrows()).for_each(|i| a.row_mut(i).swap(pivot, other));
    }
    Ok(log_determinant)
}

vectorized! {
    fn gauss_jordan<S>(simd, a: &mut Matrix, swaps: &mut [usize], tolerance: f64) -> Result<f64, LinalgError> {
        let (n, stride, width) = (a.nrows(), Line::count(a.ncols()) * Line::LEN, a.ncols().div_ceil(S::F64_LANES));
        let (mut product, mut log) = (1.0, 0.0);
        for (pivot, swap) in swaps.iter_mut().enumerate() {
            let column = |i: usize| a.padded()[i * stride + pivot].abs();
            let (size, limit) = (column(pivot), column(pivot) * PIVOT_SHARE.recip());
            let stays = (pivot + 1..n).fold(size > tolerance, |stays, i| stays & (column(i) <= limit));
            *swap = if stays { pivot } else { pivot_row(a, pivot, tolerance)? };
            a.swap_rows(pivot, *swap);
            let value = a[[pivot, pivot]];
            if (1e-150..1e150).contains(&(product * value.abs())) {
                product *= value.abs();
            } else {
                std::hint::cold_path();
                log += value.abs().ln();
            }
            let step = Step { all: a.storage_mut().as_mut_ptr().cast(), n, stride, pivot, inverse: value.recip() };
            // The strip with the pivot's column comes last, since the others need that column.
            let (own, whole) = (pivot / S::F64_LANES / WIDEST * WIDEST, width - width % WIDEST);
            let others = (0..width).step_by(WIDEST).filter(|&start| start != own);
            for start in others.chain([own]) {
                // SAFETY: the strip ends within the `width` of the `n` rows.
                unsafe {
                    match if start < whole { WIDEST } else { width - whole } {
                        1 => step.clear::<S, 1>(simd, start, start == own),
                        2 => step.clear::<S, 2>(simd, start, start == own),
                        3 => step.clear::<S, 3>(simd, start, start == own),
                        4 => step.clear::<S, 4>(simd, start, start == own),
                        5 => step.clear::<S, 5>(simd, start, start == own),
                        6 => step.clear::<S, 6>(simd, start, start == own),
                        7 => step.clear::<S, 7>(simd, start, start == own),
                        _ => step.clear::<S, WIDEST>(simd, start, start == own),
                    }
                }
            }
        }
        Ok(log + product.ln())
    }
}

/// Registers of the pivot's row that are held at once.
const WIDEST: usize = 8;

struct Step {
    all: *mut f64,
    n: usize,
    stride: usize,
    pivot: usize,
    inverse: f64,
}

impl Step {
    /// Takes the pivot's row off the others in a strip. If that `has_pivot`, the cleared column makes
    /// room for one of the inverse.
    ///
    /// # Safety
    ///
    /// There must be `n` rows, with `WIDE` registers from `start` on.
    #[inline(always)]
    unsafe fn clear<S: Simd, const WIDE: usize>(&self, simd: S, start: usize, has_pivot: bool) {
        let Self { all, n, stride, pivot, inverse } = *self;
        let strip = |i: usize| all.wrapping_add(i * stride + start * S::F64_LANES).cast::<[S::f64s; WIDE]>();
        // SAFETY: the caller's promise.
        unsafe {
            let mut held = *strip(pivot);
            for register in &mut held {
                *register = simd.mul_f64s(*register, simd.splat_f64s(inverse));
            }
            // From the next pivot's row on, since the next step waits for it.
            for rows in [pivot + 1..n, 0..pivot] {
                for i in rows {
                    let (element, mut row) = (all.add(i * stride + pivot), *strip(i));
                    let multiplier = -*element;
                    for v in 0..WIDE {
                        row[v] = simd.mul_add_e_f64s(simd.splat_f64s(multiplier), held[v], row[v]);
                    }
                    *strip(i) = row;
                    if has_pivot {
                        *element = multiplier * inverse;
                    }
                }
            }
            *strip(pivot) = held;
            if has_pivot {
                *all.add(pivot * stride + pivot) = inverse;
            }
        }
    }
}
