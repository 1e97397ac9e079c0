//! Data on their way in and out.

use std::path::PathBuf;

use macrobayes::data::{DataError, DataReader, Dataset, Period, samples};
use macrobayes::ndarray::Array2;
use macrobayes::workflow::NewerData;
use numpy::PyReadonlyArray2;
use pyo3::prelude::*;

use crate::failure::{Class, Outcome};
use crate::job::Held;
use crate::result::Array;

/// The options of reading a file, by name.
type Options = Vec<(String, String)>;

#[derive(FromPyObject)]
enum Rows {
    /// The number of the first.
    Numbered(i64),
    /// The period of the first.
    Starting(String),
    Dated(Vec<String>),
}

/// A `macrobayes._data.Table`.
#[derive(FromPyObject)]
pub(crate) struct Table {
    names: Vec<String>,
    rows: Rows,
    #[pyo3(from_py_with = copied)]
    values: Array2<f64>,
    options: Options,
}

fn copied(values: &Bound<'_, PyAny>) -> PyResult<Array2<f64>> {
    Ok(values.extract::<PyReadonlyArray2<'_, f64>>()?.as_array().to_owned())
}

fn reader(options: &Options) -> Result<DataReader, DataError> {
    options.iter().try_fold(Dataset::reader(), |reader, (name, value)| reader.option(name, value))
}

/// For each period, the row that has its date, or NaN. Dates follow the rules for those of a file.
fn rows_by_period(dates: &[String], options: &Options) -> Outcome<Dataset> {
    let lines =
        dates.iter().enumerate().map(|(row, date)| format!("\"{}\",{row}\n", date.replace('"', "\"\"")));
    let reader = reader(options)?.separator(b',').header(1).date_column(["date"]);
    let rows = match reader.parse(format!("date,row\n{}", String::from_iter(lines))) {
        Err(DataError::Line { cause, .. }) => Err(*cause),
        other => other,
    };
    let rows = rows
        .map_err(|cause| Class::Data.failure(format!("the index gives no periods: {cause}")))?
        .into_data();
    // The reader would turn falling dates round, and skip a row that looks like a note.
    match rows.values().iter().filter(|row| !row.is_nan()).map(|&row| row as usize).eq(0..dates.len()) {
        true => Ok(rows),
        false => Err(Class::Data.failure("the index is not sorted, or has a label that is no date")),
    }
}

impl Table {
    pub(crate) fn into_dataset(self) -> Outcome<Dataset> {
        let rows = match &self.rows {
            Rows::Numbered(first) => {
                return Ok(Dataset::new(self.names, Period::undated(*first), self.values)?);
            }
            Rows::Starting(first) => {
                let undated = format!("y\n{}", "0.5\n".repeat(self.values.nrows()));
                let first = reader(&self.options)?.start(first).parse(undated)?.data().periods()[0];
                return Ok(Dataset::new(self.names, first, self.values)?);
            }
            Rows::Dated(dates) => rows_by_period(dates, &self.options)?,
        };
        let (places, shape) = (rows.values(), (rows.periods().len(), self.values.ncols()));
        let values = Array2::from_shape_fn(shape, |(t, i)| match places[[t, 0]] {
            row if row.is_nan() => f64::NAN,
            row => self.values[[row as usize, i]],
        });
        Ok(Dataset::new(self.names, rows.periods()[0], values)?)
    }
}

#[derive(FromPyObject)]
enum Source {
    File(PathBuf),
    InMemory(Table),
}

/// Newer tables, and any last period.
#[derive(FromPyObject)]
pub(crate) struct Newer(Vec<Source>, Option<String>);

impl Newer {
    pub(crate) fn read(self) -> Outcome<NewerData> {
        let start = self.1.into_iter().fold(NewerData::new(), NewerData::to);
        self.0.into_iter().try_fold(start, |all, source| match source {
            Source::File(path) => Ok(all.file(path)),
            Source::InMemory(table) => Ok(all.table(table.into_dataset()?)?.whole()),
        })
    }
}

/// A data file, and the notes on it.
#[pyfunction]
pub(crate) fn read_data(
    py: Python<'_>,
    path: PathBuf,
    options: Options,
    names: Option<Vec<String>>,
    transforms: bool,
) -> PyResult<(Array, Vec<String>)> {
    let read = Held::none().then(py, move |_| {
        let file = names.into_iter().fold(reader(&options)?, DataReader::names).read(path)?;
        if transforms && file.transform_codes().is_none() {
            return Err(
                Class::Setting.failure("`fred_transforms` is on, but the file has no `transform` row")
            );
        }
        Ok((if transforms { file.transformed()? } else { file.data().clone() }, file.notes().to_vec()))
    })?;
    Ok((Array::plain(&read, "data", (&read.0).into()), read.1.clone()))
}

/// One of the library's samples.
#[pyfunction]
pub(crate) fn example_data(py: Python<'_>, name: String) -> PyResult<Array> {
    let all = [
        ("us_quarterly", samples::us_quarterly as fn() -> Dataset),
        ("us_monthly", samples::us_monthly),
        ("us_panel", samples::us_panel),
        ("us_gdp", samples::us_gdp),
        ("danish_money", samples::danish_money),
        ("hamilton_gnp", samples::hamilton_gnp),
    ];
    let data = Held::none().then(py, move |_| {
        let unknown =
            || format!("there are no example data {name:?}; there are {}", all.map(|one| one.0).join(", "));
        all.iter()
            .find(|one| one.0 == name)
            .map(|one| one.1())
            .ok_or_else(|| Class::Setting.failure(unknown()))
    })?;
    Ok(Array::plain(&data, "data", (&*data).into()))
}
