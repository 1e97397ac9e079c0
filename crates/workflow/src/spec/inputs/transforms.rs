//! The values of a spec's formulas.

use std::ops::Range;

use macrobayes_data::{Dataset, Period};
use ndarray::{Array1, Array2};

use super::{Column, Inputs};
use crate::error::Result;
use crate::spec::expression::{Expression, binary, unary};
use crate::spec::keys::Node;

/// Those of FRED's codes from 2; the first code changes nothing.
const CODE_MEANINGS: [&str; 6] = [
    "difference",
    "second difference",
    "log",
    "log difference",
    "second log difference",
    "change in the growth rate",
];

pub(super) enum Term {
    Number(f64),
    Column(Column),
}

/// The line that a series has over the sample, by rows from `first`, and the unit of what is left.
#[derive(Clone, Copy)]
pub(super) struct Fit {
    first: Period,
    middle: f64,
    pub(super) mean: f64,
    slope: f64,
    pub(super) unit: f64,
}

fn fit_key(call: &Expression, at: &Node) -> String {
    format!("{} = {call}", at.path)
}

impl Inputs<'_> {
    /// After a code of FRED. Later values that it is not defined for do not concern the sample.
    pub(super) fn coded(&self, column: &Column, code: u8, name: &str) -> Result<Column> {
        let over = |rows: Range<usize>| -> Result<Column> {
            let data = column.dataset(rows)?;
            let series = Dataset::new([name], data.periods()[0], data.values().to_owned())?
                .series(name)?
                .transformed(code)?;
            let part = Column { first: series.first_period(), values: series.values().to_owned() };
            Ok(Column { values: part.over(column.first, column.values.len())?, first: column.first })
        };
        let rows = self.rows(column.first, column.values.len());
        over(0..column.values.len()).or_else(|_| over(rows.start.saturating_sub(2)..rows.end))
    }

    /// A formula that takes growth rates of what is one already gives plausible, wrong numbers.
    fn warn_if_coded(&self, name: &str, at: &Node) -> Result<()> {
        if self.transform(name).is_none()
            && let Some(code @ 2..=7) = self.code(self.place(name, at)?)
        {
            let meaning = CODE_MEANINGS[usize::from(code) - 2];
            let warning = format!(
                "`{}` sees {name} after `fred_transforms`, which took its {meaning}; write raw({name}) for the series as the file has it, or fred(raw({name}), {code}) if this is meant",
                at.path
            );
            let mut warnings = self.warnings.borrow_mut();
            if !warnings.contains(&warning) {
                warnings.push(warning);
            }
        }
        Ok(())
    }

    pub(super) fn evaluate(&self, expression: &Expression, at: &Node) -> Result<Term> {
        let (name, arguments) = match expression {
            Expression::Number(number) => return Ok(Term::Number(*number)),
            Expression::Name(name) => {
                self.warn_if_coded(name, at)?;
                return self.column(name, at).map(Term::Column);
            }
            Expression::Call(name, arguments) if name == "raw" => {
                let [Expression::Name(series)] = &arguments[..] else {
                    return Err(at.error("calls `raw`, which takes only the name of a series of the files"));
                };
                return Ok(Term::Column(self.raw(self.place(series, at)?)));
            }
            Expression::Call(name, arguments) => (&**name, arguments),
        };
        let terms =
            arguments.iter().map(|argument| self.evaluate(argument, at)).collect::<Result<Vec<_>>>()?;
        let steps = match terms[..] {
            [_] => Some(1),
            [_, Term::Number(steps)] if steps.fract() == 0.0 && (0.0..1e6).contains(&steps) => {
                Some(steps as i64)
            }
            _ => None,
        };
        match (name, &terms[..], unary(name), binary(name), steps) {
            (_, [only], Some(function), ..) => self.combine(name, only, &Term::Number(0.0), &|x, _| function(x), at),
            (_, [a, b], _, Some(function), _) => self.combine(name, a, b, &function, at),
            ("diff" | "lag", [now @ Term::Column(column), ..], .., Some(steps)) => {
                let values = column.over(column.first.offset(-steps), column.values.len())?;
                let before = Term::Column(Column { first: column.first, values });
                if name == "lag" { Ok(before) } else { self.combine(name, now, &before, &|now, before| now - before, at) }
            }
            ("fred", [Term::Column(column), _], .., Some(code @ 1..=7)) => self.coded(column, code as u8, &at.path).map(Term::Column),
            ("demean" | "detrend" | "standardise", [Term::Column(column)], ..) => self.residual((name, expression), column, at).map(Term::Column),
            _ => Err(at.error(format!("calls `{name}`, which is no function of those arguments; see the comment that `macrobayes init` prints"))),
        }
    }

    fn combine(
        &self,
        name: &str,
        a: &Term,
        b: &Term,
        function: &dyn Fn(f64, f64) -> f64,
        at: &Node,
    ) -> Result<Term> {
        let (first, length) = match (a, b) {
            (Term::Number(a), Term::Number(b)) => return Ok(Term::Number(function(*a, *b))),
            (Term::Column(column), _) | (_, Term::Column(column)) => (column.first, column.values.len()),
        };
        let spread = |term: &Term| match term {
            Term::Number(number) => Ok(Array1::from_elem(length, *number)),
            Term::Column(column) => column.over(first, length),
        };
        let (mut values, others, rows) = (spread(a)?, spread(b)?, self.rows(first, length));
        for (t, (value, &other)) in values.iter_mut().zip(&others).enumerate() {
            *value = match function(*value, other) {
                _ if value.is_nan() || other.is_nan() => f64::NAN,
                result if result.is_finite() => result,
                _ if rows.contains(&t) => {
                    return Err(at.error(format!(
                        "is not defined in {}, where `{name}` meets {value}",
                        first.offset(t as i64)
                    )));
                }
                _ => f64::NAN,
            };
        }
        Ok(Term::Column(Column { first, values }))
    }

    /// The series less its mean or trend over the sample, which later values then also lose.
    fn residual(&self, (name, call): (&str, &Expression), column: &Column, at: &Node) -> Result<Column> {
        if !self.fits {
            return Ok(column.clone());
        }
        let fit = self.fit_of(call, at).map_or_else(|| self.fit(name, column, at), Ok)?;
        self.fitted.borrow_mut().insert(fit_key(call, at), fit);
        let (Fit { middle, mean, slope, unit, .. }, shift) = (fit, column.first.since(fit.first)? as f64);
        let residuals = column
            .values
            .iter()
            .enumerate()
            .map(|(t, x)| (x - mean - slope * (t as f64 + shift - middle)) / unit);
        Ok(Column { first: column.first, values: residuals.collect() })
    }

    /// What this call in the setting `at` has fitted.
    pub(super) fn fit_of(&self, call: &Expression, at: &Node) -> Option<Fit> {
        self.fitted.borrow().get(&fit_key(call, at)).copied()
    }

    fn fit(&self, name: &str, column: &Column, at: &Node) -> Result<Fit> {
        let part = self.unmasked_part(column, at);
        let known = self.rows(part.first, part.values.len()).map(|t| [t as f64, part.values[t]]);
        let known = Array2::from(known.filter(|[_, x]| !x.is_nan()).collect::<Vec<_>>());
        let (times, values) = (known.column(0), known.column(1));
        if values.len() < 2 || values.iter().all(|&x| x == values[0]) {
            return Err(at.error(format!("applies `{name}` to a series that does not vary in the sample")));
        }
        let [middle, mean] = [times, values].map(|list| list.sum() / list.len() as f64);
        let slope = if name == "detrend" {
            (&times - middle).dot(&(&values - mean)) / (times.var(0.0) * times.len() as f64)
        } else {
            0.0
        };
        let unit = if name == "standardise" { values.std(1.0) } else { 1.0 };
        Ok(Fit { first: column.first, middle, mean, slope, unit })
    }
}
