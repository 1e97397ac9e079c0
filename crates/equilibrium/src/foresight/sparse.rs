//! The LU factors of a sparse matrix, a column at a time (Gilbert and Peierls 1988).
//!
//! The columns of a stacked system come in the order of their periods, so fill stays near the diagonal,
//! and time and memory are linear in the periods. Pivots may come from other periods than their column's.

/// The share of a column's largest candidate that a pivot must have.
const THRESHOLD: f64 = 0.1;

/// A pivot below this share of the numbers that it was computed from is rounding error.
const ROUNDING: f64 = 1e-14;

const NO_PIVOT: u32 = u32::MAX;

/// Sparse columns, one after the other.
#[derive(Debug, Default)]
struct Columns {
    entries: Vec<(u32, f64)>,
    starts: Vec<usize>,
}

impl Columns {
    fn clear(&mut self) {
        self.entries.clear();
        self.starts.clear();
        self.starts.push(0);
    }

    fn close(&mut self) {
        self.starts.push(self.entries.len());
    }

    fn column(&self, j: usize) -> &[(u32, f64)] {
        &self.entries[self.starts[j]..self.starts[j + 1]]
    }
}

/// The column that is being eliminated.
#[derive(Debug, Default)]
pub(super) struct Column {
    values: Vec<f64>,
    is_touched: Vec<bool>,
    /// For each row, the column whose pivot it is.
    pivot_of: Vec<u32>,
    /// A bit for each earlier column that has yet to act on this one, and the first word that has any.
    pending: Vec<u64>,
    first_pending: usize,
    candidates: Vec<u32>,
}

impl Column {
    #[inline]
    pub(super) fn add(&mut self, row: usize, value: f64) {
        self.values[row] += value;
        if !std::mem::replace(&mut self.is_touched[row], true) {
            match self.pivot_of[row] {
                NO_PIVOT => self.candidates.push(row as u32),
                k => {
                    self.pending[k as usize / 64] |= 1 << (k % 64);
                    self.first_pending = self.first_pending.min(k as usize / 64);
                }
            }
        }
    }

    fn take(&mut self, row: u32) -> f64 {
        self.is_touched[row as usize] = false;
        std::mem::take(&mut self.values[row as usize])
    }
}

#[derive(Debug, Default)]
pub(super) struct SparseLu {
    /// Both hold the matrix's own rows.
    lower: Columns,
    upper: Columns,
    /// The row and the reciprocal of each column's pivot.
    pivots: Vec<(u32, f64)>,
    column: Column,
    /// The multiplications of all factorisations so far.
    pub(super) work: usize,
}

/// What gives a matrix to [`SparseLu`].
pub(super) trait SparseMatrix {
    fn order(&self) -> usize;

    fn add_column(&self, j: usize, to: &mut Column);

    /// How much fill to expect from a row as a pivot, in any units.
    fn cost(&self, row: usize) -> usize;
}

impl SparseLu {
    /// It gives the first column that those before it determine. The unknowns of such columns are left at zero, and
    /// as many rows go unused.
    pub(super) fn factor(&mut self, matrix: &impl SparseMatrix) -> Option<usize> {
        let (order, Self { lower, upper, pivots, column, work }) = (matrix.order(), self);
        lower.clear();
        upper.clear();
        pivots.clear();
        *column = Column {
            values: vec![0.0; order],
            is_touched: vec![false; order],
            pivot_of: vec![NO_PIVOT; order],
            pending: vec![0; order / 64 + 1],
            ..Column::default()
        };
        for j in 0..order {
            column.first_pending = j / 64;
            matrix.add_column(j, column);
            let mut size = 0f64;
            for word in column.first_pending..=j / 64 {
                while column.pending[word] != 0 {
                    let k = 64 * word + column.pending[word].trailing_zeros() as usize;
                    column.pending[word] &= column.pending[word] - 1;
                    let value = column.take(pivots[k].0);
                    if value != 0.0 {
                        upper.entries.push((pivots[k].0, value));
                        lower
                            .column(k)
                            .iter()
                            .for_each(|&(row, weight)| column.add(row as usize, -weight * value));
                        (*work, size) = (*work + lower.column(k).len(), size.max(value.abs()));
                    }
                }
            }
            upper.close();
            let height = |row: &u32| column.values[*row as usize].abs();
            let largest = column.candidates.iter().map(height).fold(0.0, f64::max);
            let eligible = column.candidates.iter().filter(|row| height(row) >= THRESHOLD * largest);
            let best =
                eligible.min_by_key(|&&row| matrix.cost(row as usize)).filter(|_| largest > ROUNDING * size);
            let pivot = best.copied().unwrap_or(NO_PIVOT);
            let inverse = best.copied().map_or(0.0, |row| column.take(row).recip());
            while let Some(row) = column.candidates.pop() {
                let value = column.take(row);
                lower.entries.extend((value * inverse != 0.0).then_some((row, value * inverse)));
            }
            lower.close();
            pivots.push((pivot, inverse));
            column.pivot_of.get_mut(pivot as usize).into_iter().for_each(|own| *own = j as u32);
        }
        *work += order + lower.entries.len() + upper.entries.len();
        pivots.iter().position(|&(row, _)| row == NO_PIVOT)
    }

    /// Solves for the `right` side, which it spoils.
    pub(super) fn solve(&self, right: &mut [f64], solution: &mut [f64]) {
        let subtract = |right: &mut [f64], column: &[(u32, f64)], value: f64| {
            column.iter().for_each(|&(row, weight)| right[row as usize] -= weight * value)
        };
        for (j, &(row, _)) in self.pivots.iter().enumerate() {
            let value = right.get(row as usize).copied().unwrap_or(0.0);
            subtract(right, self.lower.column(j), value);
        }
        for (j, &(row, inverse)) in self.pivots.iter().enumerate().rev() {
            solution[j] = right.get(row as usize).map_or(0.0, |own| own * inverse);
            subtract(right, self.upper.column(j), solution[j]);
        }
    }
}
