//! A factor model after any data.
//!
//! Given a draw of the parameters, the factors and the errors in gaps are jointly normal, with a sparse precision.
//! Its last rows give their law in the last periods, from which the equations go on.

mod envelope;
mod origin;
mod path;
#[cfg(test)]
mod tests;

use macrobayes_data::Dataset;

use super::FactorPosterior;
use super::equation::{Equation, Subject};
use super::plan::Plan;
use crate::calendar::Aggregate;
use crate::capability::{AnalysisSettings, Projects};
use crate::error::Result;
use crate::forecasting::{Continuation, Continues, Window};
use crate::var::ChosenShocks;

/// A series that ends more rows than this before the window counts as having gaps up to it.
const LONGEST_WAIT: usize = 12;

/// The data before some row, and the numbers of all that they leave unknown. It is the same for every draw.
struct Unknowns {
    known: usize,
    /// The first row of a path, and the first that its equations reach back to.
    first: usize,
    earliest: usize,
    /// The plan's, with these data. An aggregated one has gaps throughout.
    equations: Vec<Equation>,
    /// For each equation that has gaps, the unknown of each step that is one.
    errors: Vec<Vec<Option<usize>>>,
    /// The unknown of the first factor in each period and in the one after the last. The other factors follow it.
    periods: Vec<usize>,
    /// The standardised values of each observed factor.
    observed: Vec<Vec<f64>>,
    /// Columns of the data, with standardised changes by row whose effects a path gives.
    revisions: Vec<(usize, Vec<f64>)>,
}

impl Unknowns {
    fn new(plan: &Plan, window: &Window, known: usize, reach: usize) -> Self {
        let longest = plan.aggregates.iter().map(|one| one.weights().len() - 1).max().unwrap_or(0);
        let first = window.first.min(known.saturating_sub(longest));
        let values = |subject: Subject| match subject {
            Subject::Series(i) => plan.standardise(i, window.data.values().column(i).into_iter().take(known)),
            Subject::Factor(_) => vec![0.0; known],
        };
        let mut equations = Vec::from_iter(
            plan.equations
                .iter()
                .map(|own| own.with_values(&values(own.subject), plan.aggregate_of(own.subject))),
        );
        let is_recent = |own: &Equation| own.span.end + LONGEST_WAIT >= first && !own.span.is_empty();
        let earliest =
            equations.iter().filter(|own| is_recent(own)).map(|own| own.span.end).fold(first, usize::min);
        let earliest = earliest.saturating_sub(reach);
        for own in &mut equations {
            let end = if is_recent(own) { own.span.end } else { first };
            own.widen(if plan.error_var.is_some() { 0..known } else { earliest..end });
        }
        let mut errors = Vec::from_iter(
            equations.iter().map(|own| vec![None; if own.gaps.is_empty() { 0 } else { own.span.len() }]),
        );
        let mut periods = vec![0];
        for t in 0..known {
            let mut next = periods[t] + plan.factors.len();
            for (own, numbers) in equations.iter().zip(&mut errors).filter(|(own, _)| own.span.contains(&t)) {
                if own.values[t - own.span.start].is_nan() {
                    numbers[t - own.span.start] = Some(next);
                    next += 1;
                }
            }
            periods.push(next);
        }
        let observed = plan.observed.iter().map(|&(i, _)| values(Subject::Series(i))).collect();
        let scaled =
            |(i, changes): &(usize, Vec<f64>)| (*i, changes.iter().map(|x| x / plan.units[*i].1).collect());
        let revisions = window
            .revisions
            .iter()
            .filter(|_| known == window.rows() && plan.is_steady())
            .map(scaled)
            .collect();
        Self { known, first, earliest, equations, errors, periods, observed, revisions }
    }

    /// The unknown that is an equation's error in a step, unless the series has a value there.
    fn error(&self, equation: usize, step: usize) -> Option<usize> {
        self.errors[equation].get(step).copied().flatten()
    }

    /// The place of a series among the revised ones.
    fn revision(&self, subject: Subject) -> Option<usize> {
        self.revisions.iter().position(|(column, _)| Subject::Series(*column) == subject)
    }
}

struct FactorDraws<'a>(FactorPosterior, &'a AnalysisSettings);

impl Projects for FactorPosterior {
    fn projected<'a>(&'a self, settings: &'a AnalysisSettings) -> Result<Box<dyn Continues + 'a>> {
        let draws = settings.forecast_draws_or(settings.draws_for(&self.model.plan.data));
        Ok(Box::new(FactorDraws(self.with_analysis_draws(draws), settings)))
    }
}

impl Continues for FactorDraws<'_> {
    fn sample(&self) -> &Dataset {
        &self.0.model.plan.data
    }

    fn aggregates(&self) -> &[Aggregate] {
        &self.0.model.plan.aggregates
    }

    fn continuation<'a>(&'a self, window: &'a Window) -> Result<Continuation<'a>> {
        let (Self(posterior, settings), model, plan) = (self, &*self.0.model, &*self.0.model.plan);
        let (kept, changes) = (&posterior.kept, plan.changes != Default::default());
        let known = if changes { Window::edge(&plan.data, model.longest_lag() + 1) } else { window.rows() };
        let unknowns = Unknowns::new(plan, window, known, model.longest_lag());
        // Factors without a VAR each have a shock of their own.
        let own = if plan.var.is_some() { None } else { window.drivers(&plan.factors)? };
        let identified = Window { shocks: window.shocks.clone().filter(|_| own.is_none()), ..window.clone() };
        let identify = || Ok(posterior.identify(&settings.scheme)?.identified);
        let chosen = ChosenShocks::new(&identified, (kept.count(), kept.wanted), identify)?;
        let laws = Continuation::linear(plan.data.names(), chosen.count(), known, move |draw, rng| {
            let state = kept.state(chosen.place(draw));
            let mut path = path::of_state(model, state, (&unknowns, window), rng)?;
            path.drivers = match &plan.var {
                Some(var) => chosen.drivers(draw, || var.form(state).root())?,
                None => own.clone(),
            };
            Ok(path)
        });
        Ok(laws.weighted(changes))
    }
}
