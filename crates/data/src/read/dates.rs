//! Reads a column of dates, and infers its frequency.

use super::Row;
use crate::error::Result;
use crate::period::digits;
use crate::{DataError, Frequency, Period};

const DATE_HEADERS: [&str; 7] = ["date", "observation_date", "period", "time", "year", "quarter", "month"];

/// Headers of a column that may hold plain row numbers.
const ROW_HEADERS: [&str; 4] = ["", "row", "period", "time"];

fn is_among(header: &str, words: &[&str]) -> bool {
    words.iter().any(|word| word.eq_ignore_ascii_case(header))
}

pub(super) fn is_date_column(header: &str, first_cell: &str) -> bool {
    is_among(header, &DATE_HEADERS)
        || is_among(header, &ROW_HEADERS)
        || month_of_day(first_cell).is_some()
        || first_cell.parse::<Period>().is_ok_and(|period| period.frequency() != Frequency::Annual)
}

/// The month of an ISO day, counted from January of year 0. A time of day is ignored.
fn month_of_day(text: &str) -> Option<i64> {
    let mut parts = text.split(['T', ' ']).next()?.split(['-', '/']);
    let (year, month, day) =
        (digits(parts.next()?, 4..=4)?, digits(parts.next()?, 1..=2)?, digits(parts.next()?, 1..=2)?);
    (parts.next().is_none() && (1..=12).contains(&month) && (1..=31).contains(&day))
        .then_some(12 * year + month - 1)
}

/// The earliest period, and whether it is in the last row. `rows` is not empty.
pub(super) fn read(header: &str, rows: &[Row]) -> Result<(Period, bool)> {
    let at = |row: &Row, cause| DataError::Line { line: row.line, cause: Box::new(cause) };
    let numbered = is_among(header, &ROW_HEADERS)
        && rows[0].cells[0].parse::<i64>().is_ok()
        && (header == "row" || rows[0].cells[0].len() < 4);
    let parse = |row: &Row| match (month_of_day(&row.cells[0]), numbered) {
        (Some(month), _) => Ok(Period::holding_month(Frequency::Monthly, month)),
        (None, true) => Period::undated(1).parse_like(&row.cells[0]),
        (None, false) => row.cells[0].parse(),
    };
    let periods =
        rows.iter().map(|row| parse(row).map_err(|cause| at(row, cause))).collect::<Result<Vec<Period>>>()?;

    // Quarters and years are often dated by one of their months.
    let monthly = periods[0].frequency() == Frequency::Monthly;
    let step = periods.get(1).and_then(|second| second.since(periods[0]).ok()).unwrap_or(1);
    let (frequency, step) = match step.unsigned_abs() {
        3 if monthly => (Frequency::Quarterly, step),
        12 if monthly => (Frequency::Annual, step),
        _ => (periods[0].frequency(), if step < 0 { -1 } else { 1 }),
    };
    if let Some(i) = (1..rows.len()).find(|&i| periods[i].since(periods[i - 1]).ok() != Some(step)) {
        return Err(at(
            &rows[i],
            DataError::Irregular { previous: rows[i - 1].cells[0].clone(), found: rows[i].cells[0].clone() },
        ));
    }
    let earliest = periods[if step < 0 { periods.len() - 1 } else { 0 }];
    let origin = Period::holding_month(Frequency::Monthly, 0);
    Ok((if monthly { Period::holding_month(frequency, earliest.since(origin)?) } else { earliest }, step < 0))
}
