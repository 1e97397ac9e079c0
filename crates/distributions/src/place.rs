//! A draw among a few weighted places.

use rand::{Rng, RngExt};

/// A place, with probability in proportion to its weight. A weight of zero is never chosen.
pub fn draw_place<R: Rng + ?Sized>(weights: impl Iterator<Item = f64> + Clone, rng: &mut R) -> usize {
    let (mut left, mut chosen) = (rng.random::<f64>() * weights.clone().sum::<f64>(), 0);
    for (place, weight) in weights.enumerate() {
        if weight > 0.0 && left >= 0.0 {
            chosen = place;
        }
        left -= weight;
    }
    chosen
}
