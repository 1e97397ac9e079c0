//! One period's array, and its rotation.

use macrobayes_linalg::kernels::{
    Matrix, Vector, add_combination, add_scaled, combination, product, triangularize,
};

use super::Rotation;
use crate::dynamics::Dynamics;
use crate::error::Result;
use crate::initial::Initial;
use crate::observations::{DiffuseReach, Observations, Peaks};
use crate::{StateSpace, StateSpaceError};

/// Once forecast variances change by less than this share, the root may be about to repeat.
const SETTLING: f64 = 1e-12;

/// Computes one [`Rotation`] after another.
#[derive(Clone, Debug, Default)]
pub(super) struct Step {
    dynamics: Dynamics,
    pub(super) observations: Observations,
    /// The factors of the next state to be rotated.
    root: Matrix,
    diffuse: Matrix,
    peaks: Peaks,
    reach: DiffuseReach,
    /// `[Z', T']`, or `Z'` alone in the last period.
    system: Matrix,
    /// The rows of the array that belong to the shocks.
    shock_rows: Matrix,
    /// A row for each source and a column for each observation and next state.
    array: Matrix,
    /// The observations that fix a `d`, and that `d`'s row of the array.
    diffuse_columns: Vec<usize>,
    diffuse_rows: Matrix,
    /// The other observations, then the states that get a pivot.
    columns: Vec<usize>,
    block: Matrix,
    /// The last forecast variances, and whether they had stopped changing.
    variances: Vec<f64>,
    is_settling: bool,
}

impl Step {
    /// Begins a run on `model`, for `initial` too.
    pub(super) fn begin(&mut self, model: &StateSpace, initial: &mut Initial) -> Result<()> {
        initial.begin(model, &mut self.dynamics)?;
        self.observations.begin(true);
        self.peaks.reset(model.states());
        self.reach.reset(&initial.diffuse);
        self.diffuse.copy_from(initial.diffuse.rows());
        self.root.copy_from(initial.root()?);
        self.variances.clear();
        self.is_settling = false;
        Ok(())
    }

    /// Sets what the data reveal so that the observations hold, with the `values` given or else
    /// those last read. Then moves `mean` on, without the intercept.
    #[inline]
    pub(super) fn reveal(
        &self,
        mean: &mut [f64],
        centre: &mut Vector,
        values: Option<&[f64]>,
        revealed: &mut Vec<f64>,
    ) {
        let values = values.unwrap_or(&self.observations.values);
        if centre.len() != self.system.ncols() {
            centre.reset(self.system.ncols());
        }
        combination(centre.lines_mut(), mean, self.system.rows());
        revealed.clear();
        for (k, &i) in self.diffuse_columns.iter().enumerate() {
            revealed.push((values[i] - centre[i]) / self.diffuse_rows[[k, i]]);
            add_scaled(centre.lines_mut(), revealed[k], self.diffuse_rows.lines(k));
        }
        let first = revealed.len();
        for (k, &i) in self.columns[..values.len() - first].iter().enumerate() {
            let known = revealed[first..].iter().enumerate().map(|(j, value)| value * self.array[[j, i]]);
            revealed.push(
                known.fold(values[i] - centre[i], |left, part| left - part) * self.array[[k, i]].recip(),
            );
        }
        add_combination(
            centre.lines_mut(),
            1.0,
            &revealed[first..],
            self.array.rows().range(0..values.len() - first),
        );
        if let Some(next) = centre.get(values.len()..values.len() + mean.len()) {
            mean.copy_from_slice(next);
        }
    }

    pub(super) fn load_system(&mut self, model: &StateSpace, t: usize, last: bool) {
        let (m, observed) = (model.states(), self.observations.len());
        if self.system.ncols() != observed + m || last || t == 0 || model.transition.varies() {
            self.system.reset(m, if last { observed } else { observed + m });
            if !last {
                let transposed = self.dynamics.transposed(model, t);
                (0..m).for_each(|j| self.system.row_mut(j)[observed..].copy_from_slice(transposed.row(j)));
                self.load_shock_rows(model, t);
            }
        }
        for i in 0..observed {
            self.observations.loadings.row(i).iter().enumerate().for_each(|(j, &z)| self.system[[j, i]] = z);
        }
    }

