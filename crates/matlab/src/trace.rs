//! Records the arithmetic that code does on some inputs, so that it can be repeated and differentiated
//! without the interpreter.
//!
//! A traced number is a NaN whose payload is its step. It thus passes unchanged through indices,
//! cells and structs, and only arithmetic needs to know of it.

use crate::error::{Result, unsupported};
use crate::limits;

const TAG: u64 = 0x7ffa_5000_0000_0000;
const PAYLOAD: u64 = 0xffff_ffff;

/// A number in a [`Trace`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Operand {
    /// One that depends on no input.
    Constant(f64),
    /// The result of a step.
    Step(usize),
}

/// An operation of a [`Trace`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Step {
    /// The next input.
    Input,
    /// One of `+ - * / ^`, or a function by its name. A function of one number ignores the second.
    Apply(&'static str, Operand, Operand),
}

/// A comparison on which the code's path depended.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Guard {
    /// Whether it was `==`, or else `<`.
    pub is_equality: bool,
    /// The left side and the right.
    pub sides: [Operand; 2],
    /// How it came out.
    pub outcome: bool,
}

/// What code did with its inputs. It holds for other inputs at which the guards come out the same.
#[derive(Clone, Debug, Default)]
pub struct Trace {
    steps: Vec<Step>,
    values: Vec<f64>,
    guards: Vec<Guard>,
}

impl Trace {
    /// A new input, to be passed to the code in place of `value`.
    pub fn input(&mut self, value: f64) -> f64 {
        self.push(Step::Input, value)
    }

    /// In their order.
    pub fn steps(&self) -> &[Step] {
        &self.steps
    }

    /// In their order.
    pub fn guards(&self) -> &[Guard] {
        &self.guards
    }

    /// What a number that the code gave stands for.
    pub fn operand(&self, number: f64) -> Operand {
        let (bits, step) = (number.to_bits(), (number.to_bits() & PAYLOAD) as usize);
        if bits & !PAYLOAD == TAG && step < self.steps.len() {
            Operand::Step(step)
        } else {
            Operand::Constant(number)
        }
    }

    /// Its value at the inputs that were traced.
    pub fn value(&self, number: f64) -> f64 {
        if let Operand::Step(step) = self.operand(number) { self.values[step] } else { number }
    }

    pub(crate) fn follows(&self, number: f64) -> bool {
        matches!(self.operand(number), Operand::Step(_))
    }

    fn push(&mut self, step: Step, value: f64) -> f64 {
        self.steps.push(step);
        self.values.push(value);
        f64::from_bits(TAG | (self.steps.len() - 1) as u64)
    }

    fn check_room(&self) -> Result<()> {
        match self.steps.len() + self.guards.len() < limits::TRACE {
            true => Ok(()),
            false => unsupported("following more than 200,000 operations"),
        }
    }

    pub(crate) fn record(&mut self, name: &'static str, a: f64, b: f64, value: f64) -> Result<f64> {
        self.check_room()?;
        Ok(self.push(Step::Apply(name, self.operand(a), self.operand(b)), value))
    }

    pub(crate) fn compare(&mut self, is_equality: bool, a: f64, b: f64) -> Result<bool> {
        self.check_room()?;
        let (left, right) = (self.value(a), self.value(b));
        if left.is_nan() || right.is_nan() {
            return unsupported("following a comparison with NaN");
        }
        let outcome = if is_equality { left == right } else { left < right };
        self.guards.push(Guard { is_equality, sides: [self.operand(a), self.operand(b)], outcome });
        Ok(outcome)
    }
}
