//! The parameters that an estimate integrates over, and coordinates in which they are nearly normal.

use std::f64::consts::LN_2;

use macrobayes_linalg::{Cholesky, symmetric_eigen};
use macrobayes_mcmc::Interval;
use ndarray::{Array2, ArrayRef2};

use crate::dense::{gram, lower_root, product, solve_lower};
use crate::error::Result;

/// The bounds of a parameter that may take any value.
pub(crate) const UNBOUNDED: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);

/// The bounds of a variance.
pub(crate) const POSITIVE: (f64, f64) = (0.0, f64::INFINITY);

/// Some values of a state that are closely tied in the posterior.
#[derive(Clone, Debug)]
pub(super) enum Group {
    Scalars(Vec<(usize, Interval)>),
    Covariance(Covariance),
}

/// A covariance `Sigma`. Its coordinates are Bartlett's factor of `R' Sigma⁻¹ R`, whose elements are
/// independent if `Sigma` is inverse Wishart with the scale `R R'`.
#[derive(Clone, Debug)]
pub(super) struct Covariance {
    places: Array2<usize>,
    /// `R`.
    root: Array2<f64>,
    log_determinant: f64,
}

impl Covariance {
    pub(super) fn new(places: Array2<usize>, prior_scale: Option<&ArrayRef2<f64>>) -> Result<Self> {
        let root = prior_scale.map_or(Ok(Array2::eye(places.nrows())), lower_root)?;
        Ok(Self { log_determinant: root.diag().ln().sum(), places, root })
    }

    /// `R' Sigma⁻¹ R`.
    fn precision(&self, state: &[f64]) -> Result<Array2<f64>> {
        Ok(gram(&solve_lower(&lower_root(&self.places.mapv(|place| state[place]))?, &self.root)))
    }

    /// Makes `R R'` the harmonic mean of some states. The directions in which that exceeds the prior most
    /// come last, where their coordinates do not depend on the others.
    fn centred(&self, states: &[&[f64]]) -> Result<Self> {
        let mut mean = Array2::zeros(self.places.dim());
        for state in states {
            mean.scaled_add((states.len() as f64).recip(), &self.precision(state)?);
        }
        // Its pivots keep their digits whatever the units of the series are.
        let lower = lower_root(&mean)?;
        let inverse = solve_lower(&lower, &Array2::eye(lower.nrows()));
        let rotation = symmetric_eigen(&gram(&inverse.t()))?.1;
        Ok(Self {
            places: self.places.clone(),
            root: product(&product(&self.root, &inverse.t()), &rotation),
            log_determinant: self.log_determinant - lower.diag().ln().sum(),
        })
    }

    fn log_jacobian(&self, factor: &ArrayRef2<f64>) -> f64 {
        let n = factor.nrows();
        let powers = (0..n).map(|i| (n + 1 + i) as f64 * factor[[i, i]].ln());
        (n + 1) as f64 * self.log_determinant + n as f64 * LN_2 - powers.sum::<f64>()
    }

    fn read(&self, state: &[f64], coordinates: &mut Vec<f64>) -> Result<f64> {
        let cholesky = Cholesky::new(&self.precision(state)?)?;
        let factor = cholesky.lower();
        for i in 0..factor.nrows() {
            coordinates.extend((0..i).map(|j| factor[[i, j]]).chain([factor[[i, i]].ln()]));
        }
        Ok(self.log_jacobian(&factor))
    }

    fn write(&self, coordinates: &[f64], state: &mut [f64]) -> f64 {
        let factor = Array2::from_shape_fn(self.places.dim(), |(i, j)| match j.cmp(&i) {
            std::cmp::Ordering::Less => coordinates[i * (i + 1) / 2 + j],
            std::cmp::Ordering::Equal => coordinates[i * (i + 3) / 2].exp(),
            std::cmp::Ordering::Greater => 0.0,
        });
        let covariance = gram(&solve_lower(&factor, &self.root.t()));
        self.places.iter().zip(&covariance).for_each(|(&place, &value)| state[place] = value);
        self.log_jacobian(&factor)
    }
}

impl Group {
    /// The number of its coordinates.
    pub(super) fn size(&self) -> usize {
        match self {
            Self::Scalars(scalars) => scalars.len(),
            Self::Covariance(Covariance { places, .. }) => places.nrows() * (places.nrows() + 1) / 2,
        }
    }

    /// The same values, in coordinates that suit these draws.
    pub(super) fn adapted(&self, states: &[&[f64]]) -> Result<Self> {
        match self {
            Self::Scalars(_) => Ok(self.clone()),
            Self::Covariance(covariance) => covariance.centred(states).map(Self::Covariance),
        }
    }

    /// Appends the coordinates of a state, and returns the log Jacobian of the values in them.
    pub(super) fn read(&self, state: &[f64], coordinates: &mut Vec<f64>) -> Result<f64> {
        match self {
            Self::Scalars(scalars) => Ok(scalars
                .iter()
                .map(|&(place, interval)| {
                    coordinates.push(interval.free(state[place]));
                    interval.constrain(coordinates[coordinates.len() - 1]).1.ln()
                })
                .sum()),
            Self::Covariance(covariance) => covariance.read(state, coordinates),
        }
    }

    /// The reverse of [`read`](Self::read), with the same Jacobian.
    pub(super) fn write(&self, coordinates: &[f64], state: &mut [f64]) -> f64 {
        match self {
            Self::Scalars(scalars) => scalars
                .iter()
                .zip(coordinates)
                .map(|(&(place, interval), &coordinate)| {
                    let (value, slope) = interval.constrain(coordinate);
                    state[place] = value;
                    slope.ln()
                })
                .sum(),
            Self::Covariance(covariance) => covariance.write(coordinates, state),
        }
    }
}
