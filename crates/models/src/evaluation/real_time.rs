//! What was known at each origin, given vintages of the data or the lags of their publication.

use macrobayes_data::{Dataset, Period};
use ndarray::{Array1, Array2, ArrayView1, s};

use crate::ModelError;
use crate::error::{Result, check_names, position, require};

/// A vintage has other units if its last values lie further from the outcomes than so many typical changes.
const REBASED: f64 = 3.0;
const LAST_VALUES: usize = 8;

#[derive(Clone, Debug, Default)]
pub(super) struct RealTime {
    pub(super) lags: Vec<(String, usize)>,
    /// Each with the period in which it came out, the earliest first.
    vintages: Vec<(Period, Dataset)>,
    /// The release that is scored against, from 1.
    pub(super) release: Option<usize>,
}

/// Where a period ends on the time axis, whatever its frequency.
fn end(period: Period) -> f64 {
    period.offset(1).position()
}

/// The series of `data` in the periods of `frame`, with NaN where it has none.
fn values_over(data: &Dataset, frame: &Dataset) -> Result<Array2<f64>> {
    let (own, shift) = (data.select(frame.names())?, frame.periods()[0].since(data.periods()[0])?);
    let at = |t: usize, i: usize| own.values().get((usize::try_from(shift + t as i64).ok()?, i)).copied();
    Ok(Array2::from_shape_fn(frame.values().dim(), |(t, i)| at(t, i).unwrap_or(f64::NAN)))
}

/// The periods at the end of a series that have no value.
pub(super) fn unpublished(series: ArrayView1<'_, f64>) -> usize {
    series.iter().rev().take_while(|x| x.is_nan()).count()
}

impl RealTime {
    pub(super) fn add_vintage(&mut self, published: Period, data: Dataset) {
        let place = self.vintages.partition_point(|(known, _)| end(*known) <= end(published));
        self.vintages.insert(place, (published, data));
    }

    pub(super) fn is_on(&self) -> bool {
        !self.vintages.is_empty() || !self.lags.is_empty()
    }

    pub(super) fn check(&self, data: &Dataset) -> Result<()> {
        check_names(
            "series with a publication lag",
            &Vec::from_iter(self.lags.iter().map(|(name, _)| name.clone())),
        )?;
        self.lags.iter().try_for_each(|(name, _)| position("series", data.names(), name).map(drop))?;
        require(
            self.lags.is_empty() || self.vintages.is_empty(),
            "publication lags",
            "left out if there are vintages",
        )?;
        let has_release = |release: usize| release > 0 && !self.vintages.is_empty();
        require(
            self.release.is_none_or(has_release),
            "release to score against",
            "at least 1, and of vintages",
        )
    }

    /// The first period by whose end some vintage had come out.
    pub(super) fn first_origin(&self, data: &Dataset) -> Option<Period> {
        let first = end(self.vintages.first()?.0);
        data.periods().iter().copied().find(|&period| end(period) > first - 1e-9)
    }

    /// A `window` of the final data as it was known at the end of its last period.
    pub(super) fn known(&self, window: Dataset) -> Result<Dataset> {
        let (first, origin) = (window.periods()[0], window.periods()[window.periods().len() - 1]);
        let published = self.vintages.partition_point(|(date, _)| end(*date) < end(origin) + 1e-9);
        let mut values = match (self.vintages[..published].last(), self.vintages.first()) {
            (Some((_, vintage)), _) => values_over(vintage, &window)?,
            (None, Some((date, _))) => {
                let requirement =
                    format!("no earlier than the first vintage, of {date}, but one is {origin}");
                return Err(ModelError::Setting { setting: "origins", requirement });
            }
            (None, None) => window.values().to_owned(),
        };
        for (name, lag) in &self.lags {
            let (i, known) = (position("series", window.names(), name)?, values.nrows().saturating_sub(*lag));
            values.slice_mut(s![known.., i]).fill(f64::NAN);
        }
        Ok(Dataset::new(window.names(), first, values)?)
    }

    /// What forecasts are scored against: the `data`, or each value in the chosen release.
    pub(super) fn outcomes(&self, data: &Dataset) -> Result<Dataset> {
        let Some(release) = self.release else { return Ok(data.clone()) };
        let mut outcomes = Array2::from_elem(data.values().dim(), f64::NAN);
        let mut releases = Array2::<usize>::zeros(outcomes.dim());
        for (_, vintage) in &self.vintages {
            for (cell, &value) in values_over(vintage, data)?.indexed_iter().filter(|(_, x)| !x.is_nan()) {
                releases[cell] += 1;
                if releases[cell] == release {
                    outcomes[cell] = value;
                }
            }
        }
        Ok(Dataset::new(data.names(), data.periods()[0], outcomes)?)
    }

    /// A warning for each of the `scored` series that the `outcomes` have in other units than this `window`.
    pub(super) fn rebased(
        &self,
        window: &Dataset,
        outcomes: &Dataset,
        scored: &[String],
    ) -> Result<Vec<String>> {
        if self.vintages.is_empty() {
            return Ok(Vec::new());
        }
        let window = window.select(scored)?;
        let (then, later) = (window.values(), values_over(outcomes, &window)?);
        let known = |values: Array1<f64>| Array1::from_iter(values.into_iter().filter(|x| !x.is_nan()));
        let is_rebased = |&(i, _): &(usize, &String)| {
            let changes = known(&then.slice(s![1.., i]) - &then.slice(s![..-1, i]));
            let gaps = known(&later.column(i) - &then.column(i)).abs();
            let gap = gaps.slice(s![gaps.len().saturating_sub(LAST_VALUES)..]).mean();
            gap.is_some_and(|gap| changes.len() > 1 && gap > REBASED * changes.std(0.0))
        };
        let warning = |(_, name): (usize, &String)| {
            format!(
                "its vintage of {name:?} lies far from the outcomes, as after a change of base; score a growth rate"
            )
        };
        Ok(scored.iter().enumerate().filter(is_rebased).map(warning).collect())
    }
}
