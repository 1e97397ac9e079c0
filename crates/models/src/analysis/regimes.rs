//! When each regime held, and for how long.

use macrobayes_data::Period;
use ndarray::{Array2, ArrayView2, Axis, s};

use crate::error::{Result, require};

/// The posterior probability of each regime in each period. Column 0 is regime 1.
#[derive(Clone, Debug, PartialEq)]
pub struct RegimeProbabilities {
    pub(crate) periods: Vec<Period>,
    pub(crate) smoothed: Array2<f64>,
    pub(crate) filtered: Array2<f64>,
    pub(crate) durations: Durations,
    pub(crate) has_breaks: bool,
}

impl RegimeProbabilities {
    /// The periods.
    pub fn periods(&self) -> &[Period] {
        &self.periods
    }

    /// The probabilities given all the data, by period and regime.
    pub fn smoothed(&self) -> ArrayView2<'_, f64> {
        self.smoothed.view()
    }

    /// The probabilities given the data up to each period, averaged over parameters that come from
    /// all the data.
    pub fn filtered(&self) -> ArrayView2<'_, f64> {
        self.filtered.view()
    }

    /// How long the regimes are expected to last.
    pub fn durations(&self) -> &Durations {
        &self.durations
    }

    /// The posterior of the dates, if the regimes are [breaks](crate::blocks::Regimes::breaks).
    pub fn break_dates(&self) -> Result<BreakDates> {
        let breaks = self.smoothed.ncols() - 1;
        require(
            self.has_breaks && breaks > 0,
            "regimes that have break dates",
            "`Regimes::breaks`, with at least one",
        )?;
        let passed = |t: usize, j: usize| self.smoothed.slice(s![t, j + 1..]).sum();
        let probabilities = Array2::from_shape_fn((self.periods.len(), breaks), |(t, j)| {
            (passed(t, j) - t.checked_sub(1).map_or(0.0, |before| passed(before, j))).max(0.0)
        });
        Ok(BreakDates { periods: self.periods.clone(), probabilities })
    }
}

/// Draws of each regime's expected duration in periods. It is infinite for a regime that is never
/// left, and its posterior mean often is too, so read the quantiles.
#[derive(Clone, Debug, PartialEq)]
pub struct Durations(pub(crate) Array2<f64>);

fn check_probabilities(probabilities: &[f64]) -> Result<()> {
    require(probabilities.iter().all(|p| (0.0..=1.0).contains(p)), "probability", "from 0 to 1")
}

impl Durations {
    /// The values, by draw and regime.
    pub fn draws(&self) -> ArrayView2<'_, f64> {
        self.0.view()
    }

    /// The draws nearest to these quantiles, by regime and probability.
    pub fn quantiles(&self, probabilities: &[f64]) -> Result<Array2<f64>> {
        check_probabilities(probabilities)?;
        let mut table = Array2::zeros((self.0.ncols(), probabilities.len()));
        for (draws, mut row) in self.0.axis_iter(Axis(1)).zip(table.rows_mut()) {
            let mut sorted = draws.to_vec();
            sorted.sort_by(f64::total_cmp);
            let nearest = |p: &f64| sorted[(p * (sorted.len() - 1) as f64).round() as usize];
            row.iter_mut().zip(probabilities).for_each(|(to, p)| *to = nearest(p));
        }
        Ok(table)
    }
}

/// The posterior of the date of each break, which is the first period of the new regime.
#[derive(Clone, Debug, PartialEq)]
pub struct BreakDates {
    periods: Vec<Period>,
    probabilities: Array2<f64>,
}

impl BreakDates {
    /// The periods. In a model of a switching mean, the first stands for the presample too.
    pub fn periods(&self) -> &[Period] {
        &self.periods
    }

    /// The probabilities, by period and break.
    pub fn probabilities(&self) -> ArrayView2<'_, f64> {
        self.probabilities.view()
    }

    /// The most probable date of each break.
    pub fn modes(&self) -> Vec<Period> {
        let modes = self.probabilities.axis_iter(Axis(1)).filter_map(|law| {
            self.periods.iter().zip(law).max_by(|a, b| a.1.total_cmp(b.1)).map(|(period, _)| *period)
        });
        modes.collect()
    }

    /// For each break, the first date by which it has happened with this probability.
    pub fn quantile(&self, probability: f64) -> Result<Vec<Period>> {
        check_probabilities(&[probability])?;
        let mut passed = self.probabilities.clone();
        passed.accumulate_axis_inplace(Axis(0), |before, now| *now += before);
        let dates = passed.axis_iter(Axis(1)).map(|passed| {
            let target = probability * passed[passed.len() - 1];
            self.periods[passed.iter().position(|&p| p > 0.0 && p >= target).unwrap_or(0)]
        });
        Ok(dates.collect())
    }
}
