//! The model confidence set of Hansen, Lunde and Nason (2011), by their range statistic.
//!
//! Each resample of circular blocks is studentised by its own blocks (Götze and Künsch 1996). With one variance
//! for all resamples, a test at 10% rejects twice as often four periods ahead.

use macrobayes_distributions::Stream;
use rand::RngExt;

use super::moments::Dated;

const RESAMPLES: usize = 1999;

/// The t statistics of the difference between two models' losses.
struct Contest {
    /// The one that did worse, and the other.
    models: [usize; 2],
    observed: f64,
    resampled: Vec<f64>,
}

impl Contest {
    /// `starts` holds the first forecast of each block, resample by resample.
    fn new([first, second]: [usize; 2], losses: &[&Dated], length: usize, starts: &[usize]) -> Self {
        let differences = losses[first].less(losses[second]).values;
        let (count, total) = (differences.len(), differences.iter().sum::<f64>());
        let block = |start: usize| {
            (start..start + length).map(|t| differences[t % count] - total / count as f64).sum()
        };
        let blocks: Vec<f64> = (0..count).map(block).collect();
        // Models with the same losses tie.
        let size =
            |sum: f64, variance: f64| if sum == 0.0 { 0.0 } else { sum.abs() / variance.max(0.0).sqrt() };
        let resampled = starts.chunks_exact(starts.len() / RESAMPLES).map(|starts| {
            let picked = starts.iter().map(|&start| blocks[start]);
            let (sum, squares) = picked.fold((0.0, 0.0), |(sum, squares), x| (sum + x, squares + x * x));
            size(sum, squares - sum * sum / starts.len() as f64)
        });
        Self {
            models: if total > 0.0 { [first, second] } else { [second, first] },
            observed: size(total, blocks.iter().map(|x| x * x).sum::<f64>() / length as f64),
            resampled: resampled.collect(),
        }
    }
}

/// The level at which each model leaves the set; 1 for the last.
pub(super) fn p_values(losses: &[&Dated]) -> Vec<f64> {
    let Some(first) = losses.first() else { return Vec::new() };
    let (count, length, rng) = (first.values.len(), 2 * first.most_at_once() - 1, &mut Stream::new(0, 0));
    let blocks = (count + length / 2) / length;
    let starts = Vec::from_iter((0..RESAMPLES * blocks).map(|_| rng.random_range(0..count)));
    let pairs = (0..losses.len()).flat_map(|i| (0..i).map(move |j| [i, j]));
    let mut contests = Vec::from_iter(pairs.map(|pair| Contest::new(pair, losses, length, &starts)));
    let (mut p_values, mut level) = (vec![1.0; losses.len()], 0f64);
    while let Some(widest) = contests.iter().max_by(|a, b| a.observed.total_cmp(&b.observed)) {
        let is_as_wide =
            |resample: &usize| contests.iter().any(|one| one.resampled[*resample] >= widest.observed);
        level = level.max((1 + (0..RESAMPLES).filter(is_as_wide).count()) as f64 / (1 + RESAMPLES) as f64);
        let worst = widest.models[0];
        p_values[worst] = level;
        contests.retain(|one| !one.models.contains(&worst));
    }
    p_values
}
