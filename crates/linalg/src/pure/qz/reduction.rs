//! The direct steps of QZ, which leave `S` a Hessenberg matrix and `T` triangular.

use std::ops::Range;

use super::pencil::Pencil;
use crate::kernels::orthogonal::Rotation;
use crate::pure::STRETCH;
use crate::pure::householder::reflection;

impl Pencil<'_> {
    /// Moves the roots that the pattern of zeros gives exactly to the corners, and returns the rows between.
    pub(super) fn isolate(&mut self) -> Range<usize> {
        let (mut first, mut end) = (0, self.n());
        loop {
            let before = first..end;
            for i in (first..end).rev() {
                if let Some(j) = self.lone((first..end).map(|j| [i, j]), end - 1, 1) {
                    end -= 1;
                    self.move_to_diagonal(i, j, end);
                }
            }
            for j in before.start..end {
                if let Some(i) = self.lone((first..end).map(|i| [i, j]), first, 0) {
                    self.move_to_diagonal(i, j, first);
                    first += 1;
                }
            }
            if before == (first..end) {
                return before;
            }
        }
    }

    /// Where along an `axis` the only element of `line` lies that is not zero in both matrices.
    /// A line of zeros gives `default`.
    fn lone(&self, line: impl Iterator<Item = [usize; 2]>, default: usize, axis: usize) -> Option<usize> {
        let mut filled = line.filter(|&at| self.s[at] != 0.0 || self.t[at] != 0.0);
        let place = filled.next().map_or(default, |at| at[axis]);
        filled.next().is_none().then_some(place)
    }

    fn move_to_diagonal(&mut self, i: usize, j: usize, to: usize) {
        for a in [&mut self.s, &mut self.t] {
            a.swap_rows(i, to);
            a.swap_columns(j, to);
        }
        self.q.swap_columns(i, to);
        self.z.swap_columns(j, to);
    }

    /// Reduces the given rows, which must be all that are not triangular yet.
    pub(super) fn reduce(&mut self, Range { start: first, end }: Range<usize>, work: &mut [f64]) {
        let n = self.n();
        for j in first..end.saturating_sub(1) {
            let (column, right) = self.t.values[j * n..].split_at_mut(n);
            let (reflection, r) = reflection(&mut column[j..end]);
            reflection.apply_left(&mut right[j..], n);
            reflection.apply_left(self.s.corner(j, first), n);
            reflection.apply_right(self.q.corner(0, j), n, &mut work[..n]);
            column[j] = r;
            column[j + 1..end].fill(0.0);
        }
        for j in first..end.saturating_sub(2) {
            let mut bottom = (j + 1..end).rfind(|&i| self.s[[i, j]] != 0.0).unwrap_or(j);
            while bottom > j + 1 {
                let top = bottom.saturating_sub(STRETCH).max(j + 1);
                self.clear_stretch(j, top, bottom, end);
                bottom = top;
            }
        }
    }

    /// Rotates the elements of column `j` of `s` from row `bottom` up into row `top`.
    fn clear_stretch(&mut self, j: usize, top: usize, bottom: usize, end: usize) {
        let (n, mut steps) = (self.n(), [[Rotation::IDENTITY]; STRETCH]);
        for i in (top..bottom).rev() {
            let [rotation] = self.s.clear_below(i, j);
            self.t.rotate_rows(i, i..bottom + 1, [rotation]);
            self.q.rotate_columns(i, 0..n, [rotation]);
            self.restore_triangle::<1>(i, end);
            steps[bottom - 1 - i] = [rotation.reversed()];
        }
        self.s.chase_up(bottom, j + 1..n, &steps[..bottom - top]);
        self.t.chase_up(bottom, bottom + 1..n, &steps[..bottom - top]);
    }
}
