use macrobayes_linalg::Cholesky;
use ndarray::{Array2, ArrayRef2};
use rand::Rng;
use rand::distr::Distribution;

use crate::InverseWishart;
use crate::error::{Check, Result};
use crate::matrix_normal::RowLaw;
use crate::wishart::square;

/// The conjugate law of a multivariate regression: the error covariance is [`InverseWishart`],
/// and given it the coefficients (a row for each regressor, a column for each equation) are
/// [`MatrixNormal`](crate::MatrixNormal) with that column covariance.
///
/// A draw is the pair `(coefficients, covariance)`.
#[derive(Clone, Debug)]
pub struct NormalInverseWishart {
    coefficients: RowLaw,
    covariance: InverseWishart,
}

const CHECK: Check = Check("normal-inverse-Wishart");

impl NormalInverseWishart {
    /// From the coefficients' mean and row covariance, and the law of the error covariance.
    pub fn new(
        mean: &ArrayRef2<f64>,
        row_covariance: &ArrayRef2<f64>,
        covariance: InverseWishart,
    ) -> Result<Self> {
        CHECK.array("mean", mean, &[mean.nrows(), covariance.order()])?;
        Ok(Self { coefficients: RowLaw::new(CHECK, mean, row_covariance)?, covariance })
    }

    /// The joint log density.
    pub fn log_density(&self, coefficients: &ArrayRef2<f64>, covariance: &ArrayRef2<f64>) -> Result<f64> {
        let marginal = self.covariance.log_density(covariance)?;
        match Cholesky::new(covariance) {
            Ok(columns) => Ok(marginal + self.coefficients.log_density(CHECK, coefficients, &columns)?),
            Err(_) => Ok(f64::NEG_INFINITY),
        }
    }
}

impl Distribution<(Array2<f64>, Array2<f64>)> for NormalInverseWishart {
    fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> (Array2<f64>, Array2<f64>) {
        let root = self.covariance.sample_root(rng);
        (self.coefficients.sample(&root, rng), square(&root))
    }
}
