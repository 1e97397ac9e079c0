use ndarray::{ArrayRef2, ArrayView2};

use crate::LinalgError;
use crate::error::{CORRELATION_SLACK, check_symmetric, rounding_floor};
use crate::kernels::{Matrix, Rows, Vector, add_combination, scaled};

/// The pivoted factorisation `A = L L'` of a covariance that may be singular.
///
/// `L` has as many columns as `A` has rank. Rank is judged on correlations, so variables of
/// very different size do not hide each other.
#[derive(Clone, Debug, Default)]
pub struct SemidefiniteCholesky {
    /// `L'`. Row `k` is zero in the columns `pivots[..k]`.
    root: Matrix,
    pivots: Vec<usize>,
    /// Variances given the pivots so far.
    remaining: Vec<f64>,
    row: Vector,
    column: Vec<f64>,
}

impl SemidefiniteCholesky {
    /// Factors a symmetric matrix.
    pub fn new(a: &ArrayRef2<f64>) -> Result<Self, LinalgError> {
        let mut cholesky = Self::default();
        cholesky.factor(a)?;
        Ok(cholesky)
    }

    /// Factors another matrix in the same storage. After an error the factor means nothing.
    pub fn factor(&mut self, a: &ArrayRef2<f64>) -> Result<(), LinalgError> {
        check_symmetric(a)?;
        let n = a.nrows();
        // Room for full rank, so that a later matrix of this order allocates nothing.
        self.root.reset(n, n);
        self.root.resize_rows(0);
        self.pivots.clear();
        self.pivots.reserve(n);
        self.column.clear();
        self.column.reserve(n);
        self.remaining.clear();
        self.remaining.extend(a.diag());
        while let Some(pivot) = self.next_pivot(a) {
            self.condition_row(a, pivot);
            self.pivots.iter().for_each(|&done| self.row[done] = 0.0);
            self.row[pivot] = self.remaining[pivot];
            let k = self.rank();
            self.root.resize_rows(k + 1);
            scaled(self.root.lines_mut(k), self.remaining[pivot].sqrt().recip(), self.row.lines());
            self.remaining.iter_mut().zip(self.root.row(k)).for_each(|(left, l)| *left -= l * l);
            self.remaining[pivot] = 0.0;
            self.pivots.push(pivot);
        }
        self.check_nothing_remains(a)
    }

    /// The largest variance that is well above its rounding, else the one furthest above it.
    fn next_pivot(&self, a: &ArrayRef2<f64>) -> Option<usize> {
        let negligible = 16.0 * a.nrows() as f64 * f64::EPSILON;
        let (mut best, mut merit) = (None, (false, 0.0));
        for (j, &left) in self.remaining.iter().enumerate() {
            let whole = a[[j, j]];
            if left > 0.0 && left > negligible * whole {
                let candidate = if left > 1e-6 * whole { (true, left) } else { (false, left / whole) };
                if candidate > merit {
                    (best, merit) = (Some(j), candidate);
                }
            }
        }
        best
    }

    /// Sets `row` to the covariances of variable `j`, given the pivots so far.
    fn condition_row(&mut self, a: &ArrayRef2<f64>, j: usize) {
        self.row.assign(&a.row(j));
        self.column.clear();
        self.column.extend((0..self.root.nrows()).map(|k| self.root[[k, j]]));
        add_combination(self.row.lines_mut(), -1.0, &self.column, self.root.rows());
    }

    fn check_nothing_remains(&mut self, a: &ArrayRef2<f64>) -> Result<(), LinalgError> {
        if self.rank() == a.nrows() {
            return Ok(());
        }
        let floor = rounding_floor(a);
        for pivot in 0..a.nrows() {
            if self.pivots.contains(&pivot) {
                continue;
            }
            self.condition_row(a, pivot);
            let scale = CORRELATION_SLACK * a[[pivot, pivot]].abs().sqrt();
            if self
                .row
                .iter()
                .zip(a.diag())
                .any(|(left, other)| !(left.abs() <= scale * other.abs().sqrt() + floor))
            {
                return Err(LinalgError::NotPositiveSemidefinite { pivot });
            }
        }
        Ok(())
    }

    /// The rank of `A`.
    pub fn rank(&self) -> usize {
        self.pivots.len()
    }

    /// The variables in the order they were factored. In that order their rows of `L` form a
    /// lower triangle, and they determine all other variables.
    pub fn pivots(&self) -> &[usize] {
        &self.pivots
    }

    /// `L`, with [`rank`](Self::rank) columns.
    pub fn root(&self) -> ArrayView2<'_, f64> {
        self.root.view().reversed_axes()
    }

    /// `L'`, as the [`kernels`](crate::kernels) read it.
    pub fn root_rows(&self) -> Rows<'_> {
        self.root.rows()
    }
}
