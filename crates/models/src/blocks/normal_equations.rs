//! Coefficients under independent normal priors, given rows whose weights are known.

use macrobayes_distributions::{Stream, standard_normal};
use macrobayes_linalg::Cholesky;
use ndarray::{Array2, ArrayRef2};

use crate::dense::normal_from_precision;
use crate::error::{Result, require};
use crate::evidence::log_normal_density;

/// The prior mean and standard deviation of each coefficient.
#[derive(Clone, Debug)]
pub(crate) struct Normals(pub(crate) Vec<(f64, f64)>);

impl Normals {
    pub(crate) fn new(what: &'static str, moments: Vec<(f64, f64)>) -> Result<Self> {
        let valid = moments.iter().all(|(mean, sd)| mean.is_finite() && sd.is_finite() && *sd > 0.0);
        require(valid, what, "finite, with a positive sd").map(|()| Self(moments))
    }

    /// The same priors for each of several regimes.
    pub(crate) fn repeat(&self, times: usize) -> Self {
        Self(self.0.repeat(times))
    }

    pub(crate) fn draw(&self, values: &mut [f64], rng: &mut Stream) {
        values.iter_mut().zip(&self.0).for_each(|(to, (mean, sd))| *to = mean + sd * standard_normal(rng));
    }

    pub(crate) fn log_density(&self, values: &[f64]) -> f64 {
        values.iter().zip(&self.0).map(|(&value, &moments)| log_normal_density(value, moments)).sum()
    }

    /// The equations before any data.
    pub(crate) fn equations(&self) -> NormalEquations {
        let size = self.0.len();
        let mut lower = vec![0.0; size * size];
        self.0.iter().enumerate().for_each(|(i, (_, sd))| lower[i * size + i] = sd.powi(-2));
        NormalEquations { lower, shift: self.0.iter().map(|(mean, sd)| mean / (sd * sd)).collect() }
    }
}

/// A posterior's precision, as its lower triangle, and the precision times the mean.
pub(crate) struct NormalEquations {
    lower: Vec<f64>,
    shift: Vec<f64>,
}

impl NormalEquations {
    /// Adds `y = x' b + error`, where the error has precision `weight`.
    #[inline]
    pub(crate) fn add(&mut self, x: &[f64], y: f64, weight: f64) {
        for (i, row) in self.lower.chunks_exact_mut(x.len()).enumerate().filter(|(i, _)| x[*i] != 0.0) {
            let scaled = weight * x[i];
            self.shift[i] += scaled * y;
            row[..=i].iter_mut().zip(x).for_each(|(sum, other)| *sum += scaled * other);
        }
    }

    /// Adds `Y = X B + U`, with `B` taken row by row and rows of `U` that have this `precision`.
    pub(crate) fn add_system(&mut self, x: &ArrayRef2<f64>, y: &ArrayRef2<f64>, precision: &ArrayRef2<f64>) {
        self.add_products(&x.t().dot(x), &x.t().dot(y), precision);
    }

    /// The same from `X' X` and `X' Y`.
    pub(crate) fn add_products(
        &mut self,
        squares: &ArrayRef2<f64>,
        products: &ArrayRef2<f64>,
        precision: &ArrayRef2<f64>,
    ) {
        let (n, size, scores) = (products.ncols(), self.shift.len(), products.dot(precision));
        for ((r, i), score) in scores.indexed_iter() {
            self.shift[r * n + i] += score;
            for (q, cells) in self.lower[(r * n + i) * size..].chunks_mut(n).take(r + 1).enumerate() {
                (0..n).for_each(|j| cells[j] += squares[[r, q]] * precision[[i, j]]);
            }
        }
    }

    fn precision(&self) -> Result<Cholesky> {
        let size = self.shift.len();
        let full = Array2::from_shape_fn((size, size), |(i, j)| self.lower[i.max(j) * size + i.min(j)]);
        Ok(Cholesky::new(&full)?)
    }

    /// The mean and the precision.
    pub(crate) fn solve(self) -> Result<(Vec<f64>, Cholesky)> {
        let precision = self.precision()?;
        Ok((normal_from_precision(&precision, self.shift, None), precision))
    }

    pub(crate) fn draw(self, rng: &mut Stream) -> Result<Vec<f64>> {
        Ok(normal_from_precision(&self.precision()?, self.shift, Some(rng)))
    }
}
