//! A square-root filter that can be run backwards.
//!
//! Write the predicted state as `x = mean + root' s + diffuse' d`, with `s` standard normal and
//! `d` flat. A period's observations and the next state are then linear in its *sources*: the
//! standardised measurement errors, `s` and the standardised shocks. One QR decomposition
//! rotates the sources into
//!
//! 1. the forecast errors, which the data reveal;
//! 2. the next period's `s`;
//! 3. a rest, on which no later value depends.
//!
//! Given the next `s`, rotating back with a fresh draw for the rest gives this period's sources.
//! No covariance is inverted or subtracted, so singular and nearly singular models need no care.

use std::ops::Range;

use macrobayes_linalg::kernels::{
    Line, Matrix, Sweep, Vector, add_combination, add_scaled, combination, product, triangularize,
};

use crate::dynamics::Dynamics;
use crate::error::Result;
use crate::initial::Initial;
use crate::observations::{Observations, Peaks};
use crate::sample::Sample;
use crate::{StateSpace, StateSpaceError};

#[derive(Clone, Debug, Default)]
pub(super) struct SquareRootFilter {
    /// May hold more than the last sample's periods.
    periods: Vec<Period>,
    initial: Initial,
    dynamics: Dynamics,
    observations: Observations,
    peaks: Peaks,
    diffuse_peaks: Peaks,
    /// `[Z', T']`.
    system: Matrix,
    /// A row for each source and a column for each observation and next state.
    array: Matrix,
    /// The same columns with all sources at zero, less the observed values.
    centre: Vector,
    block: Matrix,
    columns: Vec<usize>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Period {
    mean: Vector,
    root: Matrix,
    diffuse: Matrix,
    /// The places of `s` and of the shocks among the sources.
    state: Range<usize>,
    shocks: Range<usize>,
    forecast_errors: Vec<f64>,
    reflectors: Matrix,
    weights: Vec<f64>,
    /// Each diffuse observation fixes one `d` as `constant - multipliers' (sources, other d)`.
    eliminations: Vec<Elimination>,
    multipliers: Matrix,
}

#[derive(Clone, Copy, Debug)]
struct Elimination {
    index: usize,
    constant: f64,
}

/// Values of one period's sources and flat coordinates.
#[derive(Clone, Debug, Default)]
pub(super) struct Sources {
    values: Vector,
    /// `s`, then `d`.
    pub(super) coordinates: Vec<f64>,
    residuals: Vec<f64>,
}

impl SquareRootFilter {
    /// Filters the sample and returns its periods.
    pub(super) fn run(&mut self, model: &StateSpace, sample: &Sample<'_>) -> Result<&[Period]> {
        let (n, m) = (sample.periods(), model.states());
        if self.periods.len() < n {
            self.periods.resize_with(n, Period::default);
        }
        self.initial.begin(model, &mut self.dynamics)?;
        self.observations.begin(true);
        self.peaks.reset(m);
        self.diffuse_peaks.reset(m);
        let first = &mut self.periods[0];
        first.mean.reset(m);
        first.mean.copy_from_slice(&self.initial.mean);
        first.diffuse.copy_from(self.initial.diffuse.rows());
        first.root.copy_from(self.initial.root()?);

        for t in 0..n {
            let last = t + 1 == n;
            if self.observations.read(model, sample, t)? || last || model.transition.varies() {
                self.load_system(model, t, last);
            }
            self.fill_array(model, t, last);
            self.eliminate_diffuse(t);
            if !last {
                let (sources, observed) = (self.periods[t].shocks.end, self.observations.len());
                let diffuse = &mut self.periods[t + 1].diffuse;
                diffuse.reset(self.array.nrows() - sources, m);
                (0..diffuse.nrows()).for_each(|k| {
                    diffuse.row_mut(k).copy_from_slice(&self.array.row(sources + k)[observed..])
                });
            } else if let remaining @ 1.. = self.array.nrows() - self.periods[t].shocks.end {
                return Err(StateSpaceError::DiffuseUnresolved { remaining });
            }
            self.rotate(model, t)?;
            if !last {
                self.pass_on(model, t)?;
            }
        }
        Ok(&self.periods[..n])
    }

