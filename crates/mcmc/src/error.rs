use macrobayes_distributions::DistributionError;
use thiserror::Error;

/// Why sampling, or an estimate from its draws, failed.
#[derive(Debug, Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages describe the fields")]
pub enum McmcError {
    #[error("the {setting} must be {requirement}")]
    Setting { setting: &'static str, requirement: &'static str },
    #[error("the {what} has {found} elements, but {expected} are needed")]
    Dimension { what: &'static str, expected: usize, found: usize },
    #[error("no starting point has a positive density; {tries} were tried, and refused for: {reasons}")]
    NoStart { tries: usize, reasons: String },
    #[error("the chain stands at a point with no density: {reason}")]
    Stranded { reason: &'static str },
    #[error("chain {chain} drew {value} for {name} in iteration {iteration}")]
    NotFinite { chain: usize, iteration: usize, name: String, value: f64 },
    #[error(
        "keeping the draws takes {gigabytes:.1} GB, which is not available; keep fewer, and thin them to run as long"
    )]
    Memory { gigabytes: f64 },
    #[error("there is no quantity {name:?}; there are {available}")]
    UnknownName { name: String, available: String },
    #[error("the name {name:?} is used twice")]
    DuplicateName { name: String },
    #[error("{task} needs at least {needed} draws a chain, but there are {found}")]
    TooFewDraws { task: &'static str, needed: usize, found: usize },
    #[error("the run cannot be used here: {reason}")]
    Incompatible { reason: String },
    #[error("the {method} estimate of the marginal likelihood does not exist: {reason}")]
    NoEstimate { method: &'static str, reason: String },
    #[error(
        "the models explain different observations ({} periods of {} series, and {} of {}), so their marginal \
         likelihoods cannot be compared; give them the same series, units and first period after any lags",
        first.0, first.1, second.0, second.1
    )]
    DifferentObservations { first: (usize, usize), second: (usize, usize) },
    #[error(
        "the prior of {what} is improper, so a Bayes factor is arbitrary; condition on a training sample"
    )]
    ImproperPrior { what: &'static str },
    #[error("the importance weights cannot be used: {reason}")]
    Weights { reason: &'static str },
    #[error(transparent)]
    Distribution(#[from] DistributionError),
    /// A failure in a model's own step.
    #[error(transparent)]
    Model(Box<dyn std::error::Error + Send + Sync>),
    #[error("rank {rank} failed: {reason}")]
    Rank { rank: usize, reason: String },
    #[error("stopped after {done} of {total} estimations")]
    Stopped { done: usize, total: usize },
}

pub(crate) type Result<T> = std::result::Result<T, McmcError>;

impl McmcError {
    /// Wraps the error of a model's own step, as in `draw().map_err(McmcError::model)`.
    pub fn model(error: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Self {
        Self::Model(error.into())
    }
}

pub(crate) fn require(holds: bool, setting: &'static str, requirement: &'static str) -> Result<()> {
    if holds { Ok(()) } else { Err(McmcError::Setting { setting, requirement }) }
}

pub(crate) fn check_length(what: &'static str, found: usize, expected: usize) -> Result<()> {
    if found == expected { Ok(()) } else { Err(McmcError::Dimension { what, expected, found }) }
}
