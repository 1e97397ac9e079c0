//! One equation whose errors have known, unequal variances.

use macrobayes_distributions::Stream;
use macrobayes_linalg::Cholesky;
use macrobayes_linalg::kernels::{Matrix, Rows, Vector, add_transposed_product, combination, scaled};
use ndarray::Array2;

use crate::dense::draw_from_precision;
use crate::dense::normal_from_precision;
use crate::error::Result;

#[derive(Clone, Debug)]
pub(crate) struct NormalPrior {
    pub(crate) mean: Vec<f64>,
    pub(crate) precision: Array2<f64>,
}

impl NormalPrior {
    pub(crate) fn draw(&self, rng: &mut Stream) -> Result<Vec<f64>> {
        let gaps =
            normal_from_precision(&Cholesky::new(&self.precision)?, vec![0.0; self.mean.len()], Some(rng));
        Ok(gaps.iter().zip(&self.mean).map(|(gap, mean)| gap + mean).collect())
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct WeightedRegression {
    /// For each period, minus the second derivative of the log-likelihood in the fitted value.
    pub(crate) weights: Vec<f64>,
    /// The first derivative, at the current coefficients.
    pub(crate) scores: Vec<f64>,
    rows: Matrix,
    precision: Matrix,
    cholesky: Cholesky,
    step: Vector,
}

impl WeightedRegression {
    /// The step from the `current` coefficients to a draw from their conditional posterior.
    pub(crate) fn step(
        &mut self,
        prior: &NormalPrior,
        regressors: Rows<'_>,
        current: impl Fn(usize) -> f64,
        rng: &mut Stream,
    ) -> Result<&[f64]> {
        self.rows.reset(regressors.nrows(), regressors.ncols());
        for (t, weight) in self.weights.iter().enumerate() {
            scaled(self.rows.lines_mut(t), weight.sqrt(), regressors.lines(t));
        }
        self.step.reset(regressors.ncols());
        combination(self.step.lines_mut(), &self.scores, regressors);
        self.precision.assign(&prior.precision);
        for (j, mean) in prior.mean.iter().enumerate() {
            let gap = mean - current(j);
            self.step.iter_mut().zip(self.precision.row(j)).for_each(|(sum, x)| *sum += gap * x);
        }
        add_transposed_product(&mut self.precision, 1.0, self.rows.rows(), self.rows.rows());
        self.cholesky.factor(&self.precision.view())?;
        draw_from_precision(&self.cholesky, &mut self.step, Some(rng));
        Ok(&self.step)
    }
}
