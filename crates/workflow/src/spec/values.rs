//! The types that settings are read as.

use std::ops::RangeInclusive;

use macrobayes_distributions::{InverseGammaVariance, Prior};
use ndarray::{Array1, Array2};

use super::expression::{Bound, Expression};
use super::keys::{FromNode, Node, Value, suggestion};
use crate::error::Result;

/// The entries of a table whose keys the user chooses, in their order.
pub(crate) struct Named<T>(pub(crate) Vec<(String, T)>);

/// A period, which a year may give without quotes.
pub(crate) struct Date(pub(crate) String);

impl FromNode for Node {
    fn from_node(node: &Node) -> Result<Self> {
        Ok(node.clone())
    }
}

impl FromNode for bool {
    fn from_node(node: &Node) -> Result<Self> {
        if let Value::Switch(switch) = node.value {
            Ok(switch)
        } else {
            Err(node.error("must be true or false"))
        }
    }
}

impl FromNode for String {
    fn from_node(node: &Node) -> Result<Self> {
        if let Value::Text(text) = &node.value {
            Ok(text.clone())
        } else {
            Err(node.error("must be text in quotes"))
        }
    }
}

impl FromNode for Date {
    fn from_node(node: &Node) -> Result<Self> {
        if let Value::Whole(year) = node.value {
            Ok(Self(year.to_string()))
        } else {
            String::from_node(node).map(Self)
        }
    }
}

impl FromNode for f64 {
    fn from_node(node: &Node) -> Result<Self> {
        match node.value {
            Value::Whole(whole) => Ok(whole as f64),
            Value::Number(number) if !number.is_nan() => Ok(number),
            _ => Err(node.error("must be a number")),
        }
    }
}

impl FromNode for u64 {
    fn from_node(node: &Node) -> Result<Self> {
        let whole = if let Value::Whole(whole) = node.value { whole.try_into().ok() } else { None };
        whole.ok_or_else(|| node.error("must be a whole number, and not negative"))
    }
}

impl FromNode for usize {
    fn from_node(node: &Node) -> Result<Self> {
        u32::try_from(u64::from_node(node)?)
            .map(|count| count as usize)
            .map_err(|_| node.error("is too large"))
    }
}

impl<T: FromNode> FromNode for Vec<T> {
    fn from_node(node: &Node) -> Result<Self> {
        let Value::List(items) = &node.value else {
            return Err(node.error("must be a list in square brackets"));
        };
        items.iter().map(T::from_node).collect()
    }
}

impl<T: FromNode> FromNode for Named<T> {
    fn from_node(node: &Node) -> Result<Self> {
        let Value::Table(entries) = &node.value else {
            return Err(node.error("must be a table, like { name = .. }"));
        };
        entries
            .iter()
            .map(|(name, node)| Ok((name.clone(), T::from_node(node)?)))
            .collect::<Result<_>>()
            .map(Self)
    }
}

impl<T: FromNode> FromNode for (T, T) {
    fn from_node(node: &Node) -> Result<Self> {
        <[T; 2]>::try_from(Vec::from_node(node)?)
            .map(Into::into)
            .map_err(|_| node.error("must be a list of two"))
    }
}

/// One number, or the first and the last.
impl FromNode for RangeInclusive<usize> {
    fn from_node(node: &Node) -> Result<Self> {
        match node.value {
            Value::List(_) => <(usize, usize)>::from_node(node).map(|(first, last)| first..=last),
            _ => usize::from_node(node).map(|only| only..=only),
        }
    }
}

impl FromNode for Array1<f64> {
    fn from_node(node: &Node) -> Result<Self> {
        Vec::from_node(node).map(Self::from_vec)
    }
}

impl<T: FromNode> FromNode for Array2<T> {
    fn from_node(node: &Node) -> Result<Self> {
        let rows: Vec<Vec<T>> = Vec::from_node(node)?;
        let shape = (rows.len(), rows.first().map_or(0, Vec::len));
        let is_even = shape.1 > 0 && rows.iter().all(|row| row.len() == shape.1);
        let matrix =
            Self::from_shape_vec(shape, rows.into_iter().flatten().collect()).ok().filter(|_| is_even);
        matrix.ok_or_else(|| node.error("must be a list of equally long rows"))
    }
}

impl FromNode for Expression {
    fn from_node(node: &Node) -> Result<Self> {
        match &node.value {
            Value::Text(text) => Self::parse(text).map_err(|complaint| node.error(complaint)),
            _ => f64::from_node(node).map(Self::Number),
        }
    }
}

type Constructor = fn(f64, f64) -> std::result::Result<Prior, macrobayes_distributions::DistributionError>;

const PRIORS: [(&str, Constructor); 8] = [
    ("normal", Prior::normal),
    ("beta", Prior::beta),
    ("gamma", Prior::gamma),
    ("lognormal", Prior::lognormal),
    ("weibull", Prior::weibull),
    ("inverse_gamma_sd", Prior::inverse_gamma_sd),
    ("inverse_gamma_variance", Prior::inverse_gamma_variance),
    ("uniform", Prior::uniform),
];

/// The name and the numbers of a law like `gamma(0.2, 0.4)`.
pub(super) fn law(node: &Node) -> Result<(String, Vec<f64>)> {
    let bad = || {
        node.error("must be a prior like \"gamma(MEAN, SD)\", \"gamma(MEAN, SD, LOWER, UPPER)\", \"student(MODE, SCALE, DEGREES)\" or \"uniform(LOWER, UPPER)\"")
    };
    let Ok(Expression::Call(name, arguments)) = Expression::from_node(node) else { return Err(bad()) };
    let numbers = arguments.iter().map(|argument| {
        Bound::new(argument, &["inf".into()]).map(|number| number.value(&[f64::INFINITY], &[]))
    });
    // A Student t has its degrees of freedom too.
    let counts = if name == "student" { [3, 5] } else { [2, 4] };
    let numbers = numbers
        .collect::<std::result::Result<Vec<f64>, _>>()
        .ok()
        .filter(|numbers| counts.contains(&numbers.len()));
    Ok((name, numbers.ok_or_else(bad)?))
}

impl FromNode for Prior {
    fn from_node(node: &Node) -> Result<Self> {
        let ((name, numbers), names) =
            (law(node)?, [&PRIORS.map(|(name, _)| name)[..], &["student"]].concat());
        let (prior, bounds) = match PRIORS.iter().find(|(known, _)| *known == name) {
            Some((_, new)) => (new(numbers[0], numbers[1]), &numbers[2..]),
            None if name == "student" => (Prior::student(numbers[0], numbers[1], numbers[2]), &numbers[3..]),
            None => {
                let hint = suggestion(&name, names.iter().copied()).unwrap_or_default();
                return Err(
                    node.error(format!("has the unknown law `{name}`; there are {}{hint}", names.join(", ")))
                );
            }
        };
        prior
            .and_then(
                |prior| if let [lower, upper] = *bounds { prior.bounded(lower, upper) } else { Ok(prior) },
            )
            .map_err(|cause| node.error(format!("is no valid prior: {cause}")))
    }
}

impl FromNode for InverseGammaVariance {
    fn from_node(node: &Node) -> Result<Self> {
        let (name, numbers) = law(node)?;
        let ("inverse_gamma_variance", &[mean, sd]) = (&*name, &numbers[..]) else {
            return Err(node.error("must be \"inverse_gamma_variance(MEAN, SD)\""));
        };
        Self::from_mean_sd(mean, sd).map_err(|cause| node.error(format!("is no valid prior: {cause}")))
    }
}
