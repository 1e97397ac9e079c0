use std::path::Path;

use crate::error::Result;
use crate::{DataError, Dataset, Frequency};

impl Dataset {
    /// The data as CSV that [`from_csv`](Self::from_csv) reads back exactly.
    pub fn to_csv(&self) -> String {
        let mut writer = csv::Writer::from_writer(Vec::new());
        let mut write = |first: String, rest: Vec<String>| {
            writer.write_record([first].into_iter().chain(rest)).expect("memory takes any write")
        };
        write(
            if self.frequency() == Frequency::Undated { "row" } else { "date" }.into(),
            self.names().to_vec(),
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
