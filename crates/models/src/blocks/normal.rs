use macrobayes_distributions::functions::LN_TWO_PI;
use macrobayes_distributions::{Stream, standard_normal};
use macrobayes_linalg::Svd;
use ndarray::{Array1, Array2, ArrayRef1, ArrayRef2, Axis, s};

use super::Observations;
use crate::dense::lower_root;
use crate::error::{Result, check_shape, require};

/// The coefficients of one equation given its error variance, under a normal prior that does not
/// depend on that variance.
///
/// It works in coordinates where prior and likelihood are both diagonal, so a draw factors no
/// matrix and allocates nothing.
#[derive(Clone, Debug)]
pub struct NormalRegression {
    mean: Vec<f64>,
    /// Each row is the change in the coefficients for a unit of one standard normal coordinate.
    directions: Array2<f64>,
    /// The data amount to one row `target = slope * coordinate + error` for each coordinate.
    slopes: Array1<f64>,
    targets: Array1<f64>,
    least_squares: f64,
    count: f64,
}

impl NormalRegression {
    /// From the prior mean and covariance, and data with one equation.
    pub fn new(mean: &ArrayRef1<f64>, covariance: &ArrayRef2<f64>, data: &Observations) -> Result<Self> {
        let k = mean.len();
        check_shape("prior covariance of the coefficients", covariance.shape(), &[k, k])?;
        require(mean.iter().all(|x| x.is_finite()), "prior mean", "finite")?;
        let gaps = data.residuals(&mean.view().insert_axis(Axis(1)))?.remove_axis(Axis(1));
        let root = lower_root(covariance)?;
        let svd = Svd::new(&data.x().slice(s![..k, ..]).dot(&root))?;
        Ok(Self {
            mean: mean.to_vec(),
            directions: svd.v().t().dot(&root.t()).as_standard_layout().into_owned(),
            slopes: svd.values().to_owned(),
            targets: gaps.slice(s![..k]).dot(&svd.u()),
            least_squares: gaps[k].powi(2),
            count: data.count,
        })
    }

    /// Draws the `coefficients`, and returns their sum of squared residuals.
    pub fn draw(&self, variance: f64, coefficients: &mut [f64], rng: &mut Stream) -> Result<f64> {
        check_shape("coefficients", &[coefficients.len()], &[self.mean.len()])?;
        require(variance > 0.0 && variance.is_finite(), "error variance", "positive and finite")?;
        coefficients.copy_from_slice(&self.mean);
        let mut squares = self.least_squares;
        let directions = self.directions.as_slice().unwrap_or_default().chunks_exact(self.mean.len().max(1));
        for (i, direction) in directions.enumerate() {
            let (slope, target) = (self.slopes[i], self.targets[i]);
            let weight = (variance + slope * slope).recip();
            let coordinate = slope * target * weight + (variance * weight).sqrt() * standard_normal(rng);
            squares += (target - slope * coordinate).powi(2);
            coefficients.iter_mut().zip(direction).for_each(|(to, step)| *to += coordinate * step);
        }
        Ok(squares)
    }

    /// The log density of the responses given the variance alone.
    pub fn log_marginal_likelihood(&self, variance: f64) -> f64 {
        let each = self.slopes.iter().zip(&self.targets).map(|(slope, target)| {
            (slope * slope / variance).ln_1p() + target * target / (variance + slope * slope)
        });
        -0.5 * (self.count * (LN_TWO_PI + variance.ln()) + self.least_squares / variance + each.sum::<f64>())
    }
}
