//! The Cholesky factor `U` of `A = U' U`, and its triangular systems, four rows at a time.

use ndarray::ArrayRef2;
use pulp::Simd;

use super::storage::{numbers, numbers_mut};
use super::{Line, Matrix};

const TALL: usize = 4;

/// Whether a pivot is no more than the rounding of its diagonal element.
#[inline(always)]
pub(crate) fn is_lost(pivot: f64, diagonal: f64) -> bool {
    !(pivot > 4.0 * f64::EPSILON * diagonal.abs())
}

/// Copies the upper triangle of a square matrix, and some of the lower one, over the last factor.
/// Returns whether the two triangles are exact mirrors.
#[inline]
pub(crate) fn copy_upper(upper: &mut Matrix, a: &ArrayRef2<f64>) -> bool {
    assert!(a.is_square());
    if upper.nrows() != a.nrows() {
        upper.reset(a.nrows(), a.nrows());
    }
    copy_and_compare(numbers_mut(upper.storage_mut()), a)
}

vectorized! {
    fn copy_and_compare<S>(_simd, to: &mut [f64], a: &ArrayRef2<f64>) -> bool {
        let (n, [down, across]) = (a.nrows(), [a.strides()[0], a.strides()[1]]);
        let (stride, whole) = (Line::count(n) * Line::LEN, if across == 1 { n - n % TALL } else { 0 });
        assert!(to.len() == n * stride);
        let (to, mut differences) = (to.as_mut_ptr().cast::<u64>(), [0; TALL]);
        let from = |i: usize, j: usize| a.as_ptr().wrapping_offset(i as isize * down + j as isize * across).cast::<u64>();
        // SAFETY: all indices are below the order of both matrices, and blocks are read only from contiguous rows.
        unsafe {
            for top in (0..whole).step_by(TALL) {
                for left in (top..whole).step_by(TALL) {
                    for i in 0..TALL {
                        let row = *from(top + i, left).cast::<[u64; TALL]>();
                        for j in 0..TALL {
                            differences[j] |= row[j] ^ *from(left + j, 0).add(top + i);
                        }
                        *to.add((top + i) * stride + left).cast() = row;
                    }
                }
            }
            for j in whole..n {
                for i in 0..j + 1 {
                    *to.add(i * stride + j) = *from(i, j);
                    differences[0] |= *from(i, j) ^ *from(j, i);
                }
            }
        }
        differences == [0; TALL]
    }
}

/// Replaces what [`copy_upper`] left by `U`. The error is the place and the value of the first
/// pivot that [is lost](is_lost).
#[inline]
pub(crate) fn factor_upper(a: &mut Matrix) -> Result<(), (usize, f64)> {
    factor_panel::<0>(a, 0, a.nrows())
}

/// Factors `n` rows of the corner that begins at `[origin, origin]`, as if nothing lay above it.
/// Pivots count from there. With `MOVED = 0` the origin is known to be zero, which small matrices feel.
#[inline]
pub(super) fn factor_panel<const MOVED: usize>(
    a: &mut Matrix,
    origin: usize,
    n: usize,
) -> Result<(), (usize, f64)> {
    let whole = n - n % TALL;
    if whole > 0 {
        factor_rows::<TALL, MOVED>(a, origin, 0, whole)?;
    }
    match n - whole {
        0 => Ok(()),
        1 => factor_rows::<1, MOVED>(a, origin, whole, n),
        2 => factor_rows::<2, MOVED>(a, origin, whole, n),
        _ => factor_rows::<3, MOVED>(a, origin, whole, n),
    }
}