    fn load_shock_rows(&mut self, model: &StateSpace, t: usize) {
        let (impact, observed) = (self.dynamics.impact(model, t), self.observations.len());
        self.shock_rows.reset(impact.nrows(), self.system.ncols());
        (0..impact.nrows())
            .for_each(|k| self.shock_rows.row_mut(k)[observed..].copy_from_slice(impact.row(k)));
    }

    pub(super) fn compute(
        &mut self,
        model: &StateSpace,
        t: usize,
        last: bool,
        rotation: &mut Rotation,
    ) -> Result<()> {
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
        // Only a triangular root can be seen to repeat, or be cut to as many rows as there are states.
        let (kept, states) = (sources.saturating_sub(rotation.errors), self.array.ncols() - observed);
        let is_triangular = kept > states || self.is_settling;
        self.columns.extend((observed..self.array.ncols()).take(if is_triangular { kept } else { 0 }));
        let pivots = &self.columns[..self.columns.len().min(sources)];
        triangularize(&mut self.array, pivots, &mut rotation.reflectors, &mut rotation.weights);
        self.is_settling = model.is_time_invariant() && self.variances.len() == rotation.errors;
        self.variances.resize(rotation.errors, 0.0);
        for (k, &i) in self.columns[..rotation.errors].iter().enumerate() {
            let variance = if k < sources { self.array[[k, i]].powi(2) } else { 0.0 };
            self.observations.check_variance(model, t, i, variance, &self.peaks)?;
            self.is_settling &= (variance - self.variances[k]).abs() <= SETTLING * variance;
            self.variances[k] = variance;
        }
        if is_triangular {
            self.root.resize_rows(0);
        }
        self.root.resize_rows(kept.min(states));
        rotation.signs.clear();
        for k in 0..self.root.nrows() {
            let (from, to) = (&self.array.row(rotation.errors + k)[observed..], self.root.row_mut(k));
            let sign = if is_triangular { from[k].signum() } else { 1.0 };
            if is_triangular {
                to[k..].iter_mut().zip(&from[k..]).for_each(|(to, from)| *to = sign * from);
            } else {
                to.copy_from_slice(from);
            }
            rotation.signs.push(sign);
        }
        Ok(())
    }

    /// Fills the rows of the sources, then those of `d`.
    fn fill_array(&mut self, model: &StateSpace, t: usize, last: bool, rotation: &mut Rotation) {
        let errors = self.observations.variances.iter().filter(|&&variance| variance > 0.0).count();
        if errors > 0 {
            self.array.reset(errors, self.system.ncols());
        }
        let noisy = self.observations.variances.iter().enumerate().filter(|(_, variance)| **variance > 0.0);
        noisy.enumerate().for_each(|(row, (i, variance))| self.array[[row, i]] = variance.sqrt());
        rotation.state = errors..errors + self.root.nrows();
        if errors == 0 {
            product(&mut self.array, self.root.rows(), self.system.rows());
        } else {
            product(&mut self.block, self.root.rows(), self.system.rows());
            self.array.extend(self.block.rows());
        }
        if !last {
            if model.noise_varies() {
                self.load_shock_rows(model, t);
            }
            self.array.extend(self.shock_rows.rows());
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
        if array.nrows() == sources {
            return self.columns.extend(0..self.observations.len());
        }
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
    pub(super) fn repeats(&self, rotation: &Rotation, tolerance: f64) -> bool {
        let variances = self.peaks.last_squares();
        let is_same = |k: usize| {
            let pairs = self.root.row(k).iter().zip(rotation.root.row(k));
            pairs
                .zip(variances)
                .all(|((new, old), variance)| (new - old).powi(2) <= tolerance.powi(2) * variance)
        };
        // The last rows are the ones that die out, which takes longest.
        rotation.diffuse.nrows() == 0
            && rotation.root.nrows() == self.root.nrows()
            && (0..self.root.nrows()).rev().all(is_same)
    }
}
