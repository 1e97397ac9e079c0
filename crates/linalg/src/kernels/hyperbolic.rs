use pulp::Simd;

use super::dispatch::registers_mut;
use super::storage::{numbers, numbers_mut};
use super::{Line, Matrix};

/// Subtracts `W' W` from a partly factored matrix, by hyperbolic reflections.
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
    vectorized! {
        fn kernel<S>(
            simd,
            factor: &mut Matrix,
            removed: &mut Matrix,
            offset: usize,
            b: &mut [f64],
        ) -> bool {
            let stride = Line::count(factor.ncols());
            for i in 0..factor.nrows() {
                let (g, w) = (factor.lines_mut(i), removed.storage_mut());
                let mut squares = 0.0;
                for (k, b) in b.iter_mut().enumerate() {
                    *b = numbers(w)[k * stride * Line::LEN + offset + i];
                    squares += *b * *b;
                }
                let old = numbers_mut(g)[offset + i];
                let new = old - squares;
                if !(new > 0.0) {
                    return false;
                }
                let root = (old * new).sqrt();
                let mix = [1.0 / (root + new), -1.0 / root];
                let (g, w) = (registers_mut::<S>(g), registers_mut::<S>(w));
                // From the right, because the next pivot waits for the last strip.
                let mut end = g.len();
                while end > 0 {
                    end -= match end {
                        1 => downdate::<S, 1>(simd, g, w, end, b, mix),
                        2 => downdate::<S, 2>(simd, g, w, end, b, mix),
                        3 => downdate::<S, 3>(simd, g, w, end, b, mix),
                        4 => downdate::<S, 4>(simd, g, w, end, b, mix),
                        _ => downdate::<S, 5>(simd, g, w, end, b, mix),
                    };
                }
            }
            true
        }
    }
    assert!(factor.ncols() == removed.ncols() && offset + factor.nrows() <= factor.ncols());
    scratch.resize(removed.nrows(), 0.0);
    kernel(factor, removed, offset, scratch)
}

/// Applies one hyperbolic reflection to the `WIDE` registers before `end`. Returns `WIDE`.
#[inline(always)]
fn downdate<S: Simd, const WIDE: usize>(
    simd: S,
    g: &mut [S::f64s],
    w: &mut [S::f64s],
    end: usize,
    b: &[f64],
    mix: [f64; 2],
) -> usize {
    let (stride, start) = (g.len(), end - WIDE);
    let g = &mut g[start..end];
    let mut sums = [simd.splat_f64s(0.0); WIDE];
    for (k, &b) in b.iter().enumerate() {
        let (row, b) = (&w[k * stride + start..][..WIDE], simd.splat_f64s(b));
        for j in 0..WIDE {
            sums[j] = simd.mul_add_e_f64s(b, row[j], sums[j]);
        }
    }
    for j in 0..WIDE {
        let old = g[j];
        g[j] = simd.sub_f64s(old, sums[j]);
        sums[j] = simd.mul_add_e_f64s(
            simd.splat_f64s(mix[0]),
            sums[j],
            simd.mul_f64s(simd.splat_f64s(mix[1]), old),
        );
    }
    for (k, &b) in b.iter().enumerate() {
        let (row, b) = (&mut w[k * stride + start..][..WIDE], simd.splat_f64s(b));
        for j in 0..WIDE {
            row[j] = simd.mul_add_e_f64s(b, sums[j], row[j]);
        }
    }
    WIDE
}
