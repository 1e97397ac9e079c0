use std::f64::consts::PI;

use macrobayes_data::Period;

use crate::error::{Result, require};

/// The most periods that an analysis looks ahead.
const LONGEST_HORIZON: usize = 100_000;

/// The time axis of a result.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Timeline {
    /// Periods after a shock or a forecast origin.
    Horizons(std::ops::Range<usize>),
    /// Dates.
    Periods(Vec<Period>),
    /// One point: the limit of a long horizon.
    LongRun,
    /// So many frequencies, evenly spaced from 0 to pi radians a period.
    Frequencies(usize),
}

impl Timeline {
    pub(crate) fn horizons(first: usize, count: usize) -> Result<Self> {
        require((1..=LONGEST_HORIZON).contains(&count), "number of periods ahead", "from 1 to 100,000")?;
        Ok(Self::Horizons(first..first + count))
    }

    /// The `count` periods that follow `last`.
    #[doc(hidden)]
    pub fn after(last: Period, count: usize) -> Result<Self> {
        Self::horizons(1, count)?;
        Ok(Self::Periods((1..=count as i64).map(|steps| last.offset(steps)).collect()))
    }

    /// Each point as a number for an axis.
    pub fn positions(&self) -> Vec<f64> {
        match self {
            Self::Horizons(range) => range.clone().map(|horizon| horizon as f64).collect(),
            Self::Periods(periods) => periods.iter().map(|period| period.position()).collect(),
            Self::LongRun => vec![0.0],
            Self::Frequencies(count) => {
                (0..*count).map(|place| PI * place as f64 / ((*count).max(2) - 1) as f64).collect()
            }
        }
    }

    /// Each point as text.
    pub fn labels(&self) -> Vec<String> {
        match self {
            Self::Horizons(range) => range.clone().map(|horizon| horizon.to_string()).collect(),
            Self::Periods(periods) => periods.iter().map(Period::to_string).collect(),
            Self::LongRun => vec!["long run".into()],
            Self::Frequencies(_) => {
                self.positions().iter().map(|frequency| format!("{frequency:.4}")).collect()
            }
        }
    }
}
