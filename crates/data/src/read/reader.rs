//! The options of reading, and the choice of a format.

use std::path::Path;

use super::grid::Grid;
use super::{DataFile, MatlabData, check_bytes, excel, extension, in_file, separator, table, text};
use crate::error::Result;
use crate::{DataError, Frequency};

/// Reads files as people save them: text tables, workbooks and MATLAB data.
///
/// It finds the encoding, separator, decimal mark, header and dates. Where a file can be read in
/// two ways, the error names the cell and the option that settles it.
///
/// ```
/// use macrobayes_data::Dataset;
///
/// let text = "Quarterly figures\n\nDatum;BIP\n01.04.2000;1.020,5\n01.01.2000;1.000,0\n";
/// let file = Dataset::reader().day_first(true).parse(text)?;
/// assert_eq!(file.data().to_csv(), "date,BIP\n2000Q1,1000.0\n2000Q2,1020.5\n");
/// # Ok::<(), macrobayes_data::DataError>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct DataReader {
    pub(super) sheet: Option<String>,
    pub(super) range: Option<String>,
    pub(super) header: Option<usize>,
    pub(super) names: Option<Vec<String>>,
    pub(super) start: Option<String>,
    pub(super) frequency: Option<Frequency>,
    pub(super) day_first: Option<bool>,
    pub(super) decimal_comma: Option<bool>,
    pub(super) separator: Option<u8>,
    pub(super) encoding: Option<String>,
    pub(super) fills_gaps: bool,
}

impl DataReader {
    /// Sets the sheet of a workbook, by name or by number from 1, or the matrix of a MATLAB file.
    pub fn sheet(self, sheet: &str) -> Self {
        Self { sheet: Some(sheet.into()), ..self }
    }

    /// Reads only a range of a sheet, like `B1:D200`.
    pub fn range(self, range: &str) -> Self {
        Self { range: Some(range.into()), ..self }
    }

    /// Sets the line that names the series, from 1; 0 says that none does.
    pub fn header(self, line: usize) -> Self {
        Self { header: Some(line), ..self }
    }

    /// Names the series. Without a header they are otherwise `y1`, `y2`, ...
    pub fn names(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { names: Some(names.into_iter().map(Into::into).collect()), ..self }
    }

    /// Dates the first row of a file without dates, or gives the century of two-digit years.
    pub fn start(self, period: impl ToString) -> Self {
        Self { start: Some(period.to_string()), ..self }
    }

    /// Says whether dates like `1959:1` are quarters or months. Other dates must agree with it.
    pub fn frequency(self, frequency: Frequency) -> Self {
        Self { frequency: Some(frequency), ..self }
    }

    /// Says whether `01/02/2000` is in February, or else in January.
    pub fn day_first(self, day_first: bool) -> Self {
        Self { day_first: Some(day_first), ..self }
    }

    /// Says whether `1,234` is a little over one, or else over a thousand.
    pub fn decimal_comma(self, decimal_comma: bool) -> Self {
        Self { decimal_comma: Some(decimal_comma), ..self }
    }

    /// Sets the ASCII character between cells. A space stands for any run of spaces and tabs.
    pub fn separator(self, separator: u8) -> Self {
        Self { separator: Some(separator), ..self }
    }

    /// Sets the encoding of text that has no byte-order mark, like `windows-1251` or `shift_jis`.
    pub fn encoding(self, label: &str) -> Self {
        Self { encoding: Some(label.into()), ..self }
    }

    /// Takes periods that the dates skip as missing values. They are otherwise an error.
    pub fn gaps_as_missing(self) -> Self {
        Self { fills_gaps: true, ..self }
    }

