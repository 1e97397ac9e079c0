//! The recursion of second moments under switching, whose spectral radius decides stability.

use macrobayes_linalg::{Cholesky, eigenvalues, solve};
use ndarray::Array2;

use crate::error::Result;

/// The map from symmetric matrices `X(b)` to `G(a) (sum over b of weights[a, b] X(b)) G(a)'`.
#[derive(Clone, Debug)]
pub(super) struct SecondMoments {
    /// `G`.
    pub(super) factors: Vec<Array2<f64>>,
    pub(super) weights: Array2<f64>,
}

impl SecondMoments {
    pub(super) fn with_weights(&self, weights: Array2<f64>) -> Self {
        Self { factors: self.factors.clone(), weights }
    }

    fn order(&self) -> usize {
        self.factors[0].nrows()
    }

    /// The places of a lower triangle.
    fn pairs(&self) -> Vec<(usize, usize)> {
        (0..self.order()).flat_map(|i| (0..=i).map(move |j| (i, j))).collect()
    }

    pub(super) fn mixed(&self, regime: usize, all: &[Array2<f64>]) -> Array2<f64> {
        let parts = all.iter().zip(self.weights.row(regime));
        parts.fold(Array2::zeros(all[0].dim()), |sum, (part, &weight)| sum + weight * part)
    }

    pub(super) fn carried(&self, regime: usize, moments: &Array2<f64>) -> Array2<f64> {
        self.factors[regime].dot(moments).dot(&self.factors[regime].t())
    }

    /// The map on the lower triangles, regime after regime.
    fn matrix(&self) -> Array2<f64> {
        let pairs = self.pairs();
        let (size, count) = (pairs.len(), self.factors.len());
        let mut matrix = Array2::zeros((count * size, count * size));
        for (a, g) in self.factors.iter().enumerate() {
            for (row, &(i, j)) in pairs.iter().enumerate() {
                for (column, &(k, l)) in pairs.iter().enumerate() {
                    let slope = g[[i, k]] * g[[j, l]] + if k == l { 0.0 } else { g[[i, l]] * g[[j, k]] };
                    (0..count).for_each(|b| {
                        matrix[[a * size + row, b * size + column]] = self.weights[[a, b]] * slope
                    });
                }
            }
        }
        matrix
    }

    pub(super) fn radius(&self) -> Result<f64> {
        Ok(eigenvalues(&self.matrix())?.first().map_or(0.0, |root| root.norm()))
    }

    /// The solution of `X = map(X) / bound + sources`, unless that is singular.
    pub(super) fn fixed_point(&self, bound: f64, sources: &[Array2<f64>]) -> Option<Vec<Array2<f64>>> {
        let (pairs, order) = (self.pairs(), self.order());
        if order == 0 {
            return Some(sources.into());
        }
        let mut system = self.matrix() / -bound;
        system.diag_mut().mapv_inplace(|x| x + 1.0);
        let given = Array2::from_shape_fn((system.nrows(), 1), |(a, _)| {
            sources[a / pairs.len()][pairs[a % pairs.len()]]
        });
        let found = solve(&system, &given).ok()?;
        let unpacked = |regime: usize| {
            let place = |i: usize, j: usize| regime * pairs.len() + i * (i + 1) / 2 + j;
            Array2::from_shape_fn((order, order), |(i, j)| found[[place(i.max(j), i.min(j)), 0]])
        };
        Some((0..sources.len()).map(unpacked).collect())
    }

    /// Whether the spectral radius is below `bound`. The map keeps matrices positive, so that holds just if a
    /// positive source has a positive fixed point (Costa, Fragoso and Marques 2005), which costs no eigenvalues.
    pub(super) fn is_below(&self, bound: f64) -> bool {
        let sources = vec![Array2::eye(self.order()); self.factors.len()];
        self.order() == 0
            || self
                .fixed_point(bound, &sources)
                .is_some_and(|all| all.iter().all(|one| Cholesky::new(one).is_ok()))
    }
}
