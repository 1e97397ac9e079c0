//! The second-order terms of a model file's solution.

use std::ops::Range;

use ndarray::Array1;
use serde_json::{Value, json};

use super::json::{named, object};
use super::text::table;
use crate::ModelFile;
use crate::error::Result;

/// The whole rule is printed if it has at most this many second derivatives.
const MOST_TERMS: usize = 1_000_000;

impl ModelFile {
    /// What `macrobayes solve --order 2 --json` prints: [`to_json`](Self::to_json) with the field
    /// `second_order`, in Dynare's names.
    pub fn to_second_order_json(&self) -> Result<String> {
        let solved = self.solved()?;
        let (second, variables) = (solved.solution.second_order()?, solved.model.variables());
        let means = variables.iter().zip(second.ergodic_mean()?).filter(|(_, mean)| !mean.is_nan());
        let mut terms =
            json!({ "ghs2": named(variables, second.risk()), "ergodic_mean": Value::from_iter(means) });
        let names = [second.states(), solved.model.shocks().into()].concat();
        let (states, shocks) = (0..second.states().len(), second.states().len()..names.len());
        let by_variable = |row: &dyn Fn(usize) -> Value| object(variables, (0..variables.len()).map(row));
        let slopes = |of: &Range<usize>| {
            by_variable(&|v| of.clone().map(|i| (&names[i], second.slopes()[[v, i]])).collect())
        };
        let curvature = |rows: &Range<usize>, columns: &Range<usize>| {
            let pairs = rows.clone().flat_map(|i| columns.clone().map(move |j| (i, j)));
            let cell = |v, (i, j): (usize, usize)| {
                (format!("{},{}", names[i], names[j]), second.curvature()[[v, i, j]])
            };
            by_variable(&|v| pairs.clone().map(|pair| cell(v, pair)).collect())
        };
        if variables.len() * names.len().pow(2) <= MOST_TERMS {
            (terms["ghx"], terms["ghu"]) = (slopes(&states), slopes(&shocks));
            (terms["ghxx"], terms["ghxu"]) = (curvature(&states, &states), curvature(&states, &shocks));
            terms["ghuu"] = curvature(&shocks, &shocks);
        }
        let mut report = self.json()?;
        report["second_order"] = terms;
        Ok(report.to_string())
    }

    /// What `macrobayes solve --order 2` prints: the [`report`](Self::report), then the effect of risk
    /// and the means at second order.
    pub fn second_order_report(&self) -> Result<String> {
        let solved = self.solved()?;
        let second = solved.solution.second_order()?;
        let columns: [Array1<f64>; 3] =
            [solved.solution.steady_state().to_owned(), 0.5 * &second.risk(), second.ergodic_mean()?];
        let headers = ["steady state", "effect of risk", "ergodic mean"];
        Ok(self.report()?
            + &table("At second order, with pruning", solved.model.variables(), &headers, |i, j| {
                columns[j][i]
            }))
    }
}
