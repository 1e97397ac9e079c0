//! A flat program that computes every coefficient from the parameters.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Operation {
    Add,
    Sub,
    Mul,
    Div,
    Power,
    /// This and the next two ignore their second operand.
    Sqrt,
    Exp,
    Ln,
}

/// The place of a value on the tape.
pub(super) type Slot = usize;

#[derive(Clone, Copy, Debug)]
pub(super) enum Instruction {
    Number(f64),
    Parameter(usize),
    Apply(Operation, Slot, Slot),
}

#[derive(Clone, Debug)]
pub(super) struct Tape(Vec<Instruction>);

impl Tape {
    pub(super) const ZERO: Slot = 0;
    pub(super) const ONE: Slot = 1;
    pub(super) const MINUS_ONE: Slot = 2;

    pub(super) fn new() -> Self {
        Self([0.0, 1.0, -1.0].map(Instruction::Number).into())
    }

    pub(super) fn push(&mut self, instruction: Instruction) -> Slot {
        self.0.push(instruction);
        self.0.len() - 1
    }

    pub(super) fn apply(&mut self, operation: Operation, a: Slot, b: Slot) -> Slot {
        use Operation::*;
        match (operation, a, b) {
            (Add | Sub, _, Self::ZERO) | (Mul | Div, _, Self::ONE) | (Mul | Div, Self::ZERO, _) => a,
            (Add, Self::ZERO, _) | (Mul, Self::ONE, _) | (Mul, _, Self::ZERO) => b,
            _ => self.push(Instruction::Apply(operation, a, b)),
        }
    }

    pub(super) fn evaluate(&self, parameters: &[f64], values: &mut Vec<f64>) {
        values.clear();
        for instruction in &self.0 {
            values.push(match *instruction {
                Instruction::Number(value) => value,
                Instruction::Parameter(index) => parameters[index],
                Instruction::Apply(operation, a, b) => match operation {
                    Operation::Add => values[a] + values[b],
                    Operation::Sub => values[a] - values[b],
                    Operation::Mul => values[a] * values[b],
                    Operation::Div => values[a] / values[b],
                    Operation::Power => values[a].powf(values[b]),
                    Operation::Sqrt => values[a].sqrt(),
                    Operation::Exp => values[a].exp(),
                    Operation::Ln => values[a].ln(),
                },
            });
        }
    }
}
