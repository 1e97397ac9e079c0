//! Expressions of the model language.

use std::collections::HashMap;
use std::f64::consts::{LN_10, PI, SQRT_2};

use super::{Reader, Symbol};
use crate::Operation::{self, *};
use crate::error::Result;
use crate::estimated::Target;
use crate::routine::{Call, Convention};
use crate::scanner::Token;
use crate::{Graph, Leaf, Slot, Term, limits};

/// What names mean.
#[derive(Clone, Copy)]
pub(super) enum Scope<'s> {
    /// Their values now.
    Now,
    /// Themselves, at any date.
    Model,
    /// Parameters stay symbols, beside these names that were assigned before.
    Formula(&'s HashMap<&'s str, Slot>),
}

const LEVELS: [&[&str]; 4] = [&["==", "!=", "~="], &["<", ">", "<=", ">="], &["+", "-"], &["*", "/"]];

impl Reader<'_> {
    pub(super) fn number(&mut self, scope: Scope<'_>) -> Result<f64> {
        let slot = self.expression(scope)?;
        self.stage.graph.value(slot).ok_or_else(|| self.error("expected a number"))
    }

    pub(super) fn finite_number(&mut self) -> Result<f64> {
        let value = self.number(Scope::Now)?;
        if value.is_finite() {
            Ok(value)
        } else {
            Err(self.error(format!("the value is {value}, not a finite number")))
        }
    }

    pub(super) fn expression(&mut self, scope: Scope<'_>) -> Result<Slot> {
        self.binary(0, scope)
    }

    /// An expression without a comparison.
    pub(super) fn sum(&mut self, scope: Scope<'_>) -> Result<Slot> {
        self.binary(2, scope)
    }

    fn binary(&mut self, level: usize, scope: Scope<'_>) -> Result<Slot> {
        let Some(operators) = LEVELS.get(level) else { return self.signed(scope, true) };
        let mut a = self.binary(level + 1, scope)?;
        while let Token::Symbol(operator) = self.scanner.peek()
            && operators.contains(&operator)
        {
            self.scanner.take();
            let b = self.binary(level + 1, scope)?;
            let graph = &mut self.stage.graph;
            a = match operator {
                "+" => graph.apply(Add, a, b),
                "-" => graph.apply(Sub, a, b),
                "*" => graph.apply(Mul, a, b),
                "/" => graph.apply(Div, a, b),
                "==" => graph.apply(Equal, a, b),
                "<" => graph.apply(Less, a, b),
                ">" => graph.apply(Less, b, a),
                "<=" => graph.chain(b, &[(Less, a), (Equal, Graph::ZERO)]),
                ">=" => graph.chain(a, &[(Less, b), (Equal, Graph::ZERO)]),
                _ => graph.chain(a, &[(Equal, b), (Equal, Graph::ZERO)]),
            };
        }
        Ok(a)
    }

    /// Signs bind less tightly than powers, which group from the left as in MATLAB.
    pub(super) fn signed(&mut self, scope: Scope<'_>, with_powers: bool) -> Result<Slot> {
        let mut negative = false;
        while self.scanner.sees("-") || self.scanner.sees("+") {
            negative ^= self.scanner.take() == Token::Symbol("-");
        }
        self.depth += 1;
        if self.depth > limits::NESTING {
            return Err(self.here().error("the expression is nested more than 100 deep"));
        } else if self.stage.graph.is_too_large() {
            return Err(self.here().error("the model's expressions are too large"));
        }
        let mut value = self.operand(scope)?;
        self.depth -= 1;
        while with_powers && self.scanner.accept("^") {
            let exponent = self.signed(scope, false)?;
            value = self.stage.graph.apply(Power, value, exponent);
        }
        Ok(if negative { self.stage.graph.apply(Mul, Graph::MINUS_ONE, value) } else { value })
    }

    fn operand(&mut self, scope: Scope<'_>) -> Result<Slot> {
        match self.scanner.peek() {
            Token::Number(value) => {
                self.scanner.take();
                Ok(self.stage.graph.number(value))
            }
            Token::Symbol("(") => self.parenthesised(scope),
            Token::Name(name) => {
                self.scanner.take();
                if matches!(scope, Scope::Model) {
                    self.declare_in_equation(name)?;
                }
                match self.lookup(name, scope)? {
                    Some(slot) if matches!(scope, Scope::Model) && self.scanner.sees("(") => {
                        if self.locals.contains_key(name) {
                            return Err(
                                self.error(format!("the local variable `{name}` cannot have a lead or lag"))
                            );
                        }
                        let offset = self.offset()?;
                        Ok(self.stage.graph.shift(slot, offset))
                    }
                    Some(slot) => Ok(slot),
                    None if matches!(scope, Scope::Now) && !self.is_built_in(name) => {
                        let value = self.matlab_operand()?;
                        Ok(self.stage.graph.number(value))
                    }
                    None if self.scanner.sees("(") => self.call(name, scope),
                    None => self.constant(name),
                }
            }
            _ => Err(self.unexpected("a number, a name or `(`")),
        }
    }

    pub(super) fn parenthesised(&mut self, scope: Scope<'_>) -> Result<Slot> {
        self.expect("(")?;
        let inside = self.expression(scope)?;
        self.expect(")").map(|()| inside)
    }

    pub(super) fn offset(&mut self) -> Result<i64> {
        self.expect("(")?;
        let periods = self.whole_periods()?;
        self.expect(")").map(|()| periods)
    }

    pub(super) fn whole_periods(&mut self) -> Result<i64> {
        let sign = if self.scanner.accept("-") { -1 } else { 1 };
        self.scanner.accept("+");
        match self.scanner.take() {
            Token::Number(periods) if periods.fract() == 0.0 && periods <= limits::OFFSET as f64 => {
                Ok(sign * periods as i64)
            }
            _ => Err(self
                .error("a lead or lag must be a whole number of at most 1,000 periods; is a `*` missing?")),
        }
    }

    fn lookup(&mut self, name: &str, scope: Scope<'_>) -> Result<Option<Slot>> {
        let symbol = self.symbols.get(name).copied();
        let leaf = match (scope, symbol) {
            (Scope::Formula(assigned), _) if assigned.contains_key(name) => return Ok(Some(assigned[name])),
            (Scope::Model | Scope::Formula(_), Some(Symbol::Parameter(index))) => Leaf::Parameter(index),
            (Scope::Model, Some(Symbol::Variable(index))) => Leaf::Term(Term::Variable { index, offset: 0 }),
            (Scope::Model, Some(Symbol::Shock(index))) => Leaf::Term(Term::Shock { index, offset: 0 }),
            (Scope::Model, Some(Symbol::Trend(index))) => Leaf::Trend(index, 0),
            (Scope::Model, None) => return Ok(self.locals.get(name).copied()),
            (Scope::Formula(_), Some(Symbol::Shock(index))) => Leaf::Steady(Term::Shock { index, offset: 0 }),
            (Scope::Formula(_), Some(Symbol::Variable(index))) if self.may_have_planner => {
                self.given_variables.push((index, self.source.locate(self.scanner.previous)));
                Leaf::Steady(Term::Variable { index, offset: 0 })
            }
            (Scope::Formula(_), Some(_)) => return Err(self.error(format!("`{name}` has no value yet"))),
            (Scope::Formula(_), None) => return Ok(None),
            (Scope::Now, Some(symbol)) => {
                let value = self.value_now(name, symbol)?;
                return Ok(Some(self.stage.graph.number(value)));
            }
            (Scope::Now, None) => return Ok(None),
        };
        Ok(Some(self.stage.graph.leaf(leaf)))
    }

    pub(super) fn value_now(&mut self, name: &str, symbol: Symbol) -> Result<f64> {
        Ok(match symbol {
            Symbol::Parameter(index) => {
                if let Some((_, fault)) =
                    self.stage.unsettled.iter().find(|(target, _)| *target == Target::Parameter(index))
                {
                    return Err(fault.clone());
                }
                self.used_parameters.push(index);
                self.stage.parameters[index].1.unwrap_or(f64::NAN)
            }
            Symbol::Variable(index) if self.stage.variables[index].is_solved => {
                let what = format!(
                    "using the numerical steady state of `{name}` in a value, outside `macrobayes run`,"
                );
                return Err(self.here().unsupported(what));
            }
            Symbol::Variable(index) => self.stage.variables[index].guess,
            Symbol::Shock(index) => self.stage.shocks[index].1,
            Symbol::Trend(_) => f64::NAN,
        })
    }

    /// Whether the name just taken is a function or a constant of the model language.
    fn is_built_in(&self, name: &str) -> bool {
        let word = name.to_ascii_lowercase();
        let is_known = match self.scanner.sees("(") {
            true => Operation::named(&word).is_some() || matches!(&*word, "log10" | "normcdf" | "normpdf"),
            false => matches!(&*word, "inf" | "nan"),
        };
        is_known && self.matlab.get(name).is_none()
    }

    fn arguments(&mut self, scope: Scope<'_>) -> Result<Vec<Slot>> {
        let mut arguments = Vec::new();
        while self.scanner.accept(if arguments.is_empty() { "(" } else { "," }) {
            arguments.push(self.expression(scope)?);
        }
        self.expect(")").map(|()| arguments)
    }

    /// The results of a MATLAB function in `steady_state_model`.
    pub(super) fn call_routine(&mut self, name: &str, results: usize, scope: Scope<'_>) -> Result<Vec<Slot>> {
        let (at, inputs) = (Some(self.here()), self.arguments(scope)?);
        self.check_room(self.stage.calls.len(), limits::VARIABLES, "calls of MATLAB functions")?;
        self.stage.calls.push(Call {
            name: name.into(),
            convention: Convention::Scalars(results),
            inputs,
            at,
        });
        Ok((0..results).map(|k| self.stage.graph.leaf(Leaf::Output(self.stage.calls.len() - 1, k))).collect())
    }

    /// An `external_function` in an equation, as the formula that it computes.
    fn call_external(&mut self, name: &str, scope: Scope<'_>) -> Result<Slot> {
        let (at, inputs) = (self.here(), self.arguments(scope)?);
        let call = Call { name: name.into(), convention: Convention::Scalars(1), inputs, at: None };
        // Without values, no branch that depends on an argument can be taken.
        let unknown = vec![f64::NAN; call.inputs.len()];
        let traced = call.trace(&mut self.matlab, &mut self.stage.graph, &call.inputs, &unknown);
        traced.map(|traced| traced.outputs[0]).map_err(|cause| {
            at.error(format!(
                "in an equation, `{name}` must be one formula of its arguments, without branches: {cause}"
            ))
        })
    }

    fn constant(&mut self, name: &str) -> Result<Slot> {
        let value = match name {
            _ if name.eq_ignore_ascii_case("inf") => f64::INFINITY,
            _ if name.eq_ignore_ascii_case("nan") => f64::NAN,
            _ => return Err(self.error(format!("`{name}` is not declared, and has no value here"))),
        };
        Ok(self.stage.graph.number(value))
    }

    fn call(&mut self, name: &str, scope: Scope<'_>) -> Result<Slot> {
        let (at, word) = (self.here(), name.to_ascii_lowercase());
        let in_model = matches!(scope, Scope::Model);
        if in_model && word == "expectation" {
            return self.expectation();
        }
        let operation = Operation::named(&word);
        let is_special = matches!(&*word, "log10" | "normcdf" | "normpdf")
            || (in_model && matches!(&*word, "steady_state" | "diff"));
        if operation.is_none() && !is_special {
            return match scope {
                Scope::Formula(_) => self.call_routine(name, 1, scope).map(|results| results[0]),
                _ if self.externals.iter().any(|known| known == name) => self.call_external(name, scope),
                _ => Err(at.error(format!(
                    "`{name}` is neither declared, nor a built-in function, nor an `external_function`"
                ))),
            };
        }
        let mut arguments = self.arguments(scope)?;
        if word.starts_with("norm") && arguments.len() == 1 {
            arguments.extend([Graph::ZERO, Graph::ONE]);
        }
        let g = &mut self.stage.graph;
        let [half, ln_ten, root_two, root_two_pi] =
            [0.5, LN_10, SQRT_2, (2.0 * PI).sqrt()].map(|x| g.number(x));
        Ok(match (&*word, operation, &arguments[..]) {
            (_, Some(operation), &[a]) if operation.is_unary() => g.apply(operation, a, a),
            (_, Some(operation), &[a, b]) if !operation.is_unary() => g.apply(operation, a, b),
            ("log10", _, &[a]) => g.chain(a, &[(Ln, a), (Div, ln_ten)]),
            ("normcdf", _, &[x, mean, sd]) => {
                g.chain(mean, &[(Sub, x), (Div, sd), (Div, root_two), (Erfc, x), (Mul, half)])
            }
            ("normpdf", _, &[x, mean, sd]) => {
                let z = g.chain(x, &[(Sub, mean), (Div, sd)]);
                g.chain(
                    z,
                    &[
                        (Mul, z),
                        (Mul, half),
                        (Mul, Graph::MINUS_ONE),
                        (Exp, z),
                        (Div, sd),
                        (Div, root_two_pi),
                    ],
                )
            }
            ("diff", _, &[a]) => self.difference(a, at)?,
            ("steady_state", _, &[a]) => g.held(a),
            _ => return Err(at.error(format!("`{name}` cannot take {} argument(s)", arguments.len()))),
        })
    }
}
