//! The factors, errors and series of one draw in a window.

use macrobayes_distributions::Stream;
use ndarray::Array2;

use super::Unknowns;
use super::origin::Origin;
use crate::error::Result;
use crate::factor::FactorModel;
use crate::factor::equation::Subject;
use crate::factor::filter::Filter;
use crate::factor::var::FactorVar;
use crate::forecasting::{LinearPath, Window};

/// A path under way. Its tables count rows from the earliest that an equation reaches back to.
struct Builder<'a> {
    model: &'a FactorModel,
    state: &'a [f64],
    unknowns: &'a Unknowns,
    end: usize,
    filters: Vec<Filter>,
    /// For each equation, its loadings after the sample, if they drift.
    loadings: Vec<Option<Array2<f64>>>,
    path: LinearPath,
    /// The node of unknown `j` is this less `j`.
    last_unknown: usize,
    /// The node of each factor in each row.
    factors: Vec<Vec<usize>>,
}

impl Builder<'_> {
    /// Adds `factor` times the terms of an equation to the last node, but for the one on the regressor `skipped`.
    fn add_common(&mut self, e: usize, row: usize, factor: f64, skipped: Option<usize>) {
        let (periods, t) = (self.model.plan.periods(), row - self.unknowns.earliest);
        for &(j, loading) in self.unknowns.equations[e].loadings.iter().filter(|(j, _)| Some(*j) != skipped) {
            let ahead = self.loadings[e].as_ref().zip(row.checked_sub(periods));
            let weight =
                factor * ahead.map_or_else(|| loading.weight(self.state).at(row), |(all, h)| all[[h, j]]);
            match self.factors.get(j) {
                Some(nodes) => self.path.add_sum(nodes[t], [weight]),
                None => self.path.add_constant(weight),
            }
        }
    }

    /// Adds a node with a value of a series, which its revision moves by `factor` times the change.
    fn add_value(&mut self, subject: Subject, row: usize, value: f64, factor: f64) -> usize {
        let node = self.path.nodes([value]);
        if let Some(k) = self.unknowns.revision(subject) {
            self.path.add_sum(self.path.revisions[k], [factor * self.unknowns.revisions[k].1[row]]);
        }
        node
    }

    /// Adds an equation's error in a row of its span.
    fn add_known_error(&mut self, e: usize, row: usize) {
        let equation = &self.unknowns.equations[e];
        let step = row - equation.span.start;
        if let Some(unknown) = self.unknowns.error(e, step) {
            self.path.nodes([0.0]);
            return self.path.add_sum(self.last_unknown - unknown, [1.0]);
        }
        self.add_value(equation.subject, row, equation.values[step], 1.0);
        self.add_common(e, row, -1.0, None);
    }

    /// Adds an equation's errors in all rows, and returns the first. `shock` gives the node of the shock in a
    /// row after its span.
    fn add_errors(&mut self, e: usize, shock: &dyn Fn(usize) -> usize) -> usize {
        let (span, first) = (self.unknowns.equations[e].span.clone(), self.path.node_count());
        (self.unknowns.earliest..span.end).for_each(|row| self.add_known_error(e, row));
        for row in span.end..self.end {
            let (weights, offset) =
                (self.filters[e].at(row - span.start), self.filters[e].offset(row - span.start));
            let node = self.path.nodes([offset / weights[0]]);
            self.path.add_sum(
                node + 1 - weights.len(),
                weights[1..].iter().rev().map(|weight| -weight / weights[0]),
            );
            self.path.add_sum(shock(row), [weights[0].recip()]);
        }
        first
    }

    /// Continues a VAR whose rows so far are the last nodes.
    fn add_var(&mut self, var: &FactorVar, shocks: usize) -> Result<()> {
        let form = var.form(self.state);
        let blocks = [self.path.store_lags(&form.coefficients, var.lags), self.path.store(&form.root()?)];
        for t in 0..self.end - self.unknowns.known {
            self.path.add_var_row(std::iter::repeat_n(0.0, var.size()), blocks, shocks + t * var.size());
        }
        Ok(())
    }

    fn add_factors(&mut self) -> Result<()> {
        let (plan, Unknowns { known, earliest, periods, .. }) = (&*self.model.plan, self.unknowns);
        let size = plan.factors.len();
        self.path.add_shocks(self.end - known, size);
        let (shocks, first) = (self.path.shocks[0], self.path.node_count());
        for unknown in periods[*earliest..*known].iter().flat_map(|&first| first..first + size) {
            self.path.nodes([0.0]);
            self.path.add_sum(self.last_unknown - unknown, [1.0]);
        }
        let rows = if plan.var.is_some() { self.end } else { *known } - earliest;
        self.factors = (0..size).map(|j| (0..rows).map(|t| first + t * size + j).collect()).collect();
        if let Some(var) = &plan.var {
            return self.add_var(var, shocks);
        }
        // Parents come first.
        for (e, equation) in plan.equations.iter().enumerate() {
            let Subject::Factor(own) = equation.subject else { continue };
            let errors = self.add_errors(e, &|row| shocks + (row - known) * size + own);
            for row in *known..self.end {
                let node = self.path.nodes([0.0]);
                self.path.add_sum(errors + row - earliest, [1.0]);
                self.add_common(e, row, 1.0, Some(own));
                self.factors[own].push(node);
            }
        }
        Ok(())
    }

    /// For each series that has an equation, the node of its first error and the step to the next.
    fn add_idiosyncratic_terms(&mut self, count: usize) -> Result<Vec<(usize, usize)>> {
        let Unknowns { known, earliest, equations, .. } = self.unknowns;
        let Some(var) = &self.model.plan.error_var else {
            let own = |e: usize| {
                let (waiting, shocks) =
                    (equations[e].span.end, self.path.normals(self.end - equations[e].span.end));
                (self.add_errors(e, &|row| shocks + row - waiting), 1)
            };
            return Ok((0..count).map(own).collect());
        };
        let (shocks, first) = (self.path.normals((self.end - known) * count), self.path.node_count());
        (*earliest..*known).for_each(|row| (0..count).for_each(|e| self.add_known_error(e, row)));
        self.add_var(var, shocks).map(|()| (0..count).map(|e| (first + e, count)).collect())
    }
}

