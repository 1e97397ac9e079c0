use macrobayes_linalg::kernels::{Matrix, Vector, add_scaled, combination, product, triangularize};

use super::{Period, Rotation, Trail};
use crate::dynamics::Dynamics;
use crate::error::Result;
use crate::filter::steady_tolerance;
use crate::initial::Initial;
use crate::observations::{DiffuseReach, Observations, Peaks};
use crate::sample::Sample;
use crate::{StateSpace, StateSpaceError};

#[derive(Clone, Debug, Default)]
pub(crate) struct SquareRootFilter {
    trail: Trail,
    step: Step,
    initial: Initial,
    /// The columns of the array with all sources at zero, less the observed values.
    centre: Vector,
}

/// Computes one [`Rotation`] after another.
#[derive(Clone, Debug, Default)]
struct Step {
    dynamics: Dynamics,
    observations: Observations,
    /// The factors of the next state to be rotated.
    root: Matrix,
    diffuse: Matrix,
    peaks: Peaks,
    reach: DiffuseReach,
    /// `[Z', T']`, or `Z'` alone in the last period.
    system: Matrix,
    /// A row for each source and a column for each observation and next state.
    array: Matrix,
    /// The observations that fix a `d`, and that `d`'s row of the array.
    diffuse_columns: Vec<usize>,
    diffuse_rows: Matrix,
    /// The other observations, then the states that get a pivot.
    columns: Vec<usize>,
    block: Matrix,
}

impl SquareRootFilter {
    pub(crate) fn run(&mut self, model: &StateSpace, sample: &Sample<'_>) -> Result<&Trail> {
        let n = sample.periods();
        self.begin(model, n)?;
        let (tolerance, mut steady, mut used) = (0.5 * steady_tolerance(n), false, 0);
        for t in 0..n {
            let last = t + 1 == n;
            if self.step.observations.read(model, sample, t)? || last || model.transition.varies() {
                self.step.load_system(model, t, last);
                steady = false;
            }
            if !steady {
                if used == self.trail.rotations.len() {
                    self.trail.rotations.push(Rotation::default());
                }
                let rotation = &mut self.trail.rotations[used];
                self.step.compute(model, t, last, rotation)?;
                steady = model.is_time_invariant() && self.step.repeats(rotation, tolerance);
                used += 1;
            }
            self.trail.periods.push(Period { rotation: used - 1, revealed: self.trail.revealed.len() });
            self.update_mean(model, t, last)?;
        }
        Ok(&self.trail)
    }

    fn begin(&mut self, model: &StateSpace, periods: usize) -> Result<()> {
        let step = &mut self.step;
        self.initial.begin(model, &mut step.dynamics)?;
        step.observations.begin(true);
        step.peaks.reset(model.states());
        step.reach.reset(&self.initial.diffuse);
        step.diffuse.copy_from(self.initial.diffuse.rows());
        step.root.copy_from(self.initial.root()?);
        self.trail.periods.clear();
        self.trail.revealed.clear();
        self.trail.means.reset(periods, model.states());
        self.trail.means.row_mut(0).copy_from_slice(&self.initial.mean);
        Ok(())
    }

    /// Sets what the data reveal so that the observations hold, which gives the next mean.
    fn update_mean(&mut self, model: &StateSpace, t: usize, last: bool) -> Result<()> {
        let (step, centre) = (&self.step, &mut self.centre);
        let values = &step.observations.values;
        if centre.len() != step.system.ncols() {
            centre.reset(step.system.ncols());
        }
        combination(centre.lines_mut(), self.trail.means.row(t), step.system.rows());
        let errors = &step.columns[..values.len() - step.diffuse_columns.len()];
        for (rows, columns) in [(&step.diffuse_rows, &step.diffuse_columns[..]), (&step.array, errors)] {
            for (k, &i) in columns.iter().enumerate() {
                let revealed = (values[i] - centre[i]) / rows[[k, i]];
                add_scaled(centre.lines_mut(), revealed, rows.lines(k));
                self.trail.revealed.push(revealed);
            }
        }
        if !last {
            let intercept = model.state_intercept.at(t).row(0);
            for ((mean, centre), c) in
                self.trail.means.row_mut(t + 1).iter_mut().zip(&centre[values.len()..]).zip(intercept)
            {
                *mean = centre + c;
                if !mean.is_finite() {
                    return Err(StateSpaceError::Overflow { period: t });
                }
            }
        }
        Ok(())
    }
}

impl Step {
    fn load_system(&mut self, model: &StateSpace, t: usize, last: bool) {
        let (m, observed) = (model.states(), self.observations.len());
        if self.system.ncols() != observed + m || last || t == 0 || model.transition.varies() {
            self.system.reset(m, if last { observed } else { observed + m });
            if !last {
                let transposed = self.dynamics.transposed(model, t);
                (0..m).for_each(|j| self.system.row_mut(j)[observed..].copy_from_slice(transposed.row(j)));
            }
        }
        for i in 0..observed {
            self.observations.loadings.row(i).iter().enumerate().for_each(|(j, &z)| self.system[[j, i]] = z);
        }
    }

