//! The factor of a banded matrix whose columns repeat, as those of a time-invariant model's precision do.

use super::{BandedCholesky, BandedMatrix};
use crate::LinalgError;

/// Columns of the factor that differ by less than this count as equal.
const SETTLED: f64 = 1e-14;

impl BandedCholesky {
    /// As [`factor`](Self::factor), but faster wherever each column of `a` equals the one `period` places before it.
    /// The factor's columns soon repeat too, and are then copied.
    #[doc(hidden)]
    pub fn factor_repeating(&mut self, a: &BandedMatrix, period: usize) -> Result<(), LinalgError> {
        let (n, height) = (a.order(), a.bandwidth + 1);
        if height <= 2 || period == 0 {
            return self.factor(a);
        }
        self.factor.bandwidth = a.bandwidth;
        let (bands, back) = (&mut self.factor.bands, period * height);
        bands.clear();
        // `settled` counts the latest columns that equal those a period earlier.
        let (mut settled, mut pivots, mut smallest_share) = (0, Vec::with_capacity(n), 1.0f64);
        for (j, given) in a.bands.chunks_exact(height).enumerate() {
            let at = j * height;
            if settled >= a.bandwidth && *given == a.bands[at - back..][..height] {
                bands.extend_from_within(at - back..at - back + height);
                pivots.push(pivots[j - period]);
                continue;
            }
            bands.extend_from_slice(given);
            let (earlier, column) = bands.split_at_mut(at);
            for (k, (other, pivot)) in
                (1..height).zip(earlier.chunks_exact(height).rev().zip(pivots.iter().rev()))
            {
                let multiplier = other[k] * pivot;
                column.iter_mut().zip(&other[k..]).for_each(|(to, from)| *to -= multiplier * from);
            }
            let (value, inverse) = (column[0], column[0].recip());
            if !(value > 4.0 * f64::EPSILON * given[0].abs()) {
                return Err(LinalgError::NotPositiveDefinite { pivot: j, value });
            }
            column.iter_mut().for_each(|x| *x *= inverse);
            column[0] = inverse;
            pivots.push(value);
            smallest_share = smallest_share.min(value / given[0]);
            let repeats = j >= period && {
                let before = &earlier[at - back..][..height];
                // In the units in which the matrix has a unit diagonal.
                let is_close = |k: usize| {
                    let scale = a.bands.get(at + k * height).copied().unwrap_or(0.0);
                    (column[k] - before[k]).powi(2) * value <= SETTLED * SETTLED * scale
                };
                (before[0] * value - 1.0).abs() <= SETTLED && (1..height).all(is_close)
            };
            settled = if repeats { settled + 1 } else { 0 };
        }
        self.smallest_pivot_share = smallest_share;
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Three paths in very different units, over two stretches of time with a break between them.
    fn precision(order: usize) -> BandedMatrix {
        let (mut a, unit) = (BandedMatrix::zeros(order, 5), |j: usize| [1.0, 1e-6, 1e5][j % 3]);
        for j in 0..order {
            for (k, entry) in a.column_mut(j).iter_mut().enumerate() {
                let own =
                    if k == 0 { 4.0 + f64::from(j > 400) } else { 0.4 * ((j % 3 + 2 * k) as f64).sin() };
                *entry = own * unit(j) * unit(j + k);
            }
        }
        a
    }

    #[test]
    fn it_gives_the_plain_factor_whatever_the_period() {
        for (order, period) in [(900, 3), (900, 6), (900, 2), (4, 3), (0, 1)] {
            let (a, mut fast) = (precision(order), BandedCholesky::default());
            fast.factor_repeating(&a, period).unwrap();
            let plain = BandedCholesky::new(&a).unwrap();
            let entries = fast.factor.bands.iter().zip(&plain.factor.bands).enumerate();
            // Those below the last row mean nothing.
            for (_, (x, y)) in entries.filter(|(place, _)| place / 6 + place % 6 < order) {
                assert!((x - y).abs() <= 1e-10 * y.abs(), "{x} and {y}");
            }
            assert_eq!(fast.factor.order(), order);
            assert!((fast.smallest_pivot_share() - plain.smallest_pivot_share()).abs() < 1e-12);
        }
    }

    #[test]
    fn it_finds_a_bad_pivot_after_it_has_settled() {
        let mut a = precision(900);
        a.column_mut(801)[0] = 0.0;
        let outcome = BandedCholesky::default().factor_repeating(&a, 3);
        assert!(matches!(outcome, Err(LinalgError::NotPositiveDefinite { pivot: 801, .. })));
    }
}
