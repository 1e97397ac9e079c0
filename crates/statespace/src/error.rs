use macrobayes_linalg::LinalgError;
use thiserror::Error;

use crate::DrawMethod;

/// Why a state-space model is not valid, or cannot be run on the data.
///
/// Periods, series and states are indices, counted from zero.
#[derive(Clone, Debug, Error, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages describe the fields")]
pub enum StateSpaceError {
    #[error("the {part} must be given")]
    MissingPart { part: &'static str },
    #[error(
        "the {part} must have shape {expected:?}, with periods before that if it varies, but has {found:?}"
    )]
    Shape { part: &'static str, expected: Vec<usize>, found: Vec<usize> },
    #[error("the {part}{} is not valid: {cause}", period.map_or(String::new(), |t| format!(" of period {t}")))]
    Invalid { part: &'static str, period: Option<usize>, cause: LinalgError },
    #[error("the {part} is given for {found} periods, but {expected} are needed")]
    Periods { part: &'static str, expected: usize, found: usize },
    #[error("the model has {expected} series, but the data have {found} columns")]
    DataColumns { expected: usize, found: usize },
    #[error("there must be at least one period")]
    NoPeriods,
    #[error("series {series} is infinite in period {period}; mark a missing value with NaN")]
    InfiniteData { period: usize, series: usize },
    #[error("the start names state {state} twice, or the model has only {states} states")]
    StartState { state: usize, states: usize },
    #[error(
        "a stationary start needs all roots of the transition inside the unit circle; start the other states diffuse or known"
    )]
    NotStationary,
    #[error("state {state} cannot start stationary: it depends on state {other}, which does not")]
    NotSeparable { state: usize, other: usize },
    #[error(
        "stochastic singularity: in period {period}, series {series} is determined by the values before it, to within \
         rounding. Add a shock or a measurement error, or drop a series; replace a huge start variance by a diffuse start"
    )]
    StochasticSingularity { period: usize, series: usize },
    #[error("the data do not determine {remaining} of the diffuse states")]
    DiffuseUnresolved { remaining: usize },
    #[error("diffuse states have no distribution to simulate from; give them a known start")]
    DiffuseSimulation,
    #[error(
        "the states overflowed by period {period}; the transition is explosive or the numbers are too large"
    )]
    Overflow { period: usize },
    #[error("the likelihood's gradient is not offered: {reason}")]
    NoGradient { reason: &'static str },
    #[error("the {method:?} method does not apply: {reason}")]
    NotApplicable { method: DrawMethod, reason: &'static str },
    #[error(
        "the probabilities of the moves from regime {regime}{} must not be negative, and must sum to one",
        period.map_or(String::new(), |t| format!(" in period {t}"))
    )]
    TransitionRow { regime: usize, period: Option<usize> },
    #[error("the first regime needs {regimes} probabilities that are not negative and sum to one")]
    InitialRegime { regimes: usize },
    #[error(
        "the chain has several groups of regimes that it never leaves, so no one stationary law; give the \
         probabilities of the first regime"
    )]
    NoStationaryRegime,
    #[error("there is no regime {regime}; the chain has {regimes}")]
    UnknownRegime { regime: usize, regimes: usize },
    #[error(
        "too many lagged regimes to enumerate: {regimes} regimes over {memory} lags give more than {limit} \
         histories; use fewer lags or regimes, or let the intercept switch instead of the mean"
    )]
    TooManyHistories { regimes: usize, memory: usize, limit: usize },
    #[error("a log density in period {period} is NaN or plus infinity")]
    RegimeDensity { period: usize },
    #[error("no path of regimes can explain the data up to period {period}")]
    NoRegimePath { period: usize },
    #[error("this filter does not apply: {reason}")]
    Unsupported { reason: &'static str },
    #[error("this particle filter needs a measurement error in every series, but series {series} has none")]
    NoMeasurementError { series: usize },
    #[error("the swarm collapsed in period {period}: no particle has any weight")]
    Collapsed { period: usize },
}

pub(crate) type Result<T> = std::result::Result<T, StateSpaceError>;
