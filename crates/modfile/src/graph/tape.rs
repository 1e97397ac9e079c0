use rustc_hash::FxHashMap;

use super::{Graph, Leaf, Node, Operation, Slot, Term};

#[derive(Clone, Copy, Debug)]
enum Instruction {
    Number(f64),
    Parameter(usize),
    Variable(usize),
    Apply(Operation, usize, usize),
}

/// A flat program that evaluates some expressions. As [`Graph::compile`] makes it, that is in a steady state:
/// each variable has one value at all dates, and shocks are zero.
#[derive(Clone, Debug, Default)]
pub struct Tape {
    instructions: Vec<Instruction>,
    outputs: Vec<usize>,
}

impl Graph {
    /// A program for these expressions, with nothing that they do not need.
    pub fn compile(&mut self, outputs: &[Slot]) -> Tape {
        self.compile_with(outputs, &mut |_, term| match term {
            Term::Variable { index, .. } => Instruction::Variable(index),
            Term::Shock { .. } => Instruction::Number(0.0),
        })
    }

    /// The same with dates. The tape's variables are the leaves that come with it: variables and shocks at
    /// their dates, and steady states of variables.
    #[doc(hidden)]
    pub fn compile_dated(&mut self, outputs: &[Slot]) -> (Tape, Vec<Leaf>) {
        let mut inputs = Vec::new();
        let tape = self.compile_with(outputs, &mut |leaf, _| match leaf {
            Leaf::Steady(Term::Shock { .. }) => Instruction::Number(0.0),
            _ => {
                inputs.push(leaf);
                Instruction::Variable(inputs.len() - 1)
            }
        });
        (tape, inputs)
    }

    fn compile_with(&mut self, outputs: &[Slot], read: &mut dyn FnMut(Leaf, Term) -> Instruction) -> Tape {
        let (mut places, mut instructions) = (FxHashMap::default(), Vec::new());
        for slot in self.parts(outputs) {
            places.insert(slot, instructions.len());
            instructions.push(match self.nodes[slot] {
                Node::Number(bits) => Instruction::Number(f64::from_bits(bits)),
                Node::Leaf(Leaf::Parameter(index)) => Instruction::Parameter(index),
                Node::Leaf(leaf @ (Leaf::Term(term) | Leaf::Steady(term))) => read(leaf, term),
                Node::Leaf(Leaf::Trend(..) | Leaf::Output(..)) => Instruction::Number(f64::NAN),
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

    /// Adds the derivatives of a weighted sum of the expressions, in the parameters and in the
    /// variables. `scratch` must be as [`evaluate`](Self::evaluate) left it, and is spoilt.
    ///
    /// # Panics
    ///
    /// As `evaluate` does.
    pub fn pull_back(
        &self,
        weights: &[f64],
        scratch: &mut Vec<f64>,
        by_parameter: &mut [f64],
        by_variable: &mut [f64],
    ) {
        let count = self.instructions.len();
        scratch.truncate(count);
        scratch.resize(2 * count, 0.0);
        let (values, adjoints) = scratch.split_at_mut(count);
        self.outputs.iter().zip(weights).for_each(|(&place, weight)| adjoints[place] += weight);
        for (place, instruction) in self.instructions.iter().enumerate().rev() {
            match (*instruction, adjoints[place]) {
                (Instruction::Number(_), _) | (_, 0.0) => {}
                (Instruction::Parameter(index), adjoint) => by_parameter[index] += adjoint,
                (Instruction::Variable(index), adjoint) => by_variable[index] += adjoint,
                (Instruction::Apply(operation, a, b), adjoint) => {
                    let [first, second] = operation.slopes(values[a], values[b], values[place]);
                    adjoints[a] += adjoint * first;
                    adjoints[b] += adjoint * second;
                }
            }
        }
    }
}
