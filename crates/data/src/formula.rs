//! The text of a formula, as a tree.

use std::fmt;

/// A formula is evaluated by recursion, so its size is bounded.
const MOST_PARTS: usize = 400;

const CONJUNCTION: u8 = 2;
const PRODUCT: u8 = 5;

/// With how tightly each binds. A sign comes before any that it starts with.
const OPERATORS: [(&str, u8); 11] = [
    ("or", 1),
    ("and", CONJUNCTION),
    ("<=", 3),
    (">=", 3),
    ("<", 3),
    (">", 3),
    ("+", 4),
    ("-", 4),
    ("*", PRODUCT),
    ("/", PRODUCT),
    ("^", 6),
];

/// A parsed formula.
#[derive(Clone, Debug, PartialEq)]
#[allow(missing_docs, reason = "the variants explain themselves")]
pub enum Expression {
    Number(f64),
    Name(String),
    /// A function, or an operator under its sign.
    Call(String, Vec<Expression>),
}

type Outcome<T> = Result<T, String>;

/// The function of one number that has this name.
pub fn unary(name: &str) -> Option<fn(f64) -> f64> {
    Some(match name {
        "-" => |x| -x,
        "log" => f64::ln,
        "exp" => f64::exp,
        "sqrt" => f64::sqrt,
        "abs" => f64::abs,
        _ => return None,
    })
}

/// The arithmetic operator that has this sign.
pub fn binary(sign: &str) -> Option<fn(f64, f64) -> f64> {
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
    /// An error completes a sentence whose subject is the formula.
    pub fn parse(text: &str) -> Outcome<Self> {
        let mut parser = Parser { rest: text, parts: 0 };
        let expression = parser.above(0)?;
        if parser.rest.trim().is_empty() { Ok(expression) } else { Err(parser.stuck()) }
    }

    /// Each name in it, once.
    pub fn names(&self) -> Vec<String> {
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
}

/// Text that parses to the same formula.
impl fmt::Display for Expression {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let is_operator = |name: &str| name == "not" || OPERATORS.iter().any(|(sign, _)| *sign == name);
        match self {
            Self::Number(number) => write!(f, "({number:?})"),
            Self::Name(name) => write!(f, "`{name}`"),
            Self::Call(name, arguments) => match &arguments[..] {
                [only] if is_operator(name) => write!(f, "({name} {only})"),
                [a, b] if is_operator(name) => write!(f, "({a} {name} {b})"),
                _ => {
                    write!(f, "{name}({})", Vec::from_iter(arguments.iter().map(Self::to_string)).join(", "))
                }
            },
        }
    }
}

/// Whether a `not` that this follows is the operator, and no series of that name.
fn starts_operand(rest: &str) -> bool {
    rest.trim_start().starts_with(|c: char| c.is_alphanumeric() || matches!(c, '(' | '`' | '_'))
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
        // A word must not be the start of a longer name.
        let is_whole = |rest: &&str| {
            !sign.ends_with(char::is_alphabetic)
                || !rest.starts_with(|c: char| c.is_alphanumeric() || c == '_')
        };
        self.rest.trim_start().strip_prefix(sign).filter(is_whole).inspect(|rest| self.rest = rest).is_some()
    }

    /// An expression whose operators bind more tightly than `floor`.
    fn above(&mut self, floor: u8) -> Outcome<Expression> {
        self.parts += 1;
        if self.parts > MOST_PARTS {
            return Err(format!("has more than {MOST_PARTS} parts"));
        }
        let mut left = if self.accept("-") {
            Expression::Call("-".into(), vec![self.above(PRODUCT)?])
        } else if self.rest.trim_start().strip_prefix("not").is_some_and(starts_operand) && self.accept("not")
        {
            Expression::Call("not".into(), vec![self.above(CONJUNCTION)?])
        } else {
            self.operand()?
        };
        while let Some((sign, rank)) =
            OPERATORS.into_iter().find(|&(sign, rank)| rank > floor && self.accept(sign))
        {
            // Powers group from the right.
            left = Expression::Call(sign.into(), vec![left, self.above(rank.min(PRODUCT))?]);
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
