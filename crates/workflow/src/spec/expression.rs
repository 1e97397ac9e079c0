//! Formulas in a spec: of series, of parameters, and the laws of priors.

use super::keys::suggestion;

/// A formula is evaluated by recursion, so its size is bounded.
const MOST_PARTS: usize = 400;

#[derive(Clone, Debug)]
pub(crate) enum Expression {
    Number(f64),
    Name(String),
    /// A function, or an operator under its sign.
    Call(String, Vec<Expression>),
}

/// A formula whose names are places in a list.
#[derive(Clone, Debug)]
pub(crate) enum Bound {
    Number(f64),
    Place(usize),
    Unary(fn(f64) -> f64, Box<Bound>),
    Binary(fn(f64, f64) -> f64, Box<[Bound; 2]>),
}

type Outcome<T> = Result<T, String>;

pub(crate) fn unary(name: &str) -> Option<fn(f64) -> f64> {
    Some(match name {
        "-" => |x| -x,
        "log" => f64::ln,
        "exp" => f64::exp,
        "sqrt" => f64::sqrt,
        "abs" => f64::abs,
        _ => return None,
    })
}

pub(crate) fn binary(sign: &str) -> Option<fn(f64, f64) -> f64> {
    Some(match sign {
        "+" => |a, b| a + b,
        "-" => |a, b| a - b,
        "*" => |a, b| a * b,
        "/" => |a, b| a / b,
        "^" => f64::powf,
        _ => return None,
    })
}

impl Expression {
    pub(crate) fn parse(text: &str) -> Outcome<Self> {
        let mut parser = Parser { rest: text, parts: 0 };
        let expression = parser.above(0)?;
        if parser.rest.trim().is_empty() { Ok(expression) } else { Err(parser.stuck()) }
    }

    /// Each name in it, once.
    pub(crate) fn names(&self) -> Vec<String> {
        match self {
            Self::Number(_) => Vec::new(),
            Self::Name(name) => vec![name.clone()],
            Self::Call(_, arguments) => {
                arguments.iter().flat_map(Self::names).fold(Vec::new(), |mut all, name| {
                    all.extend(Some(name).filter(|name| !all.contains(name)));
                    all
                })
            }
        }
    }

    pub(crate) fn bound(&self, names: &[String]) -> Outcome<Bound> {
        match self {
            Self::Number(number) => Ok(Bound::Number(*number)),
            Self::Name(name) => {
                names.iter().position(|known| known == name).map(Bound::Place).ok_or_else(|| {
                    format!(
                        "has the unknown name `{name}`{}",
                        suggestion(name, names.iter().map(|known| &**known)).unwrap_or_default()
                    )
                })
            }
            Self::Call(name, arguments) => match (&arguments[..], unary(name), binary(name)) {
                ([only], Some(function), _) => Ok(Bound::Unary(function, Box::new(only.bound(names)?))),
                ([a, b], _, Some(function)) => {
                    Ok(Bound::Binary(function, Box::new([a.bound(names)?, b.bound(names)?])))
                }
                _ => Err(format!(
                    "has the unknown function `{name}`; there are log, exp, sqrt and abs, of one argument"
                )),
            },
        }
    }
}

impl Bound {
    /// The value, where the names stand for `first` and then `second`.
    pub(crate) fn value(&self, first: &[f64], second: &[f64]) -> f64 {
        match self {
            Self::Number(number) => *number,
            Self::Place(i) => first.get(*i).copied().unwrap_or_else(|| second[i - first.len()]),
            Self::Unary(function, only) => function(only.value(first, second)),
            Self::Binary(function, both) => {
                function(both[0].value(first, second), both[1].value(first, second))
            }
        }
    }
}

struct Parser<'a> {
    rest: &'a str,
    parts: usize,
}

impl Parser<'_> {
    fn stuck(&self) -> String {
        match self.rest.trim() {
            "" => "ends before its formula does".into(),
            rest => format!(
                "is no formula from {:?} on; put a name with spaces or signs in backticks",
                rest.chars().take(20).collect::<String>()
            ),
        }
    }

    fn accept(&mut self, sign: &str) -> bool {
        self.rest.trim_start().strip_prefix(sign).inspect(|rest| self.rest = rest).is_some()
    }

    /// An expression whose operators bind more tightly than `floor`.
    fn above(&mut self, floor: u8) -> Outcome<Expression> {
        self.parts += 1;
        if self.parts > MOST_PARTS {
            return Err(format!("has more than {MOST_PARTS} parts"));
        }
        let mut left = if self.accept("-") {
            Expression::Call("-".into(), vec![self.above(2)?])
        } else {
            self.operand()?
        };
        let operators = [("+", 1), ("-", 1), ("*", 2), ("/", 2), ("^", 3)];
        while let Some((sign, rank)) =
            operators.into_iter().find(|&(sign, rank)| rank > floor && self.accept(sign))
        {
            // Powers group from the right.
            left = Expression::Call(sign.into(), vec![left, self.above(rank.min(2))?]);
        }
        Ok(left)
    }

    fn operand(&mut self) -> Outcome<Expression> {
        if self.accept("(") {
            let inner = self.above(0)?;
            return if self.accept(")") { Ok(inner) } else { Err(self.stuck()) };
        } else if self.accept("`") {
            let name;
            (name, self.rest) = self.rest.split_once('`').ok_or("has a backtick that is not closed")?;
            return Ok(Expression::Name(name.into()));
        }
        let rest = self.rest.trim_start();
        let is_number = rest.starts_with(|c: char| c.is_ascii_digit() || c == '.');
        let is_part = |&(i, c): &(usize, char)| {
            c.is_alphanumeric()
                || matches!(c, '_' | '.')
                || is_number && matches!(c, '+' | '-') && rest[..i].ends_with(['e', 'E'])
        };
        let (word, after) =
            rest.split_at(rest.char_indices().find(|part| !is_part(part)).map_or(rest.len(), |(i, _)| i));
        let number = word.parse().ok().filter(|_| is_number);
        if word.is_empty() || is_number && number.is_none() {
            return Err(self.stuck());
        }
        self.rest = after;
        if is_number || !self.accept("(") {
            return Ok(number.map_or_else(|| Expression::Name(word.into()), Expression::Number));
        }
        let mut arguments = vec![self.above(0)?];
        while self.accept(",") {
            arguments.push(self.above(0)?);
        }
        if self.accept(")") { Ok(Expression::Call(word.into(), arguments)) } else { Err(self.stuck()) }
    }
}
