//! Undoes what a model did to a series within its window.

use macrobayes_data::Dataset;
use ndarray::{Array2, Axis, s};

use crate::ModelError;
use crate::dense::{first_dependent, norm, solve_upper, triangle};
use crate::error::Result;

/// `data = level + slope * (periods after the origin) + scale * (the model's series)`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Units {
    level: f64,
    slope: f64,
    pub(super) scale: f64,
}

impl Units {
    /// From a series as the `window` has it, and as a model's `history` does.
    pub(super) fn between(window: &Dataset, history: &Dataset, name: &str) -> Result<Self> {
        let (given, used) = (window.series(name)?, history.series(name)?);
        let (shift, last) = (given.first_period().since(used.first_period())?, given.values().len() - 1);
        let row = |(t, &y): (usize, &f64)| {
            let x = *used.values().get(usize::try_from(shift + t as i64).ok()?)?;
            (!(x + y).is_nan()).then_some([1.0, t as f64 - last as f64, x, y])
        };
        let mut rows = Array2::from(Vec::from_iter(given.values().iter().enumerate().filter_map(row)));
        if rows.nrows() > 0 && rows.column(2) == rows.column(3) {
            return Ok(Self { level: 0.0, slope: 0.0, scale: 1.0 });
        }
        let unlike = || {
            ModelError::setting(
                "history of a forecast",
                &format!(
                    "the evaluation's data, up to a scale, a mean and a linear trend; {name:?} is another series"
                ),
            )
        };
        let means =
            rows.slice(s![.., 2..]).mean_axis(Axis(0)).filter(|_| rows.nrows() > 4).ok_or_else(unlike)?;
        rows.slice_mut(s![.., 2..]).scaled_add(-1.0, &means);
        let root = triangle(&rows);
        let explaining = root.slice(s![..3, ..3]);
        // What is left may only be the rounding of the levels.
        let rounding = 1e-8 * norm(&rows.column(3)) + 1e-13 * means[1].abs() * (rows.nrows() as f64).sqrt();
        if first_dependent(&explaining).is_some()
            || !(root[[3, 3]] <= rounding && root[[2, 3]].abs() > 100.0 * rounding)
        {
            return Err(unlike());
        }
        let weights = solve_upper(&explaining, &root.slice(s![..3, 3..]));
        let (slope, scale) = (weights[[1, 0]], weights[[2, 0]]);
        Ok(Self { level: weights[[0, 0]] + means[1] - scale * means[0], slope, scale })
    }

    pub(super) fn in_data(self, value: f64, horizon: usize) -> f64 {
        self.level + self.slope * horizon as f64 + self.scale * value
    }

    pub(super) fn in_model(self, value: f64, horizon: usize) -> f64 {
        (value - self.in_data(0.0, horizon)) / self.scale
    }
}
