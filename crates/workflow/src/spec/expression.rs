//! Formulas in a spec: of series, of parameters, and the laws of priors.

pub(crate) use macrobayes_data::formula::{Expression, binary, unary};

use super::keys::suggestion;

/// A formula whose names are places in a list.
#[derive(Clone, Debug)]
pub(crate) enum Bound {
    Number(f64),
    Place(usize),
    Unary(fn(f64) -> f64, Box<Bound>),
    Binary(fn(f64, f64) -> f64, Box<[Bound; 2]>),
}

type Outcome<T> = Result<T, String>;

impl Bound {
    pub(crate) fn new(expression: &Expression, names: &[String]) -> Outcome<Self> {
        match expression {
            Expression::Number(number) => Ok(Self::Number(*number)),
            Expression::Name(name) => {
                names.iter().position(|known| known == name).map(Self::Place).ok_or_else(|| {
                    format!(
                        "has the unknown name `{name}`{}",
                        suggestion(name, names.iter().map(|known| &**known)).unwrap_or_default()
                    )
                })
            }
            Expression::Call(name, arguments) => match (&arguments[..], unary(name), binary(name)) {
                ([only], Some(function), _) => Ok(Self::Unary(function, Box::new(Self::new(only, names)?))),
                ([a, b], _, Some(function)) => {
                    Ok(Self::Binary(function, Box::new([Self::new(a, names)?, Self::new(b, names)?])))
                }
                _ => Err(format!(
                    "has the unknown function `{name}`; there are log, exp, sqrt and abs, of one argument"
                )),
            },
        }
    }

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
