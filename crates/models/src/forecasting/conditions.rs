//! New values and a scenario's assumptions, as linear conditions on the cells of a path.

use std::ops::Range;

use macrobayes_data::{Dataset, Period};

use super::evaluate::weights;
use super::formula::{Filter, Formula};
use super::outputs::{fault, past_value};
use super::scenario::{Assumption, Target, When};
use super::{Continuation, Continues, Scenario, Window};
use crate::ModelError;
use crate::calendar::Aggregate;
use crate::error::{Result, position, require};

/// The cell of a path in a row and a column, with a weight.
pub(super) type Term = (usize, usize, f64);

/// `constant + sum of weight * cell` is to meet a target.
#[derive(Clone, Debug)]
pub(super) struct Condition {
    pub(super) name: String,
    pub(super) period: Period,
    pub(super) constant: f64,
    pub(super) terms: Vec<Term>,
    pub(super) target: Target,
}

impl Condition {
    pub(super) fn is_range(&self) -> bool {
        matches!(self.target, Target::Within(lower, upper) if lower < upper)
    }

    pub(super) fn has_distribution(&self) -> bool {
        matches!(self.target, Target::Normal { .. })
    }

    pub(super) fn last_row(&self) -> usize {
        self.terms.iter().map(|term| term.0).max().unwrap_or(0)
    }

    pub(super) fn value(&self, cell: impl Fn(usize, usize) -> f64) -> f64 {
        self.constant
            + self.terms.iter().map(|&(row, column, weight)| weight * cell(row, column)).sum::<f64>()
    }

    fn place(&self) -> String {
        format!("{:?} in {}", self.name, self.period)
    }

    /// The error if the conditions before it leave it no freedom.
    pub(super) fn unreachable(&self, is_by_chosen: bool) -> ModelError {
        let (place, shocks) = (self.place(), if is_by_chosen { "chosen shocks" } else { "shocks" });
        let detail = format!("the {shocks} cannot move {place} apart from the data and the other conditions");
        ModelError::Contradiction { detail }
    }

    /// The value of the data in a cell, which may be an aggregate.
    pub(super) fn of_data(
        data: &Dataset,
        (row, column): (usize, usize),
        aggregates: &[Aggregate],
        names: &[String],
    ) -> Result<Self> {
        let (name, value) = (data.names()[column].clone(), data.values()[[row, column]]);
        let (own, aggregate) =
            (position("series", names, &name)?, aggregates.iter().find(|one| one.column == column));
        let weights = aggregate.map_or(vec![1.0], Aggregate::weights);
        let terms =
            weights.into_iter().enumerate().map(|(lag, weight)| (row.saturating_sub(lag), own, weight));
        let (period, target) = (data.periods()[row], Target::Within(value, value));
        Ok(Self { name, period, constant: 0.0, terms: terms.collect(), target })
    }
}

/// The row of a date, counted from `origin`, which must lie in `rows`. If it `may_be_longer`, a year or a quarter
/// stands for its last period.
pub(super) fn row_of(date: &str, origin: Period, rows: Range<i64>, may_be_longer: bool) -> Result<i64> {
    let own = origin.parse_like(date).ok().and_then(|period| period.since(origin).ok());
    let longer = date.parse::<Period>().ok().filter(|_| may_be_longer).and_then(|period| {
        let span = period.position() - 1e-9..period.offset(1).position() - 1e-9;
        let is_longer = period.frequency().per_year() < origin.frequency().per_year();
        rows.clone().rev().find(|&row| is_longer && span.contains(&origin.offset(row).position()))
    });
    own.filter(|row| rows.contains(row)).or(longer).ok_or_else(|| {
        let (first, last) = (origin.offset(rows.start), origin.offset(rows.end - 1));
        ModelError::setting("date", &format!("from {first} to {last}, not {date:?}"))
    })
}

/// All that a path is to meet.
#[derive(Clone, Debug, Default)]
pub(crate) struct Conditions {
    /// The values that the laws have not seen: those of the sample, then the new ones. After them come the assumed
    /// ones, with the ranges last.
    pub(super) list: Vec<Condition>,
    pub(super) of_sample: usize,
    pub(super) of_data: usize,
    /// The number of series of a path.
    pub(super) width: usize,
    /// The rows after the data.
    pub(super) future: Range<usize>,
}

impl Conditions {
    /// Those of a window's data.
    pub(super) fn of_data(source: &dyn Continues, window: &Window, laws: &Continuation<'_>) -> Result<Self> {
        let (values, sample) = (window.data.values(), source.sample().values());
        let cells =
            (laws.known..window.rows()).flat_map(|row| (0..values.ncols()).map(move |column| (row, column)));
        let (old, new): (Vec<_>, Vec<_>) = cells
            .filter(|&cell| !values[cell].is_nan())
            .partition(|&cell| sample.get(cell).is_some_and(|value| !value.is_nan()));
        let of_cell = |&cell| Condition::of_data(&window.data, cell, source.aggregates(), &laws.names);
        let list = old.iter().chain(&new).map(of_cell).collect::<Result<Vec<_>>>()?;
        let (width, future) = (laws.names.len(), window.rows()..window.end);
        Ok(Self { of_sample: old.len(), of_data: list.len(), list, width, future })
    }

