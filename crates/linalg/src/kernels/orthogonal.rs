//! Rotations and reflections of columns without padding, for the back end in Rust.

use pulp::Simd;

/// The plane rotation that takes `(x, y)` to `(cos x + sin y, cos y - sin x)`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Rotation {
    pub(crate) cos: f64,
    pub(crate) sin: f64,
}

impl Rotation {
    pub(crate) const IDENTITY: Self = Self { cos: 1.0, sin: 0.0 };

    /// The rotation that takes `(x, y)` to `(r, 0)`, and `r`. The squares must not overflow.
    #[inline(always)]
    pub(crate) fn clearing(x: f64, y: f64) -> (Self, f64) {
        if y == 0.0 {
            return (Self::IDENTITY, x);
        }
        let squares = x * x + y * y;
        if squares < 1e-280 {
            return Self::clearing_tiny(x, y);
        }
        let length = squares.sqrt().copysign(x);
        (Self { cos: x / length, sin: y / length }, length)
    }

    #[cold]
    fn clearing_tiny(x: f64, y: f64) -> (Self, f64) {
        let (rotation, length) = Self::clearing(x * 1e200, y * 1e200);
        (rotation, length * 1e-200)
    }

    #[inline(always)]
    pub(crate) fn apply(self, x: f64, y: f64) -> (f64, f64) {
        (self.cos * x + self.sin * y, self.cos * y - self.sin * x)
    }

    /// The inverse, which is also the same rotation of `(y, x)`.
    #[inline(always)]
    pub(crate) fn reversed(self) -> Self {
        Self { cos: self.cos, sin: -self.sin }
    }

    #[inline(always)]
    fn apply_registers<S: Simd>(self, simd: S, x: S::f64s, y: S::f64s) -> (S::f64s, S::f64s) {
        let (cos, sin) = (simd.splat_f64s(self.cos), simd.splat_f64s(self.sin));
        (
            simd.mul_add_e_f64s(cos, x, simd.mul_f64s(sin, y)),
            simd.negate_mul_add_e_f64s(sin, x, simd.mul_f64s(cos, y)),
        )
    }
}

/// Rotates each pair `(x[i], y[i])`.
#[inline]
pub(crate) fn rotate(x: &mut [f64], y: &mut [f64], rotation: Rotation) {
    vectorized! {
        fn kernel<S>(simd, x: &mut [f64], y: &mut [f64], rotation: Rotation) {
            let ((x, x_rest), (y, y_rest)) = (S::as_mut_simd_f64s(x), S::as_mut_simd_f64s(y));
            for (x, y) in x.iter_mut().zip(y) {
                (*x, *y) = rotation.apply_registers(simd, *x, *y);
            }
            for (x, y) in x_rest.iter_mut().zip(y_rest) {
                (*x, *y) = rotation.apply(*x, *y);
            }
        }
    }
    assert_eq!(x.len(), y.len());
    kernel(x, y, rotation);
}

/// Rotates `(y, z)` by the first rotation and then `(x, y)` by the second, in one pass.
#[inline]
pub(crate) fn rotate_twice(x: &mut [f64], y: &mut [f64], z: &mut [f64], [first, second]: [Rotation; 2]) {
    vectorized! {
        fn kernel<S>(simd, x: &mut [f64], y: &mut [f64], z: &mut [f64], first: Rotation, second: Rotation) {
            let ((x, x_rest), (y, y_rest), (z, z_rest)) = (S::as_mut_simd_f64s(x), S::as_mut_simd_f64s(y), S::as_mut_simd_f64s(z));
            for ((x, y), z) in x.iter_mut().zip(y).zip(z) {
                let middle;
                (middle, *z) = first.apply_registers(simd, *y, *z);
                (*x, *y) = second.apply_registers(simd, *x, middle);
            }
            for ((x, y), z) in x_rest.iter_mut().zip(y_rest).zip(z_rest) {
                let middle;
                (middle, *z) = first.apply(*y, *z);
                (*x, *y) = second.apply(*x, middle);
            }
        }
    }
    assert!(x.len() == y.len() && y.len() == z.len());
    kernel(x, y, z, first, second);
}

