use rand::Rng;
use rand::distr::Distribution;

use crate::error::{Check, Result};
use crate::functions::{LN_TWO_PI, gauss_rule, invert_cdf, normal_log_cdf};
use crate::stream::{open_uniform, standard_normal};

/// A normal distribution restricted to an interval.
///
/// Draws (by the rejection samplers of Robert, 1995), density, quantiles and moments stay right
/// hundreds of standard deviations from the centre, where the probability underflows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TruncatedNormal {
    centre: f64,
    scale: f64,
    lower: f64,
    upper: f64,
}

impl TruncatedNormal {
    /// `N(centre, scale^2)` between `lower` and `upper`, either of which may be infinite.
    pub fn new(centre: f64, scale: f64, lower: f64, upper: f64) -> Result<Self> {
        let check = Check("truncated normal");
        check.interval(lower, upper)?;
        let normal = Self {
            centre: check.finite("centre", centre)?,
            scale: check.positive("scale", scale)?,
            lower,
            upper,
        };
        let (a, b) = normal.standard_bounds();
        if !(a < b && a < 1e150 && b > -1e150) {
            return Err(check.fail("centre", centre, "near enough to the bounds to tell them apart"));
        }
        Ok(normal)
    }

    fn standardize(&self, x: f64) -> f64 {
        (x - self.centre) / self.scale
    }

    fn standard_bounds(&self) -> (f64, f64) {
        (self.standardize(self.lower), self.standardize(self.upper))
    }

    /// The log of the probability that the unrestricted normal gives to the interval.
    pub fn log_mass(&self) -> f64 {
        let (a, b) = self.standard_bounds();
        log_mass(a, b)
    }

    /// The log density at `x`.
    pub fn log_density(&self, x: f64) -> f64 {
        if x < self.lower || x > self.upper {
            return f64::NEG_INFINITY;
        }
        -0.5 * (self.standardize(x).powi(2) + LN_TWO_PI) - self.scale.ln() - self.log_mass()
    }

    /// The probability of a value below `x`.
    pub fn cdf(&self, x: f64) -> f64 {
        let ((a, b), z) = (self.standard_bounds(), self.standardize(x));
        if z <= a {
            0.0
        } else if z >= b {
            1.0
        } else {
            (log_mass(a, z) - log_mass(a, b)).exp()
        }
    }

    /// The inverse of [`cdf`](Self::cdf); NaN outside `[0, 1]`.
    pub fn quantile(&self, probability: f64) -> f64 {
        invert_cdf(|x| self.cdf(x), probability, self.lower, self.upper)
    }

    /// The mean.
    pub fn mean(&self) -> f64 {
        self.moments().0
    }

    /// The variance.
    pub fn variance(&self) -> f64 {
        self.moments().1
    }

    /// By quadrature around the peak, because the closed forms cancel in the tails.
    fn moments(&self) -> (f64, f64) {
        let (a, b) = self.standard_bounds();
        let peak = 0f64.clamp(a, b);
        // The density has fallen by exp(-45) at this distance.
        let reach = 90.0 / (peak.abs() + (peak * peak + 90.0).sqrt());
        let rule = gauss_rule((a - peak).max(-reach), (b - peak).min(reach), 512)
            .map(|(u, weight)| (u, weight * (-u * (peak + 0.5 * u)).exp()));
        let mass: f64 = rule.clone().map(|(_, weight)| weight).sum();
        let mean = rule.clone().map(|(u, weight)| u * weight).sum::<f64>() / mass;
        let variance = rule.map(|(u, weight)| (u - mean).powi(2) * weight).sum::<f64>() / mass;
        (self.centre + self.scale * (peak + mean), self.scale.powi(2) * variance)
    }
}

fn log_mass(a: f64, b: f64) -> f64 {
    let peak = 0f64.clamp(a, b);
    if (b - a) * peak.abs().max(1.0) < 0.01 {
        // The difference of two distribution functions would cancel.
        let mass: f64 =
            gauss_rule(a - peak, b - peak, 1).map(|(u, weight)| weight * (-u * (peak + 0.5 * u)).exp()).sum();
        return mass.ln() - 0.5 * (peak * peak + LN_TWO_PI);
    }
    let (a, b) = if a > 0.0 { (-b, -a) } else { (a, b) };
    let whole = normal_log_cdf(b);
    if whole == f64::NEG_INFINITY { whole } else { whole + (-(normal_log_cdf(a) - whole).exp()).ln_1p() }
}

impl Distribution<f64> for TruncatedNormal {
    fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> f64 {
        let (a, b) = self.standard_bounds();
        let z = if b <= 0.0 { -sample_standard(-b, -a, rng) } else { sample_standard(a, b, rng) };
        (self.centre + self.scale * z).clamp(self.lower, self.upper)
    }
}

/// For `b > 0`. Each branch accepts more than a third of its proposals.
fn sample_standard<R: Rng + ?Sized>(a: f64, b: f64, rng: &mut R) -> f64 {
    let peak = a.max(0.0);
    let rate = 0.5 * (peak + (peak * peak + 4.0).sqrt());
    loop {
        let (z, log_acceptance) = if (b - a) * rate < 1.0 {
            let z = a + (b - a) * open_uniform(rng);
            (z, 0.5 * (peak - z) * (peak + z))
        } else if a < 0.0 {
            (standard_normal(rng), 0.0)
        } else {
            let excess = -open_uniform(rng).ln() / rate;
            (a + excess, -0.5 * (excess - rate.recip()).powi(2))
        };
        if a <= z && z <= b && (log_acceptance == 0.0 || open_uniform(rng).ln() < log_acceptance) {
            return z;
        }
    }
}
