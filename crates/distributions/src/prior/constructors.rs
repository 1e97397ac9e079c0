use super::Prior;
use super::family::Family;
use crate::error::{Check, Result};
use crate::functions::{invert_cdf, ln_gamma};
use crate::{InverseGammaSd, InverseGammaVariance};

const SD: &str = "standard deviation";

/// Constructors. Those with a bare family name take a mean and a standard deviation, as prior
/// tables do, except that [`uniform`](Self::uniform) takes its ends.
impl Prior {
    /// Normal.
    pub fn normal(mean: f64, sd: f64) -> Result<Self> {
        let check = Check("normal");
        Ok(Self::new(Family::StandardNormal, check.finite("mean", mean)?, check.positive(SD, sd)?))
    }

    /// Student t, from its mode, its scale and more than 2 degrees of freedom. Its standard deviation is
    /// `scale sqrt(degrees / (degrees - 2))`.
    pub fn student(mode: f64, scale: f64, degrees: f64) -> Result<Self> {
        let check = Check("Student t");
        let family = Family::student(check.above("degrees of freedom", degrees, 2.0)?);
        Ok(Self::new(family, check.finite("mode", mode)?, check.positive("scale", scale)?))
    }

    /// Beta on `[0, 1]`.
    pub fn beta(mean: f64, sd: f64) -> Result<Self> {
        Self::beta_between(mean, sd, 0.0, 1.0)
    }

    /// Beta stretched to `[lower, upper]`, with the mean and standard deviation on that scale.
    pub fn beta_between(mean: f64, sd: f64, lower: f64, upper: f64) -> Result<Self> {
        let check = Check("beta");
        let width = check.above("upper bound", upper, check.finite("lower bound", lower)?)? - lower;
        if !(lower < mean && mean < upper) {
            return Err(check.fail("mean", mean, format!("between {lower} and {upper}")));
        }
        let widest = ((mean - lower) * (upper - mean)).sqrt();
        if check.positive(SD, sd)? >= widest {
            return Err(check.fail(SD, sd, format!("below {widest:.4} when the mean is {mean}")));
        }
        let (size, share) = ((widest / sd).powi(2) - 1.0, (mean - lower) / width);
        Ok(Self::new(Self::beta_shapes(size * share, size * (1.0 - share))?.family, lower, width))
    }

    /// Beta with density proportional to `x^(a-1) (1 - x)^(b-1)`.
    pub fn beta_shapes(a: f64, b: f64) -> Result<Self> {
        let check = Check("beta");
        Ok(Self::new(
            Family::beta(check.positive("first shape", a)?, check.positive("second shape", b)?),
            0.0,
            1.0,
        ))
    }

    /// Gamma.
    pub fn gamma(mean: f64, sd: f64) -> Result<Self> {
        let check = Check("gamma");
        let ratio = check.positive("mean", mean)? / check.positive(SD, sd)?;
        Self::gamma_shape_scale(ratio * ratio, sd / ratio)
    }

    /// Gamma with mean `shape * scale`. The scale is one over the rate.
    pub fn gamma_shape_scale(shape: f64, scale: f64) -> Result<Self> {
        let check = Check("gamma");
        let family = Family::UnitGamma { shape: check.positive("shape", shape)?, ln_gamma: ln_gamma(shape) };
        Ok(Self::new(family, 0.0, check.positive("scale", scale)?))
    }

    /// [`InverseGammaVariance`], for a parameter that is a variance. `sd` may be infinite.
    pub fn inverse_gamma_variance(mean: f64, sd: f64) -> Result<Self> {
        Ok(Self::new(Family::Variance(InverseGammaVariance::from_mean_sd(mean, sd)?), 0.0, 1.0))
    }

    /// [`InverseGammaVariance`], from its natural parameters.
    pub fn inverse_gamma_variance_shape_scale(shape: f64, scale: f64) -> Result<Self> {
        Ok(Self::new(Family::Variance(InverseGammaVariance::from_shape_scale(shape, scale)?), 0.0, 1.0))
    }

    /// [`InverseGammaSd`], for a parameter that is a standard deviation. `sd` may be infinite.
    pub fn inverse_gamma_sd(mean: f64, sd: f64) -> Result<Self> {
        Ok(Self::new(Family::Sd(InverseGammaSd::from_mean_sd(mean, sd)?), 0.0, 1.0))
    }

    /// [`InverseGammaSd`], from the natural parameters of its square.
    pub fn inverse_gamma_sd_shape_scale(shape: f64, scale: f64) -> Result<Self> {
        Ok(Self::new(Family::Sd(InverseGammaSd::from_shape_scale(shape, scale)?), 0.0, 1.0))
    }

    /// Lognormal, from the moments of the parameter itself.
    pub fn lognormal(mean: f64, sd: f64) -> Result<Self> {
        let check = Check("lognormal");
        let log_variance = (check.positive(SD, sd)? / check.positive("mean", mean)?).powi(2).ln_1p();
        Self::lognormal_of_log(mean.ln() - 0.5 * log_variance, log_variance.sqrt())
    }

    /// Lognormal, from the moments of the parameter's logarithm.
    pub fn lognormal_of_log(log_mean: f64, log_sd: f64) -> Result<Self> {
        let check = Check("lognormal");
        let family = Family::Lognormal { log_sd: check.positive("standard deviation of the log", log_sd)? };
        Ok(Self::new(family, 0.0, check.positive("median", log_mean.exp())?))
    }

    /// Weibull.
    pub fn weibull(mean: f64, sd: f64) -> Result<Self> {
        let check = Check("Weibull");
        let ratio = check.positive("mean", mean)? / check.positive(SD, sd)?;
        // mean^2 / (mean^2 + sd^2) rises from 0 to 1 with the shape.
        let share = |shape: f64| (2.0 * ln_gamma(1.0 + 1.0 / shape) - ln_gamma(1.0 + 2.0 / shape)).exp();
        if !(1e-3..1e5).contains(&ratio) {
            return Err(check.fail(SD, sd, "from 1e-5 to 1e3 times the mean"));
        }
        let shape = invert_cdf(share, (1.0 + ratio.powi(-2)).recip(), 0.01, 1e6);
        Self::weibull_shape_scale(shape, mean / ln_gamma(1.0 + 1.0 / shape).exp())
    }

    /// Weibull with distribution function `1 - exp(-(x / scale)^shape)`.
    pub fn weibull_shape_scale(shape: f64, scale: f64) -> Result<Self> {
        let check = Check("Weibull");
        Ok(Self::new(
            Family::UnitWeibull { shape: check.positive("shape", shape)? },
            0.0,
            check.positive("scale", scale)?,
        ))
    }

    /// Uniform on `[lower, upper]`.
    pub fn uniform(lower: f64, upper: f64) -> Result<Self> {
        let check = Check("uniform");
        let width = check.above("upper bound", upper, check.finite("lower bound", lower)?)? - lower;
        Ok(Self { upper, ..Self::new(Family::UnitUniform, lower, width) })
    }

    /// Uniform, from its moments.
    pub fn uniform_mean_sd(mean: f64, sd: f64) -> Result<Self> {
        let check = Check("uniform");
        let half_width = 3f64.sqrt() * check.positive(SD, sd)?;
        Self::uniform(check.finite("mean", mean)? - half_width, mean + half_width)
    }
}
