//! The mean and covariance of the draws of a warm-up.

use ndarray::Array2;
use serde::{Deserialize, Serialize};

/// Welford's sums; `squares` is a whole matrix, row by row.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Moments {
    count: usize,
    mean: Vec<f64>,
    squares: Vec<f64>,
}

impl Moments {
    pub(crate) fn observe(&mut self, point: &[f64]) {
        self.mean.resize(point.len(), 0.0);
        self.squares.resize(point.len().pow(2), 0.0);
        self.count += 1;
        let weight = (self.count as f64).recip();
        let gaps = || point.iter().zip(&self.mean).map(|(x, mean)| x - mean);
        for (row, gap) in self.squares.chunks_exact_mut(point.len()).zip(gaps()) {
            row.iter_mut().zip(gaps()).for_each(|(sum, other)| *sum += (1.0 - weight) * (gap * other));
        }
        self.mean.iter_mut().zip(point).for_each(|(mean, x)| *mean += weight * (x - *mean));
    }

    pub(crate) fn covariance(&self) -> Array2<f64> {
        let size = self.mean.len();
        Array2::from_shape_fn((size, size), |(i, j)| self.squares[i * size + j] / self.count as f64)
    }

    pub(crate) fn count(&self) -> usize {
        self.count
    }

    pub(crate) fn mean(&self) -> &[f64] {
        &self.mean
    }
}
