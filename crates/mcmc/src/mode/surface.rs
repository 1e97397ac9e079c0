use ndarray::Array1;

use crate::Target;
use crate::unconstrained::{Scratch, Unconstrained};

/// A function to climb.
pub(crate) trait Surface {
    /// Minus infinity where there is no density.
    fn height(&mut self, at: &[f64]) -> f64;

    /// The exact gradient, if there is one.
    fn slope(&mut self, at: &[f64]) -> Option<Array1<f64>>;
}

/// A target's log density over all its unconstrained coordinates.
pub(crate) struct Whole<'a, T: Target> {
    pub(crate) free: &'a Unconstrained<'a, T>,
    pub(crate) scratch: &'a mut Scratch<T>,
    /// Whether it is the density of the coordinates, or of the parameters.
    pub(crate) with_jacobian: bool,
}

impl<T: Target> Surface for Whole<'_, T> {
    fn height(&mut self, at: &[f64]) -> f64 {
        match self.free.log_density(at, self.scratch) {
            Ok(value) if self.with_jacobian => value,
            Ok(value) => value - self.free.log_jacobian(at),
            Err(_) => f64::NEG_INFINITY,
        }
    }

    fn slope(&mut self, at: &[f64]) -> Option<Array1<f64>> {
        let mut gradient = vec![0.0; at.len()];
        self.free.gradient(at, self.with_jacobian, &mut gradient, self.scratch)?.ok().map(|_| gradient.into())
    }
}
