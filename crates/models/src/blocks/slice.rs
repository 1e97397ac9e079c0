//! Neal's (2003) slice sampler, for a scalar whose conditional density is cheap.

use macrobayes_distributions::Stream;
use rand::RngExt;

const MOST_STEPS: usize = 64;
const MOST_SHRINKS: usize = 100;

/// Moves `x` so that the density is left as it is. `width` must not depend on `x`.
pub(super) fn slice(x: f64, width: f64, mut log_density: impl FnMut(f64) -> f64, rng: &mut Stream) -> f64 {
    let height = log_density(x) + (1.0 - rng.random::<f64>()).ln();
    let (start, left) = (x - width * rng.random::<f64>(), rng.random_range(0..MOST_STEPS));
    let mut reach = |from: f64, step: f64, most: usize| {
        let inside = (0..most).take_while(|&i| log_density(from + i as f64 * step) > height).count();
        from + inside as f64 * step
    };
    let (mut lower, mut upper) =
        (reach(start, -width, left), reach(start + width, width, MOST_STEPS - 1 - left));
    for _ in 0..MOST_SHRINKS {
        let candidate = lower + (upper - lower) * rng.random::<f64>();
        if log_density(candidate) > height {
            return candidate;
        }
        *(if candidate < x { &mut lower } else { &mut upper }) = candidate;
    }
    x
}
