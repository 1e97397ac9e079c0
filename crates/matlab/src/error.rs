use std::fmt;
use std::path::Path;
use std::sync::Arc;

use thiserror::Error;

/// A line of code.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Place {
    /// Empty for code that is in no file.
    pub file: Arc<Path>,
    /// From 1.
    pub line: usize,
    /// What the line says.
    pub text: Arc<str>,
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.file.as_os_str().is_empty() {
            write!(f, "{}, ", self.file.display())?;
        }
        write!(f, "line {}", self.line)
    }
}

/// What went wrong.
#[derive(Clone, Debug, Error, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages describe the fields")]
pub enum Fault {
    #[error("expected {expected} in MATLAB code, but found {found}")]
    Syntax { expected: &'static str, found: String },
    #[error("`{name}` is no variable, no file in the folder, and no supported MATLAB function")]
    Undefined { name: String },
    #[error("{what} is not supported")]
    Unsupported { what: String },
    #[error("expected {expected}, but found {found}")]
    Type { expected: &'static str, found: String },
    #[error("arrays of {} by {} and {} by {} do not fit {operation}", left.0, left.1, right.0, right.1)]
    Shapes { operation: &'static str, left: (usize, usize), right: (usize, usize) },
    #[error("the index {index} is outside 1 to {extent}")]
    Index { index: String, extent: usize },
    #[error("there is no field `{name}`{}", if *is_partial { " among those that are kept here" } else { "" })]
    Field { name: String, is_partial: bool },
    #[error("`{name}` cannot take {given} argument(s) and give {asked} result(s)")]
    Arguments { name: String, given: usize, asked: usize },
    #[error("`{operation}` gives a complex number, and those are not supported")]
    Complex { operation: &'static str },
    #[error("`{name}` {problem}")]
    Numerical { name: &'static str, problem: &'static str },
    #[error("`{name}` is not run: MATLAB code may not write files, start programs or open connections")]
    Forbidden { name: String },
    #[error("{path} is outside the folder that MATLAB code may read")]
    Outside { path: String },
    #[error("there is no file {path}")]
    NoFile { path: String },
    #[error("cannot read {path}: {cause}")]
    Unreadable { path: String, cause: String },
    #[error("{0}")]
    Damaged(&'static str),
    #[error("a MATLAB {class} cannot be read")]
    Object { class: String },
    #[error("an array would have more than 10,000,000 elements")]
    TooLarge,
    #[error("MATLAB code {exceeds}")]
    Limit { exceeds: &'static str },
    /// The code called `error`.
    #[error("the code stops with the error {message:?}")]
    Raised { message: String },
    /// The [`Host`](crate::Host) ends the run, and knows why.
    #[error("the run was ended")]
    Halted,
}

/// A fault, with the line at which it arose.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct MatlabError(Arc<(Fault, Option<Place>)>);

impl MatlabError {
    /// The cause.
    pub fn fault(&self) -> &Fault {
        &self.0.0
    }

    /// The line.
    pub fn place(&self) -> Option<&Place> {
        self.0.1.as_ref()
    }

    /// With this place, unless it has one.
    pub(crate) fn at(self, place: Option<&Place>) -> Self {
        match (self.place(), place) {
            (None, Some(place)) => Self(Arc::new((self.fault().clone(), Some(place.clone())))),
            _ => self,
        }
    }

    /// Whether it ends the code, where others only leave a value unknown.
    pub(crate) fn is_fatal(&self) -> bool {
        matches!(self.fault(), Fault::Limit { .. } | Fault::Raised { .. } | Fault::Halted)
    }
}

impl From<Fault> for MatlabError {
    fn from(fault: Fault) -> Self {
        Self(Arc::new((fault, None)))
    }
}

impl fmt::Display for MatlabError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.place().map_or(Ok(()), |place| write!(f, "{place}: "))?;
        self.fault().fmt(f)
    }
}

impl std::error::Error for MatlabError {}

pub(crate) type Result<T> = std::result::Result<T, MatlabError>;

pub(crate) fn unsupported<T>(what: impl Into<String>) -> Result<T> {
    Err(Fault::Unsupported { what: what.into() }.into())
}

pub(crate) fn too_deep<T>() -> Result<T> {
    Err(Fault::Limit { exceeds: "is nested too deeply, or calls itself without end" }.into())
}
