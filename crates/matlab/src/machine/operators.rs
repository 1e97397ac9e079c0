//! Arithmetic and comparisons. All that can follow a traced number goes through here.

use super::Machine;
use crate::error::{Result, unsupported};
use crate::grid::checked_size;
use crate::syntax::Operator::{self, *};
use crate::{Class, Fault, Grid, Trace, Value};

impl Machine<'_> {
    /// The trace, if it follows one of these numbers.
    #[inline]
    fn tracing(&mut self, a: f64, b: f64) -> Option<&mut Trace> {
        self.space.trace.as_mut().filter(|trace| trace.follows(a) || trace.follows(b))
    }

    /// Fails if a function that cannot follow traced numbers is given one.
    pub(crate) fn check_untraced(&mut self, name: &str, values: &[Value]) -> Result<()> {
        let Some(trace) = self.space.trace.take() else { return Ok(()) };
        let mut is_traced = false;
        let mut visit = |value: &Value| {
            is_traced |= value.numbers().is_ok_and(|grid| grid.items.iter().any(|&x| trace.follows(x)))
        };
        let outcome = values.iter().try_for_each(|value| self.walk(value, 0, &mut visit));
        self.space.trace = Some(trace);
        if is_traced { unsupported(format!("differentiating `{name}`")) } else { outcome }
    }

    /// `a == b`, or else `a < b`.
    pub(crate) fn compare(&mut self, is_equality: bool, a: f64, b: f64) -> Result<bool> {
        match self.tracing(a, b) {
            Some(trace) => trace.compare(is_equality, a, b),
            None => Ok(if is_equality { a == b } else { a < b }),
        }
    }

    pub(crate) fn truth(&mut self, value: &Value) -> Result<bool> {
        let numbers = value.numbers()?;
        self.step(numbers.items.len() / 16)?;
        numbers.items.iter().try_fold(!numbers.items.is_empty(), |all, &x| Ok(all && self.is_true(x)?))
    }

    fn is_true(&mut self, x: f64) -> Result<bool> {
        if x.is_nan() && self.tracing(x, x).is_none() {
            return Err(Value::Number(x).is_not("true or false"));
        }
        Ok(!self.compare(true, x, 0.0)?)
    }

    /// A function of one number. NaN from a number means that MATLAB's result is complex.
    pub(crate) fn elementary(&mut self, name: &'static str, function: fn(f64) -> f64, x: f64) -> Result<f64> {
        let plain = self.tracing(x, x).map_or(x, |trace| trace.value(x));
        let result = function(plain);
        if result.is_nan() && plain.is_finite() {
            return Err(Fault::Complex { operation: name }.into());
        }
        self.tracing(x, x).map_or(Ok(result), |trace| trace.record(name, x, 0.0, result))
    }

    #[inline]
    pub(crate) fn scalar(&mut self, operator: Operator, a: f64, b: f64) -> Result<f64> {
        let (x, y) = self.tracing(a, b).map_or((a, b), |trace| (trace.value(a), trace.value(b)));
        let (name, result) = match operator {
            Add => ("+", x + y),
            Subtract => ("-", x - y),
            Multiply | MatrixProduct => ("*", x * y),
            Divide | RightDivision => ("/", x / y),
            LeftDivision => return self.scalar(Divide, b, a),
            Power | MatrixPower if x < 0.0 && y.is_finite() && y.fract() != 0.0 => {
                return Err(Fault::Complex { operation: "^" }.into());
            }
            Power | MatrixPower => ("^", x.powf(y)),
            Min => ("min", x.min(y)),
            Max => ("max", x.max(y)),
            _ => return self.logical(operator, a, b).map(f64::from),
        };
        self.tracing(a, b).map_or(Ok(result), |trace| trace.record(name, a, b, result))
    }

    fn logical(&mut self, operator: Operator, a: f64, b: f64) -> Result<bool> {
        Ok(match operator {
            Less => self.compare(false, a, b)?,
            Greater => self.compare(false, b, a)?,
            AtMost => self.compare(false, a, b)? || self.compare(true, a, b)?,
            AtLeast => self.compare(false, b, a)? || self.compare(true, a, b)?,
            Equal => self.compare(true, a, b)?,
            Unequal => !self.compare(true, a, b)?,
            Or | OrElse => self.is_true(a)? | self.is_true(b)?,
            _ => self.is_true(a)? & self.is_true(b)?,
        })
    }

    pub(crate) fn binary(&mut self, operator: Operator, left: &Value, right: &Value) -> Result<Value> {
        let is_logical = matches!(operator, Or | And | Less | AtMost | Greater | AtLeast | Equal | Unequal);
        if let (Value::Number(a), Value::Number(b), false) = (left, right, is_logical) {
            return self.scalar(operator, *a, *b).map(Value::Number);
        }
        if matches!(left, Value::Complex(_)) || matches!(right, Value::Complex(_)) {
            self.check_untraced("complex arithmetic", &[left.clone(), right.clone()])?;
            self.spend(left.count() + right.count())?;
            return self.made(crate::complex::binary(operator, left, right)?);
        }
        let (a, b) = (left.numbers()?, right.numbers()?);
        let result = match (operator, a.items.len() == 1, b.items.len() == 1) {
            (MatrixProduct, false, false) => self.product(&a, &b)?,
            (LeftDivision, false, _) => self.solve(left, right)?,
            (RightDivision, _, false) => {
                self.solve(&b.transposed().into(), &a.transposed().into())?.transposed()
            }
            (MatrixPower, false, _) | (MatrixPower, _, false) => {
                return Ok(self.call(&"mpower".into(), vec![left.clone(), right.clone()], 1)?.remove(0));
            }
            _ => self.by_elements(operator, &a, &b)?,
        };
        self.made(Value::array(if is_logical { Class::Logical } else { Class::Double }, result))
    }

    /// A single row or column is repeated to fit the other array.
    fn by_elements(&mut self, operator: Operator, a: &Grid<f64>, b: &Grid<f64>) -> Result<Grid<f64>> {
        let extent = |own: usize, other: usize| match (own, other) {
            (1, extent) | (extent, 1) => Ok(extent),
            _ if own == other => Ok(own),
            _ => Err(Fault::Shapes {
                operation: "an operation by elements",
                left: a.shape(),
                right: b.shape(),
            }),
        };
        let (rows, columns) = (extent(a.rows, b.rows)?, extent(a.columns, b.columns)?);
        let mut items = Vec::with_capacity(checked_size(rows, columns)?);
        for j in 0..if rows == 0 { 0 } else { columns } {
            for i in 0..rows {
                let at = |grid: &Grid<f64>| *grid.at(i.min(grid.rows - 1), j.min(grid.columns - 1));
                items.push(self.scalar(operator, at(a), at(b))?);
            }
        }
        Ok(Grid { rows, columns, items })
    }

    fn product(&mut self, a: &Grid<f64>, b: &Grid<f64>) -> Result<Grid<f64>> {
        if a.columns != b.rows {
            return Err(Fault::Shapes { operation: "a product", left: a.shape(), right: b.shape() }.into());
        }
        let mut result = Grid::build(a.rows, b.columns, |_, _| 0.0)?;
        self.step(result.items.len().saturating_mul(a.columns) / 64)?;
        for (j, column) in result.items.chunks_mut(a.rows.max(1)).enumerate() {
            for (k, left) in a.items.chunks(a.rows).enumerate() {
                let weight = *b.at(k, j);
                if self.space.trace.is_none() {
                    column.iter_mut().zip(left).for_each(|(sum, x)| *sum += x * weight);
                    continue;
                }
                for (sum, &x) in column.iter_mut().zip(left) {
                    let term = self.scalar(Multiply, x, weight)?;
                    *sum = self.scalar(Add, *sum, term)?;
                }
            }
        }
        Ok(result)
    }

    pub(super) fn transposed(&mut self, value: &Value) -> Result<Value> {
        self.made(match value {
            Value::Array(class, grid) => Value::array(*class, grid.transposed()),
            Value::Cell(cells) => cells.transposed().into(),
            Value::Complex(_) => return unsupported("transposing complex numbers"),
            other => other.clone(),
        })
    }
}
