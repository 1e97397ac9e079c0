//! Random rotations of one reduced form, held against the restrictions.

use macrobayes_linalg::kernels::{Matrix, Vector, combination};
use ndarray::{Array1, Array2, Array3, ArrayRef2, Axis, s};

use super::bounds::BoundAt;
use super::restrictions::{Contribution, Linear, Of, Plan};
use crate::ModelError;
use crate::dense::{orthonormalise, solve_lower};
use crate::error::Result;
use crate::var::{ReducedForm, VarPosterior};

/// What the restrictions need of one reduced form, in the coordinates of its recursive shocks.
pub(super) struct Rotator<'a> {
    pub(super) plan: &'a Plan,
    pub(super) form: ReducedForm,
    pub(super) root: Array2<f64>,
    pub(super) responses: Array3<f64>,
    /// Empty unless it is restricted.
    pub(super) long_run: Array2<f64>,
    /// By period and shock; empty unless they are restricted.
    pub(super) shocks: Array2<f64>,
    pub(super) bounds: Vec<BoundAt>,
    /// A column for each sign restriction, whose product with its shock's column must be positive.
    signs: Matrix,
    /// Those products, for the last column tried.
    values: Vector,
    /// The factor on the errors in each period; empty unless they are restricted.
    pub(super) scales: Array2<f64>,
}

/// A rotation that meets the restrictions.
pub(super) struct Rotation {
    /// The named shocks come first.
    pub(super) matrix: Array2<f64>,
    /// The log of the volume that the zeros' rows span, apart from the columns drawn before theirs.
    pub(super) log_volume: f64,
}

impl<'a> Rotator<'a> {
    pub(super) fn new(plan: &'a Plan, posterior: &VarPosterior, place: usize) -> Result<Self> {
        let (design, form) = (&posterior.design, posterior.reduced_form(place)?);
        let (root, none) = (form.root()?, Array2::zeros((0, 0)));
        let responses = form.responses(&root, plan.horizons);
        let mut rotator = Self {
            plan,
            bounds: plan.bounds.iter().map(|bound| bound.at(&responses)).collect(),
            responses,
            long_run: if plan.has_long_run() { form.long_run(&root)? } else { none.clone() },
            shocks: none.clone(),
            scales: none,
            signs: Matrix::zeros(design.variables(), plan.signs.len()),
            values: Vector::zeros(plan.signs.len()),
            root,
            form,
        };
        if plan.is_narrative() {
            rotator.shocks =
                solve_lower(&rotator.root, &posterior.errors(place, &rotator.form)?.t()).reversed_axes();
            rotator.scales = rotator.form.scales(design.lags, design.periods());
        }
        let mut signs = std::mem::take(&mut rotator.signs);
        for (r, restriction) in plan.signs.iter().enumerate() {
            rotator
                .row(restriction)
                .iter()
                .enumerate()
                .for_each(|(j, x)| signs[[j, r]] = restriction.sign * x);
        }
        rotator.signs = signs;
        Ok(rotator)
    }

    pub(super) fn row(&self, restriction: &Linear) -> ndarray::ArrayView1<'_, f64> {
        match restriction.of {
            Of::Response(variable, horizon) => {
                self.responses.index_axis(Axis(0), horizon).index_axis_move(Axis(0), variable)
            }
            Of::LongRun(variable) => self.long_run.row(variable),
            Of::Shock(period) => self.shocks.row(period),
        }
    }

    /// One try, from standard `normals`. `counts` has, for each of the plan's labels, the times that it was
    /// tested and that it failed.
    pub(super) fn attempt(
        &mut self,
        counts: &mut [[usize; 2]],
        normals: &mut impl FnMut() -> f64,
    ) -> Result<Option<Rotation>> {
        let (plan, n) = (self.plan, self.form.variables());
        let (mut columns, mut log_volume, mut holds) = (Vec::with_capacity(n), 0.0, true);
        for &shock in &plan.order {
            let drawn = columns.len();
            for zero in plan.zeros.iter().filter(|zero| zero.shock == shock) {
                let mut row = self.row(zero).to_owned();
                let reason = || {
                    format!("that {} is zero follows from the VAR or from other zeros; drop it", zero.label)
                };
                log_volume += orthonormalise(&mut row, &columns)
                    .ok_or_else(|| ModelError::NotIdentified { reason: reason() })?
                    .ln();
                columns.push(row);
            }
            let Some(mut column) = random_unit(&columns, n, normals) else { return Ok(None) };
            columns.truncate(drawn);
            let own = || (0..plan.signs.len()).filter(|&r| plan.signs[r].shock == shock);
            combination(self.values.lines_mut(), column.as_slice().unwrap_or_default(), self.signs.rows());
            let values = &*self.values;
            // A column is as likely as its negative, so the better of the two may be taken.
            let side = own().map(|r| values[r].signum()).sum::<f64>().signum();
            for r in own() {
                let fails = !(side * values[r] > 0.0);
                counts[r] = [counts[r][0] + 1, counts[r][1] + usize::from(fails)];
                holds &= !fails;
            }
            let first = plan.signs.len() + plan.contributions.len();
            for r in (0..plan.bounds.len()).filter(|&r| plan.bounds[r].shock == shock) {
                if holds {
                    holds = self.bounds[r].shortfall(column.as_slice().unwrap_or_default(), side) == 0.0;
                    counts[first + r] =
                        [counts[first + r][0] + 1, counts[first + r][1] + usize::from(!holds)];
                }
            }
            if !holds {
                return Ok(None);
            }
            column *= side;
            columns.push(column);
        }
        let mut matrix = Array2::zeros((n, n));
        for (place, shock) in plan.columns(n).enumerate() {
            if place == columns.len() {
                let Some(column) = random_unit(&columns, n, normals) else { return Ok(None) };
                columns.push(column);
            }
            matrix.column_mut(shock).assign(&columns[place]);
        }
        for (one, count) in plan.contributions.iter().zip(&mut counts[plan.signs.len()..]) {
            let shocks = self.shocks.slice(s![one.first..=one.last, ..]).dot(&matrix);
            let fails = !dominates(
                one,
                (self.effects(one, &matrix) * shocks).sum_axis(Axis(0)).as_slice().unwrap_or_default(),
            );
            *count = [count[0] + 1, count[1] + usize::from(fails)];
            holds &= !fails;
        }
        Ok(holds.then_some(Rotation { matrix, log_volume }))
    }

    /// The effect of each period's shocks on the variable at the end of a contribution's span.
    pub(super) fn effects(&self, one: &Contribution, rotation: &ArrayRef2<f64>) -> Array2<f64> {
        self.responses.slice(s![..=one.last - one.first;-1, one.variable, ..]).dot(rotation)
    }
}

/// Whether a restriction holds, given the `parts` of all shocks.
pub(super) fn dominates(one: &Contribution, parts: &[f64]) -> bool {
    lead(one, parts) > 0.0
}

/// By how much its shock does more than it must.
pub(super) fn lead(one: &Contribution, parts: &[f64]) -> f64 {
    let others = parts.iter().enumerate().filter(|(j, _)| *j != one.shock).map(|(_, part)| part.abs());
    parts[one.shock].abs() - if one.overwhelming { others.sum() } else { others.fold(0.0, f64::max) }
}

/// Uniform among the unit vectors at right angles to the orthonormal `basis`.
fn random_unit(basis: &[Array1<f64>], n: usize, normals: &mut impl FnMut() -> f64) -> Option<Array1<f64>> {
    let mut unit = Array1::from_shape_simple_fn(n, normals);
    orthonormalise(&mut unit, basis).map(|_| unit)
}