    fn compute(&mut self, model: &StateSpace, t: usize, last: bool, rotation: &mut Rotation) -> Result<()> {
        rotation.root.copy_from(self.root.rows());
        rotation.diffuse.copy_from(self.diffuse.rows());
        self.fill_array(model, t, last, rotation);
        self.eliminate_diffuse(rotation);
        let (sources, observed) = (rotation.shocks.end, self.observations.len());
        let remaining = self.array.nrows() - sources;
        if last && remaining > 0 {
            return Err(StateSpaceError::DiffuseUnresolved { remaining });
        }
        if remaining > 0 {
            self.reach.advance(model, t, &mut self.dynamics);
        }
        self.diffuse.resize_rows(remaining);
        (0..remaining)
            .for_each(|k| self.diffuse.row_mut(k).copy_from_slice(&self.array.row(sources + k)[observed..]));
        self.array.resize_rows(sources);

        rotation.errors = self.columns.len();
        self.columns.extend((observed..self.array.ncols()).take(sources.saturating_sub(rotation.errors)));
        let pivots = &self.columns[..self.columns.len().min(sources)];
        triangularize(&mut self.array, pivots, &mut rotation.reflectors, &mut rotation.weights);
        for (k, &i) in self.columns[..rotation.errors].iter().enumerate() {
            let sd = if k < sources { self.array[[k, i]] } else { 0.0 };
            self.observations.check_variance(model, t, i, sd * sd, &self.peaks)?;
        }
        self.root.reset(pivots.len() - rotation.errors, model.states());
        rotation.signs.clear();
        for k in 0..self.root.nrows() {
            let row = &self.array.row(rotation.errors + k)[observed + k..];
            let sign = row[0].signum();
            self.root.row_mut(k)[k..].iter_mut().zip(row).for_each(|(to, from)| *to = sign * from);
            rotation.signs.push(sign);
        }
        Ok(())
    }

    /// Fills the rows of the sources, then those of `d`.
    fn fill_array(&mut self, model: &StateSpace, t: usize, last: bool, rotation: &mut Rotation) {
        let observed = self.observations.len();
        self.array.reset(0, self.system.ncols());
        for (i, variance) in
            self.observations.variances.iter().enumerate().filter(|(_, variance)| **variance > 0.0)
        {
            let row = self.array.nrows();
            self.array.resize_rows(row + 1);
            self.array[[row, i]] = variance.sqrt();
        }
        rotation.state = self.array.nrows()..self.array.nrows() + self.root.nrows();
        product(&mut self.block, self.root.rows(), self.system.rows());
        self.array.extend(self.block.rows());
        if !last {
            let (impact, first) = (self.dynamics.impact(model, t), rotation.state.end);
            self.array.resize_rows(first + impact.nrows());
            (0..impact.nrows())
                .for_each(|k| self.array.row_mut(first + k)[observed..].copy_from_slice(impact.row(k)));
        }
        rotation.shocks = rotation.state.end..self.array.nrows();
        if self.diffuse.nrows() > 0 {
            product(&mut self.block, self.diffuse.rows(), self.system.rows());
            self.array.extend(self.block.rows());
        }
        self.peaks.raise_to_root(&self.root);
        if t > 0 {
            self.peaks.inherit(model.transition.at(t - 1));
        }
    }

    /// Solves each observation that loads on `d` for one `d`, and lists the others in `columns`.
    fn eliminate_diffuse(&mut self, rotation: &mut Rotation) {
        let (array, sources) = (&mut self.array, rotation.shocks.end);
        rotation.eliminated.clear();
        rotation.multipliers.reset(0, array.nrows());
        self.diffuse_columns.clear();
        self.diffuse_rows.reset(0, array.ncols());
        self.columns.clear();
        for i in 0..self.observations.len() {
            let largest =
                (sources..array.nrows()).max_by(|&a, &b| array[[a, i]].abs().total_cmp(&array[[b, i]].abs()));
            let loadings = self.observations.loadings.row(i);
            let Some(pivot) = largest.filter(|&row| self.reach.is_met(loadings, array[[row, i]])) else {
                self.columns.push(i);
                continue;
            };
            let (end, step) = (array.nrows() - 1, rotation.eliminated.len());
            array.swap_rows(pivot, end);
            rotation.multipliers.resize_rows(step + 1);
            for row in 0..end {
                let multiplier = array[[row, i]] / array[[end, i]];
                rotation.multipliers[[step, row]] = multiplier;
                array.add_row(row, -multiplier, end);
            }
            let passed_on = rotation.multipliers.row(step)[..sources].iter().map(|x| x * x).sum();
            self.reach.spill(passed_on, &mut self.peaks);
            rotation.eliminated.push(pivot - sources);
            self.diffuse_columns.push(i);
            self.diffuse_rows.push(array.lines(end));
            array.resize_rows(end);
        }
    }

    /// Whether the next state has the same factors as the one just rotated.
    fn repeats(&self, rotation: &Rotation, tolerance: f64) -> bool {
        let rows = 0..self.root.nrows();
        let same_column = |j: usize| {
            let allowed = tolerance * rows.clone().fold(0.0, |top, k| self.root[[k, j]].abs().max(top));
            rows.clone().all(|k| (self.root[[k, j]] - rotation.root[[k, j]]).abs() <= allowed)
        };
        rotation.diffuse.nrows() == 0
            && rotation.root.nrows() == rows.end
            && (0..self.root.ncols()).all(same_column)
    }
}
