//! Evaluates macro expressions.

use std::collections::HashMap;
use std::rc::Rc;

use super::syntax::{Expr, Loop};
use super::value::{Outcome, Value};
use crate::limits;

#[derive(Default)]
pub(super) struct Environment {
    variables: HashMap<String, Value>,
    functions: HashMap<String, Rc<(Vec<Expr>, Expr)>>,
    steps: usize,
    depth: usize,
}

impl Environment {
    pub(super) fn spend(&mut self, steps: usize) -> Outcome<()> {
        self.steps += steps;
        if self.steps > limits::MACRO_STEPS {
            return Err("macro expansion takes more than 5,000,000 steps".into());
        }
        Ok(())
    }

    pub(super) fn is_defined(&self, name: &Expr) -> Outcome<bool> {
        let Expr::Name(name) = name else { return Err("expected the name of a macro variable".into()) };
        Ok(self.variables.contains_key(name) || self.functions.contains_key(name))
    }

    pub(super) fn define(&mut self, target: Expr, definition: Expr) -> Outcome<()> {
        if let Expr::Call(name, arguments) = target {
            self.functions.insert(name, Rc::new((arguments, definition)));
            return Ok(());
        }
        let value = self.evaluate(&definition)?;
        self.bind(&target, &value)
    }

    fn bind(&mut self, pattern: &Expr, value: &Value) -> Outcome<()> {
        match (pattern, value) {
            (Expr::Name(name), _) => {
                self.variables.insert(name.clone(), value.clone());
                Ok(())
            }
            (Expr::Tuple(names), Value::Tuple(values)) if names.len() == values.len() => {
                names.iter().zip(values.iter()).try_for_each(|(name, value)| self.bind(name, value))
            }
            _ => Err(format!("`{value}` does not fit the names that it is given to")),
        }
    }

    /// Binds a loop's names to `item`, and says whether its condition holds.
    pub(super) fn enter(&mut self, head: &Loop, item: &Value) -> Outcome<bool> {
        self.spend(1)?;
        self.bind(&head.pattern, item)?;
        head.condition.as_ref().map_or(Ok(true), |condition| self.evaluate(condition)?.is_true())
    }

    pub(super) fn evaluate(&mut self, expression: &Expr) -> Outcome {
        self.depth += 1;
        if self.depth > 2 * limits::NESTING {
            return Err("macro functions or expressions are nested too deeply".into());
        }
        let value = self.compute(expression)?;
        self.depth -= 1;
        self.spend(value.size(0)?)?;
        Ok(value)
    }

    fn all(&mut self, expressions: &[Expr]) -> Outcome<Vec<Value>> {
        expressions.iter().map(|expression| self.evaluate(expression)).collect()
    }

    fn compute(&mut self, expression: &Expr) -> Outcome {
        match expression {
            Expr::Literal(value) => Ok(value.clone()),
            Expr::Name(name) => self
                .variables
                .get(name)
                .cloned()
                .ok_or_else(|| format!("the macro variable `{name}` is not defined")),
            Expr::Call(name, arguments) => self.call(name, arguments),
            Expr::Index(array, indices) => self.evaluate(array)?.index(&self.all(indices)?),
            Expr::Prefix(operator, operand) => {
                let value = self.evaluate(operand)?;
                match &**operator {
                    "-" => Ok(Value::Real(0.0 - value.real()?)),
                    "+" => Ok(Value::Real(value.real()?)),
                    "!" => Ok(Value::Bool(!value.is_true()?)),
                    kind => value.cast(kind),
                }
            }
            Expr::Chain(first, rest) => self.chain(first, rest),
            Expr::Tuple(items) => Ok(Value::Tuple(self.all(items)?.into())),
            Expr::Array(items) => Ok(Value::Array(self.all(items)?.into())),
            Expr::Comprehension(element, head) => {
                let mut values = Vec::new();
                for item in self.evaluate(&head.items)?.items()? {
                    if self.enter(head, item)? {
                        values.push(self.evaluate(element)?);
                    }
                }
                Ok(Value::Array(values.into()))
            }
        }
    }

    fn chain(&mut self, first: &Expr, rest: &[(&str, Expr)]) -> Outcome {
        let mut left = self.evaluate(first)?;
        match rest {
            [(":", last)] => return Value::range(left.real()?, 1.0, self.evaluate(last)?.real()?),
            [(":", step), (":", last)] => {
                return Value::range(
                    left.real()?,
                    self.evaluate(step)?.real()?,
                    self.evaluate(last)?.real()?,
                );
            }
            _ => {}
        }
        for (operator, right) in rest {
            left = match *operator {
                "&&" => Value::Bool(left.is_true()? && self.evaluate(right)?.is_true()?),
                "||" => Value::Bool(left.is_true()? || self.evaluate(right)?.is_true()?),
                _ => Value::binary(operator, &left, &self.evaluate(right)?)?,
            };
            self.spend(left.size(0)?)?;
        }
        Ok(left)
    }

    fn call(&mut self, name: &str, arguments: &[Expr]) -> Outcome {
        if let ("defined", [name]) = (name, arguments) {
            return self.is_defined(name).map(Value::Bool);
        }
        let values = self.all(arguments)?;
        let Some(function) = self.functions.get(name).cloned() else { return Value::call(name, &values) };
        self.spend(self.variables.len())?;
        let outer = self.variables.clone();
        self.bind(&Expr::Tuple(function.0.clone()), &Value::Tuple(values.into()))?;
        let result = self.evaluate(&function.1);
        self.variables = outer;
        result
    }
}
