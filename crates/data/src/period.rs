use std::fmt;
use std::str::FromStr;

use crate::DataError;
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
}

impl Frequency {
    fn per_year(self) -> i64 {
        match self {
            Self::Undated | Self::Annual => 1,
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

/// A year, quarter or month, or a row number.
///
/// It prints as `1959`, `1959Q1` or `1959M01`, and parses from those, `1959-Q1`, `Q1 1959` and
/// `1959-01`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Period {
    frequency: Frequency,
    /// Periods since the start of year 0.
    index: i64,
}

impl Period {
    /// Row `number` of undated data.
    pub fn undated(number: i64) -> Self {
        Self { frequency: Frequency::Undated, index: number }
    }

    /// The period at this frequency that holds a month, counted from January of year 0.
    pub(crate) fn holding_month(frequency: Frequency, month: i64) -> Self {
        Self { frequency, index: month.div_euclid(12 / frequency.per_year()) }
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
        }
        Ok(self.index.saturating_sub(earlier.index))
    }

    /// Its start as a number for a time axis: 1959Q3 is 1959.5.
    pub fn position(self) -> f64 {
        self.index as f64 / self.frequency.per_year() as f64
    }

    /// Parses `text` as a period of the same kind as this one.
    pub(crate) fn parse_like(self, text: &str) -> Result<Self> {
        match text.trim().parse() {
            Ok(number) if self.frequency == Frequency::Undated => Ok(Self::undated(number)),
            _ => text.parse(),
        }
    }
}

/// A run of ASCII digits of an allowed length, as a number.
pub(crate) fn digits(text: &str, lengths: std::ops::RangeInclusive<usize>) -> Option<i64> {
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
            (Some(year), Some(part)) => Ok(Self { frequency, index: year * frequency.per_year() + part - 1 }),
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
        })
    }
}
