use macrobayes_linalg::Cholesky;
use ndarray::{Array2, ArrayRef2};
use rand::Rng;
use rand::distr::Distribution;

use crate::error::{Check, Result};
use crate::functions::LN_TWO_PI;
use crate::stream::standard_normal;

/// The matrix normal distribution: `Cov(X[i, j], X[k, l]) = U[i, k] V[j, l]`.
///
/// The Kronecker product of `U` and `V` is never formed.
#[derive(Clone, Debug)]
pub struct MatrixNormal {
    rows: RowLaw,
    columns: Cholesky,
}

const CHECK: Check = Check("matrix normal");

impl MatrixNormal {
    /// From the mean and the positive definite covariances `U` between rows and `V` between columns.
    pub fn new(
        mean: &ArrayRef2<f64>,
        row_covariance: &ArrayRef2<f64>,
        column_covariance: &ArrayRef2<f64>,
    ) -> Result<Self> {
        let columns = CHECK.positive_definite("column covariance", column_covariance, mean.ncols())?;
        Ok(Self { rows: RowLaw::new(CHECK, mean, row_covariance)?, columns })
    }

    /// The log density at `x`.
    pub fn log_density(&self, x: &ArrayRef2<f64>) -> Result<f64> {
        self.rows.log_density(CHECK, x, &self.columns)
    }
}

impl Distribution<Array2<f64>> for MatrixNormal {
    fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> Array2<f64> {
        self.rows.sample(&self.columns.lower(), rng)
    }
}

/// A matrix normal distribution but for its column covariance.
#[derive(Clone, Debug)]
pub(crate) struct RowLaw {
    mean: Array2<f64>,
    covariance: Cholesky,
}

impl RowLaw {
    pub(crate) fn new(check: Check, mean: &ArrayRef2<f64>, covariance: &ArrayRef2<f64>) -> Result<Self> {
        check.array("mean", mean, mean.shape())?;
        Ok(Self {
            mean: mean.to_owned(),
            covariance: check.positive_definite("row covariance", covariance, mean.nrows())?,
        })
    }

    pub(crate) fn log_density(&self, check: Check, x: &ArrayRef2<f64>, columns: &Cholesky) -> Result<f64> {
        check.array("argument", x, self.mean.shape())?;
        let z = whiten(columns, &whiten(&self.covariance, &(&x.view() - &self.mean)).t());
        let (m, n) = (x.nrows() as f64, x.ncols() as f64);
        Ok(-0.5
            * (m * n * LN_TWO_PI
                + n * self.covariance.log_determinant()
                + m * columns.log_determinant()
                + z.pow2().sum()))
    }

    pub(crate) fn sample<R: Rng + ?Sized>(&self, column_root: &ArrayRef2<f64>, rng: &mut R) -> Array2<f64> {
        let z = Array2::from_shape_simple_fn(self.mean.dim(), || standard_normal(rng));
        self.covariance.lower().dot(&z).dot(&column_root.t()) + &self.mean
    }
}

/// `L⁻¹ x`.
pub(crate) fn whiten(cholesky: &Cholesky, x: &ArrayRef2<f64>) -> Array2<f64> {
    let mut z = Array2::zeros(x.dim());
    for (mut to, from) in z.columns_mut().into_iter().zip(x.columns()) {
        let mut column = from.to_vec();
        cholesky.solve_lower(&mut column);
        to.assign(&ndarray::aview1(&column));
    }
    z
}
