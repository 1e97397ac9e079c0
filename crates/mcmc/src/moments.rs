//! The mean and covariance of the draws of a warm-up.

use ndarray::Array2;
use serde::{Deserialize, Serialize};

/// Welford's sums; `squares` is a whole matrix, row by row.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct RunningMoments {
    count: usize,
    mean: Vec<f64>,
    squares: Vec<f64>,
}

impl RunningMoments {
    /// Adds a draw.
    pub fn observe(&mut self, point: &[f64]) {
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

    /// The sums of squares over the count.
    pub fn covariance(&self) -> Array2<f64> {
        let size = self.mean.len();
        Array2::from_shape_fn((size, size), |(i, j)| self.squares[i * size + j] / self.count as f64)
    }

    /// The number of draws so far.
    pub fn count(&self) -> usize {
        self.count
    }

    /// Their mean.
    pub fn mean(&self) -> &[f64] {
        &self.mean
    }
}
