use std::f64::consts::{LN_2, PI};

use macrobayes_linalg::orthogonal_factor;
use ndarray::{Array2, ArrayRef2};
use rand::Rng;
use rand::distr::Distribution;

use crate::error::{Check, Result};
use crate::functions::ln_multivariate_gamma;
use crate::stream::standard_normal;

/// The uniform distribution on orthogonal matrices, reflections included.
///
/// A draw is `Q` from the QR decomposition of a normal matrix. Blake and Mumtaz (2017, section
/// 2.6) stop there; `Q` is uniform only once its columns take the signs of the diagonal of `R`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Haar {
    order: usize,
}

impl Haar {
    /// On matrices with `order` rows and columns.
    pub fn new(order: usize) -> Self {
        Self { order }
    }

    /// The log density at `q`: minus the log volume `2^n pi^(n^2/2) / Gamma_n(n/2)` of the
    /// group, if `q' q` is within 1e-9 of the identity.
    pub fn log_density(&self, q: &ArrayRef2<f64>) -> Result<f64> {
        Check("Haar").array("argument", q, &[self.order, self.order])?;
        if (q.t().dot(q) - Array2::<f64>::eye(self.order)).iter().any(|gap| gap.abs() > 1e-9) {
            return Ok(f64::NEG_INFINITY);
        }
        let n = self.order as f64;
        Ok(ln_multivariate_gamma(self.order, 0.5 * n) - n * LN_2 - 0.5 * n * n * PI.ln())
    }
}

impl Distribution<Array2<f64>> for Haar {
    fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> Array2<f64> {
        let normal = Array2::from_shape_simple_fn((self.order, self.order), || standard_normal(rng));
        orthogonal_factor(&normal).expect("every finite square matrix has a QR decomposition")
    }
}
