//! Which series a new spec takes, and which of them it turns into growth rates.

use macrobayes_data::{Dataset, correlation};
use ndarray::{Array1, ArrayView1, s};

use crate::error::Result;

/// A series trends if it is so correlated with time.
const TRENDING: f64 = 0.85;
/// A series is persistent if it is so correlated with its last value.
const PERSISTENT: f64 = 0.8;
/// Two series that are so correlated are one, as a price index's growth and the inflation rate are.
const SAME: f64 = 0.995;
/// A positive series that spans less than this ratio may be in logs already.
const LEAST_GROWTH: f64 = 1.5;
/// Parts of the usual names of a policy rate, the likeliest first.
const POLICY_RATES: [&str; 5] = ["policy", "funds", "ffr", "tbil", "tb3m"];

/// Whether a series stays close to its last value, as a price or a level does.
pub(super) fn is_persistent(series: ArrayView1<'_, f64>) -> bool {
    series.len() > 2 && correlation(series.slice(s![1..]), series.slice(s![..-1])) > PERSISTENT
}

/// What makes a series stationary.
#[derive(Clone, Copy)]
pub(super) enum Change {
    Difference,
    Growth,
}

impl Change {
    /// What turns a price, which unlike a return is close to its last value, into a return.
    pub(super) fn of_price(series: ArrayView1<'_, f64>) -> Option<Self> {
        is_persistent(series).then_some(if series.iter().any(|&x| x <= 0.0) {
            Self::Difference
        } else {
            Self::Growth
        })
    }

    pub(super) fn of_trend(series: ArrayView1<'_, f64>) -> Option<Self> {
        let (least, most) =
            (series.fold(f64::INFINITY, |a, &b| a.min(b)), series.fold(0.0, |a, &b| b.max(a)));
        let grows = least > 0.0 && most > LEAST_GROWTH * least;
        let (levels, time) =
            (if grows { series.ln() } else { series.to_owned() }, (0..series.len()).map(|t| t as f64));
        let trends = correlation(levels.view(), Array1::from_iter(time).view()).abs() > TRENDING;
        trends.then_some(if grows { Self::Growth } else { Self::Difference })
    }

    /// `series` is as a formula names it.
    pub(super) fn formula(self, series: &str) -> String {
        match self {
            Self::Difference => format!("diff({series})"),
            Self::Growth => format!("100 * diff(log({series}))"),
        }
    }
}

/// The data with each series that needs a `change` replaced by it, and the names of those.
pub(super) fn changed(
    data: &Dataset,
    change: fn(ArrayView1<'_, f64>) -> Option<Change>,
) -> Result<(Dataset, Vec<(String, Change)>)> {
    let (mut values, mut changes) = (data.values().to_owned(), Vec::new());
    for (name, mut series) in data.names().iter().zip(values.columns_mut()) {
        let Some(change) = change(series.view()) else { continue };
        let mut last = f64::NAN;
        for x in &mut series {
            let level = if let Change::Growth = change { 100.0 * x.ln() } else { *x };
            *x = level - std::mem::replace(&mut last, level);
        }
        changes.push((name.clone(), change));
    }
    Ok((Dataset::new(data.names(), data.periods()[0], values)?, changes))
}

/// The first of these series that do not repeat an earlier one.
pub(super) fn distinct(data: &Dataset, names: Vec<String>, most: usize) -> Vec<String> {
    let (values, mut kept) = (data.values(), Vec::<usize>::new());
    for i in names.iter().filter_map(|name| data.names().iter().position(|known| known == name)) {
        let repeats = |&j: &usize| correlation(values.column(i), values.column(j)).abs() > SAME;
        if kept.len() < most && !kept.iter().any(repeats) {
            kept.push(i);
        }
    }
    kept.into_iter().map(|i| data.names()[i].clone()).collect()
}

/// The series that is named most like a policy rate, if any.
pub(super) fn policy_rate(names: &[String]) -> Option<&String> {
    POLICY_RATES.iter().find_map(|part| names.iter().find(|name| name.to_lowercase().contains(part)))
}
