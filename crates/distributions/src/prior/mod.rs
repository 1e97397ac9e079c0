mod constructors;
mod family;

use std::fmt;

use family::Family;
use rand::Rng;
use rand::distr::Distribution;

use crate::DistributionError;
use crate::error::{Check, Result};
use crate::functions::{gauss_rule, invert_cdf};
use crate::stream::open_uniform;

/// Bounds must keep more probability than this, or the rescaled density would be inexact.
const LEAST_MASS: f64 = 1e-9;

/// The prior of one parameter.
///
/// ```
/// # use macrobayes_distributions::Prior;
/// let response = Prior::gamma(1.5, 0.25)?.bounded(1.0, f64::INFINITY)?;
/// assert_eq!(response.log_density(0.9), f64::NEG_INFINITY);
/// assert!(Prior::beta(0.5, 0.6).is_err());
/// # Ok::<(), macrobayes_distributions::DistributionError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Prior {
    /// The parameter is `shift + scale * x`, with `x` from the family.
    family: Family,
    shift: f64,
    scale: f64,
    lower: f64,
    upper: f64,
    /// The family's probability below `lower`, and between the bounds.
    mass_below: f64,
    mass: f64,
    log_divisor: f64,
}

impl Prior {
    fn new(family: Family, shift: f64, scale: f64) -> Self {
        let (lower, upper) = family.support();
        let (lower, upper) = (shift + scale * lower, shift + scale * upper);
        Self { family, shift, scale, lower, upper, mass_below: 0.0, mass: 1.0, log_divisor: scale.ln() }
    }

    /// The prior of the parameter plus `offset`: its mean and any bounds move too.
    pub fn shifted(self, offset: f64) -> Result<Self> {
        Check(self.family.name()).finite("shift", offset)?;
        Ok(Self {
            shift: self.shift + offset,
            lower: self.lower + offset,
            upper: self.upper + offset,
            ..self
        })
    }

    /// Restricts the prior to an interval, and rescales the density to integrate to one.
    pub fn bounded(self, lower: f64, upper: f64) -> Result<Self> {
        let bounded = self.bounded_without_rescaling(lower, upper)?;
        Ok(Self { log_divisor: self.scale.ln() + bounded.mass.ln(), ..bounded })
    }

    /// Restricts the prior to an interval and leaves the density inside as it is, which is
    /// Dynare's convention. The posterior is that of [`bounded`](Self::bounded), but a marginal
    /// likelihood is lower by the probability that was cut off.
    pub fn bounded_without_rescaling(self, lower: f64, upper: f64) -> Result<Self> {
        Check(self.family.name()).interval(lower, upper)?;
        let narrowed = Self { lower: lower.max(self.lower), upper: upper.min(self.upper), ..self };
        let mass_below = self.family_cdf(narrowed.lower);
        let mass = self.family_cdf(narrowed.upper) - mass_below;
        if !(mass > LEAST_MASS) {
            return Err(DistributionError::NoMass { prior: self.to_string(), lower, upper });
        }
        Ok(Self { mass_below, mass, ..narrowed })
    }

    fn standardize(&self, x: f64) -> f64 {
        let (lower, upper) = self.family.support();
        ((x - self.shift) / self.scale).clamp(lower, upper)
    }

    fn family_cdf(&self, x: f64) -> f64 {
        self.family.cdf(self.standardize(x))
    }

    /// The smallest and largest possible values.
    pub fn support(&self) -> (f64, f64) {
        (self.lower, self.upper)
    }

    /// The log density at `x`.
    pub fn log_density(&self, x: f64) -> f64 {
        if x < self.lower || x > self.upper || x.is_infinite() {
            return f64::NEG_INFINITY;
        } else if x.is_nan() {
            return x;
        }
        self.family.log_density(self.standardize(x)) - self.log_divisor
    }

    /// The derivative of the log density, for an `x` inside the support.
    pub fn log_density_slope(&self, x: f64) -> f64 {
        self.family.slope(self.standardize(x)) / self.scale
    }

