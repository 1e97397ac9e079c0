//! Finds the names, dates and numbers in a grid of cells.

use ndarray::Array2;

use super::dates::{self, DateColumns, is_date};
use super::grid::{Grid, Row, excerpt};
use super::layout::Layout;
use super::{DataFile, DataReader, check_cells, numbers};
use crate::error::Result;
use crate::write::without_guard;
use crate::{DataError, Dataset};

pub(super) fn interpret(mut grid: Grid, options: &DataReader) -> Result<DataFile> {
    if let Some(turned) = with_dates_down(&grid)? {
        grid = turned;
    }
    let Layout { header, codes, mut body, skipped } = Layout::of(&grid, options)?;
    let mut notes = grid.notes.clone();
    notes.extend(skipped.first().map(|row| match skipped.len() - 1 {
        0 => format!("line {} is not data and was skipped: {:?}", row.line, row.excerpt()),
        more => {
            format!("line {} and {more} more are not data and were skipped: {:?}", row.line, row.excerpt())
        }
    }));
    let headings = headings(header, &body);
    check_cells(body.len(), headings.len())?;
    let filled: Vec<Row<'_>> = body.iter().copied().filter(|row| row.width() > 0).collect();
    let dated = DateColumns::find(&headings, &filled, header.is_some(), options);
    // Without dates, a row of empty cells is a period with every value missing.
    match dated {
        Some(_) => body = filled,
        None if headings.len() > 1 => body.retain(|row| row.len() > 0),
        None => {}
    }
    check_widths(&body, header, headings.len(), grid.is_typed)?;

    let mut columns: Vec<usize> =
        (0..headings.len()).filter(|&j| !dated.is_some_and(|dated| dated.holds(j))).collect();
    columns.retain(|&j| !headings[j].is_empty() || body.iter().any(|row| !row.cell(j).is_empty()));
    let is_text = |j: usize| {
        let has_letters =
            |row: &Row<'_>| row.cell(j).chars().any(char::is_alphabetic) && !numbers::is_missing(row.cell(j));
        body.iter().all(|row| !row.cell(j).bytes().any(|byte| byte.is_ascii_digit()))
            && body.iter().any(has_letters)
    };
    for j in columns.extract_if(.., |j| is_text(*j)) {
        notes.push(format!("column {} ({:?}) holds only text and was skipped", j + 1, excerpt(headings[j])));
    }
    let names = match (&options.names, header) {
        (Some(names), _) => names.clone(),
        (None, Some(_)) => columns.iter().map(|&j| without_guard(headings[j]).into()).collect(),
        (None, None) => {
            notes.push(
                "no line names the series, so they are y1, y2, ...; set the option `names` to name them"
                    .into(),
            );
            (1..=columns.len()).map(|i| format!("y{i}")).collect()
        }
    };
    if names.len() != columns.len() {
        return Err(DataError::NameCount { names: names.len(), columns: columns.len() });
    }

    let timeline = dates::read(dated, &headings, &body, options, &mut notes)?;
    let length = timeline.places.iter().max().map_or(0, |last| last + 1);
    check_cells(length, columns.len())?;
    let (comma, doubt) = match options.decimal_comma {
        Some(comma) => (comma, None),
        None => numbers::has_decimal_comma(&body, &columns, grid.is_typed)?,
    };
    notes.extend(doubt.filter(|_| grid.has_semicolons));
    let mut values = Array2::from_elem((length, columns.len()), f64::NAN);
    for (row, &place) in body.iter().zip(&timeline.places) {
        for ((value, &j), name) in values.row_mut(place).iter_mut().zip(&columns).zip(&names) {
            let text = row.cell(j);
            if !numbers::is_missing(text) {
                let exact = grid.is_typed.then(|| text.parse().ok()).flatten();
                *value = exact.or_else(|| numbers::parse(text, comma)).ok_or_else(|| {
                    DataError::NotANumber { line: row.line, name: name.clone(), text: excerpt(text) }
                })?;
            }
        }
    }
    let codes = codes.map(|row| transform_codes(row, &columns, &names)).transpose()?;
    Ok(DataFile { data: Dataset::new(names, timeline.first, values)?, notes, codes })
}

