use std::path::Path;

use crate::error::Result;
use crate::{DataError, Dataset, Frequency};

/// Text for a cell of a CSV file: what a spreadsheet would run as a formula gets a leading apostrophe.
#[doc(hidden)]
pub fn guarded(text: &str) -> String {
    let is_formula = text.trim_start_matches('\'').starts_with(['=', '+', '-', '@', '\t', '\r']);
    if is_formula && text.parse::<f64>().is_err() { format!("'{text}") } else { text.into() }
}

pub(crate) fn without_guard(text: &str) -> &str {
    text.strip_prefix('\'').filter(|bare| guarded(bare) == text).unwrap_or(text)
}

impl Dataset {
    /// The data as CSV that [`from_csv`](Self::from_csv) reads back exactly. A name that a
    /// spreadsheet would run as a formula gets a leading apostrophe.
    pub fn to_csv(&self) -> String {
        let mut writer = csv::Writer::from_writer(Vec::new());
        let mut write = |first: String, rest: Vec<String>| {
            writer.write_record([first].into_iter().chain(rest)).expect("memory takes any write")
        };
        write(
            if self.frequency() == Frequency::Undated { "row" } else { "date" }.into(),
            self.names().iter().map(|name| guarded(name)).collect(),
        );
        for (period, row) in self.periods().iter().zip(self.values().rows()) {
            write(
                period.to_string(),
                row.iter().map(|x| if x.is_nan() { String::new() } else { format!("{x:?}") }).collect(),
            );
        }
        String::from_utf8(writer.into_inner().expect("memory takes any write")).expect("all cells are text")
    }

    /// Writes [`to_csv`](Self::to_csv) to a file.
    pub fn save_csv(&self, path: impl AsRef<Path>) -> Result<()> {
        std::fs::write(&path, self.to_csv())
            .map_err(|cause| DataError::Io { path: path.as_ref().into(), cause })
    }
}
