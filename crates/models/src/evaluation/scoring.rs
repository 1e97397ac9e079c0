//! Holds one forecast against its outcomes.

use std::sync::atomic::Ordering;

use macrobayes_data::Dataset;
use ndarray::{ArrayView1, array, s};
use serde::{Deserialize, Serialize};

use super::Window;
use super::real_time::unpublished;
use super::units::Units;
use crate::ModelError;
use crate::analysis::{Forecast, Mixture};
use crate::error::{Result, position, require};

/// The fields of a [`ScoredForecast`](super::ScoredForecast), as a checkpoint holds them.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Cell {
    pub(super) outcome: f64,
    pub(super) mean: f64,
    pub(super) median: f64,
    pub(super) log_score: f64,
    pub(super) crps: f64,
    pub(super) pit: f64,
    /// The effective number of draws behind the log score, if it is of the model's own density.
    pub(super) support: Option<f64>,
}

/// What became of one model in one window.
#[derive(Serialize, Deserialize)]
pub(super) struct Sheet {
    /// For each variable that was forecast, a cell at each horizon that has an outcome.
    pub(super) cells: Vec<(String, Vec<Option<Cell>>)>,
    pub(super) warnings: Vec<String>,
}

/// `E|X - y| - E|X - X'| / 2` over the `sorted` draws (Gneiting and Raftery 2007).
fn crps(sorted: &[f64], outcome: f64) -> f64 {
    let count = sorted.len() as f64;
    // The same as twice the mean quantile loss, whose terms are all positive.
    let loss = |(i, &x): (usize, &f64)| (f64::from(outcome < x) - (i as f64 + 0.5) / count) * (x - outcome);
    2.0 * sorted.iter().enumerate().map(loss).sum::<f64>() / count
}

/// In the model's own units. The draws of all windows share their shocks, whose errors would not
/// average out, so a density is used wherever there is one.
fn cell(draws: ArrayView1<'_, f64>, density: Option<Mixture>, outcome: f64) -> Cell {
    let (mut sorted, count) = (draws.to_vec(), draws.len());
    sorted.sort_unstable_by(f64::total_cmp);
    let median = sorted[(count - 1) / 2].midpoint(sorted[count / 2]);
    if let Some(law) = density {
        return Cell {
            outcome,
            mean: law.mean(),
            median: law.median(median),
            log_score: law.log_density(outcome),
            crps: law.crps(outcome),
            pit: law.cdf(outcome),
            support: Some(law.support(outcome)),
        };
    }
    let mean = draws.sum() / count as f64;
    let fitted = (sorted[0] < sorted[count - 1]).then(|| array![[mean, draws.var(1.0)]]);
    let ranks = sorted.partition_point(|&x| x < outcome) + sorted.partition_point(|&x| x <= outcome);
    let (log_score, pit) = match fitted.and_then(|law| Mixture::new(law.view())) {
        Some(law) => (law.log_density(outcome), 0.5 * ranks as f64 / count as f64),
        None => (f64::NAN, f64::NAN),
    };
    Cell { outcome, mean, median, log_score, crps: crps(&sorted, outcome), pit, support: None }
}

/// Scores the `variables` of a forecast that was made in `window`, given all the `data`.
pub(super) fn score(
    forecast: &Forecast,
    window: Window,
    (data, variables): (&Dataset, &[String]),
    horizons: &[usize],
) -> Result<Sheet> {
    let (periods, origin) = (forecast.periods(), window.origin());
    // In real time a forecast may also be of the periods up to the origin that were not all published.
    let (start, last) = (periods[0].since(origin)?, periods[0].offset(-1));
    if start > 1 || start < 1 && !window.is_real_time() && !window.is_all_given.load(Ordering::Relaxed) {
        let requirement = format!("made from data that end with the window, but its data end in {last}");
        return Err(ModelError::Setting { setting: "forecast", requirement });
    }
    let length = (horizons[horizons.len() - 1] as i64 + 1 - start) as usize;
    require(periods.len() >= length, "forecast", &format!("{length} periods long"))?;
    let dense = Vec::from_iter(variables.iter().filter(|name| forecast.has_density_of(name)).cloned());
    let (draws, normals) = (forecast.draws(), forecast.normals(&dense)?);
    let row = origin.since(data.periods()[0])? as usize;
    let of_variable = |name: &String| {
        let (i, outcomes) = (position("variable", forecast.names(), name)?, data.series(name)?);
        let units = Units::between(window.data(), forecast.history(), name)?;
        let is_published = unpublished(window.data().series(name)?.values()) == 0;
        if horizons[0] == 0 && !is_published && start > 0 {
            let requirement = format!("one that has {name:?} in {origin}, but it starts in {}", periods[0]);
            return Err(ModelError::Setting { setting: "forecast to score at horizon 0", requirement });
        }
        let at = |&h: &usize| {
            let outcome = outcomes
                .values()
                .get(row + h)
                .copied()
                .filter(|x| !x.is_nan() && (h > 0 || !is_published))?;
            let t = (h as i64 - start) as usize;
            let own = normals.as_ref().zip(dense.iter().position(|known| known == name));
            let density = own.and_then(|(all, k)| Mixture::new(all.slice(s![.., t, k, ..])));
            let own = cell(draws.slice(s![.., t, i]), density, units.in_model(outcome, h));
            Some(Cell {
                outcome,
                mean: units.in_data(own.mean, h),
                median: units.in_data(own.median, h),
                log_score: own.log_score - units.scale.abs().ln(),
                crps: own.crps * units.scale.abs(),
                pit: if units.scale < 0.0 { 1.0 - own.pit } else { own.pit },
                ..own
            })
        };
        Ok((name.clone(), horizons.iter().map(at).collect()))
    };
    let cells = variables.iter().map(of_variable).collect::<Result<_>>()?;
    Ok(Sheet { cells, warnings: window.into_warnings() })
}