    /// Those of a scenario alone, on paths of the window's own series.
    pub(crate) fn of_scenario(scenario: &Scenario, window: &Window) -> Result<Self> {
        let names = window.data.names();
        Self { width: names.len(), future: window.rows()..window.end, ..Self::default() }
            .with(scenario, window, names)
    }

    /// Adds those of a scenario.
    pub(super) fn with(mut self, scenario: &Scenario, window: &Window, names: &[String]) -> Result<Self> {
        scenario.outputs.check(names, window.origin())?;
        let mut assumed: Vec<Condition> = Vec::new();
        for assumption in &scenario.assumed {
            let mut condition = resolved(assumption, scenario, window, names)?;
            let is_same =
                |other: &Condition| (other.constant, &other.terms) == (condition.constant, &condition.terms);
            if let Some(other) = assumed.iter().position(is_same).map(|place| assumed.remove(place)) {
                condition.target = both(&other, &condition)?;
            }
            if let Target::Within(lower, upper) = condition.target
                && lower > upper
            {
                let detail = format!("{} is to be at least {lower} and at most {upper}", condition.place());
                return Err(ModelError::Contradiction { detail });
            }
            assumed.push(condition);
        }
        assumed.sort_by_key(|condition| (condition.is_range(), condition.last_row()));
        self.list.extend(assumed);
        Ok(self)
    }

    pub(super) fn assumed(&self) -> &[Condition] {
        &self.list[self.of_data..]
    }

    /// The cells, by row after the data and column, that are each held at a value.
    pub(crate) fn held(&self) -> impl Iterator<Item = ((usize, usize), f64)> {
        self.assumed().iter().filter_map(|one| match (&one.terms[..], one.target) {
            (&[(row, column, weight)], Target::Within(lower, upper)) if lower == upper => {
                Some(((row.checked_sub(self.future.start)?, column), (lower - one.constant) / weight))
            }
            _ => None,
        })
    }
}

fn both(first: &Condition, second: &Condition) -> Result<Target> {
    match (first.target, second.target) {
        (Target::Within(a, b), Target::Within(c, d)) => Ok(Target::Within(a.max(c), b.min(d))),
        (one, other) if one == other => Ok(one),
        _ => Err(ModelError::Contradiction {
            detail: format!("{} is given a distribution, and another condition too", second.place()),
        }),
    }
}

fn resolved(
    assumption: &Assumption,
    scenario: &Scenario,
    window: &Window,
    names: &[String],
) -> Result<Condition> {
    let (Assumption { name, when, target }, outputs, origin) =
        (assumption, &scenario.outputs, window.origin());
    position("variable", &[names, &outputs.names()].concat(), name)?;
    let own = outputs.outputs.iter().find(|(known, _)| known == name);
    let formula = own.map_or_else(|| Formula::Series(name.clone()), |(_, formula)| formula.clone());
    if !formula.is_linear() {
        return Err(fault(
            name,
            "is not linear in the model's series, so no condition can hold it; tilt it".into(),
        ));
    }
    let step = match when {
        When::Step(step) => *step as i64,
        When::Date(date) => {
            let is_calendar = formula.has(|part| {
                matches!(part, Formula::Filtered(Filter::Calendar { .. } | Filter::Closing { .. }, _))
            });
            row_of(date, origin, 0..scenario.horizon as i64, is_calendar)?
        }
    };
    require(step < scenario.horizon as i64, "path in a scenario", "no longer than its horizon")?;
    match *target {
        Target::Within(lower, upper) => {
            require(lower < f64::INFINITY && upper > f64::NEG_INFINITY, "values in a scenario", "numbers")?;
        }
        Target::Normal { mean, sd } => {
            require(mean.is_finite(), "values in a scenario", "numbers")?;
            require(sd > 0.0 && sd.is_finite(), "standard deviation of a condition", "positive")?;
        }
    }
    let ((mut constant, cells), mut terms) = (weights(&formula, step, outputs.dates(origin)), Vec::new());
    for (series, row, weight) in cells {
        match window.rows().checked_add_signed(row as isize).filter(|&row| row >= window.first) {
            Some(row) => terms.push((row, position("series", names, &series)?, weight)),
            None => constant += weight * past_value(&window.data, &series, origin.offset(row)),
        }
    }
    let period = origin.offset(step);
    match constant.is_finite() {
        true => Ok(Condition { name: name.clone(), period, constant, terms, target: *target }),
        false => Err(fault(name, format!("is not defined in {period}, where a condition holds it"))),
    }
}
