//! What news are reported for: the series of a path, its linear outputs, and the aggregates that are nowcast.

use std::ops::Range;

use ndarray::Array2;

use super::conditions::Term;
use super::evaluate::weights;
use super::formula::Formula;
use super::outputs::fault;
use super::{Outputs, Window};
use crate::calendar::Aggregate;
use crate::error::{Result, position};

/// Each is linear in a table of the series by row.
pub(super) struct Targets {
    pub(super) names: Vec<String>,
    /// By target and period, a constant and terms.
    sums: Vec<Vec<(f64, Vec<Term>)>>,
    /// The first row of a table.
    first: usize,
}

impl Targets {
    /// Those of some `rows` of a window, whose paths have these `series`.
    pub(super) fn new(
        (window, aggregates): (&Window, &[Aggregate]),
        outputs: &Outputs,
        series: &[String],
        rows: Range<usize>,
    ) -> Result<Self> {
        let itself = |column| Vec::from_iter(rows.clone().map(|row| (0.0, vec![(row, column, 1.0)])));
        let (mut names, mut sums) = (series.to_vec(), Vec::from_iter((0..series.len()).map(itself)));
        let is_linear =
            |one: &Formula| one.is_linear() && !one.has(|part| matches!(part, Formula::Continued { .. }));
        for (name, formula) in outputs.outputs.iter().filter(|(_, formula)| is_linear(formula)) {
            let in_row = |row: usize| {
                let (constant, cells) =
                    weights(formula, row as i64 - window.rows() as i64, outputs.dates(window.origin()));
                let term = |(own, step, weight): (String, i64, f64)| {
                    let row =
                        window.rows().checked_add_signed(step as isize).filter(|&row| row >= window.first);
                    let early = || fault(name, "reaches back before the data".into());
                    Ok((row.ok_or_else(early)?, position("series", series, &own)?, weight))
                };
                Ok((constant, cells.into_iter().map(term).collect::<Result<_>>()?))
            };
            sums.push(rows.clone().map(in_row).collect::<Result<_>>()?);
            names.push(name.clone());
        }
        for one in aggregates {
            let name = &window.data.names()[one.column];
            if names.contains(&format!("nowcast_{name}")) {
                continue;
            }
            let column = position("series", series, name)?;
            let in_row = |row: usize| {
                let earlier = (0..one.rows(one.count(row)).end).rev();
                (0.0, earlier.zip(one.weights()).map(|(row, weight)| (row, column, weight)).collect())
            };
            sums.push(rows.clone().map(in_row).collect());
            names.push(format!("nowcast_{name}"));
        }
        Ok(Self { names, sums, first: window.first })
    }

    /// By period and target, their changes for those of a `table`.
    pub(super) fn changes(&self, table: &Array2<f64>) -> Array2<f64> {
        Array2::from_shape_fn((self.sums[0].len(), self.sums.len()), |(t, k)| {
            self.sums[k][t].1.iter().map(|&(row, i, weight)| weight * table[[row - self.first, i]]).sum()
        })
    }

    /// Their values for those of a `table`.
    pub(super) fn levels(&self, table: &Array2<f64>) -> Array2<f64> {
        let mut values = self.changes(table);
        values.indexed_iter_mut().for_each(|((t, k), value)| *value += self.sums[k][t].0);
        values
    }
}
