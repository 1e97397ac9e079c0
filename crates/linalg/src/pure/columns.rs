//! Matrices stored by columns, and their scaling.

use std::ops::{Index, IndexMut, Range};

use ndarray::{Array2, ArrayRef2, ShapeBuilder};

use crate::kernels::orthogonal::{Rotation, chase_rows, rotate, rotate_twice};

/// A column-major matrix, indexed as `matrix[[row, column]]`.
pub(super) struct Columns<'a> {
    pub(super) values: &'a mut [f64],
    pub(super) nrows: usize,
}

/// A copy that [`Columns::of`] takes.
pub(super) fn by_columns(a: &ArrayRef2<f64>) -> Array2<f64> {
    let mut copy = Array2::zeros(a.dim().f());
    copy.assign(a);
    copy
}

/// Divides by a power of two, which it returns, so that the largest number is near 1. Squares then
/// cannot overflow.
pub(super) fn normalize(values: &mut [f64]) -> f64 {
    let largest = values.iter().map(|x| x.abs().to_bits()).max().unwrap_or(0);
    let unit = if largest == 0 { 1.0 } else { f64::from_bits((largest >> 52).clamp(1, 2045) << 52) };
    scale(values, unit.recip());
    unit
}

pub(super) fn scale(values: &mut [f64], factor: f64) {
    values.iter_mut().for_each(|x| *x *= factor);
}

impl<'a> Columns<'a> {
    pub(super) fn of(a: &'a mut Array2<f64>) -> Self {
        Self {
            nrows: a.nrows(),
            values: a.view_mut().reversed_axes().into_slice().expect("it is column-major"),
        }
    }

    pub(super) fn set_identity(&mut self) {
        self.values.fill(0.0);
        self.values.iter_mut().step_by(self.nrows + 1).for_each(|x| *x = 1.0);
    }

    pub(super) fn column(&mut self, j: usize) -> &mut [f64] {
        &mut self.values[j * self.nrows..][..self.nrows]
    }

    /// All that is stored from an element on.
    pub(super) fn corner(&mut self, i: usize, j: usize) -> &mut [f64] {
        self.values.get_mut(j * self.nrows + i..).unwrap_or_default()
    }

    pub(super) fn swap_rows(&mut self, i: usize, k: usize) {
        self.values.chunks_exact_mut(self.nrows).for_each(|column| column.swap(i, k));
    }

    pub(super) fn swap_columns(&mut self, j: usize, k: usize) {
        if j != k {
            let (x, y) = self.two_columns(j, k, 0..self.nrows);
            x.swap_with_slice(y);
        }
    }

    #[inline(always)]
    fn two_columns(&mut self, j: usize, k: usize, rows: Range<usize>) -> (&mut [f64], &mut [f64]) {
        let (before, after) = self.values.split_at_mut(j.max(k) * self.nrows);
        let (first, second) = (&mut before[j.min(k) * self.nrows..][rows.clone()], &mut after[rows]);
        if j < k { (first, second) } else { (second, first) }
    }

    /// Rotates any two columns.
    #[inline]
    pub(super) fn rotate(&mut self, j: usize, k: usize, rows: Range<usize>, rotation: Rotation) {
        let (x, y) = self.two_columns(j, k, rows);
        rotate(x, y, rotation);
    }

    /// Rotates the `N + 1` columns from `j` on, where `N` is 1 or 2: the last two, then the first two.
    #[inline]
    pub(super) fn rotate_columns<const N: usize>(
        &mut self,
        j: usize,
        rows: Range<usize>,
        rotations: [Rotation; N],
    ) {
        let (x, rest) = self.values[j * self.nrows..].split_at_mut(self.nrows);
        let (y, z) = rest.split_at_mut(self.nrows);
        let (x, y) = (&mut x[rows.clone()], &mut y[rows.clone()]);
        match rotations[..] {
            [first, second] => rotate_twice(x, y, &mut z[rows], [first, second]),
            _ => rotate(x, y, rotations[0]),
        }
    }

    /// Does the same to the rows from `i` on.
    #[inline]
    pub(super) fn rotate_rows<const N: usize>(
        &mut self,
        i: usize,
        columns: Range<usize>,
        rotations: [Rotation; N],
    ) {
        for j in columns {
            let x = &mut self.values[j * self.nrows + i..][..N + 1];
            for k in (0..N).rev() {
                (x[k], x[k + 1]) = rotations[N - 1 - k].apply(x[k], x[k + 1]);
            }
        }
    }

    /// [`rotate_rows`](Self::rotate_rows) at `i`, `i + 1` and so on.
    pub(super) fn chase_down<const N: usize>(
        &mut self,
        i: usize,
        columns: Range<usize>,
        steps: &[[Rotation; N]],
    ) {
        chase_rows(
            &mut self.values[columns.start * self.nrows..columns.end * self.nrows],
            self.nrows,
            i,
            false,
            steps,
        );
    }

    /// Rotates the rows `(i, i - 1)`, then `(i - 1, i - 2)` and so on.
    pub(super) fn chase_up(&mut self, i: usize, columns: Range<usize>, steps: &[[Rotation; 1]]) {
        chase_rows(
            &mut self.values[columns.start * self.nrows..columns.end * self.nrows],
            self.nrows,
            i,
            true,
            steps,
        );
    }

    /// The rotations of the rows from `i` on that clear the `N` elements below `[i, j]`, applied to that column.
    #[inline]
    pub(super) fn clear_below<const N: usize>(&mut self, i: usize, j: usize) -> [Rotation; N] {
        clear_tail(&mut self.values[j * self.nrows + i..])
    }
}

/// Rotates `x[1..=N]` into `x[0]`.
#[inline]
pub(super) fn clear_tail<const N: usize>(x: &mut [f64]) -> [Rotation; N] {
    let mut rotations = [Rotation::IDENTITY; N];
    for k in (0..N).rev() {
        (rotations[N - 1 - k], x[k]) = Rotation::clearing(x[k], x[k + 1]);
        x[k + 1] = 0.0;
    }
    rotations
}

impl Index<[usize; 2]> for Columns<'_> {
    type Output = f64;

    #[inline(always)]
    fn index(&self, [i, j]: [usize; 2]) -> &f64 {
        &self.values[j * self.nrows + i]
    }
}

impl IndexMut<[usize; 2]> for Columns<'_> {
    #[inline(always)]
    fn index_mut(&mut self, [i, j]: [usize; 2]) -> &mut f64 {
        &mut self.values[j * self.nrows + i]
    }
}