#[inline(always)]
fn dot<S: Simd>(simd: S, x: &[f64], y: &[f64]) -> f64 {
    let ((x, x_rest), (y, y_rest)) = (S::as_simd_f64s(x), S::as_simd_f64s(&y[..x.len()]));
    let ((x_groups, x), (y_groups, y)) = (x.as_chunks::<4>(), y.as_chunks::<4>());
    let mut sums = [simd.splat_f64s(0.0); 4];
    for (x, y) in x_groups.iter().zip(y_groups) {
        for i in 0..4 {
            sums[i] = simd.mul_add_e_f64s(x[i], y[i], sums[i]);
        }
    }
    let mut sum = simd.add_f64s(simd.add_f64s(sums[0], sums[1]), simd.add_f64s(sums[2], sums[3]));
    for (&x, &y) in x.iter().zip(y) {
        sum = simd.mul_add_e_f64s(x, y, sum);
    }
    let mut rest = 0.0;
    for (x, y) in x_rest.iter().zip(y_rest) {
        rest += x * y;
    }
    simd.reduce_sum_f64s(sum) + rest
}

#[inline(always)]
fn add_scaled<S: Simd>(simd: S, y: &mut [f64], scale: f64, x: &[f64]) {
    if scale == 0.0 {
        return;
    }
    let ((x, x_rest), (y, y_rest)) = (S::as_simd_f64s(&x[..y.len()]), S::as_mut_simd_f64s(y));
    super::vector::add_scaled_registers(simd, y, scale, x);
    for (y, x) in y_rest.iter_mut().zip(x_rest) {
        *y += scale * x;
    }
}

/// The Householder reflection `H = I - weight v v'`. Its methods take a block whose columns begin
/// `stride` numbers apart in `a`.
#[derive(Clone, Copy)]
pub(crate) struct Reflection<'a> {
    pub(crate) v: &'a [f64],
    pub(crate) weight: f64,
}

impl Reflection<'_> {
    /// `A = H A`, for all columns that begin in `a`.
    pub(crate) fn apply_left(self, a: &mut [f64], stride: usize) {
        vectorized! {
            fn kernel<S>(simd, a: &mut [f64], stride: usize, v: &[f64], weight: f64) {
                for column in a.chunks_mut(stride) {
                    let scale = -weight * dot(simd, v, column);
                    add_scaled(simd, &mut column[..v.len()], scale, v);
                }
            }
        }
        if self.weight != 0.0 {
            kernel(a, stride, self.v, self.weight);
        }
    }

    /// `A = A H`, for as many rows as `work` has numbers.
    pub(crate) fn apply_right(self, a: &mut [f64], stride: usize, work: &mut [f64]) {
        vectorized! {
            fn kernel<S>(simd, a: &mut [f64], stride: usize, v: &[f64], weight: f64, work: &mut [f64]) {
                work.fill(0.0);
                for (j, &v) in v.iter().enumerate() {
                    add_scaled(simd, work, v, &a[j * stride..]);
                }
                // From the last column, which is still in the cache.
                for (j, &v) in v.iter().enumerate().rev() {
                    add_scaled(simd, &mut a[j * stride..][..work.len()], -weight * v, work);
                }
            }
        }
        if self.weight != 0.0 {
            kernel(a, stride, self.v, self.weight, work);
        }
    }

    /// `A = H A H`, for the lower triangle of a symmetric block. `work` is as long as `v`.
    pub(crate) fn apply_symmetric(self, a: &mut [f64], stride: usize, work: &mut [f64]) {
        vectorized! {
            fn kernel<S>(simd, a: &mut [f64], stride: usize, v: &[f64], weight: f64, w: &mut [f64]) {
                // `H A H = A - v w' - w v'`, with `p = weight A v` and `w = p - (weight p'v / 2) v`.
                w.fill(0.0);
                for j in 0..v.len() {
                    let column = &a[j * stride..][j..v.len()];
                    w[j] += weight * dot(simd, column, &v[j..]);
                    add_scaled(simd, &mut w[j + 1..], weight * v[j], &column[1..]);
                }
                let scale = -0.5 * weight * dot(simd, v, w);
                add_scaled(simd, w, scale, v);
                for j in (0..v.len()).rev() {
                    let column = &mut a[j * stride..][j..v.len()];
                    add_scaled(simd, column, -w[j], &v[j..]);
                    add_scaled(simd, column, -v[j], &w[j..]);
                }
            }
        }
        if self.weight != 0.0 {
            kernel(a, stride, self.v, self.weight, work);
        }
    }
}

