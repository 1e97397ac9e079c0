//! A regression on a few long columns, repeated for each of many series.

use macrobayes_distributions::Stream;
use macrobayes_linalg::Cholesky;
use macrobayes_linalg::kernels::Matrix;

use crate::dense::{draw_from_precision, inner};
use crate::error::Result;

#[derive(Clone, Debug, Default)]
pub(super) struct ColumnRegression {
    /// The regressors, then the response. Any others are spare.
    columns: Vec<Vec<f64>>,
    precision: Matrix,
    shift: Vec<f64>,
    cholesky: Cholesky,
}

impl ColumnRegression {
    /// Room for `count` regressors and the response, all to be divided by the errors' sd.
    pub(super) fn columns(&mut self, count: usize) -> &mut [Vec<f64>] {
        self.columns.resize(self.columns.len().max(count + 1), Vec::new());
        self.shift.resize(count, 0.0);
        &mut self.columns[..=count]
    }

    /// Draws the coefficients, given each one's prior mean and variance.
    pub(super) fn draw(
        &mut self,
        prior: impl Fn(usize) -> (f64, f64),
        coefficients: &mut Vec<f64>,
        rng: &mut Stream,
    ) -> Result<()> {
        let count = self.shift.len();
        self.precision.reset(count, count);
        for a in 0..count {
            for b in 0..=a {
                let product = inner(&self.columns[a], &self.columns[b]);
                (self.precision[[a, b]], self.precision[[b, a]]) = (product, product);
            }
            let (mean, variance) = prior(a);
            self.precision[[a, a]] += variance.recip();
            self.shift[a] = inner(&self.columns[a], &self.columns[count]) + mean / variance;
        }
        self.cholesky.factor(&self.precision.view())?;
        coefficients.clone_from(&self.shift);
        draw_from_precision(&self.cholesky, coefficients, Some(rng));
        Ok(())
    }

    /// The log density of the law that was last drawn from, up to a constant.
    pub(super) fn log_density(&self, x: &[f64]) -> f64 {
        (0..x.len()).map(|a| x[a] * (self.shift[a] - 0.5 * inner(self.precision.row(a), x))).sum()
    }
}
