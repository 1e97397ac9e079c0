//! The law of the factors and of the errors in gaps, given some data and one draw of the parameters.

use super::Unknowns;
use super::envelope::Envelope;
use crate::dense::add_multiple;
use crate::error::Result;
use crate::factor::FactorModel;
use crate::factor::aggregates::SLACK;
use crate::factor::equation::{Equation, Errors, Subject};
use crate::factor::filter::Filter;
use crate::factor::precision::PathPrecision;
use crate::forecasting::LinearPath;

/// The precision that holds an observed factor at its value.
const PINNED: f64 = 1e24;

/// The precision of the unknowns, and beside it the precision times their mean and times each revision's effect.
pub(super) struct Origin<'a> {
    unknowns: &'a Unknowns,
    state: &'a [f64],
    /// The number of factors.
    size: usize,
    precision: Envelope,
    shift: Vec<f64>,
    /// By unknown and revision.
    revised: Vec<f64>,
    /// One standard normal shock: weights on unknowns, a constant, and that constant's change by revision.
    terms: Vec<(usize, f64)>,
    constant: f64,
    change: Option<(usize, f64)>,
}

impl<'a> Origin<'a> {
    /// From each equation's `filters`.
    pub(super) fn new(
        model: &FactorModel,
        state: &'a [f64],
        unknowns: &'a Unknowns,
        filters: &[Filter],
    ) -> Result<Self> {
        let (plan, count) = (&*model.plan, unknowns.periods[unknowns.known]);
        let mut origin = Self {
            unknowns,
            state,
            size: plan.factors.len(),
            precision: Envelope::zeros(count),
            shift: vec![0.0; count],
            revised: vec![0.0; count * unknowns.revisions.len()],
            terms: Vec::new(),
            constant: 0.0,
            change: None,
        };
        let in_var = plan.error_var.as_ref().map_or(0, |var| var.size());
        let (whole, gappy): (Vec<_>, Vec<_>) =
            (in_var..filters.len()).partition(|&e| unknowns.equations[e].gaps.is_empty());
        origin.add_whole(model, &whole, filters)?;
        gappy.into_iter().for_each(|e| origin.add_gappy(e, &filters[e]));
        if let Some(var) = &plan.error_var {
            for (first, row) in var.whitening(&var.form(state))?.rows(unknowns.known) {
                (first..)
                    .zip(row)
                    .for_each(|(cell, &weight)| origin.add_error(cell % in_var, cell / in_var, weight));
                origin.end_shock();
            }
        }
        for (j, (&(column, _), values)) in (plan.latent()..).zip(plan.observed.iter().zip(&unknowns.observed))
        {
            let revision = unknowns.revision(Subject::Series(column));
            for (t, value) in values.iter().enumerate().filter(|(_, value)| !value.is_nan()) {
                origin.terms.push((unknowns.periods[t] + j, PINNED.sqrt()));
                origin.constant = -PINNED.sqrt() * value;
                origin.change = revision.map(|k| (k, -PINNED.sqrt() * unknowns.revisions[k].1[t]));
                origin.end_shock();
            }
        }
        origin.precision.factor()?;
        origin.precision.solve_lower(&mut origin.shift, 1);
        origin.precision.solve_lower(&mut origin.revised, unknowns.revisions.len());
        Ok(origin)
    }

    /// The factors' VAR and the equations without gaps, whose periods all add the same.
    fn add_whole(&mut self, model: &FactorModel, equations: &[usize], filters: &[Filter]) -> Result<()> {
        let (Self { unknowns, state, size, .. }, mut precision) = (&*self, PathPrecision::default());
        let (unknowns, state, size, count) = (*unknowns, *state, *size, unknowns.revisions.len());
        precision.reset(size, unknowns.known, model.longest_lag());
        if let Some(var) = &model.plan.var {
            var.whitening(&var.form(state))?.inform(unknowns.known, &mut precision);
        }
        let mut regressors = vec![Vec::new(); size];
        regressors.push(vec![1.0; unknowns.known]);
        let (mut response, mut shocks) = (Vec::new(), Vec::new());
        for (equation, filter) in equations.iter().map(|&e| (&unknowns.equations[e], &filters[e])) {
            let on_factors = equation.loadings.iter().filter(|(j, _)| *j < size);
            let loadings = Vec::from_iter(on_factors.map(|&(j, loading)| (j, loading.weight(state))));
            equation.remainder(|j, _| j == size, state, &regressors, &Errors::default(), &mut response);
            equation.inform(&loadings, filter, &mut response, &mut shocks, &mut precision);
            let Some(k) = unknowns.revision(equation.subject) else { continue };
            filter.apply(&unknowns.revisions[k].1[equation.span.clone()], &mut shocks);
            filter.apply_transposed(&shocks, &mut response);
            for (t, slope) in equation.span.clone().zip(&response).filter(|(_, slope)| **slope != 0.0) {
                let first = unknowns.periods[t];
                loadings
                    .iter()
                    .for_each(|&(j, weight)| self.revised[(first + j) * count + k] += weight.at(t) * slope);
            }
        }
        let numbers =
            Vec::from_iter(unknowns.periods[..unknowns.known].iter().flat_map(|&first| first..first + size));
        for j in 0..size {
            precision
                .shift(j)
                .iter()
                .enumerate()
                .for_each(|(t, shift)| self.shift[numbers[t * size + j]] += shift);
        }
        let bands = precision.gather();
        for (cell, column) in bands.chunks_exact(bands.len() / numbers.len()).enumerate() {
            for (&row, &entry) in numbers[cell..].iter().zip(column).filter(|(_, entry)| **entry != 0.0) {
                self.precision.row_to(row, numbers[cell])[row - numbers[cell]] += entry;
            }
        }
        Ok(())
    }

