use macrobayes_distributions::{InverseGammaVariance, Stream, standard_normal};
use macrobayes_linalg::Cholesky;
use macrobayes_linalg::kernels::{Matrix, add_combination, add_transposed_product};
use ndarray::{Array2, ArrayRef2, ArrayView2};
use rand::distr::Distribution;

use crate::dense::lower_root;
use crate::error::{Result, require};

/// An inverse Wishart prior whose posterior is drawn without allocating, unlike
/// [`draw_covariance`](super::draw_covariance).
#[derive(Clone, Debug)]
pub(crate) struct CovarianceBlock {
    pub(crate) scale: Array2<f64>,
    pub(crate) degrees: f64,
    sums: Matrix,
    root: Matrix,
    weights: Vec<f64>,
    cholesky: Cholesky,
}

impl CovarianceBlock {
    pub(crate) fn new(scale: Array2<f64>, degrees: f64) -> Result<Self> {
        let enough = degrees.is_finite() && degrees > scale.nrows() as f64 - 1.0;
        require(
            !scale.is_empty() && enough && lower_root(&scale).is_ok(),
            "inverse Wishart prior",
            "positive definite, with more degrees of freedom than its order less 1",
        )?;
        let (sums, root, weights, cholesky) = Default::default();
        Ok(Self { scale, degrees, sums, root, weights, cholesky })
    }

    pub(crate) fn order(&self) -> usize {
        self.scale.nrows()
    }

    /// Draws the covariance of `count` normal vectors with these cross-products.
    pub(crate) fn draw(
        &mut self,
        squares: &ArrayRef2<f64>,
        count: usize,
        rng: &mut Stream,
    ) -> Result<ArrayView2<'_, f64>> {
        let n = self.order();
        self.sums.assign(squares);
        for (i, prior) in self.scale.rows().into_iter().enumerate() {
            self.sums.row_mut(i).iter_mut().zip(prior).for_each(|(sum, prior)| *sum += prior);
        }
        self.cholesky.factor(&self.sums.view())?;
        // Solves by Bartlett's factor, a row at a time.
        self.root.copy_from(self.cholesky.root_rows());
        for i in 0..n {
            self.weights.clear();
            self.weights.extend((0..i).map(|_| standard_normal(rng)));
            let (above, row) = self.root.split_at_row(i);
            add_combination(row, -1.0, &self.weights, above);
            let degrees = self.degrees + count as f64 - i as f64;
            let factor = InverseGammaVariance::from_shape_scale(0.5 * degrees, 0.5)?.sample(rng).sqrt();
            self.root.row_mut(i).iter_mut().for_each(|x| *x *= factor);
        }
        self.sums.reset(n, n);
        add_transposed_product(&mut self.sums, 1.0, self.root.rows(), self.root.rows());
        Ok(self.sums.view())
    }
}
