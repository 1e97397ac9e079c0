//! From errors to squares that are normal given the log variance: zeros and fat tails.

use macrobayes_distributions::functions::ln_gamma;
use macrobayes_distributions::{InverseGammaVariance, Prior, Stream, standard_normal};
use macrobayes_mcmc::slice_step;
use rand::RngExt;
use rand::distr::Distribution;

use super::draw_variance;
use crate::error::{Result, require};

/// An error below this share of the root mean square is a zero, up to rounding.
const NEGLIGIBLE: f64 = 1e-7;

/// Each try at the value behind a zero succeeds about half the time or more.
const TRIES: usize = 200;

/// A standard normal, or a Student t with these degrees of freedom.
pub(crate) fn standard_error(degrees: Option<f64>, rng: &mut Stream) -> Result<f64> {
    Ok(mixing_variance(degrees, rng)?.sqrt() * standard_normal(rng))
}

/// A draw of the variance given which a [`standard_error`] is normal.
pub(crate) fn mixing_variance(degrees: Option<f64>, rng: &mut Stream) -> Result<f64> {
    let mixing = degrees.map(|nu| InverseGammaVariance::from_shape_scale(0.5 * nu, 0.5 * nu)).transpose()?;
    Ok(mixing.map_or(1.0, |law| law.sample(rng)))
}

/// The square of a [`standard_error`] that is below `bound`.
fn square_below(bound: f64, degrees: Option<f64>, rng: &mut Stream) -> Result<f64> {
    for _ in 0..TRIES {
        let square =
            if bound > 1.0 { standard_error(degrees, rng)? } else { rng.random::<f64>() * bound.sqrt() }
                .powi(2);
        let height = degrees.map_or((-0.5 * square).exp(), |nu| (1.0 + square / nu).powf(-0.5 * (nu + 1.0)));
        if square < bound && (bound > 1.0 || rng.random::<f64>() < height) {
            return Ok(square);
        }
    }
    Ok(bound.min(1.0))
}

/// If some squares are zeros, the level up to which they count as such, and the bound on the square that
/// was rounded. The error is below half the smallest other one, or a hundredth of a typical one.
fn rounding(squares: &[f64]) -> Result<Option<(f64, f64)>> {
    let total: f64 = squares.iter().map(|&square| if square > 0.0 { square } else { 0.0 }).sum();
    require(total.is_finite(), "squared errors of a volatility path", "finite")?;
    let floor = NEGLIGIBLE * NEGLIGIBLE * total / squares.len() as f64;
    if !squares.iter().fold(false, |any, &square| any | (square <= floor)) {
        return Ok(None);
    }
    require(total > 0.0, "errors of a volatility path", "not all zero")?;
    let (smallest, logs, count) = (squares.iter().filter(|&&square| square > floor))
        .fold((total, 0.0, 0.0), |(least, logs, count), &x| (least.min(x), logs + x.ln(), count + 1.0));
    Ok(Some((floor, (0.25 * smallest).max(1e-4 * f64::exp(logs / count)))))
}

/// The squared errors, with the mean square of the values that are rounded to zero in the place of a zero.
pub(crate) fn typical_squares(errors: &[f64]) -> Result<Vec<f64>> {
    let mut squares = Vec::from_iter(errors.iter().map(|error| error * error));
    if let Some((floor, bound)) = rounding(&squares)? {
        squares.iter_mut().filter(|square| **square <= floor).for_each(|square| *square = bound / 3.0);
    }
    Ok(squares)
}

/// Squares the errors. A zero has no logarithm, so it is read as a value that was rounded to zero,
/// and that value is drawn.
pub(super) fn square(
    errors: &[f64],
    path: &[f64],
    degrees: Option<f64>,
    squares: &mut Vec<f64>,
    rng: &mut Stream,
) -> Result<()> {
    squares.clear();
    squares.extend(errors.iter().map(|error| error * error));
    let Some((floor, bound)) = rounding(squares)? else { return Ok(()) };
    for (square, log_variance) in squares.iter_mut().zip(path).filter(|(square, _)| **square <= floor) {
        *square = log_variance.exp() * square_below(bound / log_variance.exp(), degrees, rng)?;
    }
    Ok(())
}

/// Updates the degrees of freedom with the mixing variances integrated out, then draws those into
/// `mixing` and divides the squares by them.
pub(crate) fn remove_tails(
    prior: &Prior,
    degrees: &mut f64,
    path: &[f64],
    (squares, mixing): (&mut [f64], &mut Vec<f64>),
    rng: &mut Stream,
) -> Result<()> {
    mixing.clear();
    mixing.extend(squares.iter().zip(path).map(|(square, log_variance)| square * (-log_variance).exp()));
    let count = squares.iter().filter(|square| !square.is_nan()).count() as f64;
    let log_density = |log: f64| {
        let nu = log.exp();
        // One logarithm serves eight periods.
        let product = |some: &[f64]| some.iter().map(|x| 1.0 + x.max(0.0) / nu).product::<f64>().ln();
        prior.log_density(nu) + log + count * (ln_gamma(0.5 * (nu + 1.0)) - ln_gamma(0.5 * nu) - 0.5 * log)
            - 0.5 * (nu + 1.0) * mixing.chunks(8).map(product).sum::<f64>()
    };
    *degrees = slice_step(degrees.ln(), 1.0, log_density, rng).exp();
    let law = InverseGammaVariance::from_shape_scale(0.5 * *degrees, 0.5 * *degrees)?;
    for (square, variance) in squares.iter_mut().zip(mixing) {
        *variance = draw_variance(&law, variance.max(0.0), f64::from(!square.is_nan()), rng)?;
        *square /= *variance;
    }
    Ok(())
}