vectorized! {
    fn rotate_rows_in_turn<S, const N>(simd, a: &mut [f64], stride: usize, row: usize, step: isize, steps: &[[Rotation; N]]) {
        let mut columns = a.chunks_exact_mut(stride * GROUP);
        for group in &mut columns {
            // SAFETY: `chase_rows` checked the rows, and the group has this many columns.
            unsafe { chase_group::<S, N, GROUP>(simd, group.as_mut_ptr().add(row), stride, step, steps) };
        }
        for column in columns.into_remainder().chunks_exact_mut(stride) {
            // SAFETY: as above.
            unsafe { chase_group::<S, N, 1>(simd, column.as_mut_ptr().add(row), stride, step, steps) };
        }
    }
}

/// The columns that a chase passes through together, so that their sums do not wait for each other.
const GROUP: usize = 8;

/// # Safety
///
/// Each of `WIDE` columns must have `steps.len() + N` rows from `a` on, `step` apart.
#[inline(always)]
unsafe fn chase_group<S: Simd, const N: usize, const WIDE: usize>(
    _simd: S,
    a: *mut f64,
    stride: usize,
    step: isize,
    steps: &[[Rotation; N]],
) {
    let element = |i: usize, j: usize| a.wrapping_offset(i as isize * step).wrapping_add(j * stride);
    // Rows stay in registers from the first rotation that touches them to the last.
    let mut rows = [[0.0; WIDE]; 3];
    // SAFETY: the caller's promise.
    unsafe {
        for i in 0..N {
            for j in 0..WIDE {
                rows[i][j] = *element(i, j);
            }
        }
        for (k, rotations) in steps.iter().enumerate() {
            for j in 0..WIDE {
                rows[N][j] = *element(k + N, j);
            }
            for i in (0..N).rev() {
                for j in 0..WIDE {
                    (rows[i][j], rows[i + 1][j]) = rotations[N - 1 - i].apply(rows[i][j], rows[i + 1][j]);
                }
            }
            for j in 0..WIDE {
                *element(k, j) = rows[0][j];
            }
            rows = [rows[1], rows[2], rows[2]];
        }
        for i in 0..N {
            for j in 0..WIDE {
                *element(steps.len() + i, j) = rows[i][j];
            }
        }
    }
}

/// Rotates the rows of whole columns of length `stride`. Step `k` does to the `N + 1` rows from
/// `row + k` on what [`rotate`] or [`rotate_twice`] does; if `upwards`, to those from `row - k` back.
#[inline]
pub(crate) fn chase_rows<const N: usize>(
    a: &mut [f64],
    stride: usize,
    row: usize,
    upwards: bool,
    steps: &[[Rotation; N]],
) {
    if !a.is_empty() && !steps.is_empty() {
        let reach = steps.len() + N - 1;
        assert!(row < stride && if upwards { reach <= row } else { row + reach < stride });
        rotate_rows_in_turn::<N>(a, stride, row, if upwards { -1 } else { 1 }, steps);
    }
}
