//! From a file's bytes to a data set: text, then cells, then dates and numbers.

mod dates;
#[cfg(feature = "excel")]
mod excel;
mod matlab;
mod table;
mod text;

use std::path::Path;

pub use matlab::MatlabData;

use crate::error::Result;
use crate::{DataError, Dataset};

impl Dataset {
    /// Reads a CSV file, as [`from_csv`](Self::from_csv) describes, or the first sheet of a file
    /// named `.xls` or `.xlsx`.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        match extension(path).as_str() {
            "xls" | "xlsx" | "xlsm" => Self::read_sheet(path, None, None),
            _ => in_file(path, Self::from_csv),
        }
    }

    /// Reads a sheet of an Excel workbook, by default the first, or a range of it like `B1:D200`.
    /// It is laid out as for [`from_csv`](Self::from_csv). This needs the feature `excel`.
    pub fn read_sheet(path: impl AsRef<Path>, sheet: Option<&str>, range: Option<&str>) -> Result<Self> {
        in_file(path.as_ref(), |bytes| table::interpret(excel::rows(bytes, sheet, range)?))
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

fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase()
}

/// Interprets a file's bytes, and names the file in any error.
fn in_file<T>(path: &Path, interpret: impl FnOnce(Vec<u8>) -> Result<T>) -> Result<T> {
    let bytes = std::fs::read(path).map_err(|cause| DataError::Io { path: path.into(), cause })?;
    interpret(bytes).map_err(|cause| DataError::File { path: path.into(), cause: Box::new(cause) })
}

#[cfg(not(feature = "excel"))]
mod excel {
    pub(super) fn rows(_: Vec<u8>, _: Option<&str>, _: Option<&str>) -> super::Result<Vec<super::Row>> {
        Err(crate::DataError::Feature { feature: "excel" })
    }
}
