//! Runs parsed code.

mod assignment;
mod calls;
mod expressions;
mod failure;
mod operators;
mod statements;

pub(crate) use calls::Callee;

use crate::error::{Result, too_deep};
use crate::syntax::Code;
use crate::{Fault, Host, Place, Value, Workspace, limits};

/// A cell or a field takes the memory of so many numbers.
const CELL_SIZE: usize = 8;

pub(crate) struct Machine<'a> {
    pub(crate) space: &'a mut Workspace,
    host: &'a mut dyn Host,
    /// What `end` means in each open index.
    ends: Vec<usize>,
    /// The innermost statement that has one.
    pub(crate) place: Option<Place>,
    /// The number of open `try` blocks.
    tries: usize,
}

impl<'a> Machine<'a> {
    pub(crate) fn new(space: &'a mut Workspace, host: &'a mut dyn Host) -> Self {
        Self { space, host, ends: Vec::new(), place: None, tries: 0 }
    }

    #[inline]
    pub(crate) fn step(&mut self, steps: usize) -> Result<()> {
        self.space.steps = self.space.steps.saturating_add(steps);
        match self.space.steps > limits::STEPS {
            true => {
                Err(Fault::Limit { exceeds: "takes more than 20,000,000 steps; is a loop endless?" }.into())
            }
            false => Ok(()),
        }
    }

    /// Counts numbers that were made or read.
    pub(crate) fn spend(&mut self, numbers: usize) -> Result<()> {
        self.space.numbers = self.space.numbers.saturating_add(numbers);
        match self.space.numbers > limits::NUMBERS {
            true => Err(Fault::Limit { exceeds: "makes more than 100,000,000 numbers" }.into()),
            false => Ok(()),
        }
    }

    /// Counts a new value.
    pub(crate) fn made(&mut self, value: Value) -> Result<Value> {
        match &value {
            Value::Array(_, grid) => self.spend(grid.items.len() + CELL_SIZE)?,
            Value::Complex(grid) => self.spend(2 * grid.items.len())?,
            Value::Cell(cells) => self.spend((cells.items.len() + 1) * CELL_SIZE)?,
            _ => {}
        }
        Ok(value)
    }

    /// Runs something one level deeper.
    fn deeper<T>(&mut self, run: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.space.levels >= limits::LEVELS {
            return too_deep();
        }
        self.space.levels += 1;
        let outcome = run(self);
        self.space.levels -= 1;
        outcome
    }

    /// Calls `visit` with a value and all that it holds. Every stored value passes here, so that none
    /// is too deep to drop, or takes too long to walk.
    pub(crate) fn walk(&mut self, value: &Value, depth: usize, visit: &mut dyn FnMut(&Value)) -> Result<()> {
        visit(value);
        let mut inner = |item: &Value| {
            self.step(1)?;
            if depth < limits::NESTING { self.walk(item, depth + 1, visit) } else { too_deep() }
        };
        match value {
            Value::Cell(cells) => cells.items.iter().try_for_each(inner),
            Value::Struct(fields) => fields.entries.iter().try_for_each(|(_, item)| inner(item)),
            Value::Function(handle) if let Code::Anonymous(_, captured) = &handle.code => {
                captured.iter().try_for_each(|(_, item)| inner(item))
            }
            _ => Ok(()),
        }
    }

    pub(crate) fn note(&mut self, message: &str) {
        self.space.note(self.place.as_ref(), message);
    }
}
