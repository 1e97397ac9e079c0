//! A proposal that imitates a posterior.

use macrobayes_distributions::{MultivariateT, Stream};
use ndarray::{Array2, aview1};
use rand::distr::Distribution;

use super::{moments, no_estimate};
use crate::error::{Result, check_length};
use crate::unconstrained::Unconstrained;
use crate::{Draws, Target};

const DEGREES_OF_FREEDOM: f64 = 15.0;

/// A Student t in unconstrained coordinates, with the mean and covariance of some draws as its
/// location and scale.
#[derive(Debug)]
pub struct FittedT<'a, T> {
    free: Unconstrained<'a, T>,
    law: MultivariateT,
    centre: Vec<f64>,
}

impl<'a, T: Target> FittedT<'a, T> {
    /// From draws of the parameters of `target`, which gives their bounds.
    pub fn new(method: &'static str, target: &'a T, draws: &Draws) -> Result<Self> {
        let free = Unconstrained::new(target)?;
        check_length("draw", draws.names().len(), free.dimension())?;
        draws.require(method, 10 * free.dimension().max(4))?;
        let points: Vec<_> = draws.spaced(20_000).iter().map(|draw| free.free(&draw.to_vec())).collect();
        let rows = Array2::from_shape_fn((points.len(), free.dimension()), |(i, j)| points[i][j]);
        let (mean, covariance) = moments(&rows);
        let law = MultivariateT::new(DEGREES_OF_FREEDOM, &mean, &covariance)
            .map_err(|_| no_estimate(method, "the draws do not vary in every direction"))?;
        Ok(Self { centre: free.constrain(&mean.to_vec()).map(|(x, _)| x).collect(), free, law })
    }

    /// The parameters at the location.
    pub fn centre(&self) -> &[f64] {
        &self.centre
    }

    /// Draws the parameters.
    pub fn draw(&self, rng: &mut Stream) -> Vec<f64> {
        self.free.constrain(&self.law.sample(rng).to_vec()).map(|(x, _)| x).collect()
    }

    /// The log density of the parameters themselves.
    pub fn log_density(&self, point: &[f64]) -> f64 {
        let coordinates = self.free.free(point);
        self.law.log_density(&aview1(&coordinates)).unwrap_or(f64::NAN) - self.free.log_jacobian(&coordinates)
    }
}
