//! Expressions, by MATLAB's precedence.

use std::sync::Arc;

use super::Operator::{self, *};
use super::scanner::Parser;
use super::statement::is_keyword;
use super::{Expression, Lambda, Name, Suffix};
use crate::error::Result;
use crate::{Grid, Value, limits};

/// The loosest first, and in each level the longest first. The empty level is that of ranges.
const LEVELS: [&[(&str, Operator)]; 8] = [
    &[("||", OrElse)],
    &[("&&", AndThen)],
    &[("|", Or)],
    &[("&", And)],
    &[
        ("<=", AtMost),
        (">=", AtLeast),
        ("==", Equal),
        ("~=", Unequal),
        ("!=", Unequal),
        ("<", Less),
        (">", Greater),
    ],
    &[],
    &[("+", Add), ("-", Subtract)],
    &[(".*", Multiply), ("./", Divide), ("*", MatrixProduct), ("/", RightDivision), ("\\", LeftDivision)],
];

const POSTFIX: [(&str, Operator); 4] =
    [("'", Transpose), (".'", Transpose), (".^", Power), ("^", MatrixPower)];

fn chain(first: Expression, rest: Vec<(Operator, Expression)>) -> Expression {
    if rest.is_empty() { first } else { Expression::Chain(Box::new(first), rest) }
}

