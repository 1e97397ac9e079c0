//! Sequences of elementary transformations, each fused into one call.

use pulp::Simd;

use super::dispatch::{registers, registers_mut};
use super::storage::{numbers, numbers_mut};
use super::vector::{add_scaled_registers, dot_registers};
use super::{Line, Matrix, Rows};

/// A sequence of rank-one corrections of a vector `x`. Step `i` does
///
/// ```text
/// value[i] -= probes[i]' x
/// x += weights[i] * value[i] * directions[i]
/// ```
///
/// This is a Kalman update of a mean, one observation at a time; with the two matrices
/// exchanged and in reverse, the smoother's step; with equal matrices, a product of reflections.
#[derive(Clone, Copy, Debug)]
pub struct Sweep<'a> {
    probes: Rows<'a>,
    directions: Rows<'a>,
    weights: &'a [f64],
}

impl<'a> Sweep<'a> {
    /// One step for each weight.
    #[inline]
    pub fn new(probes: Rows<'a>, directions: Rows<'a>, weights: &'a [f64]) -> Self {
        assert!(probes.nrows() == weights.len() && directions.nrows() == weights.len());
        assert_eq!(probes.ncols(), directions.ncols());
        Self { probes, directions, weights }
    }

    /// Runs from the first step to the last. `values` holds targets, then residuals.
    #[inline]
    pub fn forward(&self, x: &mut [Line], values: &mut [f64]) {
        self.run(x, values, false);
    }

    /// Runs from the last step to the first. `values` holds targets, then residuals.
    #[inline]
    pub fn backward(&self, x: &mut [Line], values: &mut [f64]) {
        self.run(x, values, true);
    }

    #[inline]
    fn run(&self, x: &mut [Line], values: &mut [f64], backward: bool) {
        #[inline(always)]
        fn kernel<S: Simd>(simd: S, sweep: &Sweep<'_>, x: &mut [Line], values: &mut [f64], backward: bool) {
            let x = registers_mut::<S>(x);
            let steps = values.len();
            for step in 0..steps {
                let i = if backward { steps - 1 - step } else { step };
                let residual = values[i] - dot_registers(simd, registers::<S>(sweep.probes.lines(i)), x);
                values[i] = residual;
                add_scaled_registers(
                    simd,
                    x,
                    residual * sweep.weights[i],
                    registers::<S>(sweep.directions.lines(i)),
                );
            }
        }
        assert!(values.len() == self.weights.len() && x.len() == Line::count(self.probes.ncols()));
        dispatch!(kernel(self, x, values, backward))
    }
}

/// Householder QR: reflects the rows of `a` until the listed `columns`, which must ascend,
/// are upper triangular, the `k`-th with its pivot in row `k`.
///
/// Row `k` of `reflectors` and `weights[k]` receive `v` and `w` of the reflection `I - w v v'`.
/// Elements left of a row's pivot are not cleared, and mean nothing. Columns that are not
/// listed are transformed only if they lie right of all that are.
pub fn triangularize(a: &mut Matrix, columns: &[usize], reflectors: &mut Matrix, weights: &mut Vec<f64>) {
    #[inline(always)]
    fn kernel<S: Simd>(
        simd: S,
        a: &mut Matrix,
        columns: &[usize],
        reflectors: &mut Matrix,
        weights: &mut [f64],
    ) {
        let stride = Line::count(a.ncols());
        for (k, &column) in columns.iter().enumerate() {
            let rows = &mut a.storage_mut()[k * stride..];
            let v = &mut reflectors.row_mut(k)[k..];
            let (mut squares, mut used) = (0.0, 0);
            for (i, row) in rows.chunks_exact(stride).enumerate() {
                v[i] = numbers(row)[column];
                if v[i] != 0.0 {
                    squares += v[i] * v[i];
                    used = i + 1;
                }
            }
            // Smaller norms have lost their precision to underflow.
            if squares < 1e-290 || used == 1 {
                continue;
            }
            let norm = squares.sqrt().copysign(v[0]);
            v[0] += norm;
            weights[k] = 1.0 / (norm * v[0]);
            let v = &v[..used];
            let per_line = Line::LEN / S::F64_LANES;
            let mut start = column / S::F64_LANES;
            while start < stride * per_line {
                let (rows, width) = (registers_mut::<S>(rows), stride * per_line);
                start += match width - start {
                    1 => reflect::<S, 1>(simd, rows, width, start, v, weights[k]),
                    2 => reflect::<S, 2>(simd, rows, width, start, v, weights[k]),
                    3 => reflect::<S, 3>(simd, rows, width, start, v, weights[k]),
                    _ => reflect::<S, 4>(simd, rows, width, start, v, weights[k]),
                };
            }
        }
    }
    assert!(columns.len() <= a.nrows() && columns.iter().all(|&column| column < a.ncols()));
    reflectors.reset(columns.len(), a.nrows());
    weights.clear();
    weights.resize(columns.len(), 0.0);
    dispatch!(kernel(a, columns, reflectors, weights))
}

/// Reflects the strip of `WIDE` registers that begins at `start` in each row. Returns `WIDE`.
#[inline(always)]
fn reflect<S: Simd, const WIDE: usize>(
    simd: S,
    rows: &mut [S::f64s],
    stride: usize,
    start: usize,
    v: &[f64],
    weight: f64,
) -> usize {
    let mut sums = [simd.splat_f64s(0.0); WIDE];
    for (row, &v) in rows.chunks_exact(stride).zip(v) {
        let (row, v) = (&row[start..start + WIDE], simd.splat_f64s(v));
        for j in 0..WIDE {
            sums[j] = simd.mul_add_e_f64s(v, row[j], sums[j]);
        }
    }
    for sum in &mut sums {
        *sum = simd.mul_f64s(*sum, simd.splat_f64s(-weight));
    }
    for (row, &v) in rows.chunks_exact_mut(stride).zip(v) {
        let (row, v) = (&mut row[start..start + WIDE], simd.splat_f64s(v));
        for j in 0..WIDE {
            row[j] = simd.mul_add_e_f64s(v, sums[j], row[j]);
        }
    }
    WIDE
}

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
    #[inline(always)]
    fn kernel<S: Simd>(
        simd: S,
        factor: &mut Matrix,
        removed: &mut Matrix,
        offset: usize,
        b: &mut [f64],
    ) -> bool {
        let stride = Line::count(factor.ncols());
        for i in 0..factor.nrows() {
            let (g, w) = (factor.lines_mut(i), removed.storage_mut());
            let mut squares = 0.0;
            for (b, row) in b.iter_mut().zip(w.chunks_exact(stride)) {
                *b = numbers(row)[offset + i];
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
    assert!(factor.ncols() == removed.ncols() && offset + factor.nrows() <= factor.ncols());
    scratch.resize(removed.nrows(), 0.0);
    dispatch!(kernel(factor, removed, offset, scratch))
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
