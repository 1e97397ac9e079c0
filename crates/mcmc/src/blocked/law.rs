//! A block's proposal, which depends on the other parameters only.

use macrobayes_distributions::{MultivariateT, Stream};
use macrobayes_linalg::Cholesky;
use ndarray::{Array1, Array2, Axis, aview1};
use rand::distr::Distribution;

use super::annealing::anneal;
use super::{Blocked, Optimiser};
use crate::error::Result;
use crate::mode::{Summit, Surface, Whole, bfgs, curvature_at_scales};
use crate::unconstrained::Scratch;
use crate::{McmcError, MetropolisState, Target};

/// A t with this many degrees of freedom serves as the random walk's normal.
const NEARLY_NORMAL: f64 = 1000.0;

/// A proposal gains nothing from a top that is found more closely than this many log points.
const TOLERANCE: f64 = 0.02;

pub(super) struct Law<'a> {
    block: &'a [usize],
    /// Of the block, or for a walk of its change.
    values: MultivariateT,
    is_walk: bool,
}

impl Law<'_> {
    pub(super) fn draw(&self, from: &[f64], rng: &mut Stream) -> Vec<f64> {
        let mut point = from.to_vec();
        for (&i, value) in self.block.iter().zip(self.values.sample(rng)) {
            point[i] = if self.is_walk { from[i] + value } else { value };
        }
        point
    }

    pub(super) fn log_density(&self, from: &[f64], to: &[f64]) -> f64 {
        let values = self.block.iter().map(|&i| if self.is_walk { to[i] - from[i] } else { to[i] });
        self.values.log_density(&Array1::from_iter(values)).unwrap_or(f64::NAN)
    }

    /// The log of the chance of accepting a move between two points with their log densities.
    pub(super) fn log_chance(&self, from: (&[f64], f64), to: (&[f64], f64)) -> f64 {
        let log_ratio = to.1 - from.1 + self.log_density(to.0, from.0) - self.log_density(from.0, to.0);
        if log_ratio.is_nan() { f64::NEG_INFINITY } else { log_ratio.min(0.0) }
    }
}

/// The conditional density, in coordinates where the normal approximation is standard.
struct Conditional<'a, T: Target> {
    whole: Whole<'a, T>,
    block: &'a [usize],
    origin: &'a Array1<f64>,
    root: &'a Array2<f64>,
    point: Vec<f64>,
}

impl<T: Target> Conditional<'_, T> {
    fn place(&mut self, at: &[f64]) {
        for ((&i, origin), row) in self.block.iter().zip(self.origin).zip(self.root.rows()) {
            self.point[i] = origin + row.dot(&aview1(at));
        }
    }
}

impl<T: Target> Surface for Conditional<'_, T> {
    fn height(&mut self, at: &[f64]) -> f64 {
        self.place(at);
        self.whole.height(&self.point)
    }

    fn slope(&mut self, at: &[f64]) -> Option<Array1<f64>> {
        // For one parameter, two heights cost less than the whole gradient.
        (at.len() > 1).then(|| self.place(at))?;
        Some(self.whole.slope(&self.point)?.select(Axis(0), self.block).dot(self.root))
    }
}

impl<T: Target> Blocked<'_, T> {
    pub(super) fn law<'a>(
        &self,
        block: &'a [usize],
        state: &MetropolisState<f64>,
        scratch: &mut Scratch<T>,
        rng: &mut Stream,
    ) -> Result<Law<'a>> {
        let (rows, size) = (self.precision.select(Axis(0), block), block.len());
        let covariance = Cholesky::new(&rows.select(Axis(1), block)).map_err(McmcError::model)?.inverse();
        if let Some(optimiser) = self.optimiser {
            let mut gaps = &aview1(&state.coordinates) - &self.centre;
            block.iter().for_each(|&i| gaps[i] = 0.0);
            let origin = &(self.centre.select(Axis(0), block) - covariance.dot(&rows.dot(&gaps)));
            let root = &Cholesky::new(&covariance).map_err(McmcError::model)?.lower().to_owned();
            let whole = Whole { free: &self.frame.free, scratch, with_jacobian: true };
            let surface = &mut Conditional { whole, block, origin, root, point: state.coordinates.clone() };
            let (point, scales) = (vec![0.0; size], Array1::ones(size));
            let mut top = Summit { value: surface.height(&point), point };
            // Where the start has no density, the block takes a random step instead.
            if top.value.is_finite() {
                match optimiser {
                    Optimiser::QuasiNewton => _ = bfgs(surface, &mut top, &scales, true, TOLERANCE),
                    Optimiser::Annealing => anneal(surface, &mut top, rng),
                }
                let scale = root.dot(&curvature_at_scales(surface, &top, scales).covariance).dot(&root.t());
                let location = origin + root.dot(&aview1(&top.point));
                if let Ok(values) =
                    MultivariateT::new(self.degrees_of_freedom, &location, &(0.5 * (&scale + &scale.t())))
                {
                    return Ok(Law { block, values, is_walk: false });
                }
            }
        }
        let scale = covariance * (2.38 * state.tuning.exp()).powi(2) / size as f64;
        Ok(Law {
            block,
            values: MultivariateT::new(NEARLY_NORMAL, &Array1::zeros(size), &scale)?,
            is_walk: true,
        })
    }
}
