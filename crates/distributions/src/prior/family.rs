//! The scalar families, before any shift or bound.

use std::f64::consts::PI;

use rand::Rng;
use rand::distr::Distribution;

use crate::functions::{LN_TWO_PI, beta_cdf, gamma_cdf, ln_gamma, normal_cdf};
use crate::stream::{log_standard_gamma, open_uniform, standard_gamma, standard_normal};
use crate::{InverseGammaSd, InverseGammaVariance};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Family {
    StandardNormal,
    Student {
        degrees: f64,
        log_peak: f64,
    },
    UnitUniform,
    Beta {
        a: f64,
        b: f64,
        ln_beta: f64,
    },
    UnitGamma {
        shape: f64,
        ln_gamma: f64,
    },
    /// The exponential of a normal with mean zero.
    Lognormal {
        log_sd: f64,
    },
    UnitWeibull {
        shape: f64,
    },
    Variance(InverseGammaVariance),
    Sd(InverseGammaSd),
}

/// `power * ln(x)`, taking `0^0` as 1.
fn log_power(x: f64, power: f64) -> f64 {
    if power == 0.0 { 0.0 } else { power * x.ln() }
}

impl Family {
    pub(super) fn beta(a: f64, b: f64) -> Self {
        Self::Beta { a, b, ln_beta: ln_gamma(a) + ln_gamma(b) - ln_gamma(a + b) }
    }

    pub(super) fn student(degrees: f64) -> Self {
        let log_peak = ln_gamma(0.5 * (degrees + 1.0)) - ln_gamma(0.5 * degrees) - 0.5 * (PI * degrees).ln();
        Self::Student { degrees, log_peak }
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::StandardNormal => "normal",
            Self::Student { .. } => "Student t",
            Self::UnitUniform => "uniform",
            Self::Beta { .. } => "beta",
            Self::UnitGamma { .. } => "gamma",
            Self::Lognormal { .. } => "lognormal",
            Self::UnitWeibull { .. } => "Weibull",
            Self::Variance(_) => "inverse gamma on a variance",
            Self::Sd(_) => "inverse gamma on a standard deviation",
        }
    }

    pub(super) fn support(self) -> (f64, f64) {
        match self {
            Self::StandardNormal | Self::Student { .. } => (f64::NEG_INFINITY, f64::INFINITY),
            Self::UnitUniform | Self::Beta { .. } => (0.0, 1.0),
            _ => (0.0, f64::INFINITY),
        }
    }

    pub(super) fn mean_and_variance(self) -> (f64, f64) {
        match self {
            Self::StandardNormal => (0.0, 1.0),
            Self::Student { degrees, .. } => (0.0, degrees / (degrees - 2.0)),
            Self::UnitUniform => (0.5, 1.0 / 12.0),
            Self::Beta { a, b, .. } => (a / (a + b), a * b / ((a + b).powi(2) * (a + b + 1.0))),
            Self::UnitGamma { shape, .. } => (shape, shape),
            Self::Lognormal { log_sd: s } => ((0.5 * s * s).exp(), (s * s).exp() * (s * s).exp_m1()),
            Self::UnitWeibull { shape } => {
                let [first, second] = [1.0, 2.0].map(|power| ln_gamma(1.0 + power / shape));
                (first.exp(), (2.0 * first).exp() * (second - 2.0 * first).exp_m1())
            }
            Self::Variance(law) => (law.mean(), law.variance()),
            Self::Sd(law) => (law.mean(), law.variance()),
        }
    }

    /// For a finite `x` in the closed support.
    pub(super) fn log_density(self, x: f64) -> f64 {
        match self {
            Self::StandardNormal => -0.5 * (x * x + LN_TWO_PI),
            Self::Student { degrees, log_peak } => {
                log_peak - 0.5 * (degrees + 1.0) * (x * x / degrees).ln_1p()
            }
            Self::UnitUniform => 0.0,
            Self::Beta { a, b, ln_beta } => log_power(x, a - 1.0) + log_power(1.0 - x, b - 1.0) - ln_beta,
            Self::UnitGamma { shape, ln_gamma } => log_power(x, shape - 1.0) - x - ln_gamma,
            Self::Lognormal { .. } if x == 0.0 => f64::NEG_INFINITY,
            Self::Lognormal { log_sd } => {
                Self::StandardNormal.log_density(x.ln() / log_sd) - (x * log_sd).ln()
            }
            Self::UnitWeibull { shape } => shape.ln() + log_power(x, shape - 1.0) - x.powf(shape),
            Self::Variance(law) => law.log_density(x),
            Self::Sd(law) => law.log_density(x),
        }
    }

    /// The derivative of the log density, inside the support.
    pub(super) fn slope(self, x: f64) -> f64 {
        match self {
            Self::StandardNormal => -x,
            Self::Student { degrees, .. } => -(degrees + 1.0) * x / (degrees + x * x),
            Self::UnitUniform => 0.0,
            Self::Beta { a, b, .. } => (a - 1.0) / x - (b - 1.0) / (1.0 - x),
            Self::UnitGamma { shape, .. } => (shape - 1.0) / x - 1.0,
            Self::Lognormal { log_sd } => -(x.ln() / (log_sd * log_sd) + 1.0) / x,
            Self::UnitWeibull { shape } => (shape - 1.0 - shape * x.powf(shape)) / x,
            Self::Variance(law) => (law.scale() / x - law.shape() - 1.0) / x,
            Self::Sd(law) => 2.0 * x * Self::Variance(*law.square()).slope(x * x) + x.recip(),
        }
    }

    /// For `x` in the closed support.
    pub(super) fn cdf(self, x: f64) -> f64 {
        match self {
            Self::StandardNormal => normal_cdf(x),
            Self::Student { degrees, .. } => {
                // Each form keeps its digits where the other loses them.
                let tail = match x.abs() < 1.0 {
                    true => 0.5 - 0.5 * beta_cdf(0.5, 0.5 * degrees, x * x / (degrees + x * x)),
                    false => 0.5 * beta_cdf(0.5 * degrees, 0.5, degrees / (degrees + x * x)),
                };
                if x < 0.0 { tail } else { 1.0 - tail }
            }
            Self::UnitUniform => x,
            Self::Beta { a, b, .. } => beta_cdf(a, b, x),
            Self::UnitGamma { shape, .. } => gamma_cdf(shape, x),
            Self::Lognormal { log_sd } => normal_cdf(x.ln() / log_sd),
            Self::UnitWeibull { shape } => -(-x.powf(shape)).exp_m1(),
            Self::Variance(law) => law.cdf(x),
            Self::Sd(law) => law.cdf(x),
        }
    }

    pub(super) fn sample<R: Rng + ?Sized>(self, rng: &mut R) -> f64 {
        match self {
            Self::StandardNormal => standard_normal(rng),
            Self::Student { degrees, .. } => {
                standard_normal(rng) * (0.5 * degrees / standard_gamma(0.5 * degrees, rng)).sqrt()
            }
            Self::UnitUniform => open_uniform(rng),
            Self::Beta { a, b, .. } => {
                (1.0 + (log_standard_gamma(b, rng) - log_standard_gamma(a, rng)).exp()).recip()
            }
            Self::UnitGamma { shape, .. } => standard_gamma(shape, rng),
            Self::Lognormal { log_sd } => (log_sd * standard_normal(rng)).exp(),
            Self::UnitWeibull { shape } => (-open_uniform(rng).ln()).powf(shape.recip()),
            Self::Variance(law) => law.sample(rng),
            Self::Sd(law) => law.sample(rng),
        }
    }
}
