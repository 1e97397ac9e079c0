use macrobayes_linalg::LinalgError;
use macrobayes_solver::SolverError;
use thiserror::Error;

/// Why a model's equations cannot be compiled or solved.
#[derive(Debug, Error)]
#[allow(missing_docs, reason = "the messages describe the fields")]
pub enum EquilibriumError {
    #[error("the {setting} must be {requirement}")]
    Setting { setting: &'static str, requirement: &'static str },
    #[error("{place} {fault}")]
    Expression { place: String, fault: &'static str },
    #[error("no steady state: {detail}")]
    SteadyStateNotFound { detail: String },
    #[error("the constants of the linear model give no unique steady state")]
    SteadyStateNotUnique,
    #[error("no path: {detail}")]
    NoPath { detail: String },
    #[error("no optimal policy: {detail}")]
    NoPolicy { detail: String },
    #[error(transparent)]
    Linalg(#[from] LinalgError),
    #[error(transparent)]
    Solver(#[from] SolverError),
}

impl EquilibriumError {
    /// The message, without the words that say that there is no path.
    pub(crate) fn detail(self) -> String {
        if let Self::NoPath { detail } = self { detail } else { self.to_string() }
    }
}

pub(crate) type Result<T> = std::result::Result<T, EquilibriumError>;

pub(crate) fn require(holds: bool, setting: &'static str, requirement: &'static str) -> Result<()> {
    if holds { Ok(()) } else { Err(EquilibriumError::Setting { setting, requirement }) }
}
