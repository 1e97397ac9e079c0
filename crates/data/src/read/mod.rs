//! From a file's bytes to a data set: text, then cells, then dates and numbers.

mod dates;
mod table;
mod text;

use std::path::Path;

use crate::error::Result;
use crate::{DataError, Dataset};

impl Dataset {
    /// Reads a CSV file, as [`from_csv`](Self::from_csv) describes.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let bytes = std::fs::read(path).map_err(|cause| DataError::Io { path: path.into(), cause })?;
        Self::from_csv(bytes).map_err(|cause| DataError::File { path: path.into(), cause: Box::new(cause) })
    }

    /// Reads a table with a header row, separated by commas, semicolons or tabs, in UTF-8 or
    /// marked UTF-16.
    ///
    /// The first column holds the dates if its header is empty or a word like `date`, or if it
    /// starts with a quarter, a month or an ISO day. Dates must be consecutive, oldest or newest
    /// first. A missing value is empty, `NA`, `N/A`, `NaN`, `#N/A` or `.`.
    pub fn from_csv(contents: impl AsRef<[u8]>) -> Result<Self> {
        table::interpret(text::split(&text::decode(contents.as_ref())?))
    }
}

/// The trimmed cells of one row of a file.
struct Row {
    line: usize,
    cells: Vec<String>,
}
