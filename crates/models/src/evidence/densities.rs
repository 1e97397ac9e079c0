//! Normalised densities of scalars, for integrands.

use macrobayes_distributions::functions::{LN_TWO_PI, ln_gamma};

pub(crate) fn log_normal_density(value: f64, (mean, sd): (f64, f64)) -> f64 {
    -0.5 * (LN_TWO_PI + ((value - mean) / sd).powi(2)) - sd.ln()
}

/// The log density of an error, from its square and the log of its squared scale. It is normal, or Student t
/// with these degrees of freedom.
pub(crate) fn log_error_density(degrees: Option<f64>) -> impl Fn(f64, f64) -> f64 {
    let of_tails = |nu: f64| ln_gamma(0.5 * (nu + 1.0)) - ln_gamma(0.5 * nu) - 0.5 * (0.5 * nu).ln();
    let constant = degrees.map_or(0.0, of_tails) - 0.5 * LN_TWO_PI;
    move |square, log_variance| {
        let ratio = square * (-log_variance).exp();
        constant - 0.5 * (log_variance + degrees.map_or(ratio, |nu| (nu + 1.0) * (ratio / nu).ln_1p()))
    }
}

/// The derivative of that in the log variance, from the squared error over the squared scale. It is zero for
/// an error that is missing.
pub(crate) fn log_variance_score(ratio: f64, degrees: Option<f64>) -> f64 {
    let weighted = degrees.map_or(ratio, |nu| (nu + 1.0) * ratio / (nu + ratio));
    if ratio.is_nan() { 0.0 } else { 0.5 * (weighted - 1.0) }
}
