//! Parses the expressions of the macro language.

use super::value::{Outcome, Value};
use crate::limits;
use crate::scanner::{Scanner, Token};

#[derive(Clone, Debug)]
pub(super) enum Expr {
    Literal(Value),
    Name(String),
    Call(String, Vec<Expr>),
    Index(Box<Expr>, Vec<Expr>),
    /// A sign, `!` or a cast.
    Prefix(String, Box<Expr>),
    /// Operators of one precedence, applied from the left.
    Chain(Box<Expr>, Vec<(&'static str, Expr)>),
    Tuple(Vec<Expr>),
    Array(Vec<Expr>),
    Comprehension(Box<Expr>, Box<Loop>),
}

/// `pattern in items when condition`.
#[derive(Clone, Debug)]
pub(super) struct Loop {
    pub(super) pattern: Expr,
    pub(super) items: Expr,
    pub(super) condition: Option<Expr>,
}

/// The loosest first.
const LEVELS: [&[&str]; 11] = [
    &["||"],
    &["&&"],
    &["==", "!="],
    &["<", ">", "<=", ">="],
    &["in"],
    &[":"],
    &["|"],
    &["&"],
    &["+", "-"],
    &["*", "/"],
    &["^"],
];
const POWER: usize = LEVELS.len() - 1;
const CASTS: [&str; 5] = ["bool", "real", "string", "tuple", "array"];

pub(super) struct Parser<'a> {
    pub(super) scanner: Scanner<'a>,
    depth: usize,
}

impl<'a> Parser<'a> {
    pub(super) fn new(text: &'a str) -> Self {
        Self { scanner: Scanner::new(text), depth: 0 }
    }

    pub(super) fn expect(&mut self, symbol: &str) -> Outcome<()> {
        if self.scanner.accept(symbol) { Ok(()) } else { Err(self.unexpected(&format!("`{symbol}`"))) }
    }

    fn unexpected(&self, expected: &str) -> String {
        format!("expected {expected} in a macro expression, but found {}", self.scanner.peek())
    }

    pub(super) fn finish<T>(&self, parsed: T) -> Outcome<T> {
        if self.scanner.peek() == Token::End { Ok(parsed) } else { Err(self.unexpected("nothing more")) }
    }

    pub(super) fn expression(&mut self) -> Outcome<Expr> {
        self.above(0)
    }

    /// An expression whose operators are all of level `least` or tighter.
    fn above(&mut self, least: usize) -> Outcome<Expr> {
        self.depth += 1;
        if self.depth > limits::NESTING {
            return Err("a macro expression is nested more than 100 deep".into());
        }
        let mut left = self.operand()?;
        for level in (least..LEVELS.len()).rev() {
            let mut rest = Vec::new();
            while let Some(operator) = LEVELS[level].iter().find(|operator| self.scanner.accept(operator)) {
                rest.push((*operator, self.above(level + 1)?));
            }
            if !rest.is_empty() {
                left = Expr::Chain(left.into(), rest);
            }
        }
        self.depth -= 1;
        Ok(left)
    }

    fn list(&mut self, mut items: Vec<Expr>, close: &str) -> Outcome<Vec<Expr>> {
        while !self.scanner.accept(close) {
            if !items.is_empty() {
                self.expect(",")?;
            }
            if !self.scanner.sees(close) {
                items.push(self.expression()?);
            }
        }
        Ok(items)
    }

    pub(super) fn operand(&mut self) -> Outcome<Expr> {
        let before = self.scanner;
        let operand = match self.scanner.take() {
            Token::Number(value) => Expr::Literal(Value::Real(value)),
            Token::Text(text) => Expr::Literal(Value::Text(text.into())),
            Token::Name(word @ ("true" | "false")) => Expr::Literal(Value::Bool(word == "true")),
            Token::Name(name) if self.scanner.accept("(") => {
                Expr::Call(name.into(), self.list(Vec::new(), ")")?)
            }
            Token::Name(name) => Expr::Name(name.into()),
            Token::Symbol(sign @ ("-" | "+" | "!")) => Expr::Prefix(sign.into(), self.above(POWER)?.into()),
            Token::Symbol("(") => match (self.scanner.peek(), self.scanner.second()) {
                (Token::Name(kind), Token::Symbol(")")) if CASTS.contains(&kind) => {
                    self.scanner.take();
                    self.scanner.take();
                    Expr::Prefix(kind.into(), self.above(POWER)?.into())
                }
                _ => {
                    let mut items = self.list(Vec::new(), ")")?;
                    if items.len() == 1 { items.remove(0) } else { Expr::Tuple(items) }
                }
            },
            Token::Symbol("[") => self.array()?,
            _ => {
                self.scanner = before;
                return Err(self.unexpected("a value"));
            }
        };
        Ok(if self.scanner.accept("[") {
            Expr::Index(operand.into(), self.list(Vec::new(), "]")?)
        } else {
            operand
        })
    }

    fn array(&mut self) -> Outcome<Expr> {
        if self.scanner.accept("]") {
            return Ok(Expr::Array(Vec::new()));
        }
        let first = self.expression()?;
        let (element, head) = if self.scanner.accept("for") {
            (first, self.loop_head()?)
        } else if self.scanner.sees("when") {
            let head = self.loop_from(first)?;
            (head.pattern.clone(), head)
        } else {
            return Ok(Expr::Array(self.list(vec![first], "]")?));
        };
        self.expect("]")?;
        Ok(Expr::Comprehension(element.into(), head.into()))
    }

    pub(super) fn loop_head(&mut self) -> Outcome<Loop> {
        let head = self.expression()?;
        self.loop_from(head)
    }

    fn loop_from(&mut self, head: Expr) -> Outcome<Loop> {
        match head {
            Expr::Chain(pattern, mut rest) if matches!(rest[..], [("in", _)]) => {
                let condition = if self.scanner.accept("when") { Some(self.expression()?) } else { None };
                Ok(Loop { pattern: *pattern, items: rest.remove(0).1, condition })
            }
            _ => Err("a macro loop must read `name in array`".into()),
        }
    }
}
