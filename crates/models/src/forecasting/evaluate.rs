//! The values of a formula in many draws at once.

use std::ops::Range;

use ndarray::{Array1, Array2, ArrayView2, Axis};

use super::formula::{Filter, Formula, Rows, function};

/// The series over some rows.
pub(super) struct Frame<'a> {
    pub(super) dates: Rows<'a>,
    pub(super) rows: Range<i64>,
    pub(super) draws: usize,
    /// By row and draw, with NaN where it is not known.
    pub(super) series: &'a dyn Fn(&str) -> Array2<f64>,
}

/// A constant, and weights on values that each have a series and a row.
pub(super) type Weights = (f64, Vec<(String, i64, f64)>);

impl Frame<'_> {
    fn place(&self, row: i64) -> Option<usize> {
        self.rows.contains(&row).then(|| (row - self.rows.start) as usize)
    }

    fn filled(&self, value: f64) -> Array2<f64> {
        Array2::from_elem(((self.rows.end - self.rows.start) as usize, self.draws), value)
    }

    /// By row and draw, with NaN where it is not defined.
    pub(super) fn values(&self, formula: &Formula) -> Array2<f64> {
        match formula {
            Formula::Number(number) => self.filled(*number),
            Formula::Series(name) => (self.series)(name),
            Formula::Pointwise(name, arguments) => {
                let function = function(name, arguments.len()).expect("the formula was checked");
                let mut values = self.values(&arguments[0]);
                let others = arguments.get(1).map_or_else(|| self.filled(0.0), |second| self.values(second));
                values.zip_mut_with(&others, |a, &b| {
                    let result = function(*a, b);
                    *a = if a.is_nan() || b.is_nan() || !result.is_finite() { f64::NAN } else { result };
                });
                values
            }
            Formula::Filtered(filter, only) => self.filtered(*filter, self.values(only).view()),
            Formula::Continued { changes, level, step } => {
                let mut values = self.values(changes);
                for (place, row) in self.rows.clone().enumerate() {
                    let (before, mut now) = values.view_mut().split_at(Axis(0), place);
                    let mut now = now.row_mut(0);
                    match (self.dates.level(level, row), self.place(row - step)) {
                        (known, _) if !known.is_nan() => now.fill(known),
                        (_, Some(earlier)) => now += &before.row(earlier),
                        (_, None) => now += self.dates.level(level, row - step),
                    }
                }
                values
            }
        }
    }

    fn filtered(&self, filter: Filter, inner: ArrayView2<'_, f64>) -> Array2<f64> {
        let mut values = self.filled(0.0);
        for (row, mut sum) in self.rows.clone().zip(values.rows_mut()) {
            for (term, weight) in filter.terms(row, self.dates.origin) {
                match self.place(term) {
                    Some(place) => sum.scaled_add(weight, &inner.row(place)),
                    None => sum.fill(f64::NAN),
                }
            }
        }
        values
    }

    /// Why the formula has no value in this row of this draw.
    pub(super) fn cause(&self, formula: &Formula, row: i64, draw: usize) -> String {
        let at =
            |part: &Formula, row: i64| self.place(row).map_or(f64::NAN, |t| self.values(part)[[t, draw]]);
        let period = self.dates.origin.offset(row);
        match formula {
            Formula::Number(number) => format!("{number} is no finite number"),
            Formula::Series(name) => format!("{name:?} has no value in {period}"),
            Formula::Pointwise(name, arguments) => match arguments.iter().find(|part| at(part, row).is_nan())
            {
                Some(part) => self.cause(part, row, draw),
                None => {
                    let met = Vec::from_iter(arguments.iter().map(|part| format!("{:.4}", at(part, row))));
                    format!("`{name}` meets {} in {period}", met.join(" and "))
                }
            },
            Formula::Filtered(filter, only) => {
                let mut rows = filter.terms(row, self.dates.origin).into_iter().map(|term| term.0);
                self.cause(only, rows.find(|&row| at(only, row).is_nan()).unwrap_or(row), draw)
            }
            Formula::Continued { changes, level, .. } => {
                let unknown = (self.rows.start..=row).filter(|&row| self.dates.level(level, row).is_nan());
                match unknown.rev().find(|&row| at(changes, row).is_nan()) {
                    Some(row) => self.cause(changes, row, draw),
                    None => "the level that it carries on has no recent value".into(),
                }
            }
        }
    }
}

/// The value of a [linear](Formula::is_linear) formula in one row, found by raising each value in turn. The
/// constant is NaN if the formula is not defined.
pub(super) fn weights(formula: &Formula, row: i64, dates: Rows<'_>) -> Weights {
    let (names, rows) = (formula.series(), formula.reach(row..row + 1, dates));
    let length = (rows.end - rows.start) as usize;
    let draws = 1 + names.len() * length;
    let series = |name: &str| {
        let first = 1 + length * names.iter().position(|known| known == name).unwrap_or(0);
        Array2::from_shape_fn((length, draws), |(t, draw)| f64::from(draw == first + t))
    };
    let frame = Frame { dates, rows: rows.clone(), draws, series: &series };
    let values: Array1<f64> = frame.values(formula).index_axis_move(Axis(0), (row - rows.start) as usize);
    let cells = names.iter().flat_map(|name| rows.clone().map(move |row| (name, row)));
    let terms =
        cells.zip(values.iter().skip(1)).map(|((name, row), value)| (name.clone(), row, value - values[0]));
    (values[0], terms.filter(|term| term.2 != 0.0).collect())
}
