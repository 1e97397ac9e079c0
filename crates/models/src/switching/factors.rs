//! Factors that scale whole groups of coefficients, and average one over the regimes.
//!
//! Fixing the first regime's instead would make the prior depend on the labels.

use macrobayes_distributions::functions::LN_TWO_PI;
use macrobayes_distributions::{Stream, standard_normal};
use macrobayes_mcmc::slice_step;
use ndarray::{Array1, Array2, Axis, s};
use rand::RngExt;

use super::layout::Layout;
use crate::dense::{normals, solve_upper, triangle};
use crate::error::{Result, require};

/// A group's factors are `N(1, spread²)`, given that their mean is one.
#[derive(Debug)]
pub(super) struct Factors {
    spread: f64,
    /// Where they lie among the values, by regime and group.
    places: Array2<usize>,
    /// The group of each regressor, if it has one.
    group_of: Vec<Option<usize>>,
}

/// The periods of one state, in a regression whose errors are standard normal.
pub(super) struct StateRows {
    pub(super) regime: usize,
    /// The regressors before any factor, and then the response.
    pub(super) rows: Array2<f64>,
    /// Which coefficient each regressor has.
    pub(super) places: Vec<usize>,
}

impl Factors {
    /// The default prior sd.
    pub(super) const SPREAD: f64 = 1.0;

    /// For some `groups` of each copy of a `part`.
    pub(super) fn new(
        layout: &Layout,
        part: usize,
        groups: std::ops::Range<usize>,
        group_of: Vec<Option<usize>>,
        spread: f64,
    ) -> Result<Self> {
        require(
            spread > 0.0 && spread.is_finite(),
            "spread of the switching factors",
            "positive and finite",
        )?;
        let place = |(regime, group): (usize, usize)| layout.copy(part, regime).start + groups.start + group;
        Ok(Self {
            spread,
            group_of,
            places: Array2::from_shape_fn((layout.copies(part), groups.len()), place),
        })
    }

    pub(super) fn groups(&self) -> usize {
        self.places.ncols()
    }

    /// What each regressor is multiplied by in a regime.
    pub(super) fn scales(&self, values: &[f64], regime: usize) -> Vec<f64> {
        self.group_of
            .iter()
            .map(|group| group.map_or(1.0, |group| values[self.places[[regime, group]]]))
            .collect()
    }

    pub(super) fn draw_prior(&self, values: &mut [f64], rng: &mut Stream) {
        for places in self.places.columns() {
            let gaps = places.mapv(|_| self.spread * standard_normal(rng));
            let mean = gaps.sum() / gaps.len() as f64;
            places.iter().zip(gaps).for_each(|(&place, gap)| values[place] = 1.0 + gap - mean);
        }
    }

    /// The density of all but the last regime's.
    pub(super) fn log_prior(&self, values: &[f64]) -> f64 {
        let squares: f64 =
            self.places.iter().map(|&place| ((values[place] - 1.0) / self.spread).powi(2)).sum();
        let count = self.places.nrows() as f64;
        0.5 * (self.groups() as f64 * (count.ln() - (count - 1.0) * (LN_TWO_PI + 2.0 * self.spread.ln()))
            - squares)
    }

    /// The triangle of all rows, with the factors applied.
    fn triangle(&self, prior: &Array2<f64>, data: &[StateRows], values: &[f64]) -> Array2<f64> {
        let (size, mut next) = (prior.nrows(), prior.nrows());
        let mut rows =
            Array2::zeros((size + 1 + data.iter().map(|own| own.rows.nrows()).sum::<usize>(), size + 1));
        rows.slice_mut(s![..size, ..]).assign(prior);
        for own in data {
            let scales = self.scales(values, own.regime);
            for ((t, r), x) in own.rows.indexed_iter() {
                rows[[next + t, own.places.get(r).copied().unwrap_or(size)]] =
                    x * scales.get(r).unwrap_or(&1.0);
            }
            next += own.rows.nrows();
        }
        triangle(&rows)
    }

    /// Moves them with the coefficients integrated out, since each of the two pins the other down, and returns a
    /// draw of the coefficients given them. `prior` has a row for each coefficient, laid out like the data's.
    pub(super) fn update(
        &self,
        prior: &Array2<f64>,
        data: &[StateRows],
        values: &mut [f64],
        rng: &mut Stream,
    ) -> Array1<f64> {
        let ((regimes, groups), size) = (self.places.dim(), prior.nrows());
        for _ in 0..(regimes - 1) * groups {
            let (group, first) = (rng.random_range(0..groups), rng.random_range(0..regimes));
            let [up, down] = [first, (first + rng.random_range(1..regimes)) % regimes]
                .map(|regime| self.places[[regime, group]]);
            let (start, sum) = (values[up], values[up] + values[down]);
            let log_density = |factor: f64| {
                (values[up], values[down]) = (factor, sum - factor);
                let root = self.triangle(prior, data, values);
                let logs: f64 = root.diag().iter().take(size).map(|pivot| pivot.ln()).sum();
                self.log_prior(values) - logs - 0.5 * root[[size, size]].powi(2)
            };
            let factor = slice_step(start, self.spread, log_density, rng);
            (values[up], values[down]) = (factor, sum - factor);
        }
        let root = self.triangle(prior, data, values);
        let sides = normals((size, 1), rng) + root.slice(s![..size, size..]);
        solve_upper(&root.slice(s![..size, ..size]), &sides).remove_axis(Axis(1))
    }
}