    fn load_system(&mut self, model: &StateSpace, t: usize, last: bool) {
        let (m, observed) = (model.states(), self.observations.len());
        self.system.reset(m, if last { observed } else { observed + m });
        for j in 0..m {
            let row = self.system.row_mut(j);
            (0..observed).for_each(|i| row[i] = self.observations.loadings[[i, j]]);
            if !last {
                row[observed..].copy_from_slice(self.dynamics.transposed(model, t).row(j));
            }
        }
    }

    /// Fills the rows of the sources, then those of `d`.
    fn fill_array(&mut self, model: &StateSpace, t: usize, last: bool) {
        let (period, observed) = (&mut self.periods[t], self.observations.len());
        self.array.reset(0, self.system.ncols());
        for (i, variance) in
            self.observations.variances.iter().enumerate().filter(|(_, variance)| **variance > 0.0)
        {
            let row = self.array.nrows();
            self.array.resize_rows(row + 1);
            self.array[[row, i]] = variance.sqrt();
        }
        period.state = self.array.nrows()..self.array.nrows() + period.root.nrows();
        product(&mut self.block, period.root.rows(), self.system.rows());
        self.array.extend(self.block.rows());
        if !last {
            let impact = self.dynamics.impact(model, t);
            self.array.resize_rows(period.state.end + impact.nrows());
            (0..impact.nrows()).for_each(|k| {
                self.array.row_mut(period.state.end + k)[observed..].copy_from_slice(impact.row(k))
            });
        }
        period.shocks = period.state.end..self.array.nrows();
        if period.diffuse.nrows() > 0 {
            product(&mut self.block, period.diffuse.rows(), self.system.rows());
            self.array.extend(self.block.rows());
            self.diffuse_peaks.raise_to_root(&period.diffuse);
        }
        self.peaks.raise_to_root(&period.root);
        self.centre.reset(self.system.ncols());
        combination(self.centre.lines_mut(), &period.mean, self.system.rows());
        self.centre.iter_mut().zip(&self.observations.values).for_each(|(centre, value)| *centre -= value);
    }

    /// Solves each observation that loads on `d` for one `d`, and lists the others in `columns`.
    fn eliminate_diffuse(&mut self, t: usize) {
        let period = &mut self.periods[t];
        let sources = period.shocks.end;
        period.eliminations.clear();
        period.multipliers.reset(0, self.array.nrows());
        self.columns.clear();
        for i in 0..self.observations.len() {
            let array = &mut self.array;
            let largest =
                (sources..array.nrows()).max_by(|&a, &b| array[[a, i]].abs().total_cmp(&array[[b, i]].abs()));
            let Some(pivot) = largest.filter(|&row| {
                self.diffuse_peaks.is_diffuse(self.observations.loadings.row(i), array[[row, i]])
            }) else {
                self.columns.push(i);
                continue;
            };
            let (end, step) = (array.nrows() - 1, period.eliminations.len());
            array.swap_rows(pivot, end);
            period.multipliers.resize_rows(step + 1);
            for row in 0..end {
                let multiplier = array[[row, i]] / array[[end, i]];
                period.multipliers[[step, row]] = multiplier;
                array.add_row(row, -multiplier, end);
            }
            let constant = -self.centre[i] / array[[end, i]];
            add_scaled(self.centre.lines_mut(), constant, array.lines(end));
            period.eliminations.push(Elimination { index: pivot - sources, constant });
            array.resize_rows(end);
        }
    }

