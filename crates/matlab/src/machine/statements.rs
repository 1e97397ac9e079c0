//! Blocks, conditions and loops.

use std::sync::Arc;

use super::Machine;
use crate::error::Result;
use crate::grid::Index;
use crate::syntax::{Action, Expression, Flow, Name, Statement};
use crate::{Class, Fault, Fields, Grid, Script, Value};

impl Machine<'_> {
    /// Says whether the statements ended with `return`.
    pub(crate) fn script(&mut self, script: &Script) -> Result<bool> {
        Ok(self.block(&script.body)? == Flow::Return)
    }

    /// Runs a script, whose statements see its functions.
    pub(crate) fn file(&mut self, script: &Arc<Script>) -> Result<()> {
        let outer = self.space.frame.home.replace(script.clone());
        let outcome = self.block(&script.body);
        self.space.frame.home = outer;
        outcome.map(drop)
    }

    pub(crate) fn block(&mut self, statements: &[Statement]) -> Result<Flow> {
        self.step(1)?;
        for statement in statements {
            let outer = statement.place.clone().map(|place| self.place.replace(place));
            let outcome = self.deeper(|machine| machine.act(&statement.action));
            let outcome = outcome.or_else(|error| self.survive(statement, error).map(|()| Flow::Next));
            if let Some(outer) = outer {
                self.place = outer;
            }
            match outcome? {
                Flow::Next => {}
                jump => return Ok(jump),
            }
        }
        Ok(Flow::Next)
    }

    fn act(&mut self, action: &Action) -> Result<Flow> {
        match action {
            Action::Evaluate(expression) => self.evaluate(expression)?,
            Action::Assign(targets, value) => self.assign(targets, value)?,
            Action::If(branches, otherwise) => {
                for (condition, body) in branches {
                    if self.condition(condition)? {
                        return self.block(body);
                    }
                }
                return self.block(otherwise);
            }
            Action::Switch(subject, branches, otherwise) => {
                let subject = self.value(subject)?;
                for (case, body) in branches {
                    let case = self.value(case)?;
                    if self.is_case(&subject, &case)? {
                        return self.block(body);
                    }
                }
                return self.block(otherwise);
            }
            Action::For(name, values, body) => return self.each(name, values, body),
            Action::While(condition, body) => {
                while self.condition(condition)? {
                    match self.block(body)? {
                        Flow::Break => break,
                        Flow::Return => return Ok(Flow::Return),
                        _ => {}
                    }
                }
            }
            Action::Try(body, name, rescue) => return self.attempt(body, name.as_ref(), rescue),
            Action::Global(names) => {
                self.step(names.len() * (1 + self.space.frame.globals.len() / 16))?;
                names.iter().for_each(|name| self.space.declare_global(name));
            }
            Action::Jump(flow) => return Ok(*flow),
        }
        Ok(Flow::Next)
    }

    fn evaluate(&mut self, expression: &Expression) -> Result<()> {
        let is_variable =
            matches!(expression, Expression::Reference(name, _) if self.space.get(name).is_some());
        match self.values(expression, 0)?.into_iter().next() {
            Some(value) if !is_variable => self.store(&"ans".into(), value),
            _ => Ok(()),
        }
    }

    fn is_case(&mut self, subject: &Value, case: &Value) -> Result<bool> {
        match case {
            Value::Cell(cases) => {
                self.step(cases.items.len())?;
                cases.items.iter().try_fold(false, |found, case| Ok(found || self.is_case(subject, case)?))
            }
            _ if subject.class() == Class::Char || case.class() == Class::Char => {
                self.spend(subject.count() + case.count())?;
                Ok(subject.class() == case.class() && subject.text()? == case.text()?)
            }
            _ => self.compare(true, subject.number()?, case.number()?),
        }
    }

    fn each(&mut self, name: &Name, values: &Expression, body: &[Statement]) -> Result<Flow> {
        let values = self.value(values)?;
        for j in 0..if values.count() == 0 { 0 } else { values.shape().1 } {
            let column = match &values {
                Value::Array(Class::Double, row) if row.rows == 1 => row.items[j].into(),
                _ => self.made(values.select(&[Index::All, Index::Places(Grid::row(vec![j]))])?)?,
            };
            self.store(name, column)?;
            match self.block(body)? {
                Flow::Break => break,
                Flow::Return => return Ok(Flow::Return),
                _ => {}
            }
        }
        Ok(Flow::Next)
    }

    /// Only what is sure to fail in MATLAB too is caught.
    fn attempt(&mut self, body: &[Statement], name: Option<&Name>, rescue: &[Statement]) -> Result<Flow> {
        self.tries += 1;
        let outcome = self.block(body);
        self.tries -= 1;
        match outcome {
            Err(error) if is_certain(error.fault()) => {
                let mut caught = Fields::partial();
                match error.fault() {
                    Fault::Raised { message } => caught.set("message", &**message),
                    fault => caught.set("message", &*fault.to_string()),
                }
                name.into_iter().for_each(|name| *self.space.slot(name) = caught.clone().into());
                self.block(rescue)
            }
            outcome => outcome,
        }
    }
}

/// Whether MATLAB would stop at this fault too.
pub(super) fn is_certain(fault: &Fault) -> bool {
    matches!(
        fault,
        Fault::Raised { .. }
            | Fault::NoFile { .. }
            | Fault::Index { .. }
            | Fault::Field { is_partial: false, .. }
    )
}
