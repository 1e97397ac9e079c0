//! From the dates of all rows to a frequency, and each row's place in time.

use super::stamp::{Stamp, Within};
use super::{DateCells, Timeline};
use crate::calendar::{Calendar, day_number, is_weekend};
use crate::error::Result;
use crate::read::reader::Gaps;
use crate::{DataError, Frequency, Period};

/// Daily data may skip this many days: markets have closed for as long.
const LONGEST_CLOSURE: i64 = 14;

/// Two-digit years that do not pass 99 end in this year or before.
const LATEST_YEAR: i64 = 2049;

/// The commonest size of a step between rows; the smallest of equally common ones.
fn usual_step(indices: &[i64]) -> Option<i64> {
    let mut steps: Vec<i64> =
        indices.windows(2).map(|pair| (pair[1] - pair[0]).abs()).filter(|&step| step > 0).collect();
    steps.sort_unstable();
    steps.chunk_by(i64::eq).rev().max_by_key(|run| run.len()).map(|run| run[0])
}

impl DateCells<'_> {
    pub(super) fn at(&self, row: usize, cause: DataError) -> DataError {
        DataError::Line { line: self.lines[row], cause: Box::new(cause) }
    }

    pub(super) fn not_a_date(&self, row: usize) -> DataError {
        self.at(row, DataError::NotADate { text: self.texts[row].clone() })
    }

    fn ambiguous(&self, row: usize, doubt: &'static str, remedy: &'static str) -> DataError {
        DataError::Ambiguous { line: self.lines[row], text: self.texts[row].clone(), doubt, remedy }
    }

    pub(super) fn irregular(&self, row: usize) -> DataError {
        self.at(
            row,
            DataError::Irregular { previous: self.texts[row - 1].clone(), found: self.texts[row].clone() },
        )
    }

    /// `day_first` is what the file is known or likely to use.
    pub(super) fn resolve(
        &self,
        mut stamps: Vec<Stamp>,
        day_first: Option<bool>,
        fills: bool,
    ) -> Result<Timeline> {
        self.add_centuries(&mut stamps);
        let ordered = |day_first: bool| -> Vec<Stamp> {
            let order = |stamp: &Stamp| match stamp.within {
                Within::Either(a, b) => {
                    Stamp { within: if day_first { Within::Day(b, a) } else { Within::Day(a, b) }, ..*stamp }
                }
                _ => *stamp,
            };
            stamps.iter().map(order).collect()
        };
        let doubtful = stamps.iter().position(|stamp| matches!(stamp.within, Within::Either(a, b) if a != b));
        let (None, Some(row)) = (day_first, doubtful) else {
            return self.place(&ordered(day_first == Some(true)), fills);
        };
        let ways = [false, true].map(ordered);
        let all = |holds: fn(i64, i64) -> bool| {
            let breaks =
                |stamp: &Stamp| matches!(stamp.within, Within::Day(month, day) if !holds(month, day));
            ways.each_ref().map(|way| !way.iter().any(breaks))
        };
        let (valid, firsts) = (all(|month, _| month <= 12), all(|_, day| day == 1));
        let regular = ways.each_ref().map(|way| self.place(way, false).is_ok());
        // Firsts of months with a gap among them also look like days of January.
        let is_likely =
            [0, 1].map(|i| regular[i] || valid[i] && firsts[i] && self.options.frequency.is_none());
        match (is_likely, valid) {
            ([true, false], _) | ([false, false], [true, false]) => self.place(&ways[0], fills),
            ([false, true], _) | ([false, false], [false, true]) => self.place(&ways[1], fills),
            _ => Err(self.ambiguous(
                row,
                "could have the day or the month first",
                "`order` to day-first or month-first",
            )),
        }
    }

    /// Each two-digit year lies within 50 of the one before.
    fn add_centuries(&self, stamps: &mut [Stamp]) {
        if !stamps.iter().all(|stamp| stamp.is_short) {
            return;
        }
        for i in 1..stamps.len() {
            stamps[i].year =
                stamps[i - 1].year + (stamps[i].year - stamps[i - 1].year + 50).rem_euclid(100) - 50;
        }
        let (earliest, latest) = stamps
            .iter()
            .fold((i64::MAX, i64::MIN), |(low, high), stamp| (low.min(stamp.year), high.max(stamp.year)));
        let stated = self.options.start.as_deref().and_then(Stamp::parse).map(|start| start.year - earliest);
        let centuries = stated.unwrap_or(LATEST_YEAR - latest).div_euclid(100);
        stamps.iter_mut().for_each(|stamp| stamp.year += 100 * centuries);
    }

    /// Whether dates like `1959:1` are quarters.
    fn has_quarters(&self, stamps: &[Stamp]) -> Result<bool> {
        let parts = || {
            stamps.iter().filter_map(|stamp| {
                if let Within::Part(n, zero) = stamp.within { Some((n, zero)) } else { None }
            })
        };
        let numbers: Vec<i64> = parts().map(|(n, _)| n).collect();
        let turns_year = numbers.windows(2).any(|pair| matches!(pair, [4, 1] | [1, 4]))
            && stamps.iter().any(|stamp| stamp.year != stamps[0].year);
        match self.options.frequency {
            _ if numbers.iter().any(|&n| n > 4) => Ok(false),
            Some(Frequency::Quarterly) => Ok(true),
            None if turns_year => Ok(true),
            None if !parts().all(|(_, zero)| zero) && usual_step(&numbers).is_some() => {
                Err(self.ambiguous(0, "could be a quarter or a month", "`frequency` to quarterly or monthly"))
            }
            _ => Ok(false),
        }
    }

    fn place(&self, stamps: &[Stamp], fills: bool) -> Result<Timeline> {
        let has_quarters = self.has_quarters(stamps)?;
        let index = |(row, stamp): (usize, &Stamp)| match stamp.within {
            Within::Year | Within::Average => Ok((Frequency::Annual, stamp.year)),
            Within::Half => Err(self.at(
                row,
                DataError::Format(format!(
                    "{} is a half-year, and data cannot have that frequency",
                    self.texts[row]
                )),
            )),
            Within::Week(month, day) => Ok((
                Frequency::Weekly,
                day_number(stamp.year, month, day).ok_or_else(|| self.not_a_date(row))?,
            )),
            Within::Quarter(n) => Ok((Frequency::Quarterly, 4 * stamp.year + n - 1)),
            Within::Part(n, _) if has_quarters => Ok((Frequency::Quarterly, 4 * stamp.year + n - 1)),
            Within::Month(n) | Within::Part(n, _) => Ok((Frequency::Monthly, 12 * stamp.year + n - 1)),
            Within::Day(month, day) | Within::Either(month, day) => day_number(stamp.year, month, day)
                .map(|day| (Frequency::Daily, day))
                .ok_or_else(|| self.not_a_date(row)),
        };
        let (mut kinds, mut indices): (Vec<Frequency>, Vec<i64>) =
            stamps.iter().enumerate().map(index).collect::<Result<_>>()?;
        let month = |stamp: &Stamp| if let Within::Day(month, _) = stamp.within { month } else { 0 };
        let shares_a_month =
            stamps.len() < 2 || stamps.windows(2).any(|pair| month(&pair[0]) == month(&pair[1]));
        let is_daily = kinds.iter().all(|&kind| kind == Frequency::Daily)
            && (shares_a_month || self.options.frequency.is_some())
            && usual_step(&indices)
                .map_or(self.options.frequency == Some(Frequency::Daily), |step| step < 28);
        // Months, quarters and years are often dated by one of their days, or the last two by a month.
        for ((kind, index), stamp) in kinds.iter_mut().zip(&mut indices).zip(stamps).filter(|_| !is_daily) {
            if let Within::Day(month, _) = stamp.within {
                (*kind, *index) = (Frequency::Monthly, 12 * stamp.year + month - 1);
            }
        }
        if let Some(row) = kinds.iter().position(|&kind| kind != kinds[0]) {
            return Err(self.irregular(row));
        }
        let (frequency, step) = match (kinds[0], usual_step(&indices), self.options.frequency) {
            (Frequency::Daily, Some(7), _) | (Frequency::Weekly, ..) => (Frequency::Weekly, 7),
            (Frequency::Monthly, Some(3), _) | (Frequency::Monthly, None, Some(Frequency::Quarterly)) => {
                (Frequency::Quarterly, 3)
            }
            (Frequency::Monthly, Some(12), _) | (Frequency::Monthly, None, Some(Frequency::Annual)) => {
                (Frequency::Annual, 12)
            }
            (kind, ..) => (kind, 1),
        };
        if let Some(expected) = self.options.frequency.filter(|&expected| expected != frequency) {
            return Err(DataError::Format(format!(
                "the dates are {frequency}, but the option `frequency` is {expected}"
            )));
        }
        self.count(frequency, &indices, step, fills)
    }

    /// Checks that the indices move one way by `step`, and numbers the rows from the earliest.
    pub(super) fn count(
        &self,
        frequency: Frequency,
        indices: &[i64],
        step: i64,
        fills: bool,
    ) -> Result<Timeline> {
        let falls = indices.windows(2).filter(|pair| pair[1] < pair[0]).count();
        let (sign, is_daily) =
            (if 2 * falls >= indices.len() { -1 } else { 1 }, frequency == Frequency::Daily);
        let is_trading = is_daily && (indices.len() < 6 || usual_step(indices) == Some(1));
        let longest = if is_trading { LONGEST_CLOSURE } else { step };
        let advances = || indices.windows(2).map(|pair| sign * (pair[1] - pair[0]));
        let (previous, found) = (|i: usize| self.texts[i].clone(), |i: usize| self.texts[i + 1].clone());
        let allows_gaps = fills || is_daily && self.options.gaps == Gaps::Closed;
        // Disorder comes first, since it also makes gaps.
        if let Some(i) = advances().position(|advance| advance <= 0 || advance % step != 0) {
            return Err(self.irregular(i + 1));
        } else if let Some(i) = advances().position(|advance| advance > longest).filter(|_| !allows_gaps) {
            return Err(self.at(i + 1, DataError::Gap { previous: previous(i), found: found(i) }));
        }
        let earliest = indices[if sign < 0 { indices.len() - 1 } else { 0 }];
        if is_daily {
            let days = observed_days(indices, fills);
            let places = indices.iter().map(|day| days.partition_point(|other| other < day)).collect();
            return Ok(Timeline {
                first: Period::of_calendar(frequency, Calendar::new(days, false)),
                places,
            });
        }
        let first = match frequency {
            Frequency::Weekly => Period::of_calendar(frequency, Calendar::new(vec![earliest], true)),
            _ => Period::of_index(frequency, earliest.div_euclid(step)),
        };
        Ok(Timeline {
            first,
            places: indices.iter().map(|index| ((index - earliest) / step) as usize).collect(),
        })
    }
}

/// The days in order. If it `fills`, with those of any hole that is too long for a closure.
fn observed_days(indices: &[i64], fills: bool) -> Vec<i64> {
    let mut days = indices.to_vec();
    let has_weekends = days.iter().any(|&day| is_weekend(day));
    for pair in indices.windows(2).filter(|pair| fills && (pair[1] - pair[0]).abs() > LONGEST_CLOSURE) {
        let hole = pair[0].min(pair[1]) + 1..pair[0].max(pair[1]);
        days.extend(hole.filter(|&day| has_weekends || !is_weekend(day)));
    }
    days.sort_unstable();
    days
}
