//! Finds the names, dates and numbers in rows of cells.

use ndarray::{Array2, Axis};

use super::{Row, dates};
use crate::error::Result;
use crate::{DataError, Dataset, Period};

const MISSING: [&str; 6] = ["", "NA", "N/A", "NaN", "#N/A", "."];

impl Row {
    fn is_blank(&self) -> bool {
        self.cells.iter().all(String::is_empty)
    }
}

pub(super) fn interpret(mut rows: Vec<Row>) -> Result<Dataset> {
    let start = rows.iter().position(|row| !row.is_blank()).ok_or(DataError::Empty)?;
    let mut header = rows.drain(..=start).next_back().ok_or(DataError::Empty)?;
    // Spreadsheets leave empty columns on the right.
    while header.cells.last().is_some_and(String::is_empty) {
        header.cells.pop();
    }
    if header.cells.iter().skip(usize::from(header.cells.len() > 1)).all(|cell| number(cell).is_some()) {
        return Err(DataError::NoHeader { text: header.cells.join(", ") });
    }
    let first_cell = &rows.iter().find(|row| !row.is_blank()).ok_or(DataError::Empty)?.cells[0];
    let dated = dates::is_date_column(&header.cells[0], first_cell);
    // Without dates, a blank row between others may be a period with every value missing.
    let end = rows.iter().rposition(|row| !row.is_blank()).map_or(0, |last| last + 1);
    rows.truncate(end);
    let width = header.cells.len();
    if dated {
        rows.retain(|row| !row.is_blank());
    }

    let names = &header.cells[usize::from(dated)..];
    let mut values = Vec::new();
    for row in &rows {
        if row.cells.len() < width || row.cells[width..].iter().any(|cell| !cell.is_empty()) {
            return Err(DataError::Ragged {
                line: row.line,
                header: header.line,
                expected: width,
                found: row.cells.len(),
            });
        }
        for (name, text) in names.iter().zip(&row.cells[usize::from(dated)..]) {
            values.push(number(text).ok_or_else(|| DataError::NotANumber {
                line: row.line,
                name: name.clone(),
                text: text.clone(),
            })?);
        }
    }
    let mut values = Array2::from_shape_vec((rows.len(), names.len()), values)
        .expect("each row gave a value for each name");
    let (first, newest_first) =
        if dated { dates::read(&header.cells[0], &rows)? } else { (Period::undated(1), false) };
    if newest_first {
        values.invert_axis(Axis(0));
    }
    Dataset::new(names, first, values)
}

fn number(text: &str) -> Option<f64> {
    if MISSING.iter().any(|missing| missing.eq_ignore_ascii_case(text)) {
        return Some(f64::NAN);
    }
    text.replace('\u{2212}', "-").parse().ok()
}
