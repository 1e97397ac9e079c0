//! A pair of matrices, and the rotations that keep `Q S Z'` and `Q T Z'` as they are.

use crate::kernels::orthogonal::Rotation;
use crate::pure::columns::Columns;

pub(super) struct Pencil<'a> {
    pub(super) s: Columns<'a>,
    pub(super) t: Columns<'a>,
    pub(super) q: Columns<'a>,
    pub(super) z: Columns<'a>,
}

impl Pencil<'_> {
    pub(super) fn n(&self) -> usize {
        self.s.nrows
    }

    /// Rotates the rows from `i` on: those of `s` from column `from[0]`, those of `t` from `from[1]`,
    /// and both up to `end`.
    #[inline]
    pub(super) fn rotate_rows<const N: usize>(
        &mut self,
        i: usize,
        from: [usize; 2],
        end: usize,
        rotations: [Rotation; N],
    ) {
        self.s.rotate_rows(i, from[0]..end, rotations);
        self.t.rotate_rows(i, from[1]..end, rotations);
        self.q.rotate_columns(i, 0..self.n(), rotations);
    }

    /// Rotates the columns from `j` on: `rows[0]` rows of `s`, and `rows[1]` of `t`.
    #[inline]
    pub(super) fn rotate_columns<const N: usize>(
        &mut self,
        j: usize,
        rows: [usize; 2],
        rotations: [Rotation; N],
    ) {
        self.s.rotate_columns(j, 0..rows[0], rotations);
        self.t.rotate_columns(j, 0..rows[1], rotations);
        self.z.rotate_columns(j, 0..self.n(), rotations);
    }

    /// Clears the `N` elements that rotations of the rows from `k` on left below the diagonal of `t`.
    /// In those columns `s` has so many `rows`.
    #[inline]
    pub(super) fn restore_triangle<const N: usize>(&mut self, k: usize, rows: usize) {
        let mut rotations = [Rotation::IDENTITY; N];
        for j in (k..k + N).rev() {
            let rotation = clear_left(&mut self.t, j + 1, j);
            for i in k..=j {
                (self.t[[i, j]], self.t[[i, j + 1]]) = rotation.apply(self.t[[i, j]], self.t[[i, j + 1]]);
            }
            rotations[k + N - 1 - j] = rotation;
        }
        self.rotate_columns(k, [rows, k], rotations);
    }
}

/// The rotation of the columns `j` and `j + 1` that clears `[i, j]`, applied to that row.
#[inline]
pub(super) fn clear_left(a: &mut Columns<'_>, i: usize, j: usize) -> Rotation {
    let (rotation, r) = Rotation::clearing(a[[i, j + 1]], a[[i, j]]);
    (a[[i, j]], a[[i, j + 1]]) = (0.0, r);
    rotation.reversed()
}
