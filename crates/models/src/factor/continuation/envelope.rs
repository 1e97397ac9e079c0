//! A precision whose rows each reach back as far as they need to.
//!
//! A stretch in which many series have gaps makes a few rows long. A band would make them all so.

use macrobayes_linalg::LinalgError;

use crate::dense::{add_multiple, inner};
use crate::error::Result;

/// Each row runs from the diagonal backwards.
pub(super) struct Envelope(Vec<Vec<f64>>);

impl Envelope {
    pub(super) fn zeros(order: usize) -> Self {
        Self(vec![Vec::new(); order])
    }

    /// Row `i` as far back as `column`.
    pub(super) fn row_to(&mut self, i: usize, column: usize) -> &mut [f64] {
        let row = &mut self.0[i];
        if row.len() <= i - column {
            row.resize(i - column + 1, 0.0);
        }
        row
    }

    /// Adds the square of a weighted sum, in which each unknown stands once.
    pub(super) fn add_square(&mut self, terms: &[(usize, f64)]) {
        let first = terms.iter().map(|term| term.0).min().unwrap_or(0);
        for &(i, weight) in terms {
            let row = self.row_to(i, first);
            terms.iter().filter(|term| term.0 <= i).for_each(|&(j, other)| row[i - j] += weight * other);
        }
    }

    /// Becomes its Cholesky factor `L`, with the inverses of the pivots.
    pub(super) fn factor(&mut self) -> Result<()> {
        for i in 0..self.0.len() {
            let (earlier, rest) = self.0.split_at_mut(i);
            let row = &mut rest[0];
            for back in (1..row.len()).rev() {
                let (other, known) = (&earlier[i - back], &row[back + 1..]);
                let shared = known.len().min(other.len() - 1);
                row[back] = (row[back] - inner(&known[..shared], &other[1..])) * other[0];
            }
            let pivot = row[0] - inner(&row[1..], &row[1..]);
            if !(pivot > 0.0) {
                return Err(LinalgError::NotPositiveDefinite { pivot: i, value: pivot }.into());
            }
            row[0] = pivot.sqrt().recip();
        }
        Ok(())
    }

    /// Replaces so many `columns`, which stand row by row, by `L⁻¹` times them.
    pub(super) fn solve_lower(&self, values: &mut [f64], columns: usize) {
        let first = values.iter().position(|&x| x != 0.0).map_or(self.0.len(), |place| place / columns);
        for (i, row) in self.0.iter().enumerate().skip(first) {
            let (earlier, rest) = values.split_at_mut(i * columns);
            let own = &mut rest[..columns];
            for (weight, other) in row[1..].iter().zip(earlier.rchunks_exact(columns)) {
                add_multiple(own, -weight, other);
            }
            own.iter_mut().for_each(|x| *x *= row[0]);
        }
    }

    /// The inverse of pivot `j`, and the rest of column `j` times that.
    pub(super) fn upper_step(&self, j: usize) -> (f64, Vec<f64>) {
        let below = (j + 1..self.0.len()).map(|i| self.0[i].get(i - j).map_or(0.0, |x| x * self.0[j][0]));
        let mut weights = Vec::from_iter(below);
        weights.truncate(weights.iter().rposition(|&x| x != 0.0).map_or(0, |last| last + 1));
        (self.0[j][0], weights)
    }
}
