//! Square-root Chandrasekhar recursions (Morf, Sidhu and Kailath 1974).
//!
//! From a stationary start, with constant matrices and complete data, the predicted covariance
//! falls each period by `W' W`, where `W` has no more rows than there are observations.
//! Carrying `W` instead of `P` costs `m^2 p` a period instead of `m^3`.

use macrobayes_linalg::kernels::{
    Line, Matrix, Vector, add_scaled, combination, dot, hyperbolic_downdate, product, scaled,
};

use super::gains::Gains;
use crate::StateSpace;
use crate::dynamics::Dynamics;
use crate::observations::Observations;

/// The recursions never forget an error in the start, so it may be at most this share of a
/// forecast variance.
const PRECISION: f64 = 1e-9;

/// Periods between two attempts to drop rows of `W`; an attempt costs about one period.
const PRUNING_INTERVAL: usize = 10;

/// Rows hold a vector's covariances with the states, then from `offset` on with the observations.
#[derive(Clone, Debug, Default)]
pub(super) struct Chandrasekhar {
    offset: usize,
    /// A row for each forecast error.
    factor: Matrix,
    /// `W`, for the filtered covariance.
    change: Matrix,
    /// `[T', T' Z']`, without its last rows of zeros.
    propagator: Matrix,
    /// The smallest forecast variances that are still precise.
    floors: Vec<f64>,
    /// One over the size of an element of `W` that is lost in the start's rounding, by state.
    inverse_noise: Vec<f64>,
    steps: usize,
    reflected: Vector,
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

        self.inverse_noise.clear();
        self.inverse_noise
            .extend(sds.iter().map(|sd| if *sd > 0.0 { (error.sqrt() * sd).recip() } else { 0.0 }));
        self.steps = 0;
        self.offset = Line::count(m) * Line::LEN;
        let extend = |to: &mut Matrix, row: usize, from: &[Line], offset: usize| {
            to.lines_mut(row)[..from.len()].copy_from_slice(from);
            (0..count).for_each(|i| to[[row, offset + i]] = dot(from, observations.loadings.lines(i)));
        };
        let transposed = dynamics.carrying(model, 0);
        self.propagator.reset(transposed.nrows(), self.offset + count);
        (0..transposed.nrows())
            .for_each(|j| extend(&mut self.propagator, j, transposed.lines(j), self.offset));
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
        let m = self.inverse_noise.len();
        product(&mut self.next, self.change.rows().leading(self.propagator.nrows()), self.propagator.rows());
        std::mem::swap(&mut self.change, &mut self.next);
        if !hyperbolic_downdate(&mut self.factor, &mut self.change, self.offset, &mut self.scratch) {
            return false;
        }
        let variances = (0..self.floors.len()).map(|i| self.factor[[i, self.offset + i]]);
        if variances.clone().zip(&self.floors).any(|(variance, &floor)| variance < floor) {
            return false;
        }
        gains.clear(m);
        gains.extend(self.factor.rows().leading(m), variances);
        self.steps += 1;
        if self.steps.is_multiple_of(PRUNING_INTERVAL) {
            self.prune();
        }
        true
    }

    /// Whether the gains will not change again.
    pub(super) fn has_converged(&self) -> bool {
        self.change.nrows() == 0
    }

    /// The fast modes of `W` die out early. Pivoted reflections gather the others in the first
    /// rows, and rows that are no more than rounding error go.
    fn prune(&mut self) {
        self.reflected.reset(self.change.ncols());
        for k in 0..self.change.nrows() {
            let rows = k..self.change.nrows();
            let (mut largest, mut pivot) = (1.0, None);
            for i in rows.clone() {
                for (state, (w, scale)) in self.change.row(i).iter().zip(&self.inverse_noise).enumerate() {
                    if (w * scale).abs() > largest {
                        (largest, pivot) = ((w * scale).abs(), Some(state));
                    }
                }
            }
            let Some(pivot) = pivot else { return self.change.resize_rows(k) };
            let v = &mut self.scratch;
            v.clear();
            v.extend(rows.clone().map(|i| self.change[[i, pivot]]));
            let norm = v.iter().map(|x| x * x).sum::<f64>().sqrt().copysign(v[0]);
            v[0] += norm;
            combination(self.reflected.lines_mut(), v, self.change.rows().range(rows.clone()));
            let weight = (norm * v[0]).recip();
            rows.zip(v.iter())
                .for_each(|(i, v)| add_scaled(self.change.lines_mut(i), -weight * v, self.reflected.lines()));
        }
    }
}
