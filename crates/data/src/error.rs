use std::path::PathBuf;

use thiserror::Error;

use crate::{Frequency, Period};

/// Why data cannot be read, found or transformed.
#[derive(Debug, Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages describe the fields")]
pub enum DataError {
    #[error("{}: {cause}", path.display())]
    Io { path: PathBuf, cause: std::io::Error },
    #[error("{}: {cause}", path.display())]
    File { path: PathBuf, cause: Box<DataError> },
    #[error("{0}")]
    Format(String),
    #[error("reading this kind of file needs the Cargo feature `{feature}`")]
    Feature { feature: &'static str },
    #[error(
        "line {line} is not UTF-8 text; save the file as CSV UTF-8, or set the option `encoding` to one like windows-1251"
    )]
    Encoding { line: usize },
    #[error("there are no data: a data set needs at least one series and one period")]
    Empty,
    #[error("the first row must name the series, but it holds {text:?}")]
    NoHeader { text: String },
    #[error("line {line} has {found} cell(s), but line {header} has {expected}")]
    Ragged { line: usize, header: usize, expected: usize, found: usize },
    #[error(
        "line {line}, column {name:?}: {text:?} is not a number; write numbers like -1234.5, and leave a missing one empty"
    )]
    NotANumber { line: usize, name: String, text: String },
    #[error("{text:?} is not a date; write dates like 1959, 1959Q1, 1959M01 or 1959-01-31")]
    NotADate { text: String },
    #[error("line {line}: {cause}")]
    Line { line: usize, cause: Box<DataError> },
    #[error("{found} follows {previous}; dates must be of one frequency and in order, without repeats")]
    Irregular { previous: String, found: String },
    #[error(
        "{found} follows {previous}, which leaves a gap; add the rows, or set the option `gaps` to missing"
    )]
    Gap { previous: String, found: String },
    #[error("line {line}: {text:?} {doubt}; set the option {remedy}")]
    Ambiguous { line: usize, text: String, doubt: &'static str, remedy: &'static str },
    #[error("{what} is larger than the limit of {limit}")]
    TooLarge { what: &'static str, limit: &'static str },
    #[error("{found} data cannot be combined with {expected} data")]
    Frequency { expected: Frequency, found: Frequency },
    #[error("there is no series {name:?}; there are {}", listed(available))]
    UnknownSeries { name: String, available: Vec<String> },
    #[error("the series name {name:?} is empty or used twice")]
    Name { name: String },
    #[error("there are {names} names for {columns} columns")]
    NameCount { names: usize, columns: usize },
    #[error("{from} to {to} is not a range within the data, which run from {first} to {last}")]
    Range { from: Period, to: Period, first: Period, last: Period },
    #[error("series {name:?} is infinite in {period}")]
    Infinite { name: String, period: Period },
    #[error("{operation} is not defined for the value {value} of series {name:?} in {period}")]
    Domain { operation: &'static str, name: String, period: Period, value: f64 },
}

/// The names, or as many as a message has room for.
fn listed(names: &[String]) -> String {
    match names.split_at(names.len().min(40)) {
        (all, []) => all.join(", "),
        (some, rest) => format!("{} and {} more", some.join(", "), rest.len()),
    }
}

pub(crate) type Result<T> = std::result::Result<T, DataError>;
