use macrobayes_linalg::LinalgError;
use ndarray::ArrayRef2;
use thiserror::Error;

use crate::{Determinacy, Verdict};

/// Why a model has no unique stable solution, or is not a model.
#[derive(Clone, Debug, Error, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages describe the fields")]
pub enum SolverError {
    #[error("{0}")]
    NotUnique(Determinacy),
    #[error(
        "the equations do not determine the variables: one equation repeats others, or some variables always enter together"
    )]
    Singular,
    #[error("the {matrix} matrix is not valid: {cause}")]
    Invalid { matrix: &'static str, cause: LinalgError },
    #[error("{predetermined} variables cannot be predetermined, because there are only {variables}")]
    Predetermined { predetermined: usize, variables: usize },
    #[error("the radius that separates stable roots must be positive and finite, but is {0}")]
    Radius(f64),
    #[error(
        "there must be a regime, and each row of the transition matrix must hold probabilities that sum to one"
    )]
    Transitions,
    #[error(
        "the switching model has no solution in its lagged variables alone that solving forward converges to"
    )]
    NoSwitchingSolution,
    #[error(transparent)]
    Numerical(#[from] LinalgError),
}

pub(crate) type Result<T> = std::result::Result<T, SolverError>;

impl SolverError {
    /// The verdict, if the model was sound enough to get one.
    pub fn verdict(&self) -> Option<Verdict> {
        if let Self::NotUnique(determinacy) = self { Some(determinacy.verdict()) } else { None }
    }
}

pub(crate) fn check(matrix: &'static str, values: &ArrayRef2<f64>, expected: (usize, usize)) -> Result<()> {
    let cause = if values.dim() != expected {
        LinalgError::Shape { expected, found: values.dim() }
    } else if values.fold(true, |finite, x| finite & x.is_finite()) {
        return Ok(());
    } else {
        let (row, column) =
            values.indexed_iter().find(|(_, x)| !x.is_finite()).map_or((0, 0), |(index, _)| index);
        LinalgError::NotFinite { row, column }
    };
    Err(SolverError::Invalid { matrix, cause })
}
