//! A checked formula of a forecast's series, and the periods that it reaches.

use std::ops::Range;

use macrobayes_data::formula::{Expression, binary, unary};
use macrobayes_data::{Dataset, Frequency, Period};

use crate::calendar::{Aggregate, Aggregation};

/// An output stands in full wherever a later one names it, so their size is bounded.
const MOST_PARTS: usize = 5000;

const FUNCTIONS: &str = "log, exp, sqrt, abs, min(x, y), max(x, y), diff(x, n), lag(x, n), sum(x, n), \
                         average(x, n), annual, quarterly, annual_sum, quarterly_sum and cumulate";

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Formula {
    Number(f64),
    Series(String),
    /// A function or operator, period by period.
    Pointwise(String, Vec<Formula>),
    Filtered(Filter, Box<Formula>),
    /// The known series `level`, carried on by these changes over `step` periods.
    Continued {
        changes: Box<Formula>,
        level: String,
        step: i64,
    },
}

/// A weighted sum over periods.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Filter {
    Lag(i64),
    Difference(i64),
    Moving {
        length: i64,
        is_mean: bool,
    },
    /// Over the year or the quarter that a period is in.
    Calendar {
        per_year: i64,
        is_mean: bool,
    },
    /// The last value of that year or quarter.
    Closing {
        per_year: i64,
    },
    /// Since the last period of the data.
    Cumulative,
}

/// The dates of rows, of which the first that is forecast is row 0.
#[derive(Clone, Copy)]
pub(super) struct Rows<'a> {
    pub(super) origin: Period,
    /// The levels that a formula carries on.
    pub(super) levels: &'a [Dataset],
}

impl Rows<'_> {
    /// NaN from row 0 on, and wherever else it is not known.
    pub(super) fn level(&self, name: &str, row: i64) -> f64 {
        let in_table = |table: &Dataset| {
            let column = table.names().iter().position(|known| known == name)?;
            let own = usize::try_from(self.origin.offset(row).since(table.periods()[0]).ok()?).ok()?;
            table.values().get((own, column)).copied()
        };
        self.levels.iter().find_map(in_table).filter(|_| row < 0).unwrap_or(f64::NAN)
    }
}

pub(super) fn function(name: &str, arguments: usize) -> Option<Box<dyn Fn(f64, f64) -> f64>> {
    let logical: fn(f64, f64) -> f64 = match (name, arguments) {
        ("not", 1) => |a, _| f64::from(a == 0.0),
        (_, 1) => return unary(name).map(|function| Box::new(move |a, _| function(a)) as _),
        ("<", 2) => |a, b| f64::from(a < b),
        ("<=", 2) => |a, b| f64::from(a <= b),
        (">", 2) => |a, b| f64::from(a > b),
        (">=", 2) => |a, b| f64::from(a >= b),
        ("and", 2) => |a, b| f64::from(a != 0.0 && b != 0.0),
        ("or", 2) => |a, b| f64::from(a != 0.0 || b != 0.0),
        ("min", 2) => f64::min,
        ("max", 2) => f64::max,
        (_, 2) => binary(name)?,
        _ => return None,
    };
    Some(Box::new(logical))
}

impl Filter {
    /// The rows that its value in `row` sums, each with its weight.
    pub(super) fn terms(self, row: i64, origin: Period) -> Vec<(i64, f64)> {
        let over = |rows: Range<i64>, is_mean: bool| {
            let weight = if is_mean { ((rows.end - rows.start) as f64).recip() } else { 1.0 };
            rows.map(|row| (row, weight)).collect()
        };
        match self {
            Self::Lag(steps) => vec![(row - steps, 1.0)],
            Self::Difference(steps) => vec![(row - steps, -1.0), (row, 1.0)],
            Self::Moving { length, is_mean } => over(row + 1 - length..row + 1, is_mean),
            Self::Calendar { per_year, is_mean } => {
                let own = origin.frequency().per_year();
                let (length, index) = (own / per_year, (origin.offset(row).position() * own as f64).round());
                let first = row - (index as i64).rem_euclid(length);
                over(first..first + length, is_mean)
            }
            Self::Closing { per_year } => {
                Self::Calendar { per_year, is_mean: false }.terms(row, origin).pop().into_iter().collect()
            }
            Self::Cumulative if row >= 0 => over(0..row + 1, false),
            Self::Cumulative => (row + 1..0).map(|row| (row, -1.0)).collect(),
        }
    }
}