    /// The log of the density's integral: zero, unless it was
    /// [bounded without rescaling](Self::bounded_without_rescaling).
    pub fn log_mass(&self) -> f64 {
        self.mass.ln() + self.scale.ln() - self.log_divisor
    }

    /// The probability of a value below `x`.
    pub fn cdf(&self, x: f64) -> f64 {
        ((self.family_cdf(x) - self.mass_below) / self.mass).clamp(0.0, 1.0)
    }

    /// The inverse of [`cdf`](Self::cdf); NaN outside `[0, 1]`.
    pub fn quantile(&self, probability: f64) -> f64 {
        invert_cdf(|x| self.cdf(x), probability, self.lower, self.upper)
    }

    /// The mean, after any bounds. It can be infinite.
    pub fn mean(&self) -> f64 {
        self.mean_and_sd().0
    }

    /// The standard deviation, after any bounds. It can be infinite.
    pub fn sd(&self) -> f64 {
        self.mean_and_sd().1
    }

    fn mean_and_sd(&self) -> (f64, f64) {
        let (mut mean, mut variance) = self.family.mean_and_variance();
        if self.mass < 1.0 {
            (mean, variance) = self.bounded_moments(mean, variance);
        }
        (self.shift + self.scale * mean, self.scale * variance.sqrt())
    }

    /// The moments of the family between the bounds, from those of the whole family.
    fn bounded_moments(&self, mean: f64, variance: f64) -> (f64, f64) {
        if let Family::Student { degrees, .. } = self.family {
            // By parts, since its tails defeat quadrature.
            let at_bounds = |power: i32| {
                let term = |x: f64| x.powi(power) * (degrees + x * x) * self.family.log_density(x).exp();
                let ends = [self.lower, self.upper].map(|x| self.standardize(x));
                let [lower, upper] = ends.map(|x| if x.is_finite() { term(x) } else { 0.0 });
                (lower - upper) / self.mass
            };
            let mean = at_bounds(0) / (degrees - 1.0);
            return (mean, (degrees + at_bounds(1)) / (degrees - 2.0) - mean * mean);
        }
        let (least, most) = self.family.support();
        let quantile = |p: f64| invert_cdf(|x| self.family.cdf(x), p, least, most);
        let centre = quantile(self.mass_below + 0.5 * self.mass);
        // Integrates the quantile function; the change of variable tames its ends.
        let integrals = |from: f64, mass: f64| {
            gauss_rule(-3.0, 3.0, 32).fold((0.0, 0.0), |(first, second), (t, weight)| {
                let share = 1.0 / (1.0 + (-2.0 * t.sinh()).exp());
                let weight = mass * weight * 2.0 * t.cosh() * share * (1.0 - share);
                let x = quantile((from + mass * share).min(1.0 - f64::EPSILON)) - centre;
                (first + weight * x, second + weight * x * x)
            })
        };
        // A heavy upper tail defeats quadrature, so subtract the part that is cut off instead.
        let (first, second) =
            if self.upper.is_infinite() && least == 0.0 && (self.mass > 1e-3 || variance.is_infinite()) {
                let (first, second) = integrals(0.0, self.mass_below);
                (mean - centre - first, variance + (mean - centre).powi(2) - second)
            } else {
                integrals(self.mass_below, self.mass)
            };
        let (first, second) = (first / self.mass, second / self.mass);
        (centre + first, if second.is_finite() { second - first * first } else { f64::INFINITY })
    }
}

impl Distribution<f64> for Prior {
    fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> f64 {
        // Rejection is far cheaper than inversion, unless the bounds keep little.
        for _ in 0..16 {
            let x = self.shift + self.scale * self.family.sample(rng);
            if self.lower <= x && x <= self.upper {
                return x;
            }
        }
        self.quantile(open_uniform(rng))
    }
}

/// The family with its mean and standard deviation before any bounds, then the bounds.
impl fmt::Display for Prior {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (mean, sd) = Self::new(self.family, self.shift, self.scale).mean_and_sd();
        write!(f, "{} (mean {}, sd {})", self.family.name(), mean as f32, sd as f32)?;
        if self.mass < 1.0 {
            write!(f, " on [{}, {}]", self.lower, self.upper)?;
        }
        Ok(())
    }
}
