use std::f64::consts::LN_2;

use macrobayes_linalg::{Cholesky, LinalgError};
use ndarray::{Array2, ArrayRef2};
use rand::Rng;
use rand::distr::Distribution;

use crate::error::{Check, Result};
use crate::functions::ln_multivariate_gamma;
use crate::matrix_normal::whiten;
use crate::stream::{standard_gamma, standard_normal};

/// The Wishart distribution, with density proportional to
/// `det(X)^((nu - n - 1) / 2) exp(-tr(S⁻¹ X) / 2)` and mean `nu S`.
#[derive(Clone, Debug)]
pub struct Wishart(Parameters);

/// The inverse Wishart distribution, with density proportional to
/// `det(X)^(-(nu + n + 1) / 2) exp(-tr(S X⁻¹) / 2)` and mean `S / (nu - n - 1)`.
#[derive(Clone, Debug)]
pub struct InverseWishart(Parameters);

const WISHART: Check = Check("Wishart");
const INVERSE: Check = Check("inverse Wishart");

#[derive(Clone, Debug)]
struct Parameters {
    nu: f64,
    scale: Cholesky,
}

impl Parameters {
    fn new(check: Check, nu: f64, scale: &ArrayRef2<f64>) -> Result<Self> {
        let scale = check.positive_definite("scale", scale, scale.nrows())?;
        Ok(Self { nu: check.above("degrees of freedom", nu, scale.order() as f64 - 1.0)?, scale })
    }

    /// The factor of an argument, or `None` if it is outside the support.
    fn factor(&self, check: Check, x: &ArrayRef2<f64>) -> Result<Option<Cholesky>> {
        check.array("argument", x, &[self.scale.order(); 2])?;
        match Cholesky::new(x) {
            Err(LinalgError::NotPositiveDefinite { .. }) => Ok(None),
            other => other.map(Some).map_err(check.matrix("argument")),
        }
    }

    /// The density of either distribution at `x`, whose kernel is `exp(-tr(below⁻¹ above) / 2)`.
    fn log_density(&self, x: &Cholesky, above: &Cholesky, below: &Cholesky) -> f64 {
        let n = self.scale.order() as f64;
        let trace = whiten(below, &above.lower()).pow2().sum();
        0.5 * (self.nu * (above.log_determinant() - below.log_determinant() - n * LN_2)
            - (n + 1.0) * x.log_determinant()
            - trace)
            - ln_multivariate_gamma(self.scale.order(), 0.5 * self.nu)
    }

    /// Bartlett's lower triangular `A`, for which `A A'` is Wishart with identity scale.
    fn bartlett<R: Rng + ?Sized>(&self, rng: &mut R) -> Array2<f64> {
        let n = self.scale.order();
        let mut a = Array2::zeros((n, n));
        for i in 0..n {
            a[[i, i]] = (2.0 * standard_gamma(0.5 * (self.nu - i as f64), rng)).sqrt();
            (0..i).for_each(|j| a[[i, j]] = standard_normal(rng));
        }
        a
    }
}

/// `root root'`, exactly symmetric.
pub(crate) fn square(root: &Array2<f64>) -> Array2<f64> {
    let product = root.dot(&root.t());
    0.5 * (&product + &product.t())
}

impl Wishart {
    /// From `nu > n - 1` and the positive definite `n x n` scale `S`.
    pub fn new(degrees_of_freedom: f64, scale: &ArrayRef2<f64>) -> Result<Self> {
        Parameters::new(WISHART, degrees_of_freedom, scale).map(Self)
    }

    /// The log density at a symmetric `x`.
    pub fn log_density(&self, x: &ArrayRef2<f64>) -> Result<f64> {
        Ok(self
            .0
            .factor(WISHART, x)?
            .map_or(f64::NEG_INFINITY, |x| self.0.log_density(&x, &x, &self.0.scale)))
    }
}

impl Distribution<Array2<f64>> for Wishart {
    fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> Array2<f64> {
        square(&self.0.scale.lower().dot(&self.0.bartlett(rng)))
    }
}

impl InverseWishart {
    /// From `nu > n - 1` and the positive definite `n x n` scale `S`.
    pub fn new(degrees_of_freedom: f64, scale: &ArrayRef2<f64>) -> Result<Self> {
        Parameters::new(INVERSE, degrees_of_freedom, scale).map(Self)
    }

    /// The number of rows of a draw.
    pub fn order(&self) -> usize {
        self.0.scale.order()
    }

    /// The log density at a symmetric `x`.
    pub fn log_density(&self, x: &ArrayRef2<f64>) -> Result<f64> {
        Ok(self
            .0
            .factor(INVERSE, x)?
            .map_or(f64::NEG_INFINITY, |x| self.0.log_density(&x, &self.0.scale, &x)))
    }

    /// A square root `L A'⁻¹` of a draw.
    pub(crate) fn sample_root<R: Rng + ?Sized>(&self, rng: &mut R) -> Array2<f64> {
        let a = self.0.bartlett(rng);
        let mut root = self.0.scale.lower().as_standard_layout().into_owned();
        for mut row in root.rows_mut() {
            for j in 0..a.nrows() {
                row[j] = (row[j] - (0..j).map(|k| a[[j, k]] * row[k]).sum::<f64>()) / a[[j, j]];
            }
        }
        root
    }
}

impl Distribution<Array2<f64>> for InverseWishart {
    fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> Array2<f64> {
        square(&self.sample_root(rng))
    }
}
