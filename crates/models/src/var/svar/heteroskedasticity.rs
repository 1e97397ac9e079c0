//! Bayes factors of whether shocks' variances change, and whether they do so differently.

use ndarray::{Array2, Axis};

use crate::analysis::{LabelledArray, ResultKind};
use crate::evidence::log_mean;

/// The most draws that a check uses.
pub(crate) const CHECKED_DRAWS: usize = 500;

/// A log Bayes factor from which on the evidence is strong (Kass and Raftery 1995).
const STRONG: f64 = 3.0;

/// A term this far below the largest, in logs, adds nothing to an integral.
const NEGLIGIBLE: f64 = 20.0;

/// Each two of so many shocks.
pub(crate) fn shock_pairs(count: usize) -> impl Iterator<Item = [usize; 2]> {
    (0..count).flat_map(move |i| (i + 1..count).map(move |j| [i, j]))
}

/// `exp(log_density)` over its value at the `mode`, at every `step` from there on both sides until it is negligible.
/// The density must be log-concave. It gives the place of the mode too.
pub(crate) fn lattice(log_density: impl Fn(f64) -> f64, mode: f64, step: f64) -> (Vec<f64>, usize) {
    let top = log_density(mode);
    let side = |step: f64| {
        let logs = (1..10_000).map(|i| log_density(mode + f64::from(i) * step) - top);
        Vec::from_iter(logs.take_while(|&log| log > -NEGLIGIBLE).map(f64::exp))
    };
    let below = side(-step);
    (below.iter().rev().copied().chain([1.0]).chain(side(step)).collect(), below.len())
}

/// The table of a check. `log_ratios` has, by draw, the log Bayes factor given all else
/// that each shock's variance is constant, and then that those of each [pair](shock_pairs) are in proportion.
/// If the model `relies` on them to tell its shocks apart, a pair without strong evidence gets a warning.
pub(crate) fn check_table(shocks: &[String], log_ratios: &Array2<f64>, relies: bool) -> LabelledArray {
    let of_null = |logs: ndarray::ArrayView1<'_, f64>| log_mean(logs.to_owned().insert_axis(Axis(0)));
    let factors =
        Vec::from_iter(log_ratios.columns().into_iter().map(of_null).map(|(log, error)| (-log, error)));
    let pairs = || shock_pairs(shocks.len()).map(|pair| pair.map(|i| &shocks[i]));
    let names = shocks.iter().map(|name| format!("the variance of {name} changes"));
    let names = names.chain(pairs().map(|[a, b]| format!("those of {a} and {b} move differently")));
    let rows =
        names.zip(&factors).map(|(name, &(log, error))| (name, [log, error, (1.0 + (-log).exp()).recip()]));
    let table = LabelledArray::table(
        ResultKind::Table,
        "hypothesis",
        ["log_bayes_factor", "standard_error", "chance"],
        rows,
    );
    let weak = pairs().zip(&factors[shocks.len()..]).filter(|(_, (log, _))| relies && !(*log > STRONG));
    let warnings = weak.map(|([a, b], (log, _))| {
        format!(
            "heteroskedasticity does not tell the shocks {a:?} and {b:?} apart: the log Bayes factor that their variances \
             move differently is {log:.2}, where {STRONG} is strong evidence"
        )
    });
    warnings.fold(table, LabelledArray::with_warning).with_note(
        "Each chance is from even odds. Shocks are told apart by their variances only \
         if those move differently. Of a log Bayes factor above 10, only that it is large can be trusted.",
    )
}
