use ndarray::{Array1, ArrayRef1};
use rand::Rng;
use rand::distr::Distribution;

use crate::error::{Check, Result};
use crate::functions::ln_gamma;
use crate::stream::log_standard_gamma;

/// The Dirichlet distribution of probabilities that sum to one, with density proportional to
/// `prod(x[i]^(alpha[i] - 1))` over all but the last of them.
#[derive(Clone, Debug, PartialEq)]
pub struct Dirichlet {
    concentrations: Array1<f64>,
}

const CHECK: Check = Check("Dirichlet");

impl Dirichlet {
    /// From the positive parameters `alpha`.
    pub fn new(concentrations: &ArrayRef1<f64>) -> Result<Self> {
        CHECK.positive("number of concentrations", concentrations.len() as f64)?;
        concentrations.iter().try_for_each(|&alpha| CHECK.positive("concentration", alpha).map(drop))?;
        Ok(Self { concentrations: concentrations.to_owned() })
    }

    /// The mean.
    pub fn mean(&self) -> Array1<f64> {
        &self.concentrations / self.concentrations.sum()
    }

    /// The log density at `x`, whose sum must be within 1e-9 of one to be in the support.
    pub fn log_density(&self, x: &ArrayRef1<f64>) -> Result<f64> {
        CHECK.array("argument", x, self.concentrations.shape())?;
        if (x.sum() - 1.0).abs() > 1e-9 || x.iter().any(|&x| x < 0.0) {
            return Ok(f64::NEG_INFINITY);
        }
        let terms = self
            .concentrations
            .iter()
            .zip(x)
            .map(|(&alpha, x)| if alpha == 1.0 { 0.0 } else { (alpha - 1.0) * x.ln() - ln_gamma(alpha) });
        Ok(ln_gamma(self.concentrations.sum()) + terms.sum::<f64>())
    }
}

impl Distribution<Array1<f64>> for Dirichlet {
    fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> Array1<f64> {
        let mut x = self.concentrations.mapv(|alpha| log_standard_gamma(alpha, rng));
        let top = x.fold(f64::NEG_INFINITY, |top, &x| top.max(x));
        x.mapv_inplace(|x| (x - top).exp());
        let sum = x.sum();
        x / sum
    }
}
