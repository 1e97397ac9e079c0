use macrobayes_data::DataError;
use macrobayes_models::ModelError;
use macrobayes_modfile::{Location, ModfileError};
use thiserror::Error;

/// Why a model file cannot be read, solved or paired with data.
#[derive(Debug, Error)]
#[non_exhaustive]
pub enum WorkflowError {
    /// The file has a mistake, or needs what is not supported.
    #[error(transparent)]
    File(#[from] ModfileError),
    /// The file lacks something that the call needs.
    #[error("the model file has no {0}")]
    Missing(&'static str),
    /// A data file is at fault.
    #[error(transparent)]
    Data(#[from] DataError),
    /// The model has no steady state, solution or likelihood.
    #[error(transparent)]
    Model(#[from] ModelError),
}

impl WorkflowError {
    /// The line of the model file at fault, if there is one.
    pub fn location(&self) -> Option<&Location> {
        if let Self::File(error) = self { error.location() } else { None }
    }
}

pub(crate) type Result<T> = std::result::Result<T, WorkflowError>;
