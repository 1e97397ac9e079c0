//! Finds the columns that date a table's rows, and reads them.

mod sequence;
mod stamp;

use sequence::Column;
use stamp::{NUMERIC, Stamp, Within};

use super::grid::{Row, excerpt};
use super::{DataReader, numbers};
use crate::error::Result;
use crate::{DataError, Frequency, Period};

/// Headers of a first column that can only hold dates or row numbers.
const SURE_HEADERS: [&str; 9] =
    ["date", "observation_date", "period", "time", "year", "quarter", "month", "row", ""];

/// Headers under which numbers are dates if they can be.
const LIKELY_HEADERS: [&str; 17] = [
    "dates",
    "sasdate",
    "time_period",
    "obs",
    "observation",
    "day",
    "week",
    "yr",
    "datum",
    "jahr",
    "fecha",
    "año",
    "année",
    "anno",
    "ano",
    "periode",
    "période",
];

const YEAR_HEADERS: [&str; 7] = ["year", "yr", "jahr", "año", "année", "anno", "ano"];

fn is_among(header: &str, words: &[&str]) -> bool {
    header.len() < 20 && words.contains(&&*header.to_lowercase())
}

pub(super) fn is_date_header(header: &str) -> bool {
    is_among(header, &SURE_HEADERS) || is_among(header, &LIKELY_HEADERS)
}

/// Whether it is a date that is no number.
pub(super) fn is_date(text: &str) -> bool {
    Stamp::parse(text).is_some() && !numbers::is_number(text)
}

/// The earliest period, and how many periods later each row is.
pub(super) struct Timeline {
    pub(super) first: Period,
    pub(super) places: Vec<usize>,
}

#[derive(Clone, Copy)]
pub(super) struct DateColumns {
    /// Dates, or years.
    main: usize,
    /// The quarters or months of those years.
    part: Option<usize>,
    /// Row numbers beside the dates.
    counter: Option<usize>,
}