impl Formula {
    /// The names of `earlier` outputs stand for their formulas. An error completes a sentence about this one.
    pub(super) fn parse(text: &str, earlier: &[(String, Self)]) -> Result<Self, String> {
        let formula = Self::of(&Expression::parse(text)?, earlier, &mut 0)?;
        if formula.series().is_empty() { Err("has no series in it".into()) } else { Ok(formula) }
    }

    fn of(expression: &Expression, earlier: &[(String, Self)], parts: &mut usize) -> Result<Self, String> {
        let (name, arguments) = match expression {
            Expression::Number(number) => return Ok(Self::Number(*number)),
            Expression::Name(name) => {
                let Some((_, known)) = earlier.iter().find(|(known, _)| known == name) else {
                    return Ok(Self::Series(name.clone()));
                };
                known.visit(&mut |_| *parts += 1);
                let too_long = || format!("has more than {MOST_PARTS} parts, with the outputs that it names");
                return (*parts <= MOST_PARTS).then(|| known.clone()).ok_or_else(too_long);
            }
            Expression::Call(name, arguments) => (&**name, &arguments[..]),
        };
        let steps = |rest: &[Expression]| match rest {
            [] => Ok(1),
            [Expression::Number(n)] if n.fract() == 0.0 && (0.0..=10_000.0).contains(n) => Ok(*n as i64),
            _ => Err(format!("calls `{name}`, whose last argument must be a whole number of periods")),
        };
        let calendar = |per_year| Filter::Calendar { per_year, is_mean: !name.ends_with("sum") };
        let filter = match (name, arguments) {
            ("lag", [_, rest @ ..]) => Filter::Lag(steps(rest)?),
            ("diff", [_, rest @ ..]) => Filter::Difference(steps(rest)?),
            ("sum" | "average", [_, _]) if steps(&arguments[1..])? > 0 => {
                Filter::Moving { length: steps(&arguments[1..])?, is_mean: name == "average" }
            }
            ("annual" | "annual_sum", [_]) => calendar(1),
            ("quarterly" | "quarterly_sum", [_]) => calendar(4),
            ("cumulate", [_]) => Filter::Cumulative,
            ("cumulate", [changes, Expression::Name(level), rest @ ..]) if steps(rest)? > 0 => {
                let changes = Self::of(changes, earlier, parts)?.into();
                return Ok(Self::Continued { changes, level: level.clone(), step: steps(rest)? });
            }
            _ if function(name, arguments.len()).is_some() => {
                let each = arguments.iter().map(|argument| Self::of(argument, earlier, parts));
                return Ok(Self::Pointwise(name.into(), each.collect::<Result<_, _>>()?));
            }
            _ => {
                return Err(format!(
                    "calls `{name}`, which is no function of those arguments; there are {FUNCTIONS}"
                ));
            }
        };
        Ok(Self::Filtered(filter, Self::of(&arguments[0], earlier, parts)?.into()))
    }

    /// In each period, the value of an aggregate of a series for the year or quarter that it is in.
    pub(super) fn aggregate(series: &str, aggregate: &Aggregate) -> Self {
        let (per_year, series) = (aggregate.first.0.frequency().per_year(), Self::Series(series.into()));
        let over =
            |is_mean, inner: Self| Self::Filtered(Filter::Calendar { per_year, is_mean }, inner.into());
        match aggregate.aggregation {
            Aggregation::Average => over(true, series),
            Aggregation::Sum => over(false, series),
            Aggregation::EndOfPeriod => Self::Filtered(Filter::Closing { per_year }, series.into()),
            Aggregation::Growth => {
                let moving = Filter::Moving { length: aggregate.length as i64, is_mean: true };
                over(false, Self::Filtered(moving, series.into()))
            }
        }
    }

