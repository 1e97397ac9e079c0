//! Coordinates without bounds: the log of the distance to one bound, or the logit between two.

use macrobayes_distributions::Stream;

use crate::error::{Result, check_length, require};
use crate::parallel::in_batches;
use crate::{McmcError, Quantity, Rejection, Target};

/// The bounds of a parameter, either of which may be infinite.
#[derive(Clone, Copy, Debug)]
pub struct Interval {
    lower: f64,
    upper: f64,
}

impl Interval {
    /// From the lower and the upper bound.
    pub fn new(lower: f64, upper: f64) -> Self {
        Self { lower, upper }
    }

    /// The parameter at coordinate `u`, and its derivative.
    pub fn constrain(self, u: f64) -> (f64, f64) {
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

    /// The derivative of the log of the parameter's derivative.
    fn bend(self, u: f64) -> f64 {
        match (self.lower.is_finite(), self.upper.is_finite()) {
            (true, true) => -(0.5 * u).tanh(),
            (lower, upper) => f64::from(lower) - f64::from(upper),
        }
    }

    /// The coordinate of `x`. It is not finite unless `x` is strictly inside.
    pub fn free(self, x: f64) -> f64 {
        match (self.lower.is_finite(), self.upper.is_finite()) {
            (false, false) => x,
            (true, false) => (x - self.lower).ln(),
            (false, true) => -(self.upper - x).ln(),
            (true, true) => (x - self.lower).ln() - (self.upper - x).ln(),
        }
    }
}

/// A log density, or the reason why there is none.
pub(crate) type Evaluation = std::result::Result<f64, Rejection>;

/// Room for a point, and the target's own workspace.
pub(crate) type Scratch<T> = (Vec<f64>, <T as Target>::Workspace);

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

    pub(crate) fn workspace(&self) -> Scratch<T> {
        (vec![0.0; self.dimension()], self.target.workspace())
    }

    pub(crate) fn quantities(&self) -> Vec<Quantity> {
        self.target.names().into_iter().map(Quantity::scalar).collect()
    }

    /// Checks that a saved point still has its saved log density.
    pub(crate) fn check(&self, coordinates: &[f64], saved: f64, scratch: &mut Scratch<T>) -> Result<()> {
        check_length("saved point", coordinates.len(), self.dimension())?;
        match self.log_density(coordinates, scratch) {
            Ok(value) if (value - saved).abs() <= 1e-6 + 1e-9 * value.abs() => Ok(()),
            _ => Err(McmcError::Incompatible {
                reason: "the density has changed, so the model or the data are not the same".into(),
            }),
        }
    }

    /// Writes the parameters, and returns the log Jacobian.
    pub(crate) fn place(&self, coordinates: &[f64], point: &mut [f64]) -> Evaluation {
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
        Ok(log_jacobian)
    }

    /// The log density of the coordinates.
    pub(crate) fn log_density(&self, coordinates: &[f64], (point, workspace): &mut Scratch<T>) -> Evaluation {
        let log_jacobian = self.place(coordinates, point)?;
        Rejection::screen(self.target.log_density(point, workspace).map(|value| value + log_jacobian))
    }

    /// The log density and its gradient in the coordinates, if the target has an exact one there.
    pub(crate) fn gradient(
        &self,
        coordinates: &[f64],
        with_jacobian: bool,
        gradient: &mut [f64],
        (point, workspace): &mut Scratch<T>,
    ) -> Option<Evaluation> {
        let log_jacobian = match self.place(coordinates, point) {
            Ok(value) => value,
            rejected => return Some(rejected),
        };
        let value = Rejection::screen(self.target.gradient(point, gradient, workspace)?);
        let weight = f64::from(with_jacobian);
        for ((slope, interval), &u) in gradient.iter_mut().zip(&self.intervals).zip(coordinates) {
            *slope = *slope * interval.constrain(u).1 + weight * interval.bend(u);
        }
        (value.is_err() || gradient.iter().all(|slope| slope.is_finite()))
            .then(|| value.map(|value| value + weight * log_jacobian))
    }

    /// Independent points from `draw`, each with its log density or minus infinity.
    pub(crate) fn probe(
        &self,
        count: usize,
        seed: u64,
        draw: impl Fn(&mut Stream) -> Vec<f64> + Sync,
    ) -> Vec<(Vec<f64>, f64)> {
        let probe = |scratch: &mut Scratch<T>, index: usize| {
            // These streams are none of a chain's.
            let point = draw(&mut Stream::new(seed, (1 << 62) + index as u64));
            let value = self.log_density(&point, scratch).unwrap_or(f64::NEG_INFINITY);
            (point, value)
        };
        in_batches(count, &|| self.workspace(), &probe)
    }
}
