use rand::Rng;
use rand::distr::Distribution;

use crate::error::{Check, Result};
use crate::functions::{gamma_cdf, invert_cdf, ln_gamma};
use crate::stream::standard_gamma;

/// The inverse gamma distribution, as put on a variance.
///
/// With shape `a` and scale `b` the density is `b^a / Gamma(a) x^(-a-1) exp(-b / x)`. Texts that
/// write `IG(nu / 2, s / 2)`, and Dynare's `inv_gamma2_pdf`, mean `a = nu / 2`, `b = s / 2`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct InverseGammaVariance {
    shape: f64,
    scale: f64,
}

const VARIANCE: Check = Check("inverse gamma on a variance");

impl InverseGammaVariance {
    /// From the natural parameters.
    pub fn from_shape_scale(shape: f64, scale: f64) -> Result<Self> {
        Ok(Self { shape: VARIANCE.positive("shape", shape)?, scale: VARIANCE.positive("scale", scale)? })
    }

    /// From the moments. An infinite `sd` gives shape 2.
    pub fn from_mean_sd(mean: f64, sd: f64) -> Result<Self> {
        let shape = 2.0 + squared_ratio(VARIANCE, mean, sd)?;
        Self::from_shape_scale(shape, mean * (shape - 1.0))
    }

    /// The shape `a`.
    pub fn shape(&self) -> f64 {
        self.shape
    }

    /// The scale `b`.
    pub fn scale(&self) -> f64 {
        self.scale
    }

    /// The mean; infinite unless the shape exceeds 1.
    pub fn mean(&self) -> f64 {
        self.scale / (self.shape - 1.0).max(0.0)
    }

    /// The variance; infinite unless the shape exceeds 2.
    pub fn variance(&self) -> f64 {
        self.mean().powi(2) / (self.shape - 2.0).max(0.0)
    }

    /// The log density at `x`.
    pub fn log_density(&self, x: f64) -> f64 {
        if x <= 0.0 {
            return f64::NEG_INFINITY;
        }
        self.shape * self.scale.ln() - ln_gamma(self.shape) - (self.shape + 1.0) * x.ln() - self.scale / x
    }

    /// The probability of a value below `x`.
    pub fn cdf(&self, x: f64) -> f64 {
        if x <= 0.0 { 0.0 } else { 1.0 - gamma_cdf(self.shape, self.scale / x) }
    }

    /// The inverse of [`cdf`](Self::cdf); NaN outside `[0, 1]`.
    pub fn quantile(&self, probability: f64) -> f64 {
        invert_cdf(|x| self.cdf(x), probability, 0.0, f64::INFINITY)
    }
}

impl Distribution<f64> for InverseGammaVariance {
    fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> f64 {
        (self.scale / standard_gamma(self.shape, rng)).min(f64::MAX)
    }
}

/// The distribution of a standard deviation whose square is [`InverseGammaVariance`].
///
/// The density is `2 b^a / Gamma(a) x^(-2a-1) exp(-b / x^2)`. This is Dynare's `inv_gamma_pdf`,
/// with `nu = 2 a` and `s = 2 b`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct InverseGammaSd {
    square: InverseGammaVariance,
}

const SD: Check = Check("inverse gamma on a standard deviation");

impl InverseGammaSd {
    /// From the shape and scale of the square's distribution.
    pub fn from_shape_scale(shape: f64, scale: f64) -> Result<Self> {
        Ok(Self {
            square: InverseGammaVariance {
                shape: SD.positive("shape", shape)?,
                scale: SD.positive("scale", scale)?,
            },
        })
    }

    /// From the moments of the standard deviation itself. An infinite `sd` gives shape 1.
    pub fn from_mean_sd(mean: f64, sd: f64) -> Result<Self> {
        let ratio = squared_ratio(SD, mean, sd)?;
        // mean^2 / (mean^2 + sd^2) rises from 0 to 1 with the shape.
        let share = |excess: f64| excess * (2.0 * log_unit_mean(excess)).exp();
        let excess = invert_cdf(share, ratio / (1.0 + ratio), 0.0, f64::INFINITY);
        Self::from_shape_scale(1.0 + excess, (mean / log_unit_mean(excess).exp()).powi(2))
    }

    /// The distribution of the square.
    pub fn square(&self) -> &InverseGammaVariance {
        &self.square
    }

    /// The mean; infinite unless the shape exceeds 1/2.
    pub fn mean(&self) -> f64 {
        if self.square.shape <= 0.5 {
            f64::INFINITY
        } else {
            self.square.scale.sqrt() * log_unit_mean(self.square.shape - 1.0).exp()
        }
    }

    /// The variance; infinite unless the shape exceeds 1.
    pub fn variance(&self) -> f64 {
        if self.square.shape <= 1.0 { f64::INFINITY } else { self.square.mean() - self.mean().powi(2) }
    }

    /// The log density at `x`.
    pub fn log_density(&self, x: f64) -> f64 {
        if x <= 0.0 || x == f64::INFINITY {
            f64::NEG_INFINITY
        } else {
            self.square.log_density(x * x) + (2.0 * x).ln()
        }
    }

    /// The probability of a value below `x`.
    pub fn cdf(&self, x: f64) -> f64 {
        self.square.cdf(x * x.abs())
    }

    /// The inverse of [`cdf`](Self::cdf); NaN outside `[0, 1]`.
    pub fn quantile(&self, probability: f64) -> f64 {
        self.square.quantile(probability).sqrt()
    }
}

impl Distribution<f64> for InverseGammaSd {
    fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> f64 {
        self.square.sample(rng).sqrt()
    }
}

/// `(mean / sd)^2`, where `sd` may be infinite.
fn squared_ratio(check: Check, mean: f64, sd: f64) -> Result<f64> {
    check.positive("mean", mean)?;
    if sd > 0.0 { Ok((mean / sd).powi(2)) } else { Err(check.fail("standard deviation", sd, "above 0")) }
}

/// The log mean of a standard deviation with shape `1 + excess` and unit scale.
fn log_unit_mean(excess: f64) -> f64 {
    if excess < 100.0 {
        ln_gamma(excess + 0.5) - ln_gamma(excess + 1.0)
    } else {
        // The difference above cancels for large shapes.
        -0.5 * excess.ln() - 1.0 / (8.0 * excess) + 1.0 / (192.0 * excess.powi(3))
    }
}