/// The table turned over, if its dates run along a row and its series are rows.
fn with_dates_down(grid: &Grid) -> Result<Option<Grid>> {
    let mut rows = grid.rows().skip_while(|row| row.width() < 2).filter(|row| row.width() > 0);
    let Some(top) = rows.next() else { return Ok(None) };
    let is_year = |cell: &str| cell.parse().is_ok_and(|year: u32| (1700..2200).contains(&year));
    let runs_across = top.width() > 3 && top.cells().skip(1).all(|cell| is_date(cell) || is_year(cell));
    if !(runs_across
        && rows.clone().all(|row| !super::layout::is_value(row.cell(0)))
        && rows.clone().count() > 0)
    {
        return Ok(None);
    }
    let series: Vec<Row<'_>> = rows.filter(|row| row.width() > 1).collect();
    check_cells(series.len(), top.width())?;
    let mut turned = if grid.is_typed { Grid::typed() } else { Grid::default() };
    turned.notes = grid.notes.clone();
    turned.notes.push("the series run along rows, so a line in a message is a column of the file".into());
    for j in 0..series.iter().map(|row| row.width()).fold(top.width(), usize::max) {
        let date = if j == 0 { "date" } else { top.cell(j) };
        turned.push(j + 1, [date].into_iter().chain(series.iter().map(|row| row.cell(j))))?;
    }
    Ok(Some(turned))
}

/// A heading for each column; empty where there is none.
fn headings<'a>(header: Option<Row<'a>>, body: &[Row<'a>]) -> Vec<&'a str> {
    let widest = body.iter().map(|row| row.width()).max().unwrap_or(0);
    let Some(header) = header else { return vec![""; widest] };
    // A comment sign before the names is none of them.
    let mut cells: Vec<&str> =
        header.cells().skip(usize::from(matches!(header.cell(0), "#" | "%"))).collect();
    let is_label = |(i, row): (usize, &Row<'_>)| is_date(row.cell(0)) || row.cell(0).parse() == Ok(i + 1);
    let is_labelled = body.iter().filter(|row| row.width() > 0).enumerate().all(is_label);
    if widest == cells.len() + 1
        && header.len() < widest
        && is_labelled
        && !dates::is_date_header(cells.first().unwrap_or(&""))
    {
        cells.insert(0, "");
    }
    cells
}

fn check_widths(body: &[Row<'_>], header: Option<Row<'_>>, width: usize, is_typed: bool) -> Result<()> {
    match body.iter().find(|row| row.width() > width || row.len() < width && !is_typed) {
        None => Ok(()),
        Some(row) if row.len() == 0 => Err(DataError::Format(format!(
            "line {} is empty; remove it, or write NA if it stands for a missing value",
            row.line
        ))),
        Some(row) => Err(DataError::Ragged {
            line: row.line,
            header: header
                .or_else(|| body.iter().copied().find(|row| row.width() == width))
                .map_or(0, |row| row.line),
            expected: width,
            found: row.len(),
        }),
    }
}

fn transform_codes(row: Row<'_>, columns: &[usize], names: &[String]) -> Result<Vec<u8>> {
    let code = |(&j, name): (&usize, &String)| match numbers::parse(row.cell(j), false) {
        Some(code) if (1.0..=7.0).contains(&code) && code.fract() == 0.0 => Ok(code as u8),
        _ => Err(DataError::Format(format!(
            "line {}, column {name:?}: {:?} is not a transform code from 1 to 7",
            row.line,
            excerpt(row.cell(j))
        ))),
    };
    columns.iter().zip(names).map(code).collect()
}
