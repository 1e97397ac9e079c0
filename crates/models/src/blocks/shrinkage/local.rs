//! The laws of a local variance: the factor on one coefficient's prior variance.

use std::f64::consts::{E, FRAC_2_PI, FRAC_PI_2, LN_2};

use macrobayes_distributions::functions::{ln_gamma, normal_cdf, normal_log_cdf, normal_quantile};
use macrobayes_distributions::{InverseGammaVariance, Stream, standard_normal};
use rand::RngExt;
use rand::distr::{Distribution, Open01};

use crate::error::{Result, require};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum LocalLaw {
    /// That of its square root.
    HalfCauchy,
    /// With mean 1.
    Gamma { shape: f64 },
}

fn uniform(rng: &mut Stream) -> f64 {
    rng.sample(Open01)
}

/// Whether an event of probability `exp(-cost)` happens.
fn survives(cost: f64, rng: &mut Stream) -> bool {
    let chance = uniform(rng);
    chance < 1.0 - cost || chance < (-cost).exp()
}

/// Beyond this size, adding or taking away 1 leaves twelve digits, and the plain functions are far faster.
const SMALL: f64 = 1e-3;

fn quick_exp_m1(x: f64) -> f64 {
    if x.abs() < SMALL { x.exp_m1() } else { x.exp() - 1.0 }
}

fn quick_ln_1p(x: f64) -> f64 {
    if x.abs() < SMALL { x.ln_1p() } else { (1.0 + x).ln() }
}

/// `ln(1 - exp(-x))`, with all its digits.
fn log_complement(x: f64) -> f64 {
    if x < LN_2 { (-(-x).exp_m1()).ln() } else { (-(-x).exp()).ln_1p() }
}

/// The sum of `ln(1 + factor * value)`. One logarithm serves eight values.
pub(super) fn sum_of_logs(values: &[f64], factor: f64) -> f64 {
    values.chunks(8).map(|some| some.iter().map(|x| 1.0 + factor * x).product::<f64>().ln()).sum()
}

/// Draws from the density `exp(-rate x) / (1 + x)`, by rejection from its two factors on either side of `1 / rate`.
fn horseshoe_precision(rate: f64, rng: &mut Stream) -> f64 {
    let (near, far) = (quick_ln_1p(rate.recip()), (E * (1.0 + rate)).recip());
    loop {
        let position = uniform(rng) * (near + far);
        if position < near {
            let x = quick_exp_m1(position);
            if survives(rate * x, rng) {
                return x;
            }
        } else {
            let beyond = 1.0 - uniform(rng).ln();
            if uniform(rng) * (rate + beyond) < rate + 1.0 {
                return beyond / rate;
            }
        }
    }
}

/// Draws from the generalised inverse Gaussian density `x^(power - 1) exp(-1 / x - rate x)`, for a power between
/// -1 and 1.
fn inverse_gaussian(power: f64, rate: f64, rng: &mut Stream) -> f64 {
    if rate > 0.1 {
        // The log has the density `exp(power y - bend cosh y)` around its centre, which a normal bounds.
        let bend = 2.0 * rate.sqrt();
        loop {
            let y = power / bend + standard_normal(rng) / bend.sqrt();
            let x = y.exp();
            if survives(0.5 * bend * (x + x.recip() - 2.0 - y * y), rng) {
                return 2.0 * x / bend;
            }
        }
    }
    // From 1 to `1 / rate` the power bounds it, and on either side one of the exponentials.
    let power = if power == 0.0 { 1e-12 } else { power };
    let growth = quick_exp_m1(-power * rate.ln());
    let (below, between, above) = (E.recip(), growth / power, (1.0 + growth) / E);
    loop {
        let position = uniform(rng) * (between + below + above);
        let (x, cost) = if position < between {
            let x = (quick_ln_1p(power * position) / power).exp();
            (x, x.recip() + rate * x)
        } else {
            let beyond = 1.0 - uniform(rng).ln();
            match position < between + below {
                true => (beyond.recip(), (1.0 + power) * beyond.ln() + rate / beyond),
                false => (beyond / rate, (1.0 - power) * beyond.ln() + rate / beyond),
            }
        };
        if survives(cost, rng) {
            return x;
        }
    }
}

