//! Square-root Chandrasekhar recursions (Morf, Sidhu and Kailath 1974).
//!
//! From a stationary start, with constant matrices and complete data, the predicted covariance
//! falls each period by `W' W`, where `W` has no more rows than there are observations.
//! Carrying `W` instead of `P` costs `m^2 p` a period instead of `m^3`.

use macrobayes_linalg::kernels::{Line, Matrix, dot, hyperbolic_downdate, product, scaled};

use super::gains::Gains;
use crate::StateSpace;
use crate::dynamics::Dynamics;
use crate::observations::Observations;

/// The recursions never forget an error in the start, so it may be at most this share of a
/// forecast variance.
const PRECISION: f64 = 1e-9;

/// Rows hold a vector's covariances with the states, then from `offset` on with the observations.
#[derive(Clone, Debug, Default)]
pub(super) struct Chandrasekhar {
    offset: usize,
    /// A row for each forecast error.
    factor: Matrix,
    /// `W`, for the filtered covariance.
    change: Matrix,
    /// `[T', T' Z']`.
    propagator: Matrix,
    /// The smallest forecast variances that are still precise.
    floors: Vec<f64>,
    next: Matrix,
    scratch: Vec<f64>,
}

impl Chandrasekhar {
    /// Takes over after the first period's `gains`, if `start` is the stationary covariance.
    pub(super) fn begin(
        &mut self,
        model: &StateSpace,
        start: &Matrix,
        observations: &Observations,
        gains: &Gains,
        dynamics: &mut Dynamics,
    ) -> bool {
        let (m, count) = (model.states(), observations.len());
        self.next.copy_from(start.rows());
        dynamics.advance_covariance(model, 0, &mut self.next);
        self.scratch.clear();
        self.scratch.extend((0..m).map(|i| start[[i, i]].abs().sqrt()));
        let sds = &self.scratch;
        let mut error = 4.0 * f64::EPSILON;
        for i in 0..m {
            for ((next, now), sd) in self.next.row(i)[..=i].iter().zip(start.row(i)).zip(sds) {
                let (gap, scale) = ((next - now).abs(), sds[i] * sd);
                if gap > error * scale {
                    error = gap / scale;
                }
            }
        }
        self.floors.clear();
        for i in 0..count {
            let spread: f64 = observations.loadings.row(i).iter().zip(sds).map(|(z, sd)| z.abs() * sd).sum();
            self.floors.push(error * spread * spread / PRECISION);
        }
        if error > PRECISION
            || self.floors.iter().zip(&gains.weights).any(|(floor, weight)| floor * weight > 1.0)
        {
            return false;
        }

        self.offset = Line::count(m) * Line::LEN;
        let extend = |to: &mut Matrix, row: usize, from: &[Line], offset: usize| {
            to.lines_mut(row)[..from.len()].copy_from_slice(from);
            (0..count).for_each(|i| to[[row, offset + i]] = dot(from, observations.loadings.lines(i)));
        };
        self.propagator.reset(m, self.offset + count);
        let transposed = dynamics.transposed(model, 0);
        (0..m).for_each(|j| extend(&mut self.propagator, j, transposed.lines(j), self.offset));
        self.factor.reset(count, self.offset + count);
        self.change.reset(count, self.offset + count);
        for i in 0..count {
            extend(&mut self.factor, i, gains.directions.lines(i), self.offset);
            self.factor[[i, self.offset + i]] += observations.variances[i];
            scaled(self.change.lines_mut(i), gains.weights[i].sqrt(), self.factor.lines(i));
        }
        true
    }

    /// Gives the next period's gains, or `false` if they would be imprecise.
    #[inline]
    pub(super) fn step(&mut self, gains: &mut Gains) -> bool {
        let m = self.propagator.nrows();
        product(&mut self.next, self.change.rows().leading(m), self.propagator.rows());
        std::mem::swap(&mut self.change, &mut self.next);
        if !hyperbolic_downdate(&mut self.factor, &mut self.change, self.offset, &mut self.scratch) {
            return false;
        }
        gains.clear(m);
        for (i, &floor) in self.floors.iter().enumerate() {
            let variance = self.factor[[i, self.offset + i]];
            if variance < floor {
                return false;
            }
            gains.push(self.factor.lines(i), variance);
        }
        gains.close();
        true
    }
}
