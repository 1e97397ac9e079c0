//! The cells of a sheet in a workbook of Excel or LibreOffice.

use std::io::Cursor;
use std::panic::{AssertUnwindSafe, catch_unwind};

use calamine::{CellErrorType, Data, Ods, Reader, Sheets, Xls, Xlsb, Xlsx};

use super::grid::Grid;
use super::{DataReader, check_bytes, check_cells};
use crate::DataError;
use crate::error::Result;

type Book<'a> = Sheets<Cursor<&'a [u8]>>;

/// A cell's row and column, from 0.
type Corner = (u32, u32);

fn unreadable(cause: impl std::fmt::Display) -> DataError {
    DataError::Format(format!("this is not a readable workbook ({cause})"))
}

/// A damaged file must not take the program down with the library that reads it.
fn guarded<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| Err(unreadable("it is damaged")))
}

fn open(bytes: &[u8]) -> Result<Book<'_>> {
    let source = || Cursor::new(bytes);
    if bytes[0] == 9 {
        return Err(DataError::Format(
            "this is a workbook of Excel 2 to 4, which cannot be read; save it as xlsx or CSV".into(),
        ));
    } else if bytes[0] != b'P' {
        return Xls::new(source()).map(Sheets::Xls).map_err(unreadable);
    }
    let archive = zip::ZipArchive::new(source()).map_err(unreadable)?;
    check_bytes(
        "the unpacked workbook",
        archive.decompressed_size().unwrap_or(0).try_into().unwrap_or(u64::MAX),
    )?;
    match ["content.xml", "xl/workbook.bin"].map(|name| archive.index_for_name(name).is_some()) {
        [true, _] => Ods::new(source()).map(Sheets::Ods).map_err(unreadable),
        [_, true] => Xlsb::new(source()).map(Sheets::Xlsb).map_err(unreadable),
        _ => Xlsx::new(source()).map(Sheets::Xlsx).map_err(unreadable),
    }
}

fn corner(name: &str) -> Option<Corner> {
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
        Data::Error(CellErrorType::NA) => String::new(),
        other => other.to_string(),
    }
}

fn grid(book: &mut Book<'_>, name: &str, range: Option<&str>) -> Result<Grid> {
    let cells = guarded(|| book.worksheet_range(name).map_err(unreadable))?;
    let (mut first, mut last) = cells.start().zip(cells.end()).ok_or(DataError::Empty)?;
    if let Some(range) = range {
        let corners = range.split_once(':').and_then(|(from, to)| corner(from).zip(corner(to)));
        let (from, to) =
            corners.ok_or_else(|| DataError::Format(format!("{range:?} is not a range like B1:D200")))?;
        (first, last) = ((first.0.max(from.0), first.1.max(from.1)), (last.0.min(to.0), last.1.min(to.1)));
    }
    check_cells((first.0..=last.0).count(), (first.1..=last.1).count())?;
    let mut grid = Grid::typed();
    for i in first.0..=last.0 {
        grid.push(
            i as usize + 1,
            (first.1..=last.1).map(|j| cells.get_value((i, j)).map_or(String::new(), text)),
        )?;
    }
    Ok(grid)
}

/// Reads the chosen sheet, or else the first that is not empty or called `README`, as FRED's first is.
pub(super) fn read<T>(bytes: &[u8], options: &DataReader, then: impl Fn(Grid) -> Result<T>) -> Result<T> {
    let mut book = guarded(|| open(bytes))?;
    let (names, range) = (book.sheet_names(), options.range.as_deref());
    if let Some(sheet) = options.sheet.as_deref() {
        let numbered = || names.get(sheet.parse::<usize>().ok()?.checked_sub(1)?);
        let unknown =
            || DataError::Format(format!("there is no sheet {sheet:?}; there are {}", names.join(", ")));
        let name = names.iter().find(|name| *name == sheet).or_else(numbered).ok_or_else(unknown)?;
        return then(grid(&mut book, name, range)?);
    }
    for name in names.iter().filter(|name| names.len() == 1 || !name.eq_ignore_ascii_case("readme")) {
        let others = format!("of the sheets {}; set the option `sheet` for another", names.join(", "));
        match grid(&mut book, name, range) {
            Err(DataError::Empty) => {}
            found if names.len() == 1 => return then(found?),
            found => {
                let noted = |mut grid: Grid| {
                    grid.notes.push(format!("{name:?} was read, {others}"));
                    then(grid)
                };
                return found
                    .and_then(noted)
                    .map_err(|cause| DataError::Format(format!("{cause} (in {name:?}, {others})")));
            }
        }
    }
    Err(DataError::Empty)
}
