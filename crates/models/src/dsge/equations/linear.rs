//! Expands expressions into coefficients on variables and shocks.

use std::collections::BTreeMap;

use super::expr::{Node, Term};
use super::tape::{Instruction, Operation, Slot, Tape};

const NOT_LINEAR: &str = "is not linear in the variables and shocks";

#[derive(Clone, Debug, Default)]
pub(super) struct Linear {
    pub(super) constant: Slot,
    pub(super) terms: BTreeMap<Term, Slot>,
}

/// The expansion of a node, or what is wrong with it.
pub(super) type Expansion = Result<Linear, &'static str>;

impl Linear {
    pub(super) fn of(term: Term) -> Self {
        Self { constant: Tape::ZERO, terms: [(term, Tape::ONE)].into() }
    }

    fn constant(slot: Slot) -> Self {
        Self { constant: slot, terms: BTreeMap::new() }
    }

    fn scaled(&self, operation: Operation, factor: Slot, tape: &mut Tape) -> Self {
        let mut scale = |slot| tape.apply(operation, slot, factor);
        Self {
            constant: scale(self.constant),
            terms: self.terms.iter().map(|(&term, &slot)| (term, scale(slot))).collect(),
        }
    }

    fn shifted(&self, steps: i64) -> Self {
        let shift = |term| match term {
            Term::Variable { index, offset } => Term::Variable { index, offset: offset + steps },
            Term::Shock { index, offset } => Term::Shock { index, offset: offset + steps },
        };
        Self {
            constant: self.constant,
            terms: self.terms.iter().map(|(&term, &slot)| (shift(term), slot)).collect(),
        }
    }

    fn apply(&self, operation: Operation, other: &Self, tape: &mut Tape) -> Expansion {
        match (operation, self.terms.is_empty(), other.terms.is_empty()) {
            (_, true, true) => Ok(Self::constant(tape.apply(operation, self.constant, other.constant))),
            (Operation::Mul | Operation::Div, _, true) => Ok(self.scaled(operation, other.constant, tape)),
            (Operation::Mul, true, _) => Ok(other.scaled(operation, self.constant, tape)),
            (Operation::Add | Operation::Sub, ..) => {
                let mut sum = Self {
                    constant: tape.apply(operation, self.constant, other.constant),
                    terms: self.terms.clone(),
                };
                for (&term, &slot) in &other.terms {
                    let total = sum.terms.entry(term).or_insert(Tape::ZERO);
                    *total = tape.apply(operation, *total, slot);
                }
                Ok(sum)
            }
            _ => Err(NOT_LINEAR),
        }
    }
}

/// Expands every node, with its coefficients on `tape`.
pub(super) fn expand(nodes: &[Node], tape: &mut Tape) -> Vec<Expansion> {
    let mut done: Vec<Expansion> = Vec::with_capacity(nodes.len());
    for &node in nodes {
        let operand = |place: usize| done[place].as_ref().map_err(|fault| *fault);
        let expansion = match node {
            Node::Number(value) => Ok(Linear::constant(tape.push(Instruction::Number(value)))),
            Node::Parameter(index) => Ok(Linear::constant(tape.push(Instruction::Parameter(index)))),
            Node::Term(term) => Ok(Linear::of(term)),
            Node::Shift(place, steps) => operand(place).map(|linear| linear.shifted(steps)),
            Node::Apply(operation, a, b) => operand(a).and_then(|a| a.apply(operation, operand(b)?, tape)),
            Node::Foreign => Err("uses an expression from another set of equations"),
        };
        done.push(expansion);
    }
    done
}