vectorized! {
    fn factor_rows<S, const ROWS, const MOVED>(simd, a: &mut Matrix, origin: usize, start: usize, end: usize) -> Result<(), (usize, f64)> {
        let origin = MOVED * origin;
        assert!(origin + end <= a.nrows().min(a.ncols()) && origin.is_multiple_of(Line::LEN) && (end - start).is_multiple_of(ROWS));
        let (stride, width) = (Line::count(a.ncols()) * Line::LEN, (a.ncols() - origin).div_ceil(S::F64_LANES));
        let all = a.storage_mut().as_mut_ptr().cast::<f64>().wrapping_add(origin * (stride + 1));
        for first in (start..end).step_by(ROWS) {
            let mut block = Block { all, stride, first, slopes: [[0.0; ROWS]; ROWS], scales: [0.0; ROWS] };
            // SAFETY: the assertion keeps the block's rows inside the matrix, and `width` its strips.
            unsafe {
                let mut register = block.factor_diagonal(simd)?;
                while register + 2 <= width {
                    block.finish::<S, 2>(simd, register, block.remainder(simd, register));
                    register += 2;
                }
                if register < width {
                    block.finish::<S, 1>(simd, register, block.remainder(simd, register));
                }
            }
        }
        Ok(())
    }
}

/// `ROWS` rows of a matrix, from `first` on. Those above are rows of `U` already.
///
/// Its methods need those rows to exist, with all the registers that they are told of.
struct Block<const ROWS: usize> {
    all: *mut f64,
    stride: usize,
    first: usize,
    /// The block on the diagonal is `L D L'`, with `L'` here and `D^(-1/2)` in `scales`. No pivot
    /// then waits for a square root.
    slopes: [[f64; ROWS]; ROWS],
    scales: [f64; ROWS],
}

impl<const ROWS: usize> Block<ROWS> {
    #[inline(always)]
    fn element(&self, row: usize, column: usize) -> *mut f64 {
        self.all.wrapping_add((self.first + row) * self.stride + column)
    }

    #[inline(always)]
    fn strip<S: Simd, const WIDE: usize>(&self, row: usize, register: usize) -> *mut [S::f64s; WIDE] {
        self.element(row, register * S::F64_LANES).cast()
    }

    /// What the rows above leave of a strip.
    #[inline(always)]
    unsafe fn remainder<S: Simd, const WIDE: usize>(
        &self,
        simd: S,
        register: usize,
    ) -> [[S::f64s; WIDE]; ROWS] {
        let mut sums = [[simd.splat_f64s(0.0); WIDE]; ROWS];
        // SAFETY: the caller's promise.
        unsafe {
            for i in 0..ROWS {
                sums[i] = *self.strip::<S, WIDE>(i, register);
            }
            for k in 0..self.first {
                let above = self.all.add(k * self.stride);
                let row = *above.add(register * S::F64_LANES).cast::<[S::f64s; WIDE]>();
                for i in 0..ROWS {
                    let weight = simd.splat_f64s(*above.add(self.first + i));
                    for v in 0..WIDE {
                        sums[i][v] = simd.negate_mul_add_e_f64s(weight, row[v], sums[i][v]);
                    }
                }
            }
        }
        sums
    }

    /// Makes a strip of `U` from its remainder.
    #[inline(always)]
    unsafe fn finish<S: Simd, const WIDE: usize>(
        &self,
        simd: S,
        register: usize,
        mut rows: [[S::f64s; WIDE]; ROWS],
    ) {
        for i in 0..ROWS {
            for v in 0..WIDE {
                for k in 0..i {
                    let slope = simd.splat_f64s(self.slopes[k][i]);
                    rows[i][v] = simd.negate_mul_add_e_f64s(slope, rows[k][v], rows[i][v]);
                }
                // SAFETY: the caller's promise.
                unsafe {
                    (*self.strip::<S, WIDE>(i, register))[v] =
                        simd.mul_f64s(simd.splat_f64s(self.scales[i]), rows[i][v]);
                }
            }
        }
    }