    fn add_gappy(&mut self, e: usize, filter: &Filter) {
        let (unknowns, equation) = (self.unknowns, &self.unknowns.equations[e]);
        for step in 0..equation.span.len() {
            filter
                .at(step)
                .iter()
                .enumerate()
                .for_each(|(lag, &weight)| self.add_error(e, step - lag, weight));
            self.constant -= filter.offset(step);
            self.end_shock();
        }
        let Some(sums) = &equation.sums else { return };
        let (stiffness, revision) =
            (filter.at(equation.span.len() - 1)[0] / SLACK, unknowns.revision(equation.subject));
        for &(last, sum) in &sums.seen {
            for (step, weight) in (0..=last).rev().zip(&sums.weights) {
                self.add_common(equation, step, stiffness * weight);
                self.add_error(e, step, stiffness * weight);
            }
            self.constant -= stiffness * sum;
            self.change =
                revision.map(|k| (k, -stiffness * unknowns.revisions[k].1[equation.span.start + last]));
            self.end_shock();
        }
    }

    fn add_common(&mut self, equation: &Equation, step: usize, weight: f64) {
        let t = equation.span.start + step;
        for &(j, loading) in &equation.loadings {
            let own = weight * loading.weight(self.state).at(t);
            if j < self.size {
                self.terms.push((self.unknowns.periods[t] + j, own))
            } else {
                self.constant += own
            }
        }
    }

    /// Adds an equation's error in a step to the shock.
    fn add_error(&mut self, e: usize, step: usize, weight: f64) {
        let (unknowns, equation) = (self.unknowns, &self.unknowns.equations[e]);
        if let Some(unknown) = unknowns.error(e, step) {
            return self.terms.push((unknown, weight));
        }
        self.constant += weight * equation.values[step];
        self.add_common(equation, step, -weight);
        if let Some(k) = unknowns.revision(equation.subject) {
            self.change.get_or_insert((k, 0.0)).1 +=
                weight * unknowns.revisions[k].1[equation.span.start + step];
        }
    }

    fn end_shock(&mut self) {
        self.terms.sort_unstable_by_key(|term| term.0);
        self.terms.dedup_by(|later, first| (later.0 == first.0).then(|| first.1 += later.1).is_some());
        self.precision.add_square(&self.terms);
        let (constant, change) = (std::mem::take(&mut self.constant), self.change.take());
        for (unknown, weight) in self.terms.drain(..) {
            self.shift[unknown] -= weight * constant;
            change.inspect(|&(k, change)| {
                self.revised[unknown * self.unknowns.revisions.len() + k] -= weight * change
            });
        }
    }

    /// Adds a node for each revision, and the unknowns of the last periods. Unknown `j` is the result less `j`.
    pub(super) fn add_to(&self, path: &mut LinearPath) -> usize {
        let (count, periods) = (self.unknowns.revisions.len(), &self.unknowns.periods);
        let first = path.nodes(std::iter::repeat_n(0.0, count));
        path.revisions = (first..first + count).collect();
        let revised = |path: &mut LinearPath, j: usize, scale: f64| {
            let mut effects = vec![0.0; count];
            add_multiple(&mut effects, scale, &self.revised[j * count..]);
            path.add_sum(first, effects);
        };
        let last = periods[self.unknowns.earliest]..periods[self.unknowns.known];
        path.add_last_unknowns(last, &self.shift, &|j| self.precision.upper_step(j), &revised)
    }
}
