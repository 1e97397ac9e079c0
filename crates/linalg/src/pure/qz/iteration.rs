//! The QZ iteration, from a Hessenberg matrix `S` to one with blocks of order 1 and 2.

use std::ops::Range;

use super::pair::Pair;
use super::pencil::{Pencil, clear_left};
use crate::Complex;
use crate::kernels::orthogonal::Rotation;
use crate::pure::columns::{Columns, clear_tail};
use crate::pure::eigenvalues::shifted_column;
use crate::pure::{STRETCH, TINY, is_stuck, most_sweeps};

impl Pencil<'_> {
    /// Splits the given rows into real roots and complex pairs.
    pub(super) fn iterate(&mut self, rows: Range<usize>) -> Option<()> {
        let norms = [norm(&self.s, rows.clone()), norm(&self.t, rows.clone())];
        let [s_rounding, t_rounding] = norms.map(|norm| TINY.max(f64::EPSILON * norm));
        let (mut end, mut sweeps, mut stalled) = (rows.end, most_sweeps(rows.len()), 0usize);
        // Each pass splits the block, or spends a sweep.
        while end > rows.start {
            // Judging an element by its neighbours keeps the digits of small roots, but may never succeed.
            let (s, floor) = (&self.s, if stalled < 8 { TINY } else { s_rounding });
            let is_split = |&k: &usize| {
                s[[k, k - 1]].abs() <= floor.max(f64::EPSILON * (s[[k - 1, k - 1]].abs() + s[[k, k]].abs()))
            };
            let first = (rows.start + 1..end).rfind(is_split).unwrap_or(rows.start);
            if first > rows.start {
                self.s[[first, first - 1]] = 0.0;
            }
            let infinite = (first..end).rfind(|&k| self.t[[k, k]].abs() <= t_rounding);
            if let Some(k) = infinite {
                self.t[[k, k]] = 0.0;
            }
            if end - first == 1 {
                (end, stalled) = (first, 0);
                continue;
            }
            if let Some(k) = infinite {
                self.split_infinite_root(first..end, k);
                continue;
            }
            let corner = Pair::at(&self.s, &self.t, end - 2);
            if end - first == 2 && corner.is_complex() {
                (end, stalled) = (first, 0);
                continue;
            }
            (sweeps, stalled) = (sweeps.checked_sub(1)?, stalled + 1);
            self.step(first..end, &corner, norms, stalled);
        }
        Some(())
    }

    /// Splits the root with `t[[zero, zero]] == 0` off a block, at the top if it is there and else at the bottom.
    fn split_infinite_root(&mut self, Range { start: first, end }: Range<usize>, zero: usize) {
        let n = self.n();
        if zero == first {
            let rotation = self.s.clear_below::<1>(first, first);
            return self.rotate_rows(first, [first + 1; 2], n, rotation);
        }
        for k in zero..end - 1 {
            let rotation = self.t.clear_below::<1>(k, k + 1);
            self.rotate_rows(k, [k - 1, k + 2], n, rotation);
            let rotation = clear_left(&mut self.s, k + 1, k - 1);
            self.rotate_columns(k - 1, [k + 1, k], [rotation]);
        }
        let rotation = clear_left(&mut self.s, end - 1, end - 2);
        self.rotate_columns(end - 2, [end - 1; 2], [rotation]);
    }

    /// One sweep of a block, shifted by the root of its `corner`.
    fn step(&mut self, rows: Range<usize>, corner: &Pair, norms: [f64; 2], stalled: usize) {
        // In these units no ratio is above `1 / EPSILON`.
        let ratio = |i: usize, j: usize| (self.s[[i, j]] / norms[0]) / (self.t[[j, j]] / norms[1]);
        let (k, last, mut shift) = (rows.start, rows.end - 1, corner.root_in(norms));
        if is_stuck(stalled) {
            // The shift differs each time, and is real every other time.
            let size = ratio(last, last - 1).abs() * (1.0 + 0.01 * stalled as f64);
            let is_real = stalled.ilog2().is_multiple_of(2);
            shift = Complex::new(ratio(last, last) + 0.75 * size, if is_real { 0.0 } else { 0.66 * size });
        }
        let (h00, h10) = (ratio(k, k), ratio(k + 1, k));
        if shift.im == 0.0 || rows.len() == 2 {
            return self.sweep::<1>(rows, clear_tail(&mut [h00 - shift.re, h10]));
        }
        // The leading elements of `S T⁻¹`.
        let slope = self.t[[k, k + 1]] / self.t[[k + 1, k + 1]];
        let (h01, h11) = (ratio(k, k + 1) - h00 * slope, ratio(k + 1, k + 1) - h10 * slope);
        let rotations = clear_tail(&mut shifted_column([h00, h10, h01, h11, ratio(k + 2, k + 1)], shift));
        self.sweep::<2>(rows, rotations);
    }

    /// Chases the bulge that the `opening` rotations make, one for each shift, down a block.
    fn sweep<const N: usize>(&mut self, Range { start: first, end }: Range<usize>, opening: [Rotation; N]) {
        let (n, mut steps) = (self.n(), [opening; STRETCH]);
        for start in (first..end - N).step_by(STRETCH) {
            let stop = (start + STRETCH).min(end - N);
            for k in start..stop {
                let rotations = if k == first { opening } else { self.s.clear_below(k, k - 1) };
                self.rotate_rows(k, [k; 2], stop + N, rotations);
                self.restore_triangle::<N>(k, end.min(k + N + 2));
                steps[k - start] = rotations;
            }
            self.s.chase_down(start, stop + N..n, &steps[..stop - start]);
            self.t.chase_down(start, stop + N..n, &steps[..stop - start]);
        }
        if N == 2 {
            let rotation = self.s.clear_below::<1>(end - 2, end - 3);
            self.rotate_rows(end - 2, [end - 2; 2], n, rotation);
            self.restore_triangle::<1>(end - 2, end);
        }
    }
}

/// The Frobenius norm of a block on the diagonal, but at least [`TINY`].
fn norm(a: &Columns<'_>, rows: Range<usize>) -> f64 {
    let elements = || rows.clone().flat_map(|j| &a.values[j * a.nrows..][rows.start..rows.end.min(j + 2)]);
    let largest = elements().fold(TINY, |top, x| x.abs().max(top));
    let inverse = largest.recip();
    largest * elements().map(|x| (x * inverse).powi(2)).sum::<f64>().sqrt().max(1.0)
}
