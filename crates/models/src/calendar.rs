//! How the periods of one frequency lie inside those of a lower one.

use std::ops::Range;

use macrobayes_data::{Dataset, Frequency, Period};
use ndarray::{Array2, ArrayView1, s};

use crate::ModelError;
use crate::error::{Result, check_names, position};

/// What a value of a lower frequency says of the periods that it covers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Aggregation {
    /// It is their mean.
    Average,
    /// It is their sum.
    Sum,
    /// It is the value of the last one.
    EndOfPeriod,
    /// It is the change in the mean of a log level, whose changes they are: for months in a quarter, five of them
    /// with the weights 1/3, 2/3, 1, 2/3 and 1/3 (Mariano and Murasawa 2003). Only a factor model takes it.
    Growth,
}

/// The periods in a year, and the first of year 0.
fn year(frequency: Frequency) -> Option<(i64, Period)> {
    let (count, origin) = match frequency {
        Frequency::Annual => (1, "0000"),
        Frequency::Quarterly => (4, "0000Q1"),
        Frequency::Monthly => (12, "0000M01"),
        _ => return None,
    };
    Some((count, origin.parse().ok()?))
}

/// A column of the data that is seen at a lower frequency. Its values stand in the last row of each
/// of its periods.
#[derive(Clone, Debug)]
pub(crate) struct Aggregate {
    pub(crate) column: usize,
    pub(crate) aggregation: Aggregation,
    /// The rows in each of its periods.
    pub(crate) length: usize,
    /// Its first period that begins inside the data, and the row at which it does.
    pub(crate) first: (Period, usize),
}

impl Aggregate {
    pub(crate) fn new(
        data: &Dataset,
        (name, column): (&str, usize),
        own: Frequency,
        aggregation: Aggregation,
    ) -> Result<Self> {
        let years = year(data.frequency()).zip(year(own)).filter(|(high, low)| high.0 > low.0);
        let Some(((high, origin), (low, own_origin))) = years else {
            return Err(ModelError::NotNested { series: name.into(), own, model: data.frequency() });
        };
        let (length, start) = (high / low, data.periods()[0].since(origin)?);
        let first = (start + length - 1).div_euclid(length);
        let first = (own_origin.offset(first), (first * length - start) as usize);
        Ok(Self { column, aggregation, length: length as usize, first })
    }

    /// Those that are `declared` by name, each with its frequency.
    pub(crate) fn all(data: &Dataset, declared: &[(String, Frequency, Aggregation)]) -> Result<Vec<Self>> {
        check_names("aggregate", &Vec::from_iter(declared.iter().map(|(name, ..)| name.clone())))?;
        let checked = |(name, frequency, aggregation): &(String, Frequency, Aggregation)| {
            let own =
                Self::new(data, (name, position("series", data.names(), name)?), *frequency, *aggregation)?;
            own.check(data).map(|()| own)
        };
        declared.iter().map(checked).collect()
    }

    /// A column that has the frequency of the data.
    pub(crate) fn of_itself(data: &Dataset, column: usize) -> Self {
        Self { column, aggregation: Aggregation::EndOfPeriod, length: 1, first: (data.periods()[0], 0) }
    }

    /// The rows of its period number `place`, from the first.
    pub(crate) fn rows(&self, place: usize) -> Range<usize> {
        self.first.1 + place * self.length..self.first.1 + (place + 1) * self.length
    }

    /// The number of its periods that lie inside so many rows.
    pub(crate) fn count(&self, rows: usize) -> usize {
        rows.saturating_sub(self.first.1) / self.length
    }

    /// The weights of the series' values in one of its own, from the last row backwards.
    pub(crate) fn weights(&self) -> Vec<f64> {
        let length = self.length as f64;
        match self.aggregation {
            Aggregation::Average => vec![length.recip(); self.length],
            Aggregation::Sum => vec![1.0; self.length],
            Aggregation::EndOfPeriod => vec![1.0],
            Aggregation::Growth => {
                (1..2 * self.length).map(|k| k.min(2 * self.length - k) as f64 / length).collect()
            }
        }
    }

    /// Its values in those periods, if the model's series is this one. One that reaches back before it is NaN.
    pub(crate) fn of(&self, series: ArrayView1<'_, f64>) -> Vec<f64> {
        let weights = self.weights();
        let in_period = |place: usize| match self.rows(place).end {
            end if end < weights.len() => f64::NAN,
            end => {
                series.slice(s![..end;-1]).iter().zip(&weights).map(|(value, weight)| value * weight).sum()
            }
        };
        (0..self.count(series.len())).map(in_period).collect()
    }

    /// Removes any value that reaches back before the first row.
    pub(crate) fn clear_early(&self, values: &mut Array2<f64>) {
        let rows = (self.weights().len() - 1).min(values.nrows());
        values.slice_mut(s![..rows, self.column]).fill(f64::NAN);
    }

    /// Fails if a value stands elsewhere than at the end of one of its periods.
    pub(crate) fn check(&self, data: &Dataset) -> Result<()> {
        let misplaced =
            |&t: &usize| !data.values()[[t, self.column]].is_nan() && (t + 1) % self.length != self.first.1;
        (0..data.periods().len()).find(misplaced).map_or(Ok(()), |t| {
            let (name, own, period) =
                (&data.names()[self.column], self.first.0.frequency(), data.periods()[t]);
            let need =
                format!("at the ends of its periods, but the {own} series {name:?} has one in {period}");
            Err(ModelError::setting("values of an aggregate", &need))
        })
    }
}

/// The data with the series of `lower` after them, lengthened if those end later. Periods that
/// end before the data are left out.
pub(crate) fn joined(data: &Dataset, lower: &Dataset, aggregation: Aggregation) -> Result<Dataset> {
    let calendar = Aggregate::new(data, (&lower.names()[0], 0), lower.frequency(), aggregation)?;
    let (offset, (rows, columns), mut cells) =
        (lower.periods()[0].since(calendar.first.0)?, data.values().dim(), Vec::new());
    for ((t, i), &value) in lower.values().indexed_iter().filter(|(_, value)| !value.is_nan()) {
        let end = calendar.first.1 as i64 + (offset + t as i64 + 1) * calendar.length as i64;
        cells.extend(usize::try_from(end - 1).ok().map(|row| ((row, columns + i), value)));
    }
    let length = cells.last().map_or(rows, |((t, _), _)| rows.max(t + 1));
    let mut values = Array2::from_elem((length, columns + lower.names().len()), f64::NAN);
    values.slice_mut(s![..rows, ..columns]).assign(&data.values());
    cells.into_iter().for_each(|(cell, value)| values[cell] = value);
    Ok(Dataset::new(data.names().iter().chain(lower.names()), data.periods()[0], values)?)
}

/// The data without their sums over several periods, which are no values of the hidden series.
pub(crate) fn without_sums(data: &Dataset, aggregates: &[Aggregate]) -> Result<Dataset> {
    let mut values = data.values().to_owned();
    aggregates
        .iter()
        .filter(|one| one.weights().len() > 1)
        .for_each(|one| values.column_mut(one.column).fill(f64::NAN));
    Ok(Dataset::new(data.names(), data.periods()[0], values)?)
}
