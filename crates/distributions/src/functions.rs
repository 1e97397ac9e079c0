//! Special functions behind the densities and quantiles. They return NaN for NaN arguments and
//! for parameters out of range.

use std::f64::consts::{FRAC_1_SQRT_2, PI};

use special::{Beta, Error, Gamma};

/// `ln(2 pi)`.
pub const LN_TWO_PI: f64 = 1.837_877_066_409_345_6;

/// `ln |Gamma(x)|`.
pub fn ln_gamma(x: f64) -> f64 {
    Gamma::ln_gamma(x).0
}

/// The log of the multivariate gamma function of the given dimension.
pub fn ln_multivariate_gamma(dimension: usize, x: f64) -> f64 {
    (0..dimension).map(|j| 0.5 * j as f64 * PI.ln() + ln_gamma(x - 0.5 * j as f64)).sum()
}

/// `ln sum(exp(x))`, without overflow.
pub fn log_sum_exp(values: &[f64]) -> f64 {
    let top = values.iter().fold(f64::NEG_INFINITY, |top, &x| if x > top || x.is_nan() { x } else { top });
    if top.is_finite() { top + values.iter().map(|x| (x - top).exp()).sum::<f64>().ln() } else { top }
}

/// The standard normal distribution function.
pub fn normal_cdf(x: f64) -> f64 {
    0.5 * (-x * FRAC_1_SQRT_2).compl_error()
}

/// The log of [`normal_cdf`], exact to rounding however far into either tail.
pub fn normal_log_cdf(x: f64) -> f64 {
    if x > 0.0 {
        (-normal_cdf(-x)).ln_1p()
    } else if x > -30.0 {
        normal_cdf(x).ln()
    } else {
        // Laplace's continued fraction for the inverse of Mills' ratio.
        let inverse_ratio = (1..=12).rev().fold(-x, |tail, k| -x + f64::from(k) / tail);
        -0.5 * (x * x + LN_TWO_PI) - inverse_ratio.ln()
    }
}

/// The inverse of [`normal_cdf`].
pub fn normal_quantile(probability: f64) -> f64 {
    if probability > 0.5 {
        return -normal_quantile(1.0 - probability);
    } else if probability == 0.0 {
        return f64::NEG_INFINITY;
    }
    // Abramowitz and Stegun's 26.2.23, then Newton steps on the log, which is concave.
    let target = probability.ln();
    let t = (-2.0 * target).sqrt();
    let start = (2.515517 + t * (0.802853 + t * 0.010328))
        / (1.0 + t * (1.432788 + t * (0.189269 + t * 0.001308)))
        - t;
    (0..3).fold(start, |x, _| {
        let log_cdf = normal_log_cdf(x);
        x - (log_cdf - target) * (log_cdf + 0.5 * (x * x + LN_TWO_PI)).exp()
    })
}

/// The distribution function of a gamma variable with unit scale.
pub fn gamma_cdf(shape: f64, x: f64) -> f64 {
    if !(shape > 0.0 && shape.is_finite()) || x.is_nan() {
        f64::NAN
    } else if x <= 0.0 {
        0.0
    } else if shape > 1e6 {
        // The series stops working near 1e8; Wilson and Hilferty's formula is good to 1e-8 here.
        normal_cdf(3.0 * shape.sqrt() * ((x / shape).cbrt() - 1.0 + 1.0 / (9.0 * shape)))
    } else {
        x.inc_gamma(shape)
    }
}

/// The distribution function of a beta variable.
pub fn beta_cdf(a: f64, b: f64, x: f64) -> f64 {
    if !(a > 0.0 && b > 0.0 && (a + b).is_finite()) || x.is_nan() {
        f64::NAN
    } else if a.min(b) > 1e6 {
        // The series needs about a + b terms, and the skewness is below 0.002 here.
        normal_cdf((x - a / (a + b)) * (a + b) * ((a + b + 1.0) / (a * b)).sqrt())
    } else if b > 1e7 {
        gamma_cdf(a, -(b + 0.5 * (a - 1.0)) * (-x.min(1.0)).ln_1p())
    } else if a > 1e7 {
        1.0 - beta_cdf(b, a, 1.0 - x)
    } else {
        x.clamp(0.0, 1.0).inc_beta(a, b, a.ln_beta(b))
    }
}

/// The smallest number in `[lower, upper]` at which the increasing function `cdf` reaches
/// `probability`, in at most 64 calls. The ends may be infinite.
pub fn invert_cdf(cdf: impl Fn(f64) -> f64, probability: f64, lower: f64, upper: f64) -> f64 {
    if !(0.0..=1.0).contains(&probability) || !(lower <= upper) {
        return f64::NAN;
    } else if probability == 0.0 {
        return lower;
    } else if probability == 1.0 {
        return upper;
    }
    // Bisection on the floats' ranks needs no bracket and no scale.
    let flip = |bits: i64| bits ^ ((bits >> 63) & i64::MAX);
    let number = |rank: i64| f64::from_bits(flip(rank) as u64);
    let (mut below, mut above) = (flip(lower.to_bits() as i64), flip(upper.to_bits() as i64));
    while above.abs_diff(below) > 1 {
        let middle = below.midpoint(above);
        if cdf(number(middle)) < probability { below = middle } else { above = middle }
    }
    number(above)
}

/// Nodes and weights of the three-point Gauss rule on each of `panels` equal parts of an interval.
pub(crate) fn gauss_rule(lower: f64, upper: f64, panels: usize) -> impl Iterator<Item = (f64, f64)> + Clone {
    let width = (upper - lower) / panels as f64;
    let offset = 0.15f64.sqrt();
    (0..panels).flat_map(move |panel| {
        [(0.5 - offset, 5.0), (0.5, 8.0), (0.5 + offset, 5.0)]
            .map(|(node, weight)| (lower + width * (panel as f64 + node), width * weight / 18.0))
    })
}
