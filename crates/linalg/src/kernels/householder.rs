use pulp::Simd;

use super::storage::{numbers, numbers_mut};
use super::{Line, Matrix};

/// Fewer rows of zeros below a pivot cost less than moving its row past them.
const LEAST_GAP: usize = 8;

/// Householder QR: reflects the rows of `a` until the listed `columns`, which must ascend,
/// are upper triangular, the `k`-th with its pivot in row `k`.
///
/// Row `k` of `reflectors` and `weights[k]` receive `v` and `w` of the reflection `I - w v v'`.
/// Elements left of a row's pivot are not cleared, and mean nothing. Columns that are not
/// listed are transformed only if they lie right of all that are.
#[inline]
pub fn triangularize(a: &mut Matrix, columns: &[usize], reflectors: &mut Matrix, weights: &mut Vec<f64>) {
    assert!(columns.len() <= a.nrows() && columns.iter().all(|&column| column < a.ncols()));
    reflectors.reset(columns.len(), a.nrows());
    weights.resize(columns.len(), 0.0);
    reflect_columns(a, columns, reflectors, weights);
}

vectorized! {
    fn reflect_columns<S>(simd, a: &mut Matrix, columns: &[usize], reflectors: &mut Matrix, weights: &mut [f64]) {
        let (stride, width) = (Line::count(a.ncols()) * Line::LEN, a.ncols().div_ceil(S::F64_LANES));
        for (k, &column) in columns.iter().enumerate() {
            let all = numbers(a.rows().lines);
            let is_zero = |i: &usize| all[i * stride + column] == 0.0;
            // Trailing zeros, as from a triangular block, cost no more than this search.
            let end = (k + 1..a.nrows()).rfind(|i| !is_zero(i)).unwrap_or(k) + 1;
            // Nor do those right below the pivot, as in stacked triangles: its row visits the last of them.
            let gap = (k + 1..end).take_while(is_zero).count();
            let top = if gap < LEAST_GAP { k } else { k + gap };
            a.swap_rows(k, top);
            let (rows, v) = (numbers_mut(a.storage_mut())[top * stride..end * stride].as_mut_ptr(), &mut reflectors.row_mut(k)[top..end]);
            weights[k] = 0.0;
            let (mut start, mut pivot) = (column / S::F64_LANES, Some(column % S::F64_LANES));
            while start < width {
                let mut strip = Strip { rows: rows.wrapping_add(start * S::F64_LANES), stride, v: &mut *v };
                // SAFETY: there is a row for each element of `v`, and the strip ends within `width`.
                start += unsafe {
                    match width - start {
                        1 => strip.reflect::<S, 1>(simd, pivot, &mut weights[k]),
                        2 => strip.reflect::<S, 2>(simd, pivot, &mut weights[k]),
                        3 => strip.reflect::<S, 3>(simd, pivot, &mut weights[k]),
                        4 | 7 | 8 => strip.reflect::<S, 4>(simd, pivot, &mut weights[k]),
                        5 | 9 | 10 => strip.reflect::<S, 5>(simd, pivot, &mut weights[k]),
                        _ => strip.reflect::<S, 6>(simd, pivot, &mut weights[k]),
                    }
                };
                pivot = None;
            }
            if top != k {
                a.swap_rows(k, top);
                reflectors.row_mut(k).swap(k, top);
            }
        }
    }
}

/// Some registers in each row that the reflector `v` covers.
struct Strip<'a> {
    rows: *mut f64,
    stride: usize,
    v: &'a mut [f64],
}

impl Strip<'_> {
    /// Reflects `WIDE` registers and returns `WIDE`. Given the `pivot` column's place in the first
    /// of them, it finds `v` and `weight` on the way.
    ///
    /// # Safety
    ///
    /// There must be `WIDE` registers in as many rows as `v` has elements, and at least one row.
    #[inline(always)]
    unsafe fn reflect<S: Simd, const WIDE: usize>(
        &mut self,
        simd: S,
        pivot: Option<usize>,
        weight: &mut f64,
    ) -> usize {
        let (rows, stride) = (self.rows, self.stride);
        let row = |i: usize| rows.wrapping_add(i * stride).cast::<[S::f64s; WIDE]>();
        let (mut sums, mut squares) = ([simd.splat_f64s(0.0); WIDE], 0.0);
        // SAFETY: the caller's promise.
        unsafe {
            for (i, v) in self.v.iter_mut().enumerate() {
                if let Some(lane) = pivot {
                    *v = *rows.add(i * stride + lane);
                    squares += *v * *v;
                }
                for j in 0..WIDE {
                    sums[j] = simd.mul_add_e_f64s(simd.splat_f64s(*v), (*row(i))[j], sums[j]);
                }
            }
            // Smaller norms have lost their precision to underflow, and count as zero.
            if pivot.is_some() && !(squares < 1e-290) {
                let norm = squares.sqrt().copysign(self.v[0]);
                self.v[0] += norm;
                *weight = 1.0 / (norm * self.v[0]);
                for j in 0..WIDE {
                    sums[j] = simd.mul_add_e_f64s(simd.splat_f64s(norm), (*row(0))[j], sums[j]);
                }
            }
            for sum in &mut sums {
                *sum = simd.mul_f64s(*sum, simd.splat_f64s(-*weight));
            }
            for (i, &v) in self.v.iter().enumerate() {
                for j in 0..WIDE {
                    (*row(i))[j] = simd.mul_add_e_f64s(simd.splat_f64s(v), sums[j], (*row(i))[j]);
                }
            }
        }
        WIDE
    }
}