impl Parser<'_> {
    pub(super) fn expression(&mut self) -> Result<Expression> {
        self.binary(0)
    }

    fn operator(&mut self, among: &[(&str, Operator)]) -> Option<Operator> {
        let before = self.rest;
        self.skip();
        let ahead = std::mem::replace(&mut self.rest, before);
        let &(symbol, operator) = among.iter().find(|(symbol, _)| ahead.starts_with(symbol))?;
        let is_doubled = matches!(operator, Or | And) && ahead[1..].starts_with(symbol);
        (!is_doubled && self.accept(symbol)).then_some(operator)
    }

    fn binary(&mut self, level: usize) -> Result<Expression> {
        let Some(operators) = LEVELS.get(level) else { return self.prefixed(true) };
        let (mut first, mut rest) = (self.binary(level + 1)?, Vec::new());
        if operators.is_empty() && self.accept(":") {
            let mut parts = vec![first, self.binary(level + 1)?];
            if self.accept(":") {
                parts.push(self.binary(level + 1)?);
            }
            first = Expression::Range(parts);
        }
        while let Some(operator) = self.operator(operators) {
            rest.push((operator, self.binary(level + 1)?));
        }
        Ok(chain(first, rest))
    }

    /// Signs bind less tightly than powers, except in an exponent.
    fn prefixed(&mut self, with_powers: bool) -> Result<Expression> {
        self.skip();
        if let Some(after) = self.rest.strip_prefix(['+', '-', '~', '!']) {
            let sign = std::mem::replace(&mut self.rest, after).as_bytes()[0];
            return Ok(match (sign, self.nested(|parser| parser.prefixed(with_powers))?) {
                (b'+', inside) => inside,
                (b'-', Expression::Constant(Value::Number(number))) => Expression::Constant((-number).into()),
                (b'-', inside) => Expression::Negative(Box::new(inside)),
                (_, inside) => Expression::Not(Box::new(inside)),
            });
        }
        let (first, mut rest) = (self.operand()?, Vec::new());
        while with_powers && let Some(operator) = self.operator(&POSTFIX) {
            rest.push((
                operator,
                if operator == Transpose { Expression::End } else { self.prefixed(false)? },
            ));
        }
        Ok(chain(first, rest))
    }

    fn operand(&mut self) -> Result<Expression> {
        let inside = match self.rest.chars().next() {
            Some('0'..='9' | '.') => return Ok(Expression::Constant(self.number()?.into())),
            Some(quote @ ('\'' | '"')) => {
                return Ok(Expression::Constant(self.quoted(quote)?.as_str().into()));
            }
            Some('@') => return self.nested(Self::handle),
            Some('[') => return Ok(literal(self.nested(|parser| parser.rows("]"))?)),
            Some('{') => Expression::Cell(self.nested(|parser| parser.rows("}"))?),
            Some('(') => self.parenthesised()?,
            _ => match self.peek_word() {
                "end" if self.in_index => return self.name().map(|_| Expression::End),
                word if word.is_empty() || is_keyword(word) => return Err(self.unexpected("a value")),
                _ => return Ok(Expression::Reference(self.word().into(), self.suffixes()?)),
            },
        };
        // After a space, as in `if (a) (b)`, a parenthesis is not an index.
        let suffixes = if self.rest.starts_with(['(', '{', '.']) { self.suffixes()? } else { Vec::new() };
        Ok(if suffixes.is_empty() { inside } else { Expression::Indexed(Box::new(inside), suffixes) })
    }

    fn parenthesised(&mut self) -> Result<Expression> {
        self.rest = &self.rest[1..];
        self.nested(|parser| {
            parser.in_brackets = false;
            let inside = parser.expression()?;
            parser.expect(")", "`)`").map(|()| inside)
        })
    }

    pub(super) fn suffixes(&mut self) -> Result<Vec<Suffix>> {
        let mut suffixes = Vec::new();
        loop {
            let field = self.rest.strip_prefix('.');
            let suffix = if suffixes.len() > limits::NESTING {
                return Err(self.unexpected("fewer indices and fields"));
            } else if let Some(after) =
                field.filter(|after| after.starts_with(|c: char| c.is_ascii_alphabetic()))
            {
                self.rest = after;
                Suffix::Field(self.word().into())
            } else if let Some(after) = field.filter(|after| after.starts_with('(')) {
                self.rest = after;
                Suffix::NamedField(self.parenthesised()?)
            } else if self.accept("(") {
                Suffix::Parentheses(self.nested(|parser| parser.arguments(")"))?)
            } else if self.accept("{") {
                Suffix::Braces(self.nested(|parser| parser.arguments("}"))?)
            } else {
                return Ok(suffixes);
            };
            suffixes.push(suffix);
        }
    }

    fn arguments(&mut self, close: &str) -> Result<Vec<Expression>> {
        (self.in_brackets, self.in_index) = (false, true);
        let mut arguments = Vec::new();
        while !self.accept(close) {
            if !arguments.is_empty() {
                self.expect(",", "`,` or a closing bracket")?;
            }
            while self.accept("\n") {}
            arguments.push(if self.accept(":") {
                Expression::Constant(":".into())
            } else {
                self.expression()?
            });
            while self.accept("\n") {}
        }
        Ok(arguments)
    }

    fn rows(&mut self, close: &str) -> Result<Vec<Vec<Expression>>> {
        (self.rest, self.in_brackets) = (&self.rest[1..], true);
        let (mut rows, mut row) = (Vec::new(), Vec::new());
        loop {
            let is_closed = self.accept(close);
            if is_closed || self.accept(";") || self.accept("\n") {
                rows.extend(Some(std::mem::take(&mut row)).filter(|row| !row.is_empty()));
            } else if !self.accept(",") {
                row.push(self.expression()?);
            }
            if is_closed {
                return Ok(rows);
            }
        }
    }

    fn handle(&mut self) -> Result<Expression> {
        let in_brackets = std::mem::replace(&mut self.in_brackets, false);
        self.rest = &self.rest[1..];
        if !self.accept("(") {
            return Ok(Expression::Handle(self.name()?.into()));
        }
        let (inputs, mut names) = (self.names_until(")")?, Vec::new());
        (self.in_brackets, self.in_index) = (in_brackets, false);
        let body = self.expression()?;
        body.names(&mut |name| names.push(name.clone()));
        names.sort_unstable();
        names.dedup();
        Ok(Expression::Lambda(Arc::new(Lambda { inputs, body, names })))
    }

    pub(super) fn names_until(&mut self, close: &str) -> Result<Vec<Name>> {
        let mut names = Vec::new();
        while !self.accept(close) {
            names.push(if self.accept("~") { "~" } else { self.name()? }.into());
            self.accept(",");
        }
        Ok(names)
    }
}

/// A table of plain numbers, as data files hold, is built once.
fn literal(rows: Vec<Vec<Expression>>) -> Expression {
    let number =
        |item: &Expression| if let Expression::Constant(Value::Number(x)) = item { Some(*x) } else { None };
    let width = rows.first().map_or(0, Vec::len);
    let is_plain = rows.iter().all(|row| row.len() == width && row.iter().all(|item| number(item).is_some()));
    match is_plain.then(|| Grid::build(rows.len(), width, |i, j| number(&rows[i][j]).unwrap_or(f64::NAN))) {
        Some(Ok(grid)) => Expression::Constant(grid.into()),
        _ => Expression::Matrix(rows),
    }
}