/// The rate for which `(1 - exp(-rate x))^shape` is the gamma's distribution function near zero.
fn matching_rate(shape: f64) -> f64 {
    shape * (-ln_gamma(shape + 1.0) / shape).exp()
}

impl LocalLaw {
    pub(super) fn checked(self) -> Result<Self> {
        let is_valid = !matches!(self, Self::Gamma { shape } if !(0.05..=1.0).contains(&shape));
        require(is_valid, "shape of a normal-gamma prior", "from 0.05 to 1").map(|()| self)
    }

    pub(super) fn draw(self, rng: &mut Stream) -> Result<f64> {
        Ok(match self {
            Self::HalfCauchy => (FRAC_PI_2 * uniform(rng)).tan().powi(2),
            Self::Gamma { shape } => {
                InverseGammaVariance::from_shape_scale(shape, shape)?.sample(rng).recip()
            }
        })
    }

    /// Draws it given the `square` of a normal value that has it as its variance.
    pub(super) fn draw_given(self, square: f64, rng: &mut Stream) -> f64 {
        // The bounds keep the rejection steps finite, whatever the value is.
        let half = if square.is_nan() { 1e200 } else { (0.5 * square).clamp(1e-200, 1e200) };
        match self {
            Self::HalfCauchy => horseshoe_precision(half, rng).recip(),
            Self::Gamma { shape } => half * inverse_gaussian(shape - 0.5, shape * half, rng),
        }
    }

    /// The log density of the logs of some `variances` that are all multiplied by `exp(log_factor)`, but for a
    /// term that does not depend on the factor.
    pub(super) fn log_density_of_logs(self, variances: &[f64], log_factor: f64) -> f64 {
        let (count, factor) = (variances.len() as f64, log_factor.exp());
        match self {
            Self::HalfCauchy => 0.5 * count * log_factor - sum_of_logs(variances, factor),
            Self::Gamma { shape } => shape * (count * log_factor - factor * variances.iter().sum::<f64>()),
        }
    }

    /// A coordinate that is about standard normal under this law. For the gamma, whose quantiles are slow, it is
    /// exactly so under a power of the exponential distribution function.
    pub(super) fn coordinate(self, variance: f64) -> f64 {
        let (below, above) = match self {
            Self::HalfCauchy => {
                [variance, variance.recip()].map(|square| FRAC_2_PI * square.sqrt().atan()).into()
            }
            Self::Gamma { shape } => {
                let log_below = shape * log_complement(matching_rate(shape) * variance);
                (log_below.exp(), -log_below.exp_m1())
            }
        };
        if below < 0.5 { normal_quantile(below) } else { -normal_quantile(above) }
    }

    /// The variance at a coordinate, and the log of the coordinate's density over the standard normal one.
    pub(super) fn at_coordinate(self, coordinate: f64) -> (f64, f64) {
        match self {
            Self::HalfCauchy => {
                let smaller = (FRAC_PI_2 * normal_cdf(-coordinate.abs())).tan().powi(2);
                (if coordinate < 0.0 { smaller } else { smaller.recip() }, 0.0)
            }
            Self::Gamma { shape } => {
                let (rate, log_root) = (matching_rate(shape), normal_log_cdf(coordinate) / shape);
                let variance = -log_complement(-log_root) / rate;
                let own = shape * (shape.ln() - variance) - ln_gamma(shape) + (shape - 1.0) * variance.ln();
                (variance, own - ((shape * rate).ln() - rate * variance + (shape - 1.0) * log_root))
            }
        }
    }
}