    /// Sets an option from its text, as a spec file or the command line gives it.
    ///
    /// | Option | Value |
    /// |---|---|
    /// | `sheet`, `range`, `start`, `encoding` | As for the method of that name |
    /// | `header` | A line number, or `none` |
    /// | `frequency` | `annual`, `quarterly`, `monthly`, `weekly` or `daily` |
    /// | `order` | `day-first` or `month-first` |
    /// | `decimal` | `point` or `comma` |
    /// | `separator` | `comma`, `semicolon`, `tab`, `space` or one character |
    /// | `gaps` | `error` or `missing` |
    pub fn option(self, name: &str, value: &str) -> Result<Self> {
        use Frequency::{Annual, Daily, Monthly, Quarterly, Weekly};
        let bad =
            |choices| DataError::Format(format!("the option `{name}` must be {choices}, not {value:?}"));
        Ok(match (name, value) {
            ("sheet", _) => self.sheet(value),
            ("range", _) => self.range(value),
            ("start", _) => self.start(value),
            ("encoding", _) => self.encoding(value),
            ("header", "none") => self.header(0),
            ("header", _) => self.header(value.parse().map_err(|_| bad("a line number or none"))?),
            ("frequency", _) => self.frequency(
                [Annual, Quarterly, Monthly, Weekly, Daily]
                    .into_iter()
                    .find(|frequency| frequency.to_string() == value)
                    .ok_or_else(|| bad("annual, quarterly, monthly, weekly or daily"))?,
            ),
            ("order", "day-first" | "month-first") => self.day_first(value == "day-first"),
            ("order", _) => return Err(bad("day-first or month-first")),
            ("decimal", "comma" | "," | "point" | ".") => self.decimal_comma(matches!(value, "comma" | ",")),
            ("decimal", _) => return Err(bad("point or comma")),
            ("separator", _) => self.separator(match value.as_bytes() {
                b"comma" => b',',
                b"semicolon" => b';',
                b"tab" => b'\t',
                b"space" => b' ',
                &[byte] => byte,
                _ => return Err(bad("comma, semicolon, tab, space or one character")),
            }),
            ("gaps", "missing" | "error") => Self { fills_gaps: value == "missing", ..self },
            ("gaps", _) => return Err(bad("error or missing")),
            _ => return Err(DataError::Format(format!("there is no option `{name}`"))),
        })
    }

    /// Reads a file. Its contents tell its format, but a MATLAB script must be named `.m`.
    pub fn read(&self, path: impl AsRef<Path>) -> Result<DataFile> {
        self.in_grid(path.as_ref(), |grid| table::interpret(grid, self))
    }

    /// Reads the contents of a file.
    pub fn parse(&self, contents: impl AsRef<[u8]>) -> Result<DataFile> {
        check_bytes("the file", contents.as_ref().len() as u64)?;
        self.of_bytes(contents.as_ref(), |grid| table::interpret(grid, self))
    }

    /// The cells of a file that only lists [`names`](Self::names), in one row or one column.
    pub fn read_names(&self, path: impl AsRef<Path>) -> Result<Vec<String>> {
        self.in_grid(path.as_ref(), |grid| {
            let rows: Vec<_> = grid.rows().filter(|row| row.width() > 0).collect();
            match rows.len() == 1 || rows.iter().all(|row| row.width() == 1) {
                true if !rows.is_empty() => {
                    Ok(rows.iter().flat_map(|row| row.cells().map(String::from)).collect())
                }
                _ => Err(DataError::Format("a list of names must be one row or one column".into())),
            }
        })
    }

    fn in_grid<T>(&self, path: &Path, then: impl Fn(Grid) -> Result<T>) -> Result<T> {
        in_file(path, |bytes| match &*extension(path) {
            "m" | "mat" => then(MatlabData::from_file(path, &bytes)?.grid(self.sheet.as_deref())?),
            _ => self.of_bytes(&bytes, then),
        })
    }

    fn of_bytes<T>(&self, bytes: &[u8], then: impl Fn(Grid) -> Result<T>) -> Result<T> {
        match bytes {
            // A zip archive, a compound file, or the bare records of Excel 2 to 4.
            [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] | [9, 0 | 2 | 4, 4 | 6, 0, ..] => {
                excel::read(bytes, self, then)
            }
            _ if bytes.starts_with(b"MATLAB ") && bytes.contains(&0) => {
                then(MatlabData::from_file(Path::new(""), bytes)?.grid(self.sheet.as_deref())?)
            }
            _ if self.sheet.is_some() || self.range.is_some() => {
                Err(DataError::Format("this is not a readable workbook, so it has no sheet or range".into()))
            }
            _ => {
                let (text, note) = text::decode(bytes, self.encoding.as_deref())?;
                let mut grid = separator::split(&text, self)?;
                drop(text);
                grid.notes.extend(note);
                then(grid)
            }
        }
    }
}
