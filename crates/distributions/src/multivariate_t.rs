use std::f64::consts::PI;

use ndarray::{Array1, ArrayRef1, ArrayRef2};
use rand::Rng;
use rand::distr::Distribution;

use crate::MultivariateNormal;
use crate::error::{Check, Result};
use crate::functions::ln_gamma;
use crate::stream::standard_gamma;

/// The multivariate Student-t distribution, with density proportional to
/// `(1 + (x - m)' S⁻¹ (x - m) / nu)^(-(nu + n) / 2)` and covariance `S nu / (nu - 2)`.
#[derive(Clone, Debug)]
pub struct MultivariateT {
    degrees_of_freedom: f64,
    normal: MultivariateNormal,
}

impl MultivariateT {
    /// From `nu`, the location `m` and the positive definite scale `S`.
    pub fn new(degrees_of_freedom: f64, location: &ArrayRef1<f64>, scale: &ArrayRef2<f64>) -> Result<Self> {
        let check = Check("multivariate t");
        check.positive("degrees of freedom", degrees_of_freedom)?;
        check.array("location", location, location.shape())?;
        check.positive_definite("scale", scale, location.len())?;
        Ok(Self { degrees_of_freedom, normal: MultivariateNormal::from_covariance(location, scale)? })
    }

    /// The log density at `x`.
    pub fn log_density(&self, x: &ArrayRef1<f64>) -> Result<f64> {
        let (nu, n) = (self.degrees_of_freedom, self.normal.rank() as f64);
        let constant = ln_gamma(0.5 * (nu + n))
            - ln_gamma(0.5 * nu)
            - 0.5 * (n * (nu * PI).ln() + self.normal.log_determinant());
        Ok(constant - 0.5 * (nu + n) * (self.normal.squared_distance(x)? / nu).ln_1p())
    }
}

impl Distribution<Array1<f64>> for MultivariateT {
    fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> Array1<f64> {
        let half = 0.5 * self.degrees_of_freedom;
        self.normal.deviation(rng) * (half / standard_gamma(half, rng)).sqrt() + self.normal.mean()
    }
}