    /// Finishes the registers that hold the diagonal, and returns the one after them.
    #[inline(always)]
    unsafe fn factor_diagonal<S: Simd>(&mut self, simd: S) -> Result<usize, (usize, f64)> {
        let (first, mut left, mut diagonal) = (self.first, [[0.0; ROWS]; ROWS], [0.0; ROWS]);
        let (start, end) = (first / S::F64_LANES, (first + ROWS).div_ceil(S::F64_LANES));
        // SAFETY: the caller's promise.
        unsafe {
            for i in 0..ROWS {
                diagonal[i] = *self.element(i, first + i);
            }
            for register in start..end {
                let rows = self.remainder::<S, 1>(simd, register);
                for i in 0..ROWS {
                    *self.strip::<S, 1>(i, register) = rows[i];
                }
            }
            for i in 0..ROWS {
                for j in i..ROWS {
                    left[i][j] = *self.element(i, first + j);
                    for k in 0..i {
                        left[i][j] -= left[k][i] * self.slopes[k][j];
                    }
                }
                if is_lost(left[i][i], diagonal[i]) {
                    return Err((first + i, left[i][i]));
                }
                for j in i + 1..ROWS {
                    self.slopes[i][j] = left[i][j] * left[i][i].recip();
                }
                self.scales[i] = left[i][i].sqrt().recip();
            }
            for i in 0..ROWS {
                for j in start * S::F64_LANES..first {
                    *self.element(i, j) = 0.0;
                }
                for j in 0..ROWS {
                    *self.element(i, first + j) = if j < i { 0.0 } else { left[i][j] * self.scales[i] };
                }
            }
            // What lies right of the block in its last register.
            for j in first + ROWS..end * S::F64_LANES {
                let mut column = [0.0; ROWS];
                for i in 0..ROWS {
                    column[i] =
                        (0..i).fold(*self.element(i, j), |left, k| left - self.slopes[k][i] * column[k]);
                    *self.element(i, j) = column[i] * self.scales[i];
                }
            }
        }
        Ok(end)
    }
}

/// The rows of a block of `U`, from its diagonal on.
#[inline(always)]
fn block_rows<const ROWS: usize>(upper: &Matrix, first: usize) -> [&[f64]; ROWS] {
    let length = upper.ncols() - first;
    std::array::from_fn(|i| &numbers(upper.lines(first + i))[first..][..length])
}

vectorized! {
    fn forward<S>(_simd, upper: &Matrix, x: &mut [f64]) {
        #[inline(always)]
        fn block<const ROWS: usize>(upper: &Matrix, x: &mut [f64], first: usize) {
            let rows = block_rows::<ROWS>(upper, first);
            let (x, mut solved) = (&mut x[first..][..rows[0].len()], [0.0; ROWS]);
            for i in 0..ROWS {
                solved[i] = (0..i).fold(x[i], |left, k| left - solved[k] * rows[k][i]) * rows[i][i].recip();
                x[i] = solved[i];
            }
            for j in ROWS..x.len() {
                x[j] = (0..ROWS).fold(x[j], |left, k| left - solved[k] * rows[k][j]);
            }
        }
        let whole = x.len() - x.len() % TALL;
        for first in (0..whole).step_by(TALL) {
            block::<TALL>(upper, x, first);
        }
        for first in whole..x.len() {
            block::<1>(upper, x, first);
        }
    }
}

vectorized! {
    fn backward<S>(_simd, upper: &Matrix, x: &mut [f64]) {
        #[inline(always)]
        fn block<const ROWS: usize>(upper: &Matrix, x: &mut [f64], first: usize) {
            let rows = block_rows::<ROWS>(upper, first);
            let (x, mut sums) = (&mut x[first..][..rows[0].len()], [0.0; ROWS]);
            // From the end, because the nearest elements are the last to be known.
            for j in (ROWS..x.len()).rev() {
                (0..ROWS).for_each(|i| sums[i] += rows[i][j] * x[j]);
            }
            for i in (0..ROWS).rev() {
                let left = (i + 1..ROWS).rev().fold(x[i] - sums[i], |left, j| left - rows[i][j] * x[j]);
                x[i] = left * rows[i][i].recip();
            }
        }
        let whole = x.len() - x.len() % TALL;
        for first in (whole..x.len()).rev() {
            block::<1>(upper, x, first);
        }
        for first in (0..whole).step_by(TALL).rev() {
            block::<TALL>(upper, x, first);
        }
    }
}

/// Replaces `x` by `U'⁻¹ x`.
#[inline]
pub(crate) fn solve_lower(upper: &Matrix, x: &mut [f64]) {
    forward(upper, x);
}

/// Replaces `x` by `U⁻¹ x`.
#[inline]
pub(crate) fn solve_upper(upper: &Matrix, x: &mut [f64]) {
    backward(upper, x);
}
