//! The cells of a sheet in an Excel workbook.

use std::io::Cursor;

use calamine::{Data, Reader, open_workbook_auto_from_rs};

use super::Row;
use crate::DataError;
use crate::error::Result;

/// The row and column of a cell like `B7`, from 0.
fn cell(name: &str) -> Option<(u32, u32)> {
    let name = name.trim().replace('$', "").to_ascii_uppercase();
    let (letters, digits) =
        name.split_at(name.find(|c: char| !c.is_ascii_uppercase()).filter(|n| (1..=3).contains(n))?);
    let column = letters.bytes().fold(0, |sum, letter| 26 * sum + u32::from(letter - b'A') + 1);
    Some((digits.parse::<u32>().ok()?.checked_sub(1)?, column - 1))
}

fn text(value: &Data) -> String {
    match value {
        Data::DateTime(date) => {
            let (year, month, day, ..) = date.to_ymd_hms_milli();
            format!("{year:04}-{month:02}-{day:02}")
        }
        other => other.to_string().trim().into(),
    }
}

pub(super) fn rows(bytes: Vec<u8>, sheet: Option<&str>, range: Option<&str>) -> Result<Vec<Row>> {
    let unreadable =
        |cause: calamine::Error| DataError::Format(format!("this is not a readable workbook ({cause})"));
    let mut book = open_workbook_auto_from_rs(Cursor::new(bytes)).map_err(unreadable)?;
    let names = book.sheet_names();
    let numbered = |sheet: &str| names.get(sheet.parse::<usize>().ok()?.checked_sub(1)?);
    let name = sheet
        .map_or(names.first(), |sheet| names.iter().find(|name| *name == sheet).or_else(|| numbered(sheet)));
    let name = name.ok_or_else(|| {
        DataError::Format(format!(
            "there is no sheet {:?}; there are {}",
            sheet.unwrap_or_default(),
            names.join(", ")
        ))
    })?;
    let cells = book.worksheet_range(name).map_err(unreadable)?;
    let (mut first, mut last) = cells.start().zip(cells.end()).ok_or(DataError::Empty)?;
    if let Some(range) = range {
        let corners = range.split_once(':').and_then(|(from, to)| cell(from).zip(cell(to)));
        let (from, to) =
            corners.ok_or_else(|| DataError::Format(format!("{range:?} is not a range like B1:D200")))?;
        (first, last) = ((first.0.max(from.0), first.1.max(from.1)), (last.0.min(to.0), last.1.min(to.1)));
    }
    if first.1 > last.1 {
        return Err(DataError::Empty);
    }
    let row = |i: u32| Row {
        line: i as usize + 1,
        cells: (first.1..=last.1).map(|j| cells.get_value((i, j)).map_or(String::new(), text)).collect(),
    };
    Ok((first.0..=last.0).map(row).collect())
}
