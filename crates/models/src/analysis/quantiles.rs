//! Means and quantiles of many quantities at once.

use macrobayes_mcmc::diagnostics::quantiles;
use ndarray::{Array2, ArrayView2, Axis, aview1, s};
use rayon::prelude::*;

use crate::error::{Result, require};

/// Columns that are gathered together, so that each cache line of the draws is read once.
const BLOCK: usize = 32;

/// The [`quantiles`] of each column of some finite draws, by column and probability.
pub(super) fn of_columns(draws: ArrayView2<'_, f64>, probabilities: &[f64]) -> Result<Array2<f64>> {
    Ok(statistics(draws, probabilities, None)?.slice(s![.., 1..]).to_owned())
}

/// A row for each column of the draws, with its mean and then its quantiles.
///
/// If runs of so many columns are the `parts` of a sum, a last statistic is the mean over the half of
/// the draws whose parts lie nearest to their medians. The third probability must then be 0.5.
pub(super) fn statistics(
    draws: ArrayView2<'_, f64>,
    probabilities: &[f64],
    parts: Option<usize>,
) -> Result<Array2<f64>> {
    require(probabilities.iter().all(|p| (0.0..=1.0).contains(p)), "probability", "from 0 to 1")?;
    let (count, width) = (draws.nrows(), 1 + probabilities.len() + usize::from(parts.is_some()));
    let (mut table, size) = (vec![f64::NAN; draws.ncols() * width], parts.unwrap_or(BLOCK));
    table.par_chunks_mut(size * width).enumerate().for_each_init(Vec::new, |gathered, (k, table)| {
        let block = draws.slice(s![.., k * size..k * size + table.len() / width]);
        gathered.resize(block.len(), 0.0);
        // A cache line of each column at a time.
        for (k, rows) in block.axis_chunks_iter(Axis(0), 8).enumerate() {
            for (j, column) in gathered.chunks_exact_mut(count).enumerate() {
                column[8 * k..][..rows.nrows()].iter_mut().enumerate().for_each(|(i, to)| *to = rows[[i, j]]);
            }
        }
        for (column, row) in gathered.chunks(count.max(1)).zip(table.chunks_mut(width)) {
            row[0] = aview1(column).sum() / count as f64;
            let found = quantiles(&aview1(column), probabilities).unwrap_or_default();
            row[1..=found.len()].copy_from_slice(&found);
        }
        if parts.is_some() {
            add_central_means(gathered, count, table, width);
        }
    });
    Ok(Array2::from_shape_vec((draws.ncols(), width), table).expect("a row for each column"))
}

/// Sets the last statistic in each row of `table`, from the `parts` one after another.
fn add_central_means(parts: &[f64], count: usize, table: &mut [f64], width: usize) {
    let mut distances = vec![0.0; count];
    for (part, row) in parts.chunks(count).zip(table.chunks(width)) {
        distances.iter_mut().zip(part).for_each(|(sum, x)| *sum += (x - row[3]).abs());
    }
    let (half, mut order) = (count.div_ceil(2), Vec::from_iter(0..count));
    order.select_nth_unstable_by(half - 1, |&a, &b| distances[a].total_cmp(&distances[b]));
    for (part, row) in parts.chunks(count).zip(table.chunks_mut(width)) {
        row[width - 1] = order[..half].iter().map(|&draw| part[draw]).sum::<f64>() / half as f64;
    }
}