impl DateColumns {
    /// `rows` has no blank one, and is not empty.
    pub(super) fn find(
        headings: &[&str],
        rows: &[Row<'_>],
        has_header: bool,
        options: &DataReader,
    ) -> Option<Self> {
        let cell = |j: usize| rows.first().map_or("", |row| row.cell(j));
        let start = (0..headings.len())
            .find(|&j| !headings[j].is_empty() || rows.iter().any(|row| !row.cell(j).is_empty()))?;
        let alone = |main| Self {
            main,
            part: None,
            counter: (main > start && headings[start].is_empty() && has_header).then_some(start),
        };
        let is_regular = |columns: &Self| columns.timeline(headings, rows, options, false).is_ok();
        let named = |words: &[&str]| headings.iter().position(|heading| is_among(heading, words));
        let written = (0..headings.len())
            .find(|&j| is_date(cell(j)) || j == start && rows.get(1).is_some_and(|row| is_date(row.cell(j))));
        let parts = named(&YEAR_HEADERS)
            .zip(named(&["quarter", "qtr", "q", "month", "mon", "m", "period", "quartal", "monat"]));
        // After a column of numbers they are series too, unless a frequency is asked for.
        let may_date =
            |first: usize| options.frequency.is_some() || !(0..first).any(|j| numbers::is_number(cell(j)));
        let parts = parts.filter(|&(year, part)| {
            may_date(year.min(part))
                && Stamp::of_parts(cell(year), cell(part), Within::Month).is_some()
                && (headings[part].len() > 1 || is_regular(&Self { part: Some(part), ..alone(year) }))
        });
        if let Some(main) = written {
            Some(alone(main))
        } else if let Some((year, part)) = parts {
            Some(Self { part: Some(part), ..alone(year) })
        } else if has_header {
            let heading = headings[start];
            let is_dated = |one: &Self| {
                let timeline = one.timeline(headings, rows, options, false);
                timeline.is_ok_and(|timeline| timeline.first.frequency() != Frequency::Undated)
            };
            Some(alone(start))
                .filter(|one| is_among(heading, &SURE_HEADERS) || is_date_header(heading) && is_dated(one))
        } else {
            // Unnamed numbers are dates only if they run as nothing else would.
            let both = Self { part: Some(start + 1), ..alone(start) };
            let is_dated = |columns: &Self| {
                columns.timeline(headings, rows, options, false).is_ok_and(|timeline| {
                    let is_calendar =
                        !matches!(timeline.first.frequency(), Frequency::Undated | Frequency::Daily);
                    is_calendar && (1700.0..2100.0).contains(&timeline.first.position())
                })
            };
            let has_series =
                |columns: &Self| headings.len() > columns.part.unwrap_or(start) + 1 && rows.len() >= 5;
            [alone(start), both].into_iter().filter(has_series).find(is_dated)
        }
    }

    pub(super) fn holds(self, column: usize) -> bool {
        [Some(self.main), self.part, self.counter].contains(&Some(column))
    }

    fn timeline(
        self,
        headings: &[&str],
        rows: &[Row<'_>],
        options: &DataReader,
        fills: bool,
    ) -> Result<Timeline> {
        let text = |row: &Row<'_>| match self.part {
            Some(part) => excerpt(&format!("{} {}", row.cell(self.main), row.cell(part))),
            None => excerpt(row.cell(self.main)),
        };
        let column = Column {
            lines: rows.iter().map(|row| row.line).collect(),
            texts: rows.iter().map(text).collect(),
            options,
        };
        let stamps = |parse: &dyn Fn(Row<'_>) -> Option<Stamp>| -> Result<Vec<Stamp>> {
            rows.iter().enumerate().map(|(i, row)| parse(*row).ok_or_else(|| column.not_a_date(i))).collect()
        };
        let (heading, first) = (headings[self.main], &*column.texts[0]);
        if let Some(part) = self.part {
            let kind: fn(i64) -> Within =
                match headings.get(part).and_then(|name| name.to_lowercase().chars().next()) {
                    Some('q') => Within::Quarter,
                    Some('m') => Within::Month,
                    _ => |number| Within::Part(number, false),
                };
            return column.resolve(
                stamps(&|row| Stamp::of_parts(row.cell(self.main), row.cell(part), kind))?,
                None,
                fills,
            );
        } else if !numbers::is_number(first) {
            let known = heading.eq_ignore_ascii_case("sasdate").then_some(false).or((first
                .matches('.')
                .count()
                == 2)
                .then_some(true));
            let stamps = stamps(&|row| Stamp::parse(row.cell(self.main)))?;
            let is_plain =
                stamps.iter().all(|stamp| !matches!(stamp.within, Within::Either(_, second) if second > 12));
            return column.resolve(
                stamps,
                options.day_first.or(known.filter(|&day_first| is_plain || !day_first)),
                fills,
            );
        }
        let number = |row: Row<'_>| row.cell(self.main).replace(',', ".").parse::<f64>().ok();
        let counts = || rows.iter().map(|row| row.cell(self.main).parse::<i32>().ok().map(i64::from));
        let is_low = counts().flatten().min().is_some_and(|least| least < 1000);
        if heading == "row" || is_low && !is_among(heading, &YEAR_HEADERS) && counts().all(|n| n.is_some()) {
            let counts: Result<Vec<i64>> =
                counts().enumerate().map(|(i, n)| n.ok_or_else(|| column.not_a_date(i))).collect();
            let counted = column.count(Frequency::Undated, &counts?, 1, fills);
            // Days of 1900 are small numbers too.
            return counted.or_else(|error| {
                let days = stamps(&|row| NUMERIC[NUMERIC.len() - 1](number(row)?))
                    .and_then(|days| column.resolve(days, None, false));
                days.ok().filter(|days| days.first.frequency() != Frequency::Daily).ok_or(error)
            });
        }
        let mut ways: Vec<Vec<Stamp>> =
            NUMERIC.iter().filter_map(|way| stamps(&|row| way(number(row)?)).ok()).collect();
        // Years with a gap among them are not days of 1905.
        if ways.first().is_some_and(|way| way[0].within == Within::Year) && rows.len() > 1 {
            let near = |pair: &[Stamp]| (pair[0].year - pair[1].year).abs() < 28;
            ways.truncate(if ways[0].windows(2).any(near) { 1 } else { ways.len() });
        }
        let regular = ways.iter().find_map(|way| column.resolve(way.clone(), None, false).ok());
        regular
            .map(Ok)
            .or_else(|| Some(column.resolve(ways.into_iter().next()?, None, fills)))
            .unwrap_or_else(|| {
                let is_bad =
                    |row: &Row<'_>| number(*row).is_none_or(|x| NUMERIC.iter().all(|way| way(x).is_none()));
                Err(column.not_a_date(rows.iter().position(is_bad).unwrap_or(0)))
            })
    }
}

/// The timeline of rows with or without dates.
pub(super) fn read(
    columns: Option<DateColumns>,
    headings: &[&str],
    rows: &[Row<'_>],
    options: &DataReader,
    notes: &mut Vec<String>,
) -> Result<Timeline> {
    let undated = || Ok(Timeline { first: Period::undated(1), places: (0..rows.len()).collect() });
    let mut timeline = columns
        .map_or_else(undated, |columns| columns.timeline(headings, rows, options, options.fills_gaps))?;
    if let Some(start) = &options.start {
        match timeline.first.frequency() {
            Frequency::Undated => timeline.first = start.parse()?,
            _ if timeline.first.parse_like(start)? == timeline.first => {}
            _ => {
                return Err(DataError::Format(format!(
                    "the dates begin in {}, but the option `start` is {start}",
                    timeline.first
                )));
            }
        }
    }
    let length = timeline.places.iter().max().map_or(0, |last| last + 1);
    let span = format!("{} to {}", timeline.first, timeline.first.offset(length as i64 - 1));
    if let Some(columns) = columns {
        let first = rows[0].cell(columns.main);
        if Stamp::parse(first).is_some_and(|stamp| stamp.is_short) && options.start.is_none() {
            notes.push(format!(
                "two-digit years were read as {span}; set the option `start` for another century"
            ));
        } else if numbers::is_number(first) && headings.iter().all(|heading| heading.is_empty()) {
            notes.push(format!("column {} was read as the dates {span}", columns.main + 1));
        }
    }
    if length > rows.len() {
        notes.push(format!("{} period(s) that the dates skip are missing values", length - rows.len()));
    }
    Ok(timeline)
}