    pub(super) fn substitute(&mut self, series: &str, formula: &Self) {
        match self {
            Self::Series(name) if name == series => *self = formula.clone(),
            Self::Number(_) | Self::Series(_) => (),
            Self::Pointwise(_, arguments) => {
                arguments.iter_mut().for_each(|own| own.substitute(series, formula))
            }
            Self::Filtered(_, only) | Self::Continued { changes: only, .. } => {
                only.substitute(series, formula)
            }
        }
    }

    fn arguments(&self) -> &[Self] {
        match self {
            Self::Number(_) | Self::Series(_) => &[],
            Self::Pointwise(_, arguments) => arguments,
            Self::Filtered(_, only) | Self::Continued { changes: only, .. } => std::slice::from_ref(only),
        }
    }

    fn visit<'a>(&'a self, each: &mut dyn FnMut(&'a Self)) {
        each(self);
        self.arguments().iter().for_each(|argument| argument.visit(each));
    }

    pub(super) fn has(&self, is_sought: impl Fn(&Self) -> bool) -> bool {
        let mut is_found = false;
        self.visit(&mut |part| is_found |= is_sought(part));
        is_found
    }

    /// Each series in it, once.
    pub(super) fn series(&self) -> Vec<String> {
        let mut names = Vec::new();
        self.visit(&mut |part| match part {
            Self::Series(name) if !names.contains(name) => names.push(name.clone()),
            _ => (),
        });
        names
    }

    /// Whether it is a constant plus a weighted sum of values of the series.
    pub(super) fn is_linear(&self) -> bool {
        let varies = |part: &Self| !part.series().is_empty();
        self.arguments().iter().all(Self::is_linear)
            && match self {
                Self::Pointwise(name, arguments) => match (&**name, &arguments[..]) {
                    ("+" | "-", _) => true,
                    ("*", [a, b]) => !varies(a) || !varies(b),
                    ("/", [_, b]) => !varies(b),
                    _ => !varies(self),
                },
                _ => true,
            }
    }

    /// Whether its values are true or false.
    pub(super) fn is_logical(&self) -> bool {
        match self {
            Self::Pointwise(name, _) => ["<", "<=", ">", ">=", "and", "or", "not"].contains(&&**name),
            Self::Filtered(Filter::Lag(_), only) => only.is_logical(),
            _ => false,
        }
    }

    /// What keeps it from having values at these dates, whatever the series are.
    pub(super) fn misfit(&self, rows: Rows<'_>) -> Option<String> {
        let own = rows.origin.frequency();
        let is_dated = matches!(own, Frequency::Annual | Frequency::Quarterly | Frequency::Monthly);
        let fault = match self {
            Self::Filtered(Filter::Calendar { per_year, .. }, _)
                if !is_dated || own.per_year() < *per_year =>
            {
                Some(format!("takes a calendar average or sum, which {own} data do not have"))
            }
            Self::Continued { level, .. }
                if !rows.levels.iter().any(|table| table.names().contains(level)) =>
            {
                Some(format!("carries on the level `{level}`, which is not given"))
            }
            _ => None,
        };
        fault.or_else(|| self.arguments().iter().find_map(|argument| argument.misfit(rows)))
    }

    /// The rows of the series that its values in the `wanted` rows depend on, and those rows themselves.
    pub(super) fn reach(&self, wanted: Range<i64>, rows: Rows<'_>) -> Range<i64> {
        let own = match self {
            Self::Filtered(filter, _) => {
                let ends = [wanted.start, wanted.end - 1].map(|row| filter.terms(row, rows.origin));
                ends.concat().iter().fold(wanted, |all, (row, _)| all.start.min(*row)..all.end.max(row + 1))
            }
            Self::Continued { level, step, .. } => {
                let is_settled = |row: &i64| (1..=*step).all(|lag| !rows.level(level, row - lag).is_nan());
                let first = wanted.start.min(0);
                (first - 120..=first).rev().find(is_settled).unwrap_or(first)..wanted.end
            }
            _ => wanted,
        };
        let each = self.arguments().iter().map(|argument| argument.reach(own.clone(), rows));
        each.fold(own.clone(), |all, one| all.start.min(one.start)..all.end.max(one.end))
    }
}
