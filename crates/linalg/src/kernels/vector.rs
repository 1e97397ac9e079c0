//! Kernels that write one vector.

use pulp::Simd;

use super::dispatch::{registers, registers_mut};
use super::storage::numbers;
use super::{Line, Matrix, Rows};

/// The inner product `x' y`.
#[inline]
pub fn dot(x: &[Line], y: &[Line]) -> f64 {
    vectorized! {
        fn kernel<S>(simd, x: &[Line], y: &[Line]) -> f64 {
            let (mut x, mut y, mut sum) = (registers::<S>(x), registers::<S>(y), simd.splat_f64s(0.0));
            // A single long sum would wait for each addition.
            if x.len() >= 12 {
                let ((x_groups, x_rest), (y_groups, y_rest)) = (x.as_chunks::<4>(), y.as_chunks::<4>());
                let mut sums = [sum; 4];
                for (x, y) in x_groups.iter().zip(y_groups) {
                    for i in 0..4 {
                        sums[i] = simd.mul_add_e_f64s(x[i], y[i], sums[i]);
                    }
                }
                sum = simd.add_f64s(simd.add_f64s(sums[0], sums[1]), simd.add_f64s(sums[2], sums[3]));
                (x, y) = (x_rest, y_rest);
            }
            for (&x, &y) in x.iter().zip(y) {
                sum = simd.mul_add_e_f64s(x, y, sum);
            }
            simd.reduce_sum_f64s(sum)
        }
    }
    assert_eq!(x.len(), y.len());
    kernel(x, y)
}

/// The sum of the products of two matrices' elements.
#[doc(hidden)]
#[inline]
pub fn inner_product(a: &Matrix, b: &Matrix) -> f64 {
    assert!(a.nrows() == b.nrows() && a.ncols() == b.ncols());
    dot(a.rows().lines, b.rows().lines)
}

/// Sets `y` to the sum of squares of each column.
#[doc(hidden)]
#[inline]
pub fn column_squares(y: &mut [Line], a: &Matrix) {
    vectorized! {
        fn kernel<S>(simd, y: &mut [Line], a: &[Line]) {
            let (y, a) = (registers_mut::<S>(y), registers::<S>(a));
            let width = y.len();
            for (v, y) in y.iter_mut().enumerate() {
                let (mut sum, mut at) = (simd.splat_f64s(0.0), v);
                while let Some(&x) = a.get(at) {
                    (sum, at) = (simd.mul_add_e_f64s(x, x, sum), at + width);
                }
                *y = sum;
            }
        }
    }
    assert_eq!(y.len(), Line::count(a.ncols()));
    kernel(y, a.rows().lines)
}

/// `y += scale * x`.
#[inline]
pub fn add_scaled(y: &mut [Line], scale: f64, x: &[Line]) {
    vectorized! {
        fn kernel<S>(simd, y: &mut [Line], scale: f64, x: &[Line]) {
            add_scaled_registers(simd, registers_mut::<S>(y), scale, registers::<S>(x));
        }
    }
    assert_eq!(x.len(), y.len());
    kernel(y, scale, x)
}

#[inline(always)]
pub(super) fn add_scaled_registers<S: Simd>(simd: S, y: &mut [S::f64s], scale: f64, x: &[S::f64s]) {
    let scale = simd.splat_f64s(scale);
    for (y, &x) in y.iter_mut().zip(x) {
        *y = simd.mul_add_e_f64s(scale, x, *y);
    }
}

/// `y = scale * x`.
#[inline]
pub fn scaled(y: &mut [Line], scale: f64, x: &[Line]) {
    vectorized! {
        fn kernel<S>(simd, y: &mut [Line], scale: f64, x: &[Line]) {
            let scale = simd.splat_f64s(scale);
            for (y, &x) in registers_mut::<S>(y).iter_mut().zip(registers::<S>(x)) {
                *y = simd.mul_f64s(scale, x);
            }
        }
    }
    assert_eq!(x.len(), y.len());
    kernel(y, scale, x)
}

/// `y' = weights' rows`.
#[inline]
pub fn combination(y: &mut [Line], weights: &[f64], rows: Rows<'_>) {
    combine_once(y, false, 1.0, weights, &rows);
}

/// `y' += scale * weights' rows`.
#[inline]
pub fn add_combination(y: &mut [Line], scale: f64, weights: &[f64], rows: Rows<'_>) {
    combine_once(y, true, scale, weights, &rows);
}

