use crate::error::Result;
use crate::{DataError, Dataset};

/// What a [`DataReader`](super::DataReader) found in a file.
#[derive(Clone, Debug)]
pub struct DataFile {
    pub(super) data: Dataset,
    pub(super) notes: Vec<String>,
    pub(super) codes: Option<Vec<u8>>,
}

impl DataFile {
    /// The series, as they stand in the file.
    pub fn data(&self) -> &Dataset {
        &self.data
    }

    /// The same, without a copy.
    pub fn into_data(self) -> Dataset {
        self.data
    }

    /// What was skipped or assumed.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// The code of each series in the `transform` row of FRED-MD or FRED-QD, if there is one.
    pub fn transform_codes(&self) -> Option<&[u8]> {
        self.codes.as_deref()
    }

    /// The series after [those transforms](crate::Series::transformed), over the same periods.
    pub fn transformed(&self) -> Result<Dataset> {
        let missing =
            || DataError::Format("the file has no `transform` row, as FRED-MD and FRED-QD do".into());
        let each = self.data.names().iter().zip(self.transform_codes().ok_or_else(missing)?).enumerate();
        let series = each.map(|(i, (name, &code))| Ok((name, self.data.series_at(i).transformed(code)?)));
        Dataset::from_series(series.collect::<Result<Vec<_>>>()?)
    }
}
