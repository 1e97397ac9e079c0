mod repeating;

use crate::LinalgError;

/// A symmetric matrix that is zero more than `bandwidth` places from the diagonal.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct BandedMatrix {
    /// Element `(j + k, j)` stands at `j * (bandwidth + 1) + k`.
    bands: Vec<f64>,
    bandwidth: usize,
}

impl BandedMatrix {
    /// A matrix of zeros.
    pub fn zeros(order: usize, bandwidth: usize) -> Self {
        let mut matrix = Self::default();
        matrix.reset(order, bandwidth);
        matrix
    }

    /// Becomes a matrix of zeros, keeping the allocation.
    pub fn reset(&mut self, order: usize, bandwidth: usize) {
        self.bands.clear();
        self.bands.resize(order * (bandwidth + 1), 0.0);
        self.bandwidth = bandwidth;
    }

    /// The number of rows.
    pub fn order(&self) -> usize {
        self.bands.len() / (self.bandwidth + 1)
    }

    /// Elements `(j, j)` to `(j + bandwidth, j)`, which also stand for their mirror images.
    /// Those below the last row are ignored. Panics if there is no column `j`.
    #[inline]
    pub fn column_mut(&mut self, j: usize) -> &mut [f64] {
        let height = self.bandwidth + 1;
        &mut self.bands[j * height..][..height]
    }
}

/// The factorisation `A = L L'` of a positive definite [`BandedMatrix`], in time linear in its
/// order.
///
/// The methods that work in place on a slice panic unless its length is the order of `A`.
#[derive(Clone, Debug, Default)]
pub struct BandedCholesky {
    /// `U` and `1 / D` of `A = U D U'`, with `U` unit lower triangular: no square root then
    /// lies on the chain of dependent operations.
    factor: BandedMatrix,
    smallest_pivot_share: f64,
}

impl BandedCholesky {
    /// Factors a matrix.
    pub fn new(a: &BandedMatrix) -> Result<Self, LinalgError> {
        let mut cholesky = Self::default();
        cholesky.factor(a)?;
        Ok(cholesky)
    }

    /// Factors another matrix in the same storage. After an error the factor means nothing.
    pub fn factor(&mut self, a: &BandedMatrix) -> Result<(), LinalgError> {
        self.factor.bands.clone_from(&a.bands);
        self.factor.bandwidth = a.bandwidth;
        let (n, height) = (a.order(), a.bandwidth + 1);
        let mut largest_loss = 1.0;
        let mut invert = |pivot: usize, value: f64| {
            let whole = a.bands[pivot * height];
            if !(value > 4.0 * f64::EPSILON * whole.abs()) {
                return Err(LinalgError::NotPositiveDefinite { pivot, value });
            }
            let inverse = value.recip();
            if whole * inverse > largest_loss {
                largest_loss = whole * inverse;
            }
            Ok(inverse)
        };
        if height == 2 {
            let mut carried = 0.0;
            for (j, [diagonal, below]) in self.factor.bands.as_chunks_mut().0.iter_mut().enumerate() {
                *diagonal = invert(j, *diagonal - carried)?;
                carried = *below * *below * *diagonal;
                *below *= *diagonal;
            }
        } else {
            for j in 0..n {
                let (column, later) = self.factor.bands[j * height..].split_at_mut(height);
                column[0] = invert(j, column[0])?;
                for (k, other) in (1..height).zip(later.chunks_exact_mut(height)) {
                    let multiplier = column[k] * column[0];
                    other.iter_mut().zip(&column[k..]).for_each(|(to, from)| *to -= multiplier * from);
                    column[k] = multiplier;
                }
            }
        }
        self.smallest_pivot_share = largest_loss.recip();
        Ok(())
    }

    /// The smallest ratio of a pivot to its diagonal element. Rounding errors grow as its inverse.
    pub fn smallest_pivot_share(&self) -> f64 {
        self.smallest_pivot_share
    }

    /// `ln det A`.
    pub fn log_determinant(&self) -> f64 {
        -self.columns().map(|column| column[0].ln()).sum::<f64>()
    }

    /// Replaces `x` by `L⁻¹ x`.
    pub fn solve_lower(&self, x: &mut [f64]) {
        assert_eq!(x.len(), self.factor.order());
        if self.factor.bandwidth == 1 {
            let mut carried = 0.0;
            for (x, [inverse, below]) in x.iter_mut().zip(self.factor.bands.as_chunks().0) {
                let value = *x - carried;
                (*x, carried) = (value * inverse.sqrt(), value * below);
            }
            return;
        }
        for (j, column) in self.columns().enumerate() {
            let value = x[j];
            x[j] = value * column[0].sqrt();
            x[j + 1..].iter_mut().zip(&column[1..]).for_each(|(x, u)| *x -= value * u);
        }
    }

    /// Replaces `x` by `L'⁻¹ x`.
    pub fn solve_upper(&self, x: &mut [f64]) {
        assert_eq!(x.len(), self.factor.order());
        if self.factor.bandwidth == 1 {
            let mut next = 0.0;
            for (x, [inverse, below]) in x.iter_mut().zip(self.factor.bands.as_chunks().0).rev() {
                next = *x * inverse.sqrt() - below * next;
                *x = next;
            }
            return;
        }
        for (j, column) in self.columns().enumerate().rev() {
            let known: f64 = x[j + 1..].iter().zip(&column[1..]).map(|(x, u)| x * u).sum();
            x[j] = x[j] * column[0].sqrt() - known;
        }
    }

    /// Step `j` of [`solve_upper`](Self::solve_upper): the factor on `x[j]`, and the weights with which the
    /// later values are subtracted. Those may reach beyond the last row.
    #[doc(hidden)]
    pub fn upper_step(&self, j: usize) -> (f64, &[f64]) {
        let height = self.factor.bandwidth + 1;
        (self.factor.bands[j * height].sqrt(), &self.factor.bands[j * height + 1..(j + 1) * height])
    }

    fn columns(&self) -> std::slice::ChunksExact<'_, f64> {
        self.factor.bands.chunks_exact(self.factor.bandwidth + 1)
    }
}