pub(super) fn of_state(
    model: &FactorModel,
    state: &[f64],
    (unknowns, window): (&Unknowns, &Window),
    rng: &mut Stream,
) -> Result<LinearPath> {
    let (plan, data) = (&*model.plan, window.data.values());
    let horizon = window.end.saturating_sub(plan.periods());
    let each = unknowns.equations.iter().zip(&model.laws);
    let filters = each
        .map(|(own, law)| law.filter_ahead(state, (own.span.start, horizon), rng))
        .collect::<Result<Vec<_>>>()?;
    let loadings = (0..filters.len())
        .map(|e| plan.changes.loadings.then(|| model.loadings_ahead(e, state, horizon, rng)))
        .collect();
    let mut path = LinearPath::new(unknowns.first);
    let last_unknown = Origin::new(model, state, unknowns, &filters)?.add_to(&mut path);
    let mut builder = Builder {
        model,
        state,
        unknowns,
        end: window.end,
        filters,
        loadings,
        path,
        last_unknown,
        factors: Vec::new(),
    };
    builder.add_factors()?;
    let errors = builder.add_idiosyncratic_terms(plan.units.len() - plan.observed.len())?;
    let roles = Vec::from_iter(
        (0..plan.units.len()).map(|i| (plan.role(i), plan.aggregate_of(Subject::Series(i)).is_some())),
    );
    let first = builder.path.node_count();
    for row in unknowns.first..window.end {
        for (i, (&(centre, scale), &(role, is_hidden))) in plan.units.iter().zip(&roles).enumerate() {
            if row < unknowns.known && !is_hidden && !data[[row, i]].is_nan() {
                builder.add_value(Subject::Series(i), row, data[[row, i]], scale);
                continue;
            }
            builder.path.nodes([centre]);
            let t = row - unknowns.earliest;
            builder.path.add_sum(
                role.map_or_else(|j| builder.factors[j][t], |e| errors[e].0 + t * errors[e].1),
                [scale],
            );
            role.into_iter().for_each(|e| builder.add_common(e, row, scale, None));
        }
    }
    builder.path.show_from(first);
    Ok(builder.path)
}