/// Runs `x[t+1]' += x[t]' a` down the rows of `x`, in order. Only the first `a.nrows()` numbers
/// of a row feed the next.
pub fn linear_recursion(x: &mut Matrix, a: Rows<'_>) {
    vectorized! {
        fn kernel<S>(simd, x: &mut [Line], a: &Rows<'_>) {
            let (mut rest, width) = (x, Line::count(a.ncols()));
            while rest.len() > width {
                let (row, later) = rest.split_at_mut(width);
                combine(simd, &mut later[..width], true, 1.0, &numbers(row)[..a.nrows()], a);
                rest = later;
            }
        }
    }
    assert!(x.ncols() == a.ncols() && a.nrows() <= a.ncols());
    kernel(x.storage_mut(), &a);
}

vectorized! {
    fn combine_once<S>(simd, y: &mut [Line], keep: bool, scale: f64, weights: &[f64], rows: &Rows<'_>) {
        combine(simd, y, keep, scale, weights, rows);
    }
}

#[inline(always)]
fn combine<S: Simd>(simd: S, y: &mut [Line], keep: bool, scale: f64, weights: &[f64], rows: &Rows<'_>) {
    assert!(weights.len() == rows.nrows() && y.len() == Line::count(rows.ncols()));
    let (y, blank) = registers_mut::<S>(y).split_at_mut(rows.ncols().div_ceil(S::F64_LANES));
    for v in 0..Line::LEN / S::F64_LANES - 1 {
        if let Some(register) = blank.get_mut(v).filter(|_| !keep) {
            *register = simd.splat_f64s(0.0);
        }
    }
    let stride = rows.stride * Line::LEN / S::F64_LANES;
    let mut start = 0;
    while start < y.len() {
        let strip =
            Strip::<S> { rows: registers::<S>(rows.lines).as_ptr().wrapping_add(start), stride, keep, scale };
        let y = &mut y[start..];
        // SAFETY: there is a row for each weight, each as long as `y`.
        start += unsafe {
            match y.len() {
                1 if weights.len() < 4 => strip.combine::<1, 1>(simd, y, weights),
                1 => strip.combine::<1, 4>(simd, y, weights),
                2 => strip.combine::<2, 4>(simd, y, weights),
                3 => strip.combine::<3, 2>(simd, y, weights),
                5 | 9 | 10 => strip.combine::<5, 2>(simd, y, weights),
                7 => strip.combine::<7, 1>(simd, y, weights),
                _ => strip.combine::<4, 2>(simd, y, weights),
            }
        };
    }
}

struct Strip<S: Simd> {
    rows: *const S::f64s,
    stride: usize,
    keep: bool,
    scale: f64,
}

impl<S: Simd> Strip<S> {
    /// Combines a strip `WIDTH` registers wide, in 1, 2 or 4 partial sums that hide the latency of
    /// the additions. Returns `WIDTH`.
    ///
    /// # Safety
    ///
    /// `WIDTH` registers must be readable at `rows + k * stride` for each weight `k`.
    #[inline(always)]
    unsafe fn combine<const WIDTH: usize, const WAYS: usize>(
        &self,
        simd: S,
        y: &mut [S::f64s],
        weights: &[f64],
    ) -> usize {
        let mut sums = [[simd.splat_f64s(0.0); WIDTH]; WAYS];
        let mut row = self.rows;
        let (groups, rest) = weights.as_chunks::<WAYS>();
        macro_rules! add_row {
            ($sum:expr, $weight:expr) => {
                let weight = simd.splat_f64s($weight);
                for v in 0..WIDTH {
                    // SAFETY: the caller's promise.
                    $sum[v] = simd.mul_add_e_f64s(weight, unsafe { *row.add(v) }, $sum[v]);
                }
                row = row.wrapping_add(self.stride);
            };
        }
        for group in groups {
            for way in 0..WAYS {
                add_row!(sums[way], group[way]);
            }
        }
        for &weight in rest {
            add_row!(sums[0], weight);
        }
        let scale = simd.splat_f64s(self.scale);
        for (v, y) in y[..WIDTH].iter_mut().enumerate() {
            let sum = match WAYS {
                1 => sums[0][v],
                2 => simd.add_f64s(sums[0][v], sums[1][v]),
                _ => simd
                    .add_f64s(simd.add_f64s(sums[0][v], sums[1][v]), simd.add_f64s(sums[2][v], sums[3][v])),
            };
            *y = if self.keep { simd.mul_add_e_f64s(scale, sum, *y) } else { sum };
        }
        WIDTH
    }
}
