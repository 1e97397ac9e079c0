//! Errors and panics as the package's exceptions.

use std::fmt::Display;
use std::panic::{AssertUnwindSafe, catch_unwind};

use macrobayes::data::DataError;
use macrobayes::mcmc::McmcError;
use macrobayes::models::ModelError;
use macrobayes::report::ReportError;
use macrobayes::statespace::StateSpaceError;
use macrobayes::workflow::WorkflowError;
use pyo3::prelude::*;

/// The classes of `macrobayes._errors`, by name.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Class {
    Data,
    Setting,
    ModelFile,
    Model,
    Storage,
    Internal,
}

#[derive(Debug)]
pub(crate) struct Failure {
    class: Class,
    message: String,
}

pub(crate) type Outcome<T> = Result<T, Failure>;

impl Class {
    pub(crate) fn failure(self, message: impl Display) -> Failure {
        Failure { class: self, message: message.to_string() }
    }

    fn of_model(error: &ModelError) -> Self {
        use ModelError::*;
        match error {
            Data(_) | Missing { .. } | EmptySeries { .. } | TooFewRows { .. } | ConstantSeries { .. } => {
                Self::Data
            }
            Collinear { .. } | NewData { .. } | NotNested { .. } | Outlier { .. } => Self::Data,
            Setting { .. } | UnknownName { .. } | Name { .. } | Shape { .. } | NotOffered { .. } => {
                Self::Setting
            }
            Formula { .. } | Mcmc(McmcError::Setting { .. }) => Self::Setting,
            InScenario { cause, .. } | Window { cause, .. } => Self::of_model(cause),
            Mcmc(McmcError::Model(cause)) => cause.downcast_ref().map_or(Self::Model, Self::of_workflow),
            _ => Self::Model,
        }
    }

    fn of_workflow(error: &WorkflowError) -> Self {
        use WorkflowError::*;
        match error {
            File(_) | Missing(_) => Self::ModelFile,
            Data(_) => Self::Data,
            Model(cause) | Result { cause, .. } => Self::of_model(cause),
            Spec { .. } | NotOffered { .. } | ExportFormat { .. } => Self::Setting,
            _ => Self::Storage,
        }
    }
}

impl Failure {
    /// With the line of a spec, which means something only if the user wrote that.
    pub(crate) fn in_spec_file(error: WorkflowError) -> Self {
        match error {
            WorkflowError::Spec { .. } => Class::Setting.failure(error),
            other => other.into(),
        }
    }

    pub(crate) fn naming(self, name: &str) -> Self {
        self.class.failure(format!("{name}: {}", self.message))
    }
}

impl From<WorkflowError> for Failure {
    fn from(error: WorkflowError) -> Self {
        let message = match &error {
            WorkflowError::Spec { message, .. } => message.clone(),
            WorkflowError::Taken { holds_run: true, .. } => {
                format!("{error}; go on with `resume`, or replace it with overwrite=True")
            }
            WorkflowError::Exists { .. } => format!("{error}; replace it with overwrite=True"),
            WorkflowError::Changed { .. } => {
                format!("{error}; restore it, or go on from the run's own copy with stored_inputs=True")
            }
            _ => error.to_string(),
        };
        let excerpt = error.location().map(|at| format!("\n{:>6} | {:.160}", at.line(), at.text().trim()));
        Class::of_workflow(&error).failure(message + &excerpt.unwrap_or_default())
    }
}

impl From<ModelError> for Failure {
    fn from(error: ModelError) -> Self {
        Class::of_model(&error).failure(error)
    }
}

impl From<DataError> for Failure {
    fn from(error: DataError) -> Self {
        Class::Data.failure(error)
    }
}

impl From<ReportError> for Failure {
    fn from(error: ReportError) -> Self {
        WorkflowError::from(error).into()
    }
}

impl From<StateSpaceError> for Failure {
    fn from(error: StateSpaceError) -> Self {
        use StateSpaceError::*;
        match error {
            DataColumns { .. } | NoPeriods | InfiniteData { .. } => Class::Data,
            MissingPart { .. } | Shape { .. } | Invalid { .. } | Periods { .. } | StartState { .. } => {
                Class::Setting
            }
            _ => Class::Model,
        }
        .failure(error)
    }
}

impl From<Failure> for PyErr {
    fn from(Failure { class, message }: Failure) -> Self {
        Python::attach(|py| {
            let errors = py.import("macrobayes._errors");
            let made = errors.and_then(|errors| errors.getattr(format!("{class:?}Error"))?.call1((message,)));
            made.map_or_else(|error| error, PyErr::from_value)
        })
    }
}

/// Turns a panic into a failure. PyO3's own exception for one is no `Exception`, so handlers would miss it.
pub(crate) fn guarded<T>(work: impl FnOnce() -> Outcome<T>) -> Outcome<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let text =
            panic.downcast_ref::<String>().map(|text| &**text).or(panic.downcast_ref::<&str>().copied());
        let cause = text.unwrap_or("no cause was given");
        Err(Class::Internal.failure(format!("macrobayes panicked, which is a fault of its own: {cause}")))
    })
}
