//! A series as its file has it, as a formula of the model's series.

use macrobayes_data::Dataset;

use super::Inputs;
use super::transforms::Term;
use crate::error::Result;
use crate::spec::expression::Expression::{self, Call, Name, Number};
use crate::spec::keys::{FromNode, Node};
use crate::spec::values::Named;

/// A transform stands in full wherever a later one names it, so their depth is bounded.
const DEEPEST: usize = 8;

fn call<const N: usize>(name: &str, arguments: [Expression; N]) -> Expression {
    Call(name.into(), arguments.into())
}

/// FRED's code as a formula.
fn coded(series: Expression, code: u8) -> Expression {
    let differences = |count: u8, inner| (0..count).fold(inner, |inner, _| call("diff", [inner]));
    match code {
        4..=6 => differences(code - 4, call("log", [series])),
        7 => call("fred", [series, Number(7.0)]),
        _ => differences(code.saturating_sub(1), series),
    }
}

impl Inputs<'_> {
    /// A formula of the `transforms` and the files, as one of `raw` series alone.
    fn expanded(
        &self,
        expression: &Expression,
        transforms: &[(String, Node)],
        at: &Node,
        depth: usize,
    ) -> Result<Expression> {
        let inner = |expression| self.expanded(expression, transforms, at, depth);
        Ok(match expression {
            Name(name) => match transforms.iter().position(|(known, _)| known == name) {
                Some(_) if depth == DEEPEST => return Err(at.error("goes back through too many transforms")),
                Some(own) => {
                    let node = &transforms[own].1;
                    self.expanded(&Expression::from_node(node)?, &transforms[..own], node, depth + 1)?
                }
                None => {
                    coded(call("raw", [expression.clone()]), self.code(self.place(name, at)?).unwrap_or(1))
                }
            },
            Call(name, arguments) => match (&**name, &arguments[..], self.fit_of(expression, at)) {
                ("raw", ..) => expression.clone(),
                ("demean" | "standardise", [series], _) if !self.fits => inner(series)?,
                ("fred", [series, Number(code)], _) => coded(inner(series)?, *code as u8),
                ("demean" | "standardise", [series], Some(fit)) => {
                    call("/", [call("-", [inner(series)?, Number(fit.mean)]), Number(fit.unit)])
                }
                _ => Call(name.clone(), arguments.iter().map(inner).collect::<Result<_>>()?),
            },
            Number(_) => expression.clone(),
        })
    }

    /// The series of the files that an expanded formula has, where its value is the `known` formula. Each
    /// difference that is undone adds a level.
    fn undone(
        &self,
        formula: &Expression,
        known: Expression,
        at: &Node,
        levels: &mut Vec<Dataset>,
    ) -> Result<Expression> {
        let Call(name, arguments) = formula else { return Ok(known) };
        let varies = |argument: &Expression| !argument.names().is_empty();
        let (inner, known) = match (&**name, &arguments[..]) {
            ("raw", _) => return Ok(known),
            ("log", [x]) => (x, call("exp", [known])),
            ("exp", [x]) => (x, call("log", [known])),
            ("sqrt", [x]) => (x, call("^", [known, Number(2.0)])),
            ("-", [x]) => (x, call("-", [known])),
            ("+", [x, c] | [c, x]) if !varies(c) => (x, call("-", [known, c.clone()])),
            ("*", [x, c] | [c, x]) if !varies(c) => (x, call("/", [known, c.clone()])),
            ("-", [x, c]) if !varies(c) => (x, call("+", [known, c.clone()])),
            ("/", [x, c]) if !varies(c) => (x, call("*", [known, c.clone()])),
            ("-" | "/", [c, x]) if !varies(c) => (x, call(name, [c.clone(), known])),
            ("diff", [x, steps @ ..]) => {
                let (Term::Column(column), level) =
                    (self.evaluate(x, at)?, format!("level {}", levels.len() + 1))
                else {
                    return Ok(known);
                };
                let own = column.dataset(0..column.values.len())?;
                levels.push(Dataset::new([&level], column.first, own.values().to_owned())?);
                (x, Call("cumulate".into(), [&[known, Name(level)], steps].concat()))
            }
            _ => {
                return Err(at.error(format!(
                    "calls `raw`, but the `{name}` in the series' transform cannot be undone"
                )));
            }
        };
        self.undone(inner, known, at, levels)
    }

    /// An output's formula without its calls of `raw(x)`, where `x` is one of the `modelled` series or the series
    /// of a file that one is made of. The `levels` that it carries on are added to.
    pub(crate) fn in_modelled(
        &self,
        formula: &Expression,
        modelled: &[String],
        at: &Node,
        levels: &mut Vec<Dataset>,
    ) -> Result<Expression> {
        let Call(function, arguments) = formula else { return Ok(formula.clone()) };
        let ("raw", [Name(wanted)]) = (&**function, &arguments[..]) else {
            let each = arguments.iter().map(|argument| self.in_modelled(argument, modelled, at, levels));
            return Ok(Call(function.clone(), each.collect::<Result<_>>()?));
        };
        let transforms = self.keys.get::<Named<Node>>("data.transforms")?.map_or(Vec::new(), |named| named.0);
        let expanded = |name: &String| self.expanded(&Name(name.clone()), &transforms, at, 0);
        let is_made_of = |name: &&String| expanded(name).is_ok_and(|own| own.names() == [wanted.clone()]);
        let series =
            modelled.iter().find(|name| *name == wanted).or_else(|| modelled.iter().find(is_made_of));
        let series = series.ok_or_else(|| {
            at.error(format!("calls `raw({wanted})`, but no series of the model is made of that alone"))
        })?;
        self.undone(&expanded(series)?, Name(series.clone()), at, levels)
    }
}
