use ndarray::{ArrayRef2, ArrayView2, s};

use crate::LinalgError;
use crate::error::{check_shape, check_square, check_symmetric};
use crate::kernels::{Matrix, inner_product, product};

/// Sums 2^40 terms, which is enough for roots up to about `1 - 3e-11`.
const MOST_DOUBLINGS: usize = 40;

/// A solver of the discrete Lyapunov equation `P = T P T' + V`, by doubling.
///
/// `P` is the stationary covariance of `x[t+1] = T x[t] + u[t]` when `u` has covariance `V`.
#[derive(Clone, Debug, Default)]
pub struct Lyapunov {
    power: Matrix,
    transposed: Matrix,
    half: Matrix,
    term: Matrix,
    sum: Matrix,
}

impl Lyapunov {
    /// A solver with no storage yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Returns `P`, or [`LinalgError::NotStable`] unless all roots of `T` are inside the unit circle.
    pub fn solve(
        &mut self,
        transition: &ArrayRef2<f64>,
        covariance: &ArrayRef2<f64>,
    ) -> Result<ArrayView2<'_, f64>, LinalgError> {
        check_square(transition)?;
        check_shape(covariance, transition.dim())?;
        check_symmetric(covariance)?;
        // States that do not carry over follow from the others in one step.
        let n = transition.nrows();
        let carried = (1..=n).rfind(|&j| transition.column(j - 1).iter().any(|&x| x != 0.0)).unwrap_or(0);
        self.power.assign(&transition.slice(s![..carried, ..carried]));
        self.sum.assign(&covariance.slice(s![..carried, ..carried]));
        self.double()?;
        if carried < n {
            self.power.assign(&transition.slice(s![.., ..carried]));
            self.propagate();
            self.sum.assign(covariance);
            self.sum.add(&self.term);
        }
        self.sum.symmetrize();
        Ok(self.sum.view())
    }

    /// `term = power sum power'`.
    fn propagate(&mut self) {
        self.transposed.transpose_from(self.power.rows());
        product(&mut self.half, self.power.rows(), self.sum.rows());
        product(&mut self.term, self.half.rows(), self.transposed.rows());
    }

    fn double(&mut self) -> Result<(), LinalgError> {
        let n = self.power.nrows();
        for _ in 0..MOST_DOUBLINGS {
            self.propagate();
            self.sum.add(&self.term);
            // Small terms alone would also pass an unstable root that no shock reaches.
            let size = inner_product(&self.power, &self.power);
            if size < 1e-10 && (0..n).all(|i| self.term[[i, i]].abs() <= 1e-9 * self.sum[[i, i]].abs()) {
                return Ok(());
            }
            if !size.is_finite() {
                break;
            }
            product(&mut self.half, self.power.rows(), self.power.rows());
            std::mem::swap(&mut self.power, &mut self.half);
        }
        Err(LinalgError::NotStable)
    }
}
