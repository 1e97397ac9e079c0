//! `EXPECTATION` and `diff`, for which Dynare adds variables. A filter's start that is not stationary
//! is a belief about those too, so under one they must be Dynare's.

use std::collections::HashMap;

use super::Reader;
use super::expression::Scope;
use crate::Operation::Sub;
use crate::error::Result;
use crate::stage::{Variable, Written};
use crate::{Leaf, Location, Slot, Term};

/// A call of `diff`: what its argument is when dated today, and the date that it has.
pub(super) type Difference = (Slot, i64);

#[derive(Default)]
pub(super) struct Auxiliaries {
    /// The variable for each date and argument of `EXPECTATION`.
    expectations: HashMap<(i64, Slot), Slot>,
    /// Every call of `diff` so far.
    pub(super) differences: Vec<Difference>,
    /// In a second pass, the calls that the first one met. Differences then get variables.
    pub(super) foreseen: Option<Vec<Difference>>,
    /// The variable for each undated argument of `diff`.
    carriers: HashMap<Slot, Slot>,
}

impl Reader<'_> {
    /// A variable that is not reported, and whose steady state is that of `stands_for`.
    fn define(&mut self, kind: &str, stands_for: Slot, equals: Slot, at: Location) -> Result<Slot> {
        if !self.stage.trends.is_empty() {
            return Err(at.unsupported(format!("`{kind}` in a model with `trend_var`")));
        }
        let name = format!("the `{kind}` on line {}", at.line);
        let index =
            self.add_variable(Variable { name, definition: Some(stands_for), ..Variable::default() })?;
        let variable = self.stage.graph.leaf(Leaf::Term(Term::Variable { index, offset: 0 }));
        let residual = self.stage.graph.apply(Sub, variable, equals);
        self.stage.equations.push(Written::added(residual, at));
        Ok(variable)
    }

    /// `EXPECTATION(-k)(x)` is the lag of a variable that equals `x(+k)`.
    pub(super) fn expectation(&mut self) -> Result<Slot> {
        let (at, offset) = (self.here(), self.offset()?);
        let inside = self.parenthesised(Scope::Model)?;
        let variable = match self.auxiliaries.expectations.get(&(offset, inside)).copied() {
            Some(known) if !self.is_first_reading => known,
            _ => {
                let later = self.stage.graph.shift(inside, -offset);
                self.define("EXPECTATION", inside, later, at)?
            }
        };
        self.auxiliaries.expectations.insert((offset, inside), variable);
        Ok(self.stage.graph.shift(variable, offset))
    }

    /// In a second pass, differences of one expression at several dates are lags of the latest.
    pub(super) fn difference(&mut self, argument: Slot, at: Location) -> Result<Slot> {
        let graph = &mut self.stage.graph;
        let dates = graph.leaves(argument).into_iter().filter_map(|leaf| match leaf {
            Leaf::Term(Term::Variable { offset, .. } | Term::Shock { offset, .. }) => Some(offset),
            _ => None,
        });
        let (date, before) = (dates.max().unwrap_or(0), graph.shift(argument, -1));
        let (change, call) = (graph.apply(Sub, argument, before), self.auxiliaries.differences.len());
        self.auxiliaries.differences.push((graph.shift(argument, -date), date));
        let foreseen = self.auxiliaries.foreseen.as_deref().unwrap_or_default();
        let Some(&(undated, _)) = foreseen.get(call).filter(|_| date <= 0) else { return Ok(change) };
        let kin = foreseen.iter().filter(|&&(other, date)| other == undated && date <= 0);
        let lag = kin.map(|&(_, date)| date).max().unwrap_or(date) - date;
        let variable = match self.auxiliaries.carriers.get(&undated).copied() {
            Some(known) => known,
            None => {
                let latest = graph.shift(change, lag);
                self.define("diff", latest, latest, at)?
            }
        };
        self.auxiliaries.carriers.insert(undated, variable);
        Ok(self.stage.graph.shift(variable, -lag))
    }
}
