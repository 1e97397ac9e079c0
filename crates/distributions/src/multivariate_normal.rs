use macrobayes_linalg::{Cholesky, SemidefiniteCholesky, Svd};
use ndarray::{Array1, Array2, ArrayRef1, ArrayRef2, ArrayView1, s};
use rand::Rng;
use rand::distr::Distribution;

use crate::error::{Check, Result};
use crate::functions::LN_TWO_PI;
use crate::stream::standard_normal;

/// The multivariate normal distribution, from a covariance or a precision that may be singular.
///
/// A singular distribution lives on the mean plus the column space of its matrix. Its density is
/// the one on that space, with the product of the positive eigenvalues as the determinant.
#[derive(Clone, Debug)]
pub struct MultivariateNormal {
    mean: Array1<f64>,
    spread: Spread,
}

#[derive(Clone, Debug)]
enum Spread {
    Covariance(Cholesky),
    Precision(Cholesky),
    /// A draw is `root z`, and `z = left_inverse (draw)`.
    Singular {
        root: Array2<f64>,
        left_inverse: Array2<f64>,
        log_determinant: f64,
    },
}

const CHECK: Check = Check("multivariate normal");

impl MultivariateNormal {
    /// From a positive semidefinite covariance.
    pub fn from_covariance(mean: &ArrayRef1<f64>, covariance: &ArrayRef2<f64>) -> Result<Self> {
        Self::new(mean, covariance, false)
    }

    /// From a positive semidefinite precision. A singular one says nothing of some directions;
    /// draws then equal the mean in those, so the covariance is the pseudo-inverse.
    pub fn from_precision(mean: &ArrayRef1<f64>, precision: &ArrayRef2<f64>) -> Result<Self> {
        Self::new(mean, precision, true)
    }

    fn new(mean: &ArrayRef1<f64>, matrix: &ArrayRef2<f64>, is_precision: bool) -> Result<Self> {
        let (name, n) = (if is_precision { "precision" } else { "covariance" }, mean.len());
        CHECK.array("mean", mean, &[n])?;
        CHECK.array(name, matrix, &[n, n])?;
        // Only pivoting reveals the rank: a plain factor can succeed on rounding errors.
        let pivoted = SemidefiniteCholesky::new(matrix).map_err(CHECK.matrix(name))?;
        let spread = match Cholesky::new(matrix).ok().filter(|_| pivoted.rank() == n) {
            Some(cholesky) if is_precision => Spread::Precision(cholesky),
            Some(cholesky) => Spread::Covariance(cholesky),
            None => {
                let svd = Svd::new(&pivoted.root()).map_err(CHECK.matrix(name))?;
                let sds = if is_precision { svd.values().recip() } else { svd.values().to_owned() };
                let axes = svd.u().slice_move(s![.., ..pivoted.rank()]);
                Spread::Singular {
                    root: &axes * &sds,
                    left_inverse: (&axes / &sds).reversed_axes(),
                    log_determinant: 2.0 * sds.ln().sum(),
                }
            }
        };
        Ok(Self { mean: mean.to_owned(), spread })
    }

    /// The mean.
    pub fn mean(&self) -> ArrayView1<'_, f64> {
        self.mean.view()
    }

    /// The dimension of the support.
    pub fn rank(&self) -> usize {
        match &self.spread {
            Spread::Singular { root, .. } => root.ncols(),
            _ => self.mean.len(),
        }
    }

    /// The squared Mahalanobis distance of `x` from the mean; infinite off the support.
    pub fn squared_distance(&self, x: &ArrayRef1<f64>) -> Result<f64> {
        CHECK.array("argument", x, self.mean.shape())?;
        let gap = &x.view() - &self.mean;
        let z = match &self.spread {
            Spread::Covariance(cholesky) => {
                let mut z = gap.to_vec();
                cholesky.solve_lower(&mut z);
                Array1::from(z)
            }
            Spread::Precision(cholesky) => gap.dot(&cholesky.lower()),
            Spread::Singular { root, left_inverse, .. } => {
                let z = left_inverse.dot(&gap);
                let rounding = 1e-8 * gap.abs().sum() + 1e-14 * self.mean.abs().sum();
                if (root.dot(&z) - &gap).abs().sum() > rounding {
                    return Ok(f64::INFINITY);
                }
                z
            }
        };
        Ok(z.dot(&z))
    }

    /// The log density at `x`.
    pub fn log_density(&self, x: &ArrayRef1<f64>) -> Result<f64> {
        Ok(-0.5 * (self.rank() as f64 * LN_TWO_PI + self.log_determinant() + self.squared_distance(x)?))
    }

    pub(crate) fn log_determinant(&self) -> f64 {
        match &self.spread {
            Spread::Covariance(cholesky) => cholesky.log_determinant(),
            Spread::Precision(cholesky) => -cholesky.log_determinant(),
            Spread::Singular { log_determinant, .. } => *log_determinant,
        }
    }

    /// A draw less the mean.
    pub(crate) fn deviation<R: Rng + ?Sized>(&self, rng: &mut R) -> Array1<f64> {
        let mut z: Vec<f64> = (0..self.rank()).map(|_| standard_normal(rng)).collect();
        match &self.spread {
            Spread::Covariance(cholesky) => cholesky.multiply_lower(&mut z),
            Spread::Precision(cholesky) => cholesky.solve_upper(&mut z),
            Spread::Singular { root, .. } => return root.dot(&Array1::from(z)),
        }
        z.into()
    }
}

impl Distribution<Array1<f64>> for MultivariateNormal {
    fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> Array1<f64> {
        self.deviation(rng) + &self.mean
    }
}
