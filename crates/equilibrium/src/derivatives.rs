//! The exact second and third derivatives of a model's equations, taken when first needed.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, OnceLock};

use macrobayes_modfile::{Graph, Leaf, Operation, Slot, Tape, Term};
use macrobayes_solver::Argument;

use crate::error::{EquilibriumError, Result};
use crate::matrices::Matrices;

/// The equations, and their higher derivatives once they are needed.
#[derive(Debug)]
pub(crate) struct HigherOrders {
    graph: Arc<Graph>,
    residuals: Vec<Slot>,
    /// The auxiliary variable that equals each term today.
    carriers: BTreeMap<Term, usize>,
    is_loglinear: bool,
    /// `None` if the expressions are too large.
    second: OnceLock<Option<Curvature>>,
    third: OnceLock<Option<Derivatives<3>>>,
}

/// The derivatives of order `N` that are not always zero, as functions of the parameters.
#[derive(Debug)]
pub struct Derivatives<const N: usize> {
    tape: Tape,
    /// The equation, the arguments in every order, and the place among the tape's values.
    entries: Vec<(usize, [Argument; N], usize)>,
    is_loglinear: bool,
}

/// The second derivatives.
pub type Curvature = Derivatives<2>;

fn too_large() -> EquilibriumError {
    EquilibriumError::Setting {
        setting: "model's expressions",
        requirement: "small enough to differentiate so often",
    }
}

impl HigherOrders {
    pub(crate) fn new(
        graph: Arc<Graph>,
        residuals: Vec<Slot>,
        carriers: BTreeMap<Term, usize>,
        is_loglinear: bool,
    ) -> Self {
        Self { graph, residuals, carriers, is_loglinear, second: OnceLock::new(), third: OnceLock::new() }
    }

    pub(crate) fn curvature(&self) -> Result<Option<&Curvature>> {
        let second = self.second.get_or_init(|| self.differentiate()).as_ref().ok_or_else(too_large)?;
        Ok((!second.entries.is_empty()).then_some(second))
    }

    pub(crate) fn third(&self) -> Result<&Derivatives<3>> {
        self.third.get_or_init(|| self.differentiate()).as_ref().ok_or_else(too_large)
    }

    fn argument(&self, term: Term) -> Argument {
        let (today, offset) = match term {
            Term::Variable { index, offset: lead @ 0.. } => return Argument::Variable(index, lead as usize),
            Term::Shock { index, offset: lead @ 0.. } => return Argument::Shock(index, lead as usize),
            Term::Variable { index, offset } => (index, offset),
            Term::Shock { index, offset } => (self.carriers[&Term::Shock { index, offset: 0 }], offset),
        };
        Argument::Lagged(
            (1..-offset).fold(today, |index, _| self.carriers[&Term::Variable { index, offset: -1 }]),
        )
    }

    /// The derivatives of one that is in these `terms`, in each term from the last of them on.
    fn next(&self, graph: &mut Graph, terms: &[Term], root: Slot) -> Vec<(Term, Slot)> {
        let mut found = graph.derivatives(root);
        found.retain(|(term, slot)| terms.last() <= Some(term) && *slot != Graph::ZERO);
        // In logarithms a derivative has its variable as a factor, which moves too.
        for (term, slot) in
            found.iter_mut().filter(|(term, _)| self.is_loglinear && matches!(term, Term::Variable { .. }))
        {
            let variable = graph.leaf(Leaf::Term(*term));
            *slot = graph.apply(Operation::Mul, *slot, variable);
        }
        found
    }

    fn differentiate<const N: usize>(&self) -> Option<Derivatives<N>> {
        let (mut graph, mut entries) = ((*self.graph).clone(), Vec::new());
        let mut all = Vec::from_iter(
            self.residuals.iter().enumerate().map(|(row, &residual)| (row, Vec::new(), residual)),
        );
        for _ in 0..N {
            for (row, terms, slope) in std::mem::take(&mut all) {
                let found = self.next(&mut graph, &terms, slope).into_iter();
                all.extend(found.map(|(term, slot)| (row, [&terms[..], &[term]].concat(), slot)));
                (!graph.is_too_large()).then_some(())?;
            }
        }
        for (place, (row, terms, _)) in all.iter().enumerate() {
            // Up to three terms, the turns of a list and of its mirror image are all its orders.
            let turns = (0..N).flat_map(|turn| {
                [|k, turn| (k + turn) % N, |k, turn| (N - k + turn) % N].map(
                    |at: fn(usize, usize) -> usize| std::array::from_fn::<_, N, _>(|k| terms[at(k, turn)]),
                )
            });
            entries.extend(
                BTreeSet::from_iter(turns)
                    .into_iter()
                    .map(|own| (*row, own.map(|term| self.argument(term)), place)),
            );
        }
        let tape = graph.compile(&Vec::from_iter(all.iter().map(|&(.., slot)| slot)));
        Some(Derivatives { tape, entries, is_loglinear: self.is_loglinear })
    }

    /// What last period's value of a variable is a lag of, and by how many periods.
    pub(crate) fn origin(&self, variable: usize) -> (Term, usize) {
        match self.carriers.iter().find(|(_, carrier)| **carrier == variable) {
            Some((&Term::Variable { index, offset: -1 }, _)) => {
                let (term, lag) = self.origin(index);
                (term, lag + 1)
            }
            Some((&shock @ Term::Shock { .. }, _)) => (shock, 1),
            _ => (Term::Variable { index: variable, offset: 0 }, 1),
        }
    }
}

impl<const N: usize> Derivatives<N> {
    /// The derivatives by equation and arguments, at the steady state in `matrices`.
    pub fn at(&self, parameters: &[f64], matrices: &Matrices) -> Result<Vec<(usize, [Argument; N], f64)>> {
        let mut scratch = Vec::new();
        let values = self.tape.evaluate(parameters, &matrices.levels(self.is_loglinear), &mut scratch);
        let entry = |&(row, arguments, place): &(usize, _, usize)| match values[place].is_finite() {
            true => Ok((row, arguments, values[place])),
            false => Err(EquilibriumError::Expression {
                place: format!("at the steady state, equation {}", row + 1),
                fault: match N {
                    2 => "has a second derivative that is not a finite number",
                    _ => "has a third derivative that is not a finite number",
                },
            }),
        };
        self.entries.iter().map(entry).collect()
    }
}
