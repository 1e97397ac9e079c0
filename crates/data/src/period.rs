use std::fmt;
use std::str::FromStr;

use crate::DataError;
use crate::calendar::{self, Calendar};
use crate::calendar_store::CalendarKey;
use crate::error::Result;

/// How often a series is observed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Frequency {
    /// Rows numbered from 1, with no calendar.
    Undated,
    /// Once a year.
    Annual,
    /// Four times a year.
    Quarterly,
    /// Twelve times a year.
    Monthly,
    /// Every seven days.
    Weekly,
    /// On the days of a file, which may skip weekends and holidays.
    Daily,
}

impl Frequency {
    /// The quarters or months in a year, and 1 for all other frequencies.
    #[doc(hidden)]
    pub fn per_year(self) -> i64 {
        match self {
            Self::Undated | Self::Annual | Self::Weekly | Self::Daily => 1,
            Self::Quarterly => 4,
            Self::Monthly => 12,
        }
    }
}

impl fmt::Display for Frequency {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

/// A year, quarter, month, week or day, or a row number.
///
/// It prints as `1959`, `1959Q1` or `1959M01`, and parses from those, `1959-Q1`, `Q1 1959` and
/// `1959-01`. A week or day prints as `1959-01-31`, and is found by [`parse_like`](Self::parse_like).
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Period {
    frequency: Frequency,
    /// Periods since the start of year 0, or the row of the calendar.
    index: i64,
    days: Option<CalendarKey>,
}

impl fmt::Debug for Period {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Period({self}, {})", self.frequency)
    }
}

impl Period {
    /// Row `number` of undated data.
    pub fn undated(number: i64) -> Self {
        Self::of_index(Frequency::Undated, number)
    }

    pub(crate) fn of_index(frequency: Frequency, index: i64) -> Self {
        Self { frequency, index, days: None }
    }

    /// The first day of a calendar.
    pub(crate) fn of_calendar(frequency: Frequency, calendar: Calendar) -> Self {
        Self { frequency, index: 0, days: Some(CalendarKey::of(calendar)) }
    }

    fn day(self) -> Option<i64> {
        self.days.map(|days| days.calendar().day(self.index))
    }

    /// Its frequency.
    pub fn frequency(self) -> Frequency {
        self.frequency
    }

    /// The period `steps` later, or earlier if `steps` is negative.
    #[must_use]
    pub fn offset(self, steps: i64) -> Self {
        Self { index: self.index.saturating_add(steps), ..self }
    }

    /// The number of periods from `earlier` to this one.
    pub fn since(self, earlier: Self) -> Result<i64> {
        if self.frequency != earlier.frequency {
            return Err(DataError::Frequency { expected: earlier.frequency, found: self.frequency });
        } else if self.days != earlier.days {
            return Err(DataError::Format(format!(
                "{} series must come from one file to be combined",
                self.frequency
            )));
        }
        Ok(self.index.saturating_sub(earlier.index))
    }

    /// Its start as a number for a time axis: 1959Q3 is 1959.5.
    pub fn position(self) -> f64 {
        self.day().map_or(self.index as f64 / self.frequency.per_year() as f64, calendar::position)
    }

    /// Parses `text` as a period of the same data as this one: a row number for undated data, and
    /// for daily or weekly data their first day on or after an ISO date. For other data such a date
    /// stands for the period that it lies in.
    pub fn parse_like(self, text: &str) -> Result<Self> {
        self.parse_near(text, false)
    }

    /// With `earlier`, a day that the data skip stands for their day before it.
    pub(crate) fn parse_near(self, text: &str, earlier: bool) -> Result<Self> {
        let numbers: Option<Vec<i64>> = text.trim().split('-').map(|part| digits(part, 1..=4)).collect();
        match (text.trim().parse(), self.days.map(CalendarKey::calendar), numbers.as_deref()) {
            (Ok(number), ..) if self.frequency == Frequency::Undated => Ok(Self::undated(number)),
            (_, Some(days), Some(&[year, month, day])) => {
                let day = calendar::day_number(year, month, day)
                    .ok_or(DataError::NotADate { text: text.into() })?;
                Ok(Self {
                    index: if earlier { days.row_from(day + 1) - 1 } else { days.row_from(day) },
                    ..self
                })
            }
            (_, None, Some(&[year, month, day]))
                if self.frequency != Frequency::Undated
                    && year >= 1000
                    && calendar::day_number(year, month, day).is_some() =>
            {
                Ok(Self::of_index(self.frequency, (12 * year + month - 1) * self.frequency.per_year() / 12))
            }
            _ => text.parse(),
        }
    }
}

/// A run of ASCII digits of an allowed length, as a number.
fn digits(text: &str, lengths: std::ops::RangeInclusive<usize>) -> Option<i64> {
    (lengths.contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_digit()))
        .then(|| text.parse().ok())?
}

impl FromStr for Period {
    type Err = DataError;

    fn from_str(text: &str) -> Result<Self> {
        let upper = text.trim().to_ascii_uppercase();
        let separators = [' ', '-', ':', '/'];
        let (frequency, year, part) = if let Some((quarter, year)) =
            upper.strip_prefix('Q').and_then(|rest| rest.split_once(separators))
        {
            (Frequency::Quarterly, year, quarter)
        } else if let Some((year, quarter)) = upper.split_once('Q') {
            (Frequency::Quarterly, year, quarter)
        } else if let Some((year, month)) =
            upper.split_once('M').or(upper.split_once('-').filter(|(_, month)| month.len() == 2))
        {
            (Frequency::Monthly, year, month)
        } else {
            (Frequency::Annual, &*upper, "1")
        };
        let part = digits(part, 1..=2).filter(|part| (1..=frequency.per_year()).contains(part));
        match (digits(year.trim_end_matches(separators), 4..=4), part) {
            (Some(year), Some(part)) => Ok(Self::of_index(frequency, year * frequency.per_year() + part - 1)),
            _ => Err(DataError::NotADate { text: text.into() }),
        }
    }
}

impl fmt::Display for Period {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let per_year = self.frequency.per_year();
        let (year, part) = (self.index.div_euclid(per_year), self.index.rem_euclid(per_year) + 1);
        f.pad(&match self.frequency {
            Frequency::Undated => year.to_string(),
            Frequency::Annual => format!("{year:04}"),
            Frequency::Quarterly => format!("{year:04}Q{part}"),
            Frequency::Monthly => format!("{year:04}M{part:02}"),
            Frequency::Weekly | Frequency::Daily => {
                let (year, month, day) = calendar::date(self.day().unwrap_or(0));
                format!("{year:04}-{month:02}-{day:02}")
            }
        })
    }
}
