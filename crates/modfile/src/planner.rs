//! A policy maker who chooses what a model's equations leave open.

use std::ops::Range;

use crate::Operation::{Add, Equal, Less, Max, Min, Mul, Power, Sub};
use crate::{Equation, Graph, Leaf, Slot, System, Term};

/// Whether promises bind.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Conduct {
    Commitment,
    Discretion,
}

/// The planner of a [`System`], who seeks a stationary point of the discounted sum of an objective.
#[doc(hidden)]
#[derive(Clone, Debug)]
pub struct Planner {
    pub conduct: Conduct,
    /// Of today's variables.
    pub objective: Slot,
    pub discount: Slot,
    /// The number of the economy's own equations, which come first.
    pub equations: usize,
    /// The variables that are multipliers of those, under commitment.
    pub multipliers: Range<usize>,
}

/// A variable that stays on one side of a value.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Limit {
    pub(crate) variable: usize,
    pub(crate) value: Slot,
    pub(crate) is_floor: bool,
}

impl Limit {
    /// What is zero if `residual` is, or if the variable is at its limit and `residual` pushes against that.
    pub(crate) fn complement(self, graph: &mut Graph, residual: Slot) -> Slot {
        let variable = graph.leaf(Leaf::Term(Term::Variable { index: self.variable, offset: 0 }));
        graph.chain(variable, &[(Sub, self.value), (if self.is_floor { Min } else { Max }, residual)])
    }
}

impl System {
    /// Completes a system that has fewer equations than variables.
    ///
    /// Under commitment it gains a multiplier for each equation and a first-order condition for each variable.
    /// Under discretion the missing equations are blank, since they have no closed form.
    #[doc(hidden)]
    pub fn add_planner(&mut self, conduct: Conduct, objective: Slot, discount: Slot) {
        let (equations, size) = (self.equations.len(), self.steady_state.len());
        let added = match conduct {
            Conduct::Commitment => self.first_order_conditions(objective, discount),
            Conduct::Discretion => vec![Graph::ZERO; size - equations],
        };
        for (index, residual) in added.into_iter().enumerate() {
            let label = match self.variables.get(index).filter(|_| conduct == Conduct::Commitment) {
                Some(name) => format!("the planner's first-order condition in `{name}`"),
                None => "a first-order condition of the planner".into(),
            };
            let at_rest = self.graph.at_rest(residual);
            self.static_equations.push(Equation { residual: at_rest, label: label.clone() });
            self.equations.push(Equation { residual, label });
        }
        self.steady_state.resize(self.equations.len(), Graph::ZERO);
        // A closed form cannot know what the planner chooses, so it is only the start of a search.
        self.is_closed_form &= conduct == Conduct::Discretion;
        let multipliers = size..self.equations.len();
        self.planner = Some(Planner { conduct, objective, discount, equations, multipliers });
    }

    /// A variable that an equation has `k` periods ahead enters the Lagrangian of `k` periods ago.
    fn first_order_conditions(&mut self, objective: Slot, discount: Slot) -> Vec<Slot> {
        let (graph, size) = (&mut self.graph, self.steady_state.len());
        let (mut conditions, mut parts) = (vec![Graph::ZERO; size], vec![(Graph::ONE, objective)]);
        for (index, equation) in (size..).zip(&self.equations) {
            parts.push((graph.leaf(Leaf::Term(Term::Variable { index, offset: 0 })), equation.residual));
        }
        for (multiplier, part) in parts {
            for (term, slope) in graph.derivatives(part) {
                let Term::Variable { index, offset } = term else { continue };
                let (weighted, periods) = (graph.apply(Mul, multiplier, slope), graph.number(-offset as f64));
                let (dated, factor) = (graph.shift(weighted, -offset), graph.apply(Power, discount, periods));
                conditions[index] = graph.chain(dated, &[(Mul, factor), (Add, conditions[index])]);
            }
        }
        conditions
    }

    /// Keeps a committed planner's choices within limits. An objective that bends upwards is a loss.
    pub(crate) fn limit_planner(&mut self, limits: &[Limit]) -> Vec<(usize, Slot)> {
        let Some(planner) = self.planner.as_ref().filter(|_| !limits.is_empty()) else { return Vec::new() };
        let (graph, mut bend) = (&mut self.graph, Graph::ZERO);
        for (term, slope) in graph.derivatives(planner.objective) {
            let own = graph.derivatives(slope).into_iter().filter(|&(other, _)| other == term);
            bend = own.fold(bend, |sum, (_, second)| graph.apply(Add, sum, second));
        }
        let is_loss = graph.apply(Less, Graph::ZERO, bend);
        let is_welfare = graph.apply(Equal, is_loss, Graph::ZERO);
        let (sign, mut rows) = (graph.apply(Sub, is_loss, is_welfare), Vec::<(usize, Slot)>::new());
        for limit in limits {
            let row = planner.equations + limit.variable;
            let earlier = rows.iter().position(|&(own, _)| own == row).map(|place| rows.remove(place).1);
            let residual = earlier.unwrap_or_else(|| graph.apply(Mul, sign, self.equations[row].residual));
            rows.push((row, limit.complement(graph, residual)));
        }
        rows
    }
}
