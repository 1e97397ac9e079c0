use std::collections::HashMap;

use super::{Graph, Leaf, Node, Operation, Slot, Term};

#[derive(Clone, Copy, Debug)]
enum Instruction {
    Number(f64),
    Parameter(usize),
    Variable(usize),
    Apply(Operation, usize, usize),
}

/// A flat program that evaluates some expressions in a steady state: each variable has one value
/// at all dates, and shocks are zero.
#[derive(Clone, Debug, Default)]
pub struct Tape {
    instructions: Vec<Instruction>,
    outputs: Vec<usize>,
}

impl Graph {
    /// A program for these expressions, with nothing that they do not need.
    pub fn compile(&mut self, outputs: &[Slot]) -> Tape {
        let (mut places, mut instructions) = (HashMap::new(), Vec::new());
        for slot in self.parts(outputs) {
            places.insert(slot, instructions.len());
            instructions.push(match self.nodes[slot] {
                Node::Number(bits) => Instruction::Number(f64::from_bits(bits)),
                Node::Leaf(Leaf::Parameter(index)) => Instruction::Parameter(index),
                Node::Leaf(Leaf::Term(term) | Leaf::Steady(term)) => match term {
                    Term::Variable { index, .. } => Instruction::Variable(index),
                    Term::Shock { .. } => Instruction::Number(0.0),
                },
                Node::Leaf(Leaf::Trend(..)) => Instruction::Number(f64::NAN),
                Node::Apply(operation, a, b) => Instruction::Apply(operation, places[&a], places[&b]),
            });
        }
        Tape { instructions, outputs: outputs.iter().map(|slot| places[slot]).collect() }
    }
}

impl Tape {
    /// The value of each expression. A second call with the same `scratch` allocates nothing.
    ///
    /// # Panics
    ///
    /// If an expression has a parameter or a variable beyond those given.
    pub fn evaluate<'a>(
        &self,
        parameters: &[f64],
        variables: &[f64],
        scratch: &'a mut Vec<f64>,
    ) -> &'a [f64] {
        scratch.resize(self.instructions.len() + self.outputs.len(), 0.0);
        let (values, outputs) = scratch.split_at_mut(self.instructions.len());
        for (place, instruction) in self.instructions.iter().enumerate() {
            values[place] = match *instruction {
                Instruction::Number(value) => value,
                Instruction::Parameter(index) => parameters[index],
                Instruction::Variable(index) => variables[index],
                Instruction::Apply(operation, a, b) => operation.evaluate(values[a], values[b]),
            };
        }
        outputs.iter_mut().zip(&self.outputs).for_each(|(output, &place)| *output = values[place]);
        outputs
    }
}
