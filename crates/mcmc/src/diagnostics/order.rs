//! Order statistics and sorting, by counting values into cells before any are compared.

use super::grid::{cells_of, starts};

/// Fewer values are simply compared.
const FEWEST_COUNTED: usize = 128;

/// Values to a cell on average, in a selection. More cells take longer to add up.
const PER_CELL: usize = 2;
const MOST_CELLS: usize = 4096;

/// The bits of a cell's number that each of the two passes of a sort goes by.
const DIGIT: u32 = 10;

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

fn compare_for_ranks(values: &[f64], ranks: &[usize]) -> Vec<f64> {
    let mut keys = Vec::from_iter(values.iter().map(|x| reorder(x.to_bits() as i64)));
    // Sorting so few has no branches to guess wrong.
    if keys.len() <= 24 * ranks.len() {
        keys.sort_unstable();
    } else {
        select(&mut keys, 0, ranks);
    }
    ranks.iter().map(|&rank| f64::from_bits(reorder(keys[rank]) as u64)).collect()
}

/// The values with these strictly ascending `ranks`, counting from 0.
pub(super) fn at_ranks(values: &[f64], ranks: &[usize]) -> Vec<f64> {
    let count = (values.len() / PER_CELL).min(MOST_CELLS) as u32;
    let Some(cells) = (values.len() >= FEWEST_COUNTED).then(|| cells_of(values, count)).flatten() else {
        return compare_for_ranks(values, ranks);
    };
    // Only the few cells that hold a rank need to be looked into.
    let (starts, mut is_wanted) = (starts(cells.iter().copied(), count), vec![false; count as usize]);
    let mut wanted = 0;
    let rank_among_wanted = |&rank: &usize| {
        let cell = starts.partition_point(|&start| start as usize <= rank) - 1;
        if !std::mem::replace(&mut is_wanted[cell], true) {
            wanted += (starts[cell + 1] - starts[cell]) as usize;
        }
        wanted - (starts[cell + 1] as usize - rank)
    };
    let ranks = Vec::from_iter(ranks.iter().map(rank_among_wanted));
    // Every value is written, and then written over unless it is wanted: a branch would be guessed wrong.
    let (mut kept, mut end) = (vec![0.0; wanted + 1], 0);
    for (&x, &cell) in values.iter().zip(&cells) {
        kept[end] = x;
        end += usize::from(is_wanted[cell as usize]);
    }
    compare_for_ranks(&kept[..wanted], &ranks)
}

/// The values in rising order, each with its place.
pub(super) fn sorted(values: &[f64]) -> Vec<(f64, usize)> {
    let compare = |part: &mut [(f64, usize)]| part.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let Some(cells) =
        (values.len() >= 1 << (DIGIT - 1)).then(|| cells_of(values, 1 << (2 * DIGIT))).flatten()
    else {
        let mut order = Vec::from_iter(values.iter().copied().zip(0..));
        compare(&mut order);
        return order;
    };
    let mut places = Vec::from_iter(cells.into_iter().zip(0u32..));
    let mut moved = vec![(0, 0); places.len()];
    for shift in [0, DIGIT] {
        let digit = |cell: u32| (cell >> shift) % (1 << DIGIT);
        let mut next = starts(places.iter().map(|&(cell, _)| digit(cell)), 1 << DIGIT);
        for &(cell, place) in &places {
            let slot = &mut next[digit(cell) as usize];
            moved[*slot as usize] = (cell, place);
            *slot += 1;
        }
        std::mem::swap(&mut places, &mut moved);
    }
    let mut order = Vec::from_iter(places.iter().map(|&(_, place)| (values[place as usize], place as usize)));
    let mut start = 0;
    for cell in places.chunk_by(|a, b| a.0 == b.0) {
        if cell.len() > 1 {
            compare(&mut order[start..start + cell.len()]);
        }
        start += cell.len();
    }
    order
}

#[cfg(test)]
mod tests {
    use macrobayes_distributions::{Stream, standard_normal};

    use super::*;

    #[test]
    fn counting_agrees_with_a_plain_sort() {
        let shapes: [fn(f64) -> f64; 9] = [
            |z| z,
            |z| z.recip().powi(3),
            |z| (30.0 * z).exp(),
            |z| z.round(),
            |z| if z > 2.5 { z } else { 0.0 * z },
            |z| if z.abs() > 2.8 { z * f64::INFINITY } else { z },
            |z| 1e9 + 1e-7 * z,
            |z| 1e-310 * z,
            |z| 4e307 * z,
        ];
        let rng = &mut Stream::new(0, 0);
        for (shape, count) in
            shapes.iter().flat_map(|shape| [1, 2, 127, 128, 600, 30_001].map(|n| (shape, n)))
        {
            let values = Vec::from_iter((0..count).map(|_| shape(standard_normal(rng))));
            let mut expected = values.clone();
            expected.sort_by(f64::total_cmp);
            let order = sorted(&values);
            assert!(order.iter().map(|(x, _)| x.to_bits()).eq(expected.iter().map(|x| x.to_bits())));
            assert!(order.iter().all(|&(x, place)| x.to_bits() == values[place].to_bits()));
            for step in [1, count / 7 + 1, count / 2 + 1] {
                let ranks = Vec::from_iter((0..count).filter(|rank| rank % step < 2 || rank + 1 == count));
                let found = at_ranks(&values, &ranks).into_iter().map(f64::to_bits);
                assert!(found.eq(ranks.iter().map(|&rank| expected[rank].to_bits())));
            }
        }
    }
}