    /// Triangularises the array, and sets the forecast errors so that the observations hold.
    fn rotate(&mut self, model: &StateSpace, t: usize) -> Result<()> {
        let period = &mut self.periods[t];
        let (sources, errors) = (period.shocks.end, self.columns.len());
        self.array.resize_rows(sources);
        self.columns
            .extend((self.observations.len()..self.array.ncols()).take(sources.saturating_sub(errors)));
        triangularize(
            &mut self.array,
            &self.columns[..self.columns.len().min(sources)],
            &mut period.reflectors,
            &mut period.weights,
        );
        period.forecast_errors.clear();
        for (k, &i) in self.columns[..errors].iter().enumerate() {
            let sd = if k < sources { self.array[[k, i]] } else { 0.0 };
            self.observations.check_variance(model, t, i, sd * sd, &self.peaks)?;
            let error = -self.centre[i] / sd;
            add_scaled(self.centre.lines_mut(), error, self.array.lines(k));
            period.forecast_errors.push(error);
        }
        Ok(())
    }

    /// Reads the next period's mean and root off the triangular array.
    fn pass_on(&mut self, model: &StateSpace, t: usize) -> Result<()> {
        let (observed, errors) = (self.observations.len(), self.periods[t].forecast_errors.len());
        let next = &mut self.periods[t + 1];
        next.mean.reset(model.states());
        for ((mean, centre), intercept) in
            next.mean.iter_mut().zip(&self.centre[observed..]).zip(model.state_intercept.at(t).row(0))
        {
            *mean = centre + intercept;
        }
        next.root.reset(self.columns.len() - errors, model.states());
        for k in 0..next.root.nrows() {
            next.root.row_mut(k)[k..].copy_from_slice(&self.array.row(errors + k)[observed + k..]);
        }
        if next.mean.iter().all(|x| x.is_finite()) {
            Ok(())
        } else {
            Err(StateSpaceError::Overflow { period: t })
        }
    }
}

impl Period {
    /// The number of sources on which no later value depends.
    pub(super) fn rest(&self) -> usize {
        self.shocks.end - self.weights.len()
    }

    /// Replaces the next period's coordinates in `sources` by this one's, with `rest(k)` as the
    /// `k`-th free source. Without `centred`, maps deviations from the mean instead.
    pub(super) fn step_back(&self, sources: &mut Sources, centred: bool, mut rest: impl FnMut(usize) -> f64) {
        let Sources { values, coordinates, residuals } = sources;
        let (errors, pivots, count) = (self.forecast_errors.len(), self.weights.len(), self.shocks.end);
        values.reset(count);
        if centred {
            values[..errors].copy_from_slice(&self.forecast_errors);
        }
        values[errors..pivots].copy_from_slice(&coordinates[..pivots - errors]);
        values[pivots..].iter_mut().enumerate().for_each(|(k, value)| *value = rest(k));
        residuals.clear();
        residuals.resize(pivots, 0.0);
        Sweep::new(self.reflectors.rows(), self.reflectors.rows(), &self.weights)
            .backward(values.lines_mut(), residuals);

        // `residuals` now serves to hold d.
        residuals.clear();
        residuals.extend(coordinates.drain(..).skip(pivots - errors));
        for (step, elimination) in self.eliminations.iter().enumerate().rev() {
            let known: f64 = self
                .multipliers
                .row(step)
                .iter()
                .zip(values.iter().chain(residuals.iter()))
                .map(|(m, x)| m * x)
                .sum();
            residuals.push(if centred { elimination.constant - known } else { -known });
            let end = residuals.len() - 1;
            residuals.swap(elimination.index, end);
        }
        coordinates.extend(values[self.state.clone()].iter().chain(residuals.iter()));
    }

    /// Writes the state at these coordinates; without `centred`, its deviation from the mean.
    pub(super) fn write_state(&self, coordinates: &[f64], centred: bool, state: &mut [Line]) {
        let (finite, flat) = coordinates.split_at(self.root.nrows());
        combination(state, finite, self.root.rows());
        if !flat.is_empty() {
            add_combination(state, 1.0, flat, self.diffuse.rows());
        }
        if centred {
            add_scaled(state, 1.0, self.mean.lines());
        }
    }

    /// The standardised shocks among `sources`, after [`step_back`](Self::step_back).
    pub(super) fn shocks<'a>(&self, sources: &'a Sources) -> &'a [f64] {
        &sources.values[self.shocks.clone()]
    }
}
