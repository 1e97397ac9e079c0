//! Expands expressions into coefficients on variables and shocks.

use std::collections::BTreeMap;

use macrobayes_modfile::{Graph, Leaf, Operation, Slot, Term};

/// The fault of an [`Expansion`] that has products or functions of variables.
pub const NOT_LINEAR: &str = "is not linear in the variables and shocks";

/// One step of an expression. Operands are places of earlier nodes.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs, reason = "the names are the usual ones")]
pub enum Node {
    Number(f64),
    Parameter(usize),
    Term(Term),
    Shift(usize, i64),
    Apply(Operation, usize, usize),
    /// An expression of another set of equations.
    Foreign,
}

/// The expansion of a node, or what is wrong with it.
pub type Expansion = Result<Linear, &'static str>;

/// A constant plus coefficients times variables and shocks.
#[derive(Clone, Debug, Default)]
pub struct Linear {
    /// The part without variables and shocks.
    pub constant: Slot,
    /// The coefficient of each term.
    pub terms: BTreeMap<Term, Slot>,
}

impl Linear {
    /// The term alone.
    pub fn of(term: Term) -> Self {
        Self { constant: Graph::ZERO, terms: [(term, Graph::ONE)].into() }
    }

    fn constant(slot: Slot) -> Self {
        Self { constant: slot, terms: BTreeMap::new() }
    }

    fn scaled(&self, operation: Operation, factor: Slot, graph: &mut Graph) -> Self {
        let mut scale = |slot| graph.apply(operation, slot, factor);
        Self {
            constant: scale(self.constant),
            terms: self.terms.iter().map(|(&term, &slot)| (term, scale(slot))).collect(),
        }
    }

    fn shifted(&self, steps: i64) -> Self {
        Self {
            constant: self.constant,
            terms: self.terms.iter().map(|(&term, &slot)| (term.shifted(steps), slot)).collect(),
        }
    }

    fn apply(&self, operation: Operation, other: &Self, graph: &mut Graph) -> Expansion {
        match (operation, self.terms.is_empty(), other.terms.is_empty()) {
            (_, true, true) => Ok(Self::constant(graph.apply(operation, self.constant, other.constant))),
            (Operation::Mul | Operation::Div, _, true) => Ok(self.scaled(operation, other.constant, graph)),
            (Operation::Mul, true, _) => Ok(other.scaled(operation, self.constant, graph)),
            (Operation::Add | Operation::Sub, ..) => {
                let mut sum = Self {
                    constant: graph.apply(operation, self.constant, other.constant),
                    terms: self.terms.clone(),
                };
                for (&term, &slot) in &other.terms {
                    let total = sum.terms.entry(term).or_insert(Graph::ZERO);
                    *total = graph.apply(operation, *total, slot);
                }
                Ok(sum)
            }
            _ => Err(NOT_LINEAR),
        }
    }
}

/// The derivatives of an expression. Given the steady states as `logs`, those in variables are in their logarithms.
pub(crate) fn slopes_of(graph: &mut Graph, root: Slot, logs: Option<&[Slot]>) -> Vec<(Term, Slot)> {
    let mut slopes = graph.derivatives(root);
    for (term, slope) in &mut slopes {
        if let (Term::Variable { index, .. }, Some(levels)) = (*term, logs) {
            *slope = graph.apply(Operation::Mul, *slope, levels[index]);
        }
    }
    slopes
}

/// Puts every node on `graph` as it is. One that uses an expression of other equations has no place.
pub fn transcribe(nodes: &[Node], graph: &mut Graph) -> Vec<Option<Slot>> {
    let mut done: Vec<Option<Slot>> = Vec::with_capacity(nodes.len());
    for &node in nodes {
        let slot = match node {
            Node::Number(value) => Some(graph.number(value)),
            Node::Parameter(index) => Some(graph.leaf(Leaf::Parameter(index))),
            Node::Term(term) => Some(graph.leaf(Leaf::Term(term))),
            Node::Shift(place, steps) => done[place].map(|slot| graph.shift(slot, steps)),
            Node::Apply(operation, a, b) => done[a].zip(done[b]).map(|(a, b)| graph.apply(operation, a, b)),
            Node::Foreign => None,
        };
        done.push(slot);
    }
    done
}

/// Expands every node, with its coefficients on `graph`.
pub fn expand(nodes: &[Node], graph: &mut Graph) -> Vec<Expansion> {
    let mut done: Vec<Expansion> = Vec::with_capacity(nodes.len());
    for &node in nodes {
        let operand = |place: usize| done[place].as_ref().map_err(|fault| *fault);
        let expansion = match node {
            Node::Number(value) => Ok(Linear::constant(graph.number(value))),
            Node::Parameter(index) => Ok(Linear::constant(graph.leaf(Leaf::Parameter(index)))),
            Node::Term(term) => Ok(Linear::of(term)),
            Node::Shift(place, steps) => operand(place).map(|linear| linear.shifted(steps)),
            Node::Apply(operation, a, b) => operand(a).and_then(|a| a.apply(operation, operand(b)?, graph)),
            Node::Foreign => Err("uses an expression from another set of equations"),
        };
        done.push(expansion);
    }
    done
}
