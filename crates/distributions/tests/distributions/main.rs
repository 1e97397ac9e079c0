//! Densities against SciPy, mpmath and Dynare, and draws against the moments they give.

mod multivariate;
mod scalar;

use macrobayes_distributions::Stream;
use ndarray::{Array, Dimension};

const DRAWS: usize = 40_000;

/// Asserts that the mean of `draw` is within 5.5 standard errors of `expected` in each element.
#[track_caller]
fn assert_mean<D: Dimension>(expected: &Array<f64, D>, mut draw: impl FnMut(&mut Stream) -> Array<f64, D>) {
    let mut rng = Stream::new(1, 0);
    let (mut sum, mut squares) = (expected * 0.0, expected * 0.0);
    for _ in 0..DRAWS {
        let gap = draw(&mut rng) - expected;
        squares += &gap.pow2();
        sum += &gap;
    }
    for (sum, squares) in sum.iter().zip(&squares) {
        assert!(sum.abs() <= 5.5 * squares.sqrt() + 1e-9, "z = {} for {expected}", sum / squares.sqrt());
    }
}

#[test]
fn streams_repeat_and_differ() {
    use rand::Rng;
    let first = |seed, index| Stream::new(seed, index).next_u64();
    assert_eq!(first(1, 2), first(1, 2));
    let all: std::collections::HashSet<u64> =
        (0..50).flat_map(|seed| (0..50).map(move |index| first(seed, index))).collect();
    assert_eq!(all.len(), 2500);
}
