use std::fmt;
use std::path::Path;
use std::sync::Arc;

use thiserror::Error;

/// A line of a file, as it was before macro expansion.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Location {
    pub(crate) file: Arc<Path>,
    pub(crate) line: usize,
    pub(crate) text: Arc<str>,
}

impl Location {
    /// The file. It is empty for a model given as a string.
    pub fn file(&self) -> &Path {
        &self.file
    }

    /// The number of the line, from 1.
    pub fn line(&self) -> usize {
        self.line
    }

    /// What the line says.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// An error about this line.
    pub fn error(&self, message: impl Into<String>) -> ModfileError {
        ModfileError { location: Some(self.clone()), message: message.into() }
    }

    pub(crate) fn unsupported(&self, feature: impl fmt::Display) -> ModfileError {
        self.error(format!("{feature} is not supported"))
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.file.as_os_str().is_empty() {
            write!(f, "{}, ", self.file.display())?;
        }
        write!(f, "line {}", self.line)
    }
}

/// A mistake in a model file, or a feature of it that is not supported.
#[derive(Clone, Debug, Error, PartialEq, Eq)]
#[error("{}{message}", location.as_ref().map_or(String::new(), |at| format!("{at}: ")))]
pub struct ModfileError {
    location: Option<Location>,
    message: String,
}

impl ModfileError {
    /// An error about no line in particular.
    pub fn new(message: impl Into<String>) -> Self {
        Self { location: None, message: message.into() }
    }

    /// The line at fault, if there is one.
    pub fn location(&self) -> Option<&Location> {
        self.location.as_ref()
    }

    /// The cause, without its location.
    pub fn message(&self) -> &str {
        &self.message
    }
}

pub(crate) type Result<T> = std::result::Result<T, ModfileError>;
