use macrobayes_linalg::{Cholesky, LinalgError};
use ndarray::{ArrayRef, ArrayRef2, Dimension};
use thiserror::Error;

/// Why a distribution does not exist, or cannot be evaluated at an argument.
#[derive(Clone, Debug, Error, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages describe the fields")]
pub enum DistributionError {
    #[error("{distribution}: the {parameter} must be {requirement}, but is {value}")]
    Parameter { distribution: &'static str, parameter: &'static str, requirement: String, value: f64 },
    #[error("{distribution}: the {parameter} must have shape {expected:?}, but has {found:?}")]
    Shape { distribution: &'static str, parameter: &'static str, expected: Vec<usize>, found: Vec<usize> },
    #[error("{distribution}: the {parameter} is not valid: {cause}")]
    Matrix { distribution: &'static str, parameter: &'static str, cause: LinalgError },
    #[error("the bounds [{lower}, {upper}] leave (almost) none of the probability of {prior}")]
    NoMass { prior: String, lower: f64, upper: f64 },
}

pub(crate) type Result<T> = std::result::Result<T, DistributionError>;

/// Checks the parameters of the distribution that it names.
#[derive(Clone, Copy)]
pub(crate) struct Check(pub(crate) &'static str);

impl Check {
    pub(crate) fn fail(
        self,
        parameter: &'static str,
        value: f64,
        requirement: impl Into<String>,
    ) -> DistributionError {
        DistributionError::Parameter {
            distribution: self.0,
            parameter,
            requirement: requirement.into(),
            value,
        }
    }

    pub(crate) fn finite(self, parameter: &'static str, value: f64) -> Result<f64> {
        if value.is_finite() { Ok(value) } else { Err(self.fail(parameter, value, "finite")) }
    }

    pub(crate) fn positive(self, parameter: &'static str, value: f64) -> Result<f64> {
        self.above(parameter, value, 0.0)
    }

    pub(crate) fn above(self, parameter: &'static str, value: f64, limit: f64) -> Result<f64> {
        if value > limit && value.is_finite() {
            Ok(value)
        } else {
            Err(self.fail(parameter, value, format!("finite and above {limit}")))
        }
    }

    /// Either end may be infinite.
    pub(crate) fn interval(self, lower: f64, upper: f64) -> Result<()> {
        if lower < upper {
            Ok(())
        } else {
            Err(self.fail("upper bound", upper, format!("above the lower bound {lower}")))
        }
    }

    /// Checks the shape, and that all elements are finite.
    pub(crate) fn array<D: Dimension>(
        self,
        parameter: &'static str,
        values: &ArrayRef<f64, D>,
        shape: &[usize],
    ) -> Result<()> {
        if values.shape() != shape {
            let (expected, found) = (shape.to_vec(), values.shape().to_vec());
            return Err(DistributionError::Shape { distribution: self.0, parameter, expected, found });
        }
        values.iter().try_for_each(|&value| self.finite(parameter, value).map(drop))
    }

    pub(crate) fn matrix(self, parameter: &'static str) -> impl Fn(LinalgError) -> DistributionError {
        move |cause| DistributionError::Matrix { distribution: self.0, parameter, cause }
    }

    pub(crate) fn positive_definite(
        self,
        parameter: &'static str,
        matrix: &ArrayRef2<f64>,
        order: usize,
    ) -> Result<Cholesky> {
        self.array(parameter, matrix, &[order, order])?;
        Cholesky::new(matrix).map_err(self.matrix(parameter))
    }
}
