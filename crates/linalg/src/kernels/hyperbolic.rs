use pulp::Simd;

use super::dispatch::registers_mut;
use super::storage::numbers;
use super::{Line, Matrix};

/// Subtracts `W' W` from a partly factored matrix, by hyperbolic rotations.
///
/// Row `i` of `factor` is `g_i`, with its pivot `d_i > 0` in column `offset + i`. On return
/// `sum(g_i g_i' / d_i) - W' W` is unchanged and the pivot columns of `W` (`removed`) are zero.
/// Returns `false`, with the rows spoilt, if a pivot would not stay positive.
#[inline]
pub fn hyperbolic_downdate(
    factor: &mut Matrix,
    removed: &mut Matrix,
    offset: usize,
    scratch: &mut Vec<f64>,
) -> bool {
    assert!(factor.ncols() == removed.ncols() && offset + factor.nrows() <= factor.ncols());
    scratch.resize(3 * removed.nrows(), 0.0);
    let stride = Line::count(factor.ncols());
    stride == 0
        || rotate_rows(factor.storage_mut(), removed.storage_mut(), stride, offset, scratch.as_chunks_mut().0)
}

// Each row of `W` carries a weight until the end, so that no pivot waits for a square root (Gill,
// Golub, Murray and Saunders 1974). `rotations` holds that weight and the two multipliers.
vectorized! {
    fn rotate_rows<S>(simd, factor: &mut [Line], w: &mut [Line], stride: usize, offset: usize, rotations: &mut [[f64; 3]]) -> bool {
        let width = stride * Line::LEN / S::F64_LANES;
        rotations.fill([1.0; 3]);
        let (mut rest, mut column) = (factor, offset);
        while let Some((g, later)) = rest.split_at_mut_checked(stride) {
            let mut pivot = numbers(g)[column];
            let mut inverse = pivot.recip();
            for (k, [weight, off_row, off_factor]) in rotations.iter_mut().enumerate() {
                let element = numbers(w)[k * stride * Line::LEN + column];
                (*off_row, *off_factor) = (element * inverse, element * *weight);
                let smaller = pivot - *off_factor * element;
                if !(smaller > 0.0) {
                    return false;
                }
                inverse = smaller.recip();
                *weight *= pivot * inverse;
                pivot = smaller;
            }
            let (g, w) = (registers_mut::<S>(g), registers_mut::<S>(w));
            // From the right, because the next pivot waits for the last strip.
            let mut end = width;
            while end > 0 {
                end -= match end {
                    1 => rotate::<S, 1>(simd, g, w, end, rotations),
                    2 => rotate::<S, 2>(simd, g, w, end, rotations),
                    3 => rotate::<S, 3>(simd, g, w, end, rotations),
                    4 => rotate::<S, 4>(simd, g, w, end, rotations),
                    _ => rotate::<S, 5>(simd, g, w, end, rotations),
                };
            }
            (rest, column) = (later, column + 1);
        }
        for (k, [weight, ..]) in rotations.iter().enumerate() {
            let scale = simd.splat_f64s(weight.sqrt());
            for value in &mut registers_mut::<S>(w)[k * width..][..width] {
                *value = simd.mul_f64s(scale, *value);
            }
        }
        true
    }
}

/// Rotates `g` against each row of `w`, in the `WIDE` registers before `end`. Returns `WIDE`.
#[inline(always)]
fn rotate<S: Simd, const WIDE: usize>(
    simd: S,
    g: &mut [S::f64s],
    w: &mut [S::f64s],
    end: usize,
    rotations: &[[f64; 3]],
) -> usize {
    let (width, start) = (g.len(), end - WIDE);
    let mut held = [simd.splat_f64s(0.0); WIDE];
    held.copy_from_slice(&g[start..end]);
    for (k, &[_, off_row, off_factor]) in rotations.iter().enumerate() {
        let row = &mut w[k * width + start..][..WIDE];
        for j in (0..WIDE).rev() {
            let old = row[j];
            row[j] = simd.negate_mul_add_e_f64s(simd.splat_f64s(off_row), held[j], old);
            held[j] = simd.negate_mul_add_e_f64s(simd.splat_f64s(off_factor), old, held[j]);
        }
    }
    g[start..end].copy_from_slice(&held);
    WIDE
}
