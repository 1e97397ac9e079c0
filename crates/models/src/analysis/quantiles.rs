//! Quantiles of many quantities at once.

use ndarray::{Array2, ArrayView2, Axis};
use rayon::prelude::*;

use crate::error::{Result, require};

/// Columns that are gathered together, so that each cache line of the draws is read once.
const BLOCK: usize = 32;

/// Maps the bits of a float to an integer in the same order, and back. Integers compare faster.
fn reorder(bits: i64) -> i64 {
    bits ^ ((bits >> 63) as u64 >> 1) as i64
}

/// Puts the ascending `ranks` in their sorted places. `keys` begins at rank `first`.
fn select(keys: &mut [i64], first: usize, ranks: &[usize]) {
    let (lower, upper) = ranks.split_at(ranks.len() / 2);
    if let Some((&rank, upper)) = upper.split_first() {
        let (below, _, above) = keys.select_nth_unstable(rank - first);
        select(below, first, lower);
        select(above, rank + 1, upper);
    }
}

/// The quantiles of each column of some finite draws, by column and probability. They are
/// interpolated as in [`macrobayes_mcmc::diagnostics::quantiles`].
pub(super) fn of_columns(draws: ArrayView2<'_, f64>, probabilities: &[f64]) -> Result<Array2<f64>> {
    require(probabilities.iter().all(|p| (0.0..=1.0).contains(p)), "probability", "from 0 to 1")?;
    let (count, columns) = draws.dim();
    let places: Vec<f64> = probabilities.iter().map(|p| p * (count - 1) as f64).collect();
    let mut ranks: Vec<usize> = places.iter().flat_map(|x| [x.floor() as usize, x.ceil() as usize]).collect();
    ranks.sort_unstable();
    ranks.dedup();
    let of_block = |block: ArrayView2<'_, f64>| {
        let (mut keys, mut found) = (vec![0; block.len()], Vec::new());
        for (i, row) in block.rows().into_iter().enumerate() {
            (0..row.len()).for_each(|j| keys[j * count + i] = reorder(row[j].to_bits() as i64));
        }
        for keys in keys.chunks_mut(count) {
            select(keys, 0, &ranks);
            let at = |place: f64| f64::from_bits(reorder(keys[place as usize]) as u64);
            found.extend(places.iter().map(|x| at(x.floor()) + x.fract() * (at(x.ceil()) - at(x.floor()))));
        }
        found
    };
    let blocks: Vec<_> = draws.axis_chunks_iter(Axis(1), BLOCK).collect();
    let flat = blocks.into_par_iter().map(of_block).collect::<Vec<_>>().concat();
    Ok(Array2::from_shape_vec((columns, places.len()), flat)
        .expect("a value for each column and probability"))
}
