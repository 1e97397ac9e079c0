//! Coordinates without bounds: the log of the distance to one bound, or the logit between two.

use crate::error::{Result, check_length, require};
use crate::{Rejection, Target};

#[derive(Clone, Copy, Debug)]
struct Interval {
    lower: f64,
    upper: f64,
}

impl Interval {
    /// The parameter at coordinate `u`, and its derivative.
    fn constrain(self, u: f64) -> (f64, f64) {
        match (self.lower.is_finite(), self.upper.is_finite()) {
            (false, false) => (u, 1.0),
            (true, false) => (self.lower + u.exp(), u.exp()),
            (false, true) => (self.upper - (-u).exp(), (-u).exp()),
            (true, true) => {
                // Measured from the nearer bound, to keep its precision.
                let share = (1.0 + u.abs().exp()).recip();
                let distance = share * (self.upper - self.lower);
                (
                    if u < 0.0 { self.lower + distance } else { self.upper - distance },
                    distance * (1.0 - share),
                )
            }
        }
    }

    /// Not finite unless `x` is strictly inside.
    fn free(self, x: f64) -> f64 {
        match (self.lower.is_finite(), self.upper.is_finite()) {
            (false, false) => x,
            (true, false) => (x - self.lower).ln(),
            (false, true) => -(self.upper - x).ln(),
            (true, true) => (x - self.lower).ln() - (self.upper - x).ln(),
        }
    }
}

/// A target seen in unconstrained coordinates.
#[derive(Debug)]
pub(crate) struct Unconstrained<'a, T> {
    pub(crate) target: &'a T,
    intervals: Vec<Interval>,
}

impl<'a, T: Target> Unconstrained<'a, T> {
    pub(crate) fn new(target: &'a T) -> Result<Self> {
        let (dimension, bounds) = (target.names().len(), target.bounds());
        require(dimension > 0, "number of parameters", "at least 1")?;
        check_length("list of bounds", bounds.len(), dimension)?;
        check_length("starting point", target.start().len(), dimension)?;
        require(
            bounds.iter().all(|(lower, upper)| lower < upper),
            "lower bound of each parameter",
            "below its upper bound",
        )?;
        Ok(Self {
            target,
            intervals: bounds.into_iter().map(|(lower, upper)| Interval { lower, upper }).collect(),
        })
    }

    pub(crate) fn dimension(&self) -> usize {
        self.intervals.len()
    }

    pub(crate) fn free(&self, point: &[f64]) -> Vec<f64> {
        self.intervals.iter().zip(point).map(|(interval, &x)| interval.free(x)).collect()
    }

    /// Each parameter with its derivative.
    pub(crate) fn constrain(&self, coordinates: &[f64]) -> impl Iterator<Item = (f64, f64)> {
        self.intervals.iter().zip(coordinates).map(|(interval, &u)| interval.constrain(u))
    }

    pub(crate) fn log_jacobian(&self, coordinates: &[f64]) -> f64 {
        self.constrain(coordinates).map(|(_, slope)| slope.ln()).sum()
    }

    pub(crate) fn workspace(&self) -> (Vec<f64>, T::Workspace) {
        (vec![0.0; self.dimension()], self.target.workspace())
    }

    /// The log density of the coordinates.
    pub(crate) fn log_density(
        &self,
        coordinates: &[f64],
        (point, workspace): &mut (Vec<f64>, T::Workspace),
    ) -> std::result::Result<f64, Rejection> {
        let mut log_jacobian = 0.0;
        for ((x, (value, slope)), interval) in
            point.iter_mut().zip(self.constrain(coordinates)).zip(&self.intervals)
        {
            // Far out, a coordinate rounds onto its bound.
            if !(interval.lower < value && value < interval.upper) {
                return Err(Rejection::OUTSIDE_SUPPORT);
            }
            *x = value;
            log_jacobian += slope.ln();
        }
        Rejection::screen(self.target.log_density(point, workspace).map(|value| value + log_jacobian))
    }
}
