//! One forecast from those of several models.

use macrobayes_data::Dataset;
use ndarray::{Array1, Array3, Axis, s};

use crate::analysis::{Forecast, Paths, Timeline};
use crate::comparison::{mixed_draws, shared_names};
use crate::error::{Result, check_shape, require};

/// Two histories are of different series if they lie further apart than this share of one's standard deviation.
const UNLIKE: f64 = 0.25;

impl Forecast {
    /// The mixture of several models' forecasts, over the series and periods that they share.
    ///
    /// `weights` are in proportion to the models' shares of the draws: all 1 for an equal pool, or those of an
    /// [optimal pool](super::Evaluation::pool). It has a density if every forecast has one. As a
    /// [labelled array](crate::analysis::LabelledArray) it has their warnings, and one for each series whose history differs between the models, as it does in other units.
    ///
    /// # Errors
    /// If a weight is negative or none is positive, or if the forecasts share no series or no period.
    ///
    /// # Examples
    /// ```
    /// use macrobayes_data::samples;
    /// use macrobayes_models::analysis::Forecast;
    /// use ndarray::Array3;
    ///
    /// let history = samples::us_quarterly().select(["unemp"])?;
    /// let low = Forecast::new(&history, Array3::from_elem((1, 4, 1), 8.0))?;
    /// let high = Forecast::new(&history, Array3::from_elem((1, 8, 1), 12.0))?;
    /// let pooled = Forecast::pool(&[low, high], &[3.0, 1.0])?;
    /// assert_eq!(pooled.variable("unemp")?.mean().to_vec(), [9.0; 4]);
    /// # Ok::<(), macrobayes_models::ModelError>(())
    /// ```
    pub fn pool(forecasts: &[Self], weights: &[f64]) -> Result<Self> {
        check_shape("list of a pool's weights", &[weights.len()], &[forecasts.len()])?;
        let total: f64 = weights.iter().sum();
        let are_valid = weights.iter().all(|&weight| weight >= 0.0) && total > 0.0 && total.is_finite();
        require(are_valid, "weights of a pool", "finite and not negative, with a positive sum")?;
        let names = shared_names("series to pool", forecasts.iter().map(|forecast| forecast.names()))?;
        let (latest, skipped, length) = shared_periods(forecasts)?;

        let parts = forecasts.iter().map(|forecast| forecast.select(&names)).collect::<Result<Vec<_>>>()?;
        let counts = Vec::from_iter(parts.iter().map(|part| part.draws().len_of(Axis(0))));
        let sources = mixed_draws(&counts, &Vec::from_iter(weights.iter().map(|weight| weight / total)));
        let mut draws = Array3::zeros((sources.len(), length, names.len()));
        for (mut path, &(model, draw)) in draws.outer_iter_mut().zip(&sources) {
            path.assign(&parts[model].draws().slice(s![draw, skipped[model]..skipped[model] + length, ..]));
        }
        let timeline = Timeline::Periods(latest.periods()[..length].into());
        let mut pooled = Self::of(Paths::new(names.clone(), timeline, draws), latest.history.clone());
        pooled.warnings = warnings(forecasts, &names);
        let names = Vec::from_iter(
            names.into_iter().filter(|name| parts.iter().all(|part| part.has_density_of(name))),
        );
        if names.is_empty() {
            return Ok(pooled);
        }
        let dense = pooled.select(&names)?.with_moments(move |draw| {
            let (model, draw) = sources[draw];
            let moments = parts[model].moments_of_draw(draw, &names)?;
            Ok(moments.map(|all| all.slice_move(s![skipped[model]..skipped[model] + length, ..])))
        });
        Ok(Self { normals: dense.normals, ..pooled })
    }
}

/// The forecast that starts last, the periods of each that come before that, and the number of periods that all have.
fn shared_periods(forecasts: &[Forecast]) -> Result<(&Forecast, Vec<usize>, usize)> {
    let (first, mut starts) = (forecasts[0].periods()[0], Vec::new());
    for forecast in forecasts {
        starts.push(forecast.periods()[0].since(first)?);
    }
    let latest = (0..starts.len()).rev().max_by_key(|&model| starts[model]).unwrap_or(0);
    let skipped = Vec::from_iter(starts.iter().map(|start| (starts[latest] - start) as usize));
    let left = forecasts.iter().zip(&skipped).map(|(one, &skip)| one.periods().len().saturating_sub(skip));
    let length = left.min().unwrap_or(0);
    require(length > 0, "forecasts to pool", "of some common period, and they have none")?;
    Ok((&forecasts[latest], skipped, length))
}

/// Whether two models' data of one name differ, over the periods in which both have values.
fn are_unlike(first: &Dataset, second: &Dataset, name: &str) -> bool {
    let both = || Dataset::from_series([("first", first.series(name)?), ("second", second.series(name)?)]);
    let Ok(both) = both() else { return false };
    let values = both.values();
    let known = values.rows().into_iter().filter(|row| !row.sum().is_nan());
    let (own, gaps): (Vec<f64>, Vec<f64>) = known.map(|row| (row[0], (row[0] - row[1]).powi(2))).unzip();
    own.len() > 1 && gaps.iter().sum::<f64>() / own.len() as f64 > UNLIKE.powi(2) * Array1::from(own).var(0.0)
}

fn warnings(forecasts: &[Forecast], names: &[String]) -> Vec<String> {
    let mut all: Vec<String> = Vec::new();
    for warning in forecasts.iter().flat_map(|forecast| &forecast.warnings) {
        all.extend((!all.contains(warning)).then(|| warning.clone()));
    }
    all.extend(names.iter().filter_map(|name| {
        let other = forecasts.iter().position(|other| are_unlike(&forecasts[0].history, &other.history, name))?;
        Some(format!(
            "the history of {name:?} in forecast {} of the pool is not that in the first; are their units the same?",
            other + 1
        ))
    }));
    all
}
