use ndarray::{Array2, ArrayRef2, ArrayView2};

use crate::error::{check_finite, check_shape, check_symmetric};
use crate::kernels::cholesky::{copy_upper, factor_upper, is_lost, solve_lower, solve_upper};
use crate::kernels::{Matrix, Rows, substitute_backward, substitute_forward};
use crate::{LinalgError, backend};

/// The order above which the back end is faster. `cargo bench --bench core crossover` measures both sides.
const BLAS_CROSSOVER: usize = 256;

/// The factorisation `A = L L'` of a positive definite matrix.
///
/// A pivot that is lost in the rounding of its diagonal element counts as zero. For matrices
/// that may be singular, see [`SemidefiniteCholesky`](crate::SemidefiniteCholesky).
///
/// The methods that work in place on a slice panic unless its length is [`order`](Self::order).
#[derive(Clone, Debug, Default)]
pub struct Cholesky {
    /// `L'`, whose rows are the columns of `L`.
    upper: Matrix,
}

impl Cholesky {
    /// Factors a symmetric matrix.
    pub fn new(a: &ArrayRef2<f64>) -> Result<Self, LinalgError> {
        let mut cholesky = Self::default();
        cholesky.factor(a)?;
        Ok(cholesky)
    }

    /// Factors another matrix in the same storage. After an error the factor is empty.
    pub fn factor(&mut self, a: &ArrayRef2<f64>) -> Result<(), LinalgError> {
        let is_exactly_symmetric = a.is_square() && copy_upper(&mut self.upper, a);
        let checked = if is_exactly_symmetric { Ok(()) } else { check_symmetric(a) };
        // An element that is not finite spoils a pivot, and is then named.
        let outcome =
            checked.and_then(|()| self.factor_copy(a).or_else(|error| check_finite(a).and(Err(error))));
        if outcome.is_err() {
            self.upper.reset(0, 0);
        }
        outcome
    }

    fn factor_copy(&mut self, a: &ArrayRef2<f64>) -> Result<(), LinalgError> {
        let (n, failure) = (a.nrows(), |pivot, value| LinalgError::NotPositiveDefinite { pivot, value });
        if n <= BLAS_CROSSOVER {
            return factor_upper(&mut self.upper).map_err(|(pivot, value)| failure(pivot, value));
        }
        if let Some(pivot) = backend::cholesky(&mut self.upper) {
            return Err(failure(pivot, self.upper[[pivot, pivot]]));
        }
        (0..n).for_each(|j| self.upper.row_mut(j)[..j].fill(0.0));
        let pivot = |j: usize| self.upper[[j, j]].powi(2);
        (0..n).find(|&j| is_lost(pivot(j), a[[j, j]])).map_or(Ok(()), |j| Err(failure(j, pivot(j))))
    }

    /// The number of rows of `A`.
    pub fn order(&self) -> usize {
        self.upper.nrows()
    }

    /// The lower triangular factor `L`.
    pub fn lower(&self) -> ArrayView2<'_, f64> {
        self.upper.view().reversed_axes()
    }

    /// `L'`, as the [`kernels`](crate::kernels) read it.
    pub fn root_rows(&self) -> Rows<'_> {
        self.upper.rows()
    }

    /// `ln det A`.
    pub fn log_determinant(&self) -> f64 {
        2.0 * self.upper.diagonal().map(f64::ln).sum::<f64>()
    }

    /// Replaces `x` by `L x`.
    pub fn multiply_lower(&self, x: &mut [f64]) {
        assert_eq!(x.len(), self.order());
        for j in (0..x.len()).rev() {
            let (row, value) = (self.upper.row(j), x[j]);
            x[j] = value * row[j];
            x[j + 1..].iter_mut().zip(&row[j + 1..]).for_each(|(x, l)| *x += value * l);
        }
    }

    /// Replaces `x` by `L⁻¹ x`.
    pub fn solve_lower(&self, x: &mut [f64]) {
        assert_eq!(x.len(), self.order());
        solve_lower(&self.upper, x);
    }

    /// Replaces `x` by `L'⁻¹ x`.
    pub fn solve_upper(&self, x: &mut [f64]) {
        assert_eq!(x.len(), self.order());
        solve_upper(&self.upper, x);
    }

    /// `A⁻¹ B`.
    pub fn solve(&self, b: &ArrayRef2<f64>) -> Result<Array2<f64>, LinalgError> {
        check_shape(b, (self.order(), b.ncols()))?;
        Ok(self.solve_columns(b))
    }

    /// `A⁻¹`, exactly symmetric.
    pub fn inverse(&self) -> Array2<f64> {
        let inverse = self.solve_columns(&Array2::eye(self.order()));
        0.5 * (&inverse + &inverse.t())
    }

    fn solve_columns(&self, b: &ArrayRef2<f64>) -> Array2<f64> {
        let mut solution = Matrix::from(b);
        substitute_forward(&mut solution, &self.lower());
        substitute_backward(&mut solution, &self.upper.view());
        solution.to_array()
    }
}
