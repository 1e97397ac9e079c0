//! The values of expressions.

use std::sync::Arc;

use super::Machine;
use crate::error::{Result, unsupported};
use crate::grid::{Index, checked_size};
use crate::syntax::{Code, Expression, Handle, Name, Operator, Suffix};
use crate::{Class, Fault, Grid, Value};

impl Machine<'_> {
    /// The first value of an expression, which is known.
    pub(crate) fn value(&mut self, expression: &Expression) -> Result<Value> {
        self.step(1)?;
        match expression {
            Expression::Constant(value) => Ok(value.clone()),
            Expression::Reference(name, suffixes)
                if suffixes.is_empty()
                    && let Some(value) = self.space.get(name) =>
            {
                value.clone().known()
            }
            _ => self.deeper(|machine| machine.compound(expression)),
        }
    }

    fn compound(&mut self, expression: &Expression) -> Result<Value> {
        match expression {
            Expression::Constant(_) | Expression::Reference(..) | Expression::Indexed(..) => {
                let first = self.values(expression, 1)?.into_iter().next();
                first.ok_or_else(|| Fault::Type { expected: "a value", found: "none".into() })?.known()
            }
            Expression::End => {
                self.ends.last().map_or_else(|| unsupported("`end` outside an index"), |&end| Ok(end.into()))
            }
            Expression::Negative(inside) => {
                let inside = self.value(inside)?;
                self.binary(Operator::Multiply, &inside, &Value::Number(-1.0))
            }
            Expression::Not(inside) => {
                let inside = self.value(inside)?;
                self.binary(Operator::Equal, &inside, &Value::Number(0.0))
            }
            Expression::Chain(first, rest) => self.chain(first, rest),
            Expression::Range(parts) => self.range(parts),
            Expression::Matrix(rows) => self.join(rows, |value| value),
            Expression::Cell(rows) if rows.is_empty() => Ok(Grid::<Value>::empty().into()),
            Expression::Cell(rows) => self.join(rows, |value| Grid::row(vec![value]).into()),
            Expression::Handle(name) => Ok(self.handle(Code::Named(name.clone()))),
            Expression::Lambda(lambda) => {
                self.spend(8 * lambda.names.len())?;
                let capture = |name: &Name| Some((name.clone(), self.space.get(name)?.clone()));
                let captured = lambda.names.iter().filter_map(capture).collect();
                Ok(self.handle(Code::Anonymous(lambda.clone(), captured)))
            }
        }
    }

    pub(crate) fn handle(&self, code: Code) -> Value {
        Value::Function(Arc::new(Handle { code, home: self.space.frame.home.clone() }))
    }

    fn chain(&mut self, first: &Expression, rest: &[(Operator, Expression)]) -> Result<Value> {
        let mut left = self.value(first)?;
        for (operator, operand) in rest {
            left = match operator {
                Operator::Transpose => self.transposed(&left)?,
                Operator::OrElse => (self.truth(&left)? || self.condition(operand)?).into(),
                Operator::AndThen => (self.truth(&left)? && self.condition(operand)?).into(),
                _ => {
                    let right = self.value(operand)?;
                    self.binary(*operator, &left, &right)?
                }
            };
        }
        Ok(left)
    }

    pub(super) fn condition(&mut self, expression: &Expression) -> Result<bool> {
        let value = self.value(expression)?;
        self.truth(&value)
    }

    fn range(&mut self, parts: &[Expression]) -> Result<Value> {
        let parts = parts.iter().map(|part| self.value(part)).collect::<Result<Vec<_>>>()?;
        self.check_untraced(":", &parts)?;
        if parts.iter().any(|part| part.count() == 0) {
            return Ok(Grid::<f64>::row(Vec::new()).into());
        }
        let (first, last) = (parts[0].number()?, parts[parts.len() - 1].number()?);
        let step = if parts.len() == 3 { parts[1].number()? } else { 1.0 };
        // A last value that rounding has put just out of reach still counts.
        let slack = 2.0 * f64::EPSILON * first.abs().max(last.abs()) / step.abs();
        let count = if step == 0.0 { 0.0 } else { ((last - first) / step + slack).floor() + 1.0 };
        if count.is_nan() {
            return Err(Value::Number(count).is_not("a range of finite numbers"));
        }
        let within = |x: f64| if step > 0.0 { x.min(last) } else { x.max(last) };
        let items = (0..checked_size(1, count as usize)?).map(|k| within(first + k as f64 * step));
        self.made(Grid::row(items.collect()).into())
    }

    fn join(&mut self, rows: &[Vec<Expression>], wrap: fn(Value) -> Value) -> Result<Value> {
        let mut joined = Vec::new();
        for row in rows {
            let items = Vec::from_iter(self.arguments(row, None)?.into_iter().map(wrap));
            joined.push(self.made(Value::join(&items, false)?)?);
        }
        if joined.len() == 1 { Ok(joined.remove(0)) } else { self.made(Value::join(&joined, true)?) }
    }

    /// All values of an expression: the `asked` results of a call, or the contents of some cells.
    pub(crate) fn values(&mut self, expression: &Expression, asked: usize) -> Result<Vec<Value>> {
        match expression {
            Expression::Reference(name, suffixes) => match (self.space.get(name), suffixes.split_first()) {
                (Some(value), _) => self.follow(vec![value.clone()], suffixes, asked),
                (None, Some((Suffix::Parentheses(arguments), rest))) => {
                    let results =
                        self.call_written(name, arguments, if rest.is_empty() { asked } else { 1 })?;
                    self.follow(results, rest, asked)
                }
                (None, _) => {
                    let results =
                        self.call_written(name, &[], if suffixes.is_empty() { asked } else { 1 })?;
                    self.follow(results, suffixes, asked)
                }
            },
            Expression::Indexed(inside, suffixes) => {
                let inside = self.value(inside)?;
                self.follow(vec![inside], suffixes, asked)
            }
            _ => Ok(vec![self.value(expression)?]),
        }
    }

    fn follow(&mut self, mut values: Vec<Value>, suffixes: &[Suffix], asked: usize) -> Result<Vec<Value>> {
        for suffix in suffixes {
            let [base] =
                <[Value; 1]>::try_from(values).or_else(|_| unsupported("indexing a list of values"))?;
            values = match (suffix, base.known()?) {
                (Suffix::Parentheses(arguments), handle @ Value::Function(_)) => {
                    let arguments = self.arguments(arguments, None)?;
                    self.apply(&handle, arguments, asked)?
                }
                (Suffix::Parentheses(indices), base) => {
                    let indices = self.indices(indices, base.shape())?;
                    vec![self.made(base.select(&indices)?)?]
                }
                (Suffix::Braces(indices), Value::Cell(cells)) => {
                    let chosen = cells.select(&self.indices(indices, cells.shape())?)?.items;
                    self.step(chosen.len()).map(|()| chosen)?
                }
                (Suffix::Braces(_), base) => return Err(base.is_not("a cell array")),
                (Suffix::Field(name), base) => vec![self.field(&base, name)?],
                (Suffix::NamedField(name), base) => {
                    let name = self.text_of(name)?;
                    vec![self.field(&base, &name)?]
                }
            };
        }
        Ok(values)
    }

    fn field(&mut self, base: &Value, name: &str) -> Result<Value> {
        self.step(base.fields()?.entries.len() / 16)?;
        base.fields()?.need(name).cloned()
    }

    pub(super) fn text_of(&mut self, expression: &Expression) -> Result<String> {
        let text = self.value(expression)?.text()?;
        self.spend(text.len()).map(|()| text)
    }

    /// The values of a list. If it is of indices into an array of some shape, `end` is that array's.
    pub(super) fn arguments(
        &mut self,
        list: &[Expression],
        shape: Option<(usize, usize)>,
    ) -> Result<Vec<Value>> {
        let mut values = Vec::with_capacity(list.len());
        for (k, item) in list.iter().enumerate() {
            let open = self.ends.len();
            self.ends.extend(shape.map(|(rows, columns)| match (list.len(), k) {
                (1, _) => rows * columns,
                (_, 0) => rows,
                (_, 1) => columns,
                _ => 1,
            }));
            let outcome = self.push_values(item, &mut values);
            self.ends.truncate(open);
            outcome?;
        }
        Ok(values)
    }

    pub(super) fn push_values(&mut self, item: &Expression, values: &mut Vec<Value>) -> Result<()> {
        match item {
            Expression::Reference(_, suffixes) if matches!(suffixes.last(), Some(Suffix::Braces(_))) => {
                for value in self.deeper(|machine| machine.values(item, 1))? {
                    values.push(value.known()?);
                }
            }
            _ => values.push(self.value(item)?),
        }
        Ok(())
    }

    pub(super) fn indices(&mut self, list: &[Expression], shape: (usize, usize)) -> Result<Vec<Index>> {
        let values = self.arguments(list, Some(shape))?;
        self.spend(values.iter().map(Value::count).sum())?;
        let is_colon = |value: &Value| value.class() == Class::Char;
        self.step(if values.iter().any(is_colon) { (shape.0 + shape.1) / 64 } else { 0 })?;
        values.iter().map(Value::to_index).collect()
    }
}
