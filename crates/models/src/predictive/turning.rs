//! The probabilities of peaks and troughs, from the paths of a forecast.

use ndarray::{Array2, Axis, concatenate};

use crate::ModelError;
use crate::analysis::{Forecast, LabelledArray, ResultKind, Timeline};
use crate::error::{Result, position, require};

/// Dates the turns of a series: a peak is above the `window` periods on either side of it, and a trough is
/// below them (Harding and Pagan 2002).
///
/// ```
/// use macrobayes_data::samples;
/// use macrobayes_mcmc::Sampler;
/// use macrobayes_models::var::Bvar;
/// use macrobayes_models::{Model, TurningPoints};
///
/// let posterior = Bvar::builder(samples::hamilton_gnp()).build()?.sample(&Sampler::new().draws(200))?;
/// let turns = TurningPoints::of("growth").cumulated().probabilities(&posterior.forecast(8)?)?;
/// assert_eq!(turns.shape(), [8, 4]);
/// # Ok::<(), macrobayes_models::ModelError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub struct TurningPoints {
    series: String,
    window: usize,
    is_growth: bool,
}

impl TurningPoints {
    /// Of one series, with a window of two periods, which suits quarters.
    pub fn of(series: &str) -> Self {
        Self { series: series.into(), window: 2, is_growth: false }
    }

    /// Sets the periods on each side. Five is usual for months.
    pub fn window(self, periods: usize) -> Self {
        Self { window: periods, ..self }
    }

    /// Takes the series as a growth rate, and dates the turns of its level.
    pub fn cumulated(self) -> Self {
        Self { is_growth: true, ..self }
    }

    pub(crate) fn series(&self) -> &str {
        &self.series
    }

    /// The share of the forecast's paths with a turn in each period that they decide: from the last `window`
    /// periods of the data, to as many before the horizon. The statistics are `peak` and `trough`, and then
    /// `peak_so_far` and `trough_so_far` for at least one in the periods up to there.
    ///
    /// # Errors
    ///
    /// - [`UnknownName`](ModelError::UnknownName) unless the series is both forecast and observed.
    /// - [`Missing`](ModelError::Missing) if it lacks a value in the last two windows of the data.
    /// - [`Setting`](ModelError::Setting) for a window that is not allowed.
    pub fn probabilities(&self, forecast: &Forecast) -> Result<LabelledArray> {
        let (path, history, window) = (forecast.variable(&self.series)?, forecast.history(), self.window);
        require((1..=1000).contains(&window), "window of a turning point", "from 1 to 1000")?;
        let Timeline::Periods(periods) = path.timeline() else {
            return Err(ModelError::setting("forecast of turning points", "dated"));
        };
        let (column, first) = (
            position("observed series", history.names(), &self.series)?,
            periods[0].offset(-2 * window as i64),
        );
        let known = |t: usize| {
            let period = first.offset(t as i64);
            let row = usize::try_from(period.since(history.periods()[0])?).unwrap_or(usize::MAX);
            let value = history.values().get((row, column)).copied().filter(|x| !x.is_nan());
            value.ok_or_else(|| ModelError::Missing { series: self.series.clone(), period })
        };
        let (past, draws) = ((0..2 * window).map(known).collect::<Result<Vec<_>>>()?, path.draws());
        let mut levels = concatenate![
            Axis(1),
            Array2::from_shape_fn((draws.nrows(), past.len()), |(_, t)| past[t]),
            draws
        ];
        if self.is_growth {
            levels.accumulate_axis_inplace(Axis(1), |before, now| *now += before);
        }
        let mut counts = vec![[0usize; 4]; periods.len()];
        for path in levels.rows() {
            let mut has_turned = [false; 2];
            for (count, around) in counts.iter_mut().zip(path.windows(2 * window + 1)) {
                for (kind, sign) in [1.0, -1.0].into_iter().enumerate() {
                    let turns =
                        (0..around.len()).all(|t| t == window || sign * (around[window] - around[t]) > 0.0);
                    has_turned[kind] |= turns;
                    count[kind] += usize::from(turns);
                    count[2 + kind] += usize::from(has_turned[kind]);
                }
            }
        }
        let row = |(t, count): (usize, [usize; 4])| {
            (first.offset((window + t) as i64), count.map(|count| count as f64 / draws.nrows() as f64))
        };
        let statistics = ["peak", "trough", "peak_so_far", "trough_so_far"];
        let table = LabelledArray::table(
            ResultKind::Table,
            "period",
            statistics,
            counts.into_iter().enumerate().map(row),
        );
        let what = if self.is_growth { "its level" } else { "the series" };
        Ok(table.with_note(format!(
            "The probability that {what} is above (a peak) or below (a trough) the {window} periods on either side."
        )))
    }
}
