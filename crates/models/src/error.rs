use macrobayes_data::{DataError, Dataset, Frequency, Period};
use macrobayes_distributions::DistributionError;
use macrobayes_equilibrium::EquilibriumError;
use macrobayes_linalg::LinalgError;
use macrobayes_mcmc::McmcError;
use macrobayes_solver::SolverError;
use macrobayes_statespace::StateSpaceError;
use thiserror::Error;

use crate::Outlier;

/// Why a model cannot be built, solved, sampled or analysed.
#[derive(Debug, Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages describe the fields")]
pub enum ModelError {
    /// A setting that is not allowed. [`requirement`](Self::requirement) gives the common reasons as values.
    #[error("the {setting} must be {requirement}")]
    Setting { setting: &'static str, requirement: String },
    #[error("there is no {kind} {name:?}; there are {}", available.join(", "))]
    UnknownName { kind: &'static str, name: String, available: Vec<String> },
    #[error("the {kind} name {name:?} is empty, reserved or used twice")]
    Name { kind: &'static str, name: String },
    #[error("the {what} must have shape {expected:?}, but has {found:?}")]
    Shape { what: &'static str, expected: Vec<usize>, found: Vec<usize> },
    #[error("series {name:?} has no values")]
    EmptySeries { name: String },
    #[error("{name} = {value} is not inside the support of its prior, {lower} to {upper}")]
    OutsidePrior { name: String, value: f64, lower: f64, upper: f64 },
    #[error("there are {equations} equations for {variables} variables")]
    EquationCount { equations: usize, variables: usize },
    #[error("{place} {fault}")]
    Expression { place: String, fault: &'static str },
    #[error("variable {name:?} is in no equation")]
    UnusedVariable { name: String },
    #[error("the model has constants but no unique steady state, as when a random walk has a drift")]
    NoSteadyState,
    #[error("the model has a unit root, so it has no stationary distribution; make its variables stationary")]
    UnitRoot,
    #[error(
        "stochastic singularity: in {period}, {series:?} is determined by the values before it. The model has {sources} \
         shock(s) and measurement error(s) for {observables} observables; add one that moves {series:?}, or drop a series"
    )]
    StochasticSingularity { period: Period, series: String, sources: usize, observables: usize },
    #[error(
        "the model fails at its initial values and at {draws} draws from the prior; at the initial values, {cause}"
    )]
    Infeasible { draws: usize, cause: Box<ModelError> },
    /// A model's own refusal of some parameter values. A sampler counts it under `reason`.
    #[error("{reason}: {detail}")]
    Rejected { reason: &'static str, detail: String },
    #[error("the {analysis} overflowed; the model is explosive at some draw")]
    Overflow { analysis: &'static str },
    #[error(
        "series {series:?} has no value in {period}; fill it in, or use periods where every series has one"
    )]
    Missing { series: String, period: Period },
    #[error(
        "the data have {found} rows, but this model needs {needed}; use fewer lags or a more informative prior"
    )]
    TooFewRows { found: usize, needed: usize },
    #[error("series {series:?} is constant")]
    ConstantSeries { series: String },
    #[error(
        "{series:?} is collinear: it is an exact combination of other series, lags or deterministic terms"
    )]
    Collinear { series: String },
    #[error("the prior is improper, so it has no draws and gives no marginal likelihood")]
    ImproperPrior,
    #[error(
        "none of {tries} draws was stationary; difference the data, change the prior, or drop the restriction"
    )]
    NeverStationary { tries: usize },
    #[error("the restrictions or conditions cannot all hold: {detail}")]
    Contradiction { detail: String },
    #[error(
        "the restrictions hardly ever hold: {accepted} of {tries} rotations met them. Failure rates: {failures}"
    )]
    RarelyHolds { accepted: usize, tries: usize, failures: String },
    #[error("models {first:?} and {second:?}: {cause}")]
    Incomparable { first: String, second: String, cause: Box<McmcError> },
    #[error("the shocks are not identified: {reason}")]
    NotIdentified { reason: String },
    #[error(
        "with a delay of {delay}, the threshold leaves a regime too few rows: at best {found} of the {periods}, where \
         each needs {needed}. Move the threshold or its prior, or lower `least_rows`"
    )]
    ThinRegime { delay: usize, found: usize, periods: usize, needed: usize },
    #[error(
        "this particle filter needs a measurement error in every series, but {series:?} has none; add one, or for a \
         linear model use the conditionally optimal or the mixture Kalman filter"
    )]
    NoMeasurementError { series: String },
    #[error(
        "the particle swarm collapsed: {detail}. Use more particles, a better-guided filter or larger measurement errors"
    )]
    Collapsed { detail: String },
    #[error(transparent)]
    Data(#[from] DataError),
    #[error(transparent)]
    Distribution(#[from] DistributionError),
    #[error(transparent)]
    Linalg(#[from] LinalgError),
    #[error(transparent)]
    Mcmc(McmcError),
    #[error(transparent)]
    Solver(#[from] SolverError),
    #[error(transparent)]
    StateSpace(#[from] StateSpaceError),
    #[error("it takes at least {needed} series to identify {factors}, but there are {}: {}", series.len(), listed(series))]
    TooManyFactors { factors: String, needed: usize, series: Vec<String> },
    #[error(
        "series {series:?} is {own}, which does not nest the {model} periods of the model: only months nest in \
         quarters and years, and quarters in years"
    )]
    NotNested { series: String, own: Frequency, model: Frequency },
    #[error("model {model:?}, in the window that ends in {origin}: {cause}")]
    Window { model: String, origin: Period, cause: Box<ModelError> },
    #[error("{outlier}. With it the arithmetic fails: {cause}")]
    Outlier { outlier: Box<Outlier>, cause: Box<ModelError> },
    #[error("this model has no {result}")]
    NotOffered { result: &'static str },
    #[error("the formula of {name:?} {fault}")]
    Formula { name: String, fault: String },
    #[error("the new data {fault}")]
    NewData { fault: String },
    #[error("in the scenario {name:?}, {cause}")]
    InScenario { name: String, cause: Box<ModelError> },
    /// Work that several results share failed for an earlier one, which got the error itself.
    #[error("{message}")]
    FailedBefore { message: String },
}

/// A model's own error travels through the sampler in a box, and comes back as itself.
impl From<McmcError> for ModelError {
    fn from(error: McmcError) -> Self {
        match error {
            McmcError::Model(boxed) => boxed
                .downcast()
                .map_or_else(|other| Self::Mcmc(McmcError::Model(other)), |own: Box<Self>| *own),
            other => Self::Mcmc(other),
        }
    }
}

impl From<EquilibriumError> for ModelError {
    fn from(error: EquilibriumError) -> Self {
        match error {
            EquilibriumError::Setting { setting, requirement } => Self::setting(setting, requirement),
            EquilibriumError::Expression { place, fault } => Self::Expression { place, fault },
            EquilibriumError::SteadyStateNotFound { detail } => {
                Self::Rejected { reason: "no steady state", detail }
            }
            EquilibriumError::NoPath { detail } => Self::Rejected { reason: "no path", detail },
            EquilibriumError::NoPolicy { detail } => Self::Rejected { reason: "no optimal policy", detail },
            EquilibriumError::SteadyStateNotUnique => Self::NoSteadyState,
            EquilibriumError::Linalg(error) => Self::Linalg(error),
            EquilibriumError::Solver(error) => Self::Solver(error),
        }
    }
}

/// The first few of some names.
pub(crate) fn listed(names: &[String]) -> String {
    let (shown, rest) = names.split_at(names.len().min(12));
    let shown = shown.iter().map(|name| format!("{name:?}")).collect::<Vec<_>>().join(", ");
    if rest.is_empty() { shown } else { format!("{shown} and {} more", rest.len()) }
}

impl ModelError {
    /// A failure of the arithmetic, with any outlier in `data` as its cause.
    #[doc(hidden)]
    #[must_use]
    pub fn traced_to(self, data: &Dataset) -> Self {
        let is_numerical = matches!(
            self,
            Self::Linalg(_)
                | Self::StateSpace(_)
                | Self::Distribution(_)
                | Self::Collinear { .. }
                | Self::Mcmc(
                    McmcError::NotFinite { .. } | McmcError::Distribution(_) | McmcError::NoStart { .. }
                )
        );
        match is_numerical.then(|| Outlier::find(data)).flatten() {
            Some(outlier) => Self::Outlier { outlier: outlier.into(), cause: self.into() },
            None => self,
        }
    }

    pub(crate) fn setting(setting: &'static str, requirement: &str) -> Self {
        Self::Setting { setting, requirement: requirement.into() }
    }
}

pub(crate) type Result<T> = std::result::Result<T, ModelError>;

/// The place of `name` among `names`, which are of this `kind`.
pub(crate) fn position(kind: &'static str, names: &[String], name: &str) -> Result<usize> {
    let unknown = || ModelError::UnknownName { kind, name: name.into(), available: names.into() };
    names.iter().position(|known| known == name).ok_or_else(unknown)
}

pub(crate) fn check_names(kind: &'static str, names: &[String]) -> Result<()> {
    let mut seen = std::collections::HashSet::new();
    match names.iter().find(|name| name.is_empty() || !seen.insert(*name)) {
        Some(name) => Err(ModelError::Name { kind, name: name.clone() }),
        None => Ok(()),
    }
}

pub(crate) fn check_shape(what: &'static str, found: &[usize], expected: &[usize]) -> Result<()> {
    if found == expected {
        Ok(())
    } else {
        Err(ModelError::Shape { what, expected: expected.into(), found: found.into() })
    }
}

pub(crate) fn require(holds: bool, setting: &'static str, requirement: &str) -> Result<()> {
    if holds { Ok(()) } else { Err(ModelError::setting(setting, requirement)) }
}
