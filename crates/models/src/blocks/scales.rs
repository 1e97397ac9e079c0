//! Draws of variances, covariances and the weights of a scale mixture.

use macrobayes_distributions::{InverseGammaVariance, Stream, standard_normal};
use ndarray::{Array1, Array2, ArrayRef1, ArrayRef2};
use rand::distr::Distribution;

use crate::dense::{gram, lower_root, solve_upper};
use crate::error::{Result, require};

/// Draws the variance of `count` normal errors, given the sum of their `squares`.
pub fn draw_variance(
    prior: &InverseGammaVariance,
    squares: f64,
    count: f64,
    rng: &mut Stream,
) -> Result<f64> {
    let (shape, scale) = (prior.shape() + 0.5 * count, prior.scale() + 0.5 * squares);
    Ok(InverseGammaVariance::from_shape_scale(shape, scale)?.sample(rng))
}

/// Draws a covariance from the inverse Wishart distribution. For a posterior, add the residuals'
/// cross-products to the prior's `scale`, and their number to its degrees of freedom.
pub fn draw_covariance(
    scale: &ArrayRef2<f64>,
    degrees_of_freedom: f64,
    rng: &mut Stream,
) -> Result<Array2<f64>> {
    Ok(gram(&draw_covariance_root(&lower_root(scale)?.t(), degrees_of_freedom, rng)?))
}

/// The same with upper triangular factors, for the scale and for the draw.
pub(super) fn draw_covariance_root(scale: &ArrayRef2<f64>, nu: f64, rng: &mut Stream) -> Result<Array2<f64>> {
    let n = scale.nrows();
    require(nu > n as f64 - 1.0, "degrees of freedom of a covariance", "above its order less 1")?;
    // Bartlett's factor, built from the last row up so that the result is triangular too.
    let mut bartlett = Array2::zeros((n, n));
    for i in 0..n {
        let inverse_square = InverseGammaVariance::from_shape_scale(0.5 * (nu - (n - 1 - i) as f64), 0.5)?;
        bartlett[[i, i]] = inverse_square.sample(rng).sqrt().recip();
        (i + 1..n).for_each(|j| bartlett[[i, j]] = standard_normal(rng));
    }
    Ok(solve_upper(&bartlett, scale))
}

/// Draws the precision weight of each Student-t error, given the errors divided by their scale.
/// An error is normal once it is multiplied by the square root of its weight.
pub fn draw_student_weights(
    standardised: &ArrayRef1<f64>,
    degrees_of_freedom: f64,
    rng: &mut Stream,
) -> Result<Array1<f64>> {
    let mixing = InverseGammaVariance::from_shape_scale(0.5 * degrees_of_freedom, 0.5 * degrees_of_freedom)?;
    standardised.iter().map(|error| Ok(draw_variance(&mixing, error * error, 1.0, rng)?.recip())).collect()
}
