//! Many logarithms at once.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2};

/// A whole number in the lowest bits of this one adds itself to it.
const HOLDER: f64 = (1u64 << 52) as f64;

/// `1 / (2 n + 3)`: the series of `atanh`, long enough for arguments up to 0.172.
const SERIES: [f64; 9] = {
    let (mut terms, mut n) = ([0.0; 9], 0);
    while n < terms.len() {
        terms[n] = 1.0 / (2 * n + 3) as f64;
        n += 1;
    }
    terms
};

/// Replaces each value by its natural logarithm, to a relative 1e-15. Values below the least normal
/// number count as that number. NaN and infinity stay.
#[doc(hidden)]
pub fn take_logarithms(values: &mut [f64]) {
    vectorized! {
        fn kernel<S>(_simd, values: &mut [f64]) {
            // No branches and no calls, so that the compiler vectorises the loop.
            for x in values {
                let positive = if *x > f64::MIN_POSITIVE { *x } else { f64::MIN_POSITIVE };
                // A power of two times a factor between the roots of a half and of two.
                let shifted = positive.to_bits() + (1f64.to_bits() - FRAC_1_SQRT_2.to_bits());
                let power = f64::from_bits(HOLDER.to_bits() | shifted >> 52) - (HOLDER + 1023.0);
                let factor = f64::from_bits((shifted & ((1 << 52) - 1)) + FRAC_1_SQRT_2.to_bits());
                let ratio = (factor - 1.0) / (factor + 1.0);
                let (r2, c) = (ratio * ratio, SERIES);
                let r4 = r2 * r2;
                let low = c[0] + c[1] * r2 + r4 * (c[2] + c[3] * r2);
                let high = c[4] + c[5] * r2 + r4 * (c[6] + c[7] * r2 + r4 * c[8]);
                let value = power * LN_2 + 2.0 * (ratio + ratio * r2 * (low + r4 * r4 * high));
                *x = if *x < f64::INFINITY { value } else { *x };
            }
        }
    }
    kernel(values);
}

#[cfg(test)]
mod tests {
    #[test]
    fn it_matches_the_standard_library() {
        let exponents = (-70_001..=70_001).flat_map(|i| [0.010_113, 1e-5].map(|step| f64::from(i) * step));
        let points: Vec<f64> = exponents.map(f64::exp).chain([f64::MAX]).collect();
        let mut found = points.clone();
        super::take_logarithms(&mut found);
        assert!(points.iter().zip(found).all(|(x, found)| (found - x.ln()).abs() <= 1e-15 * x.ln().abs()));

        let mut edges = [0.0, -1.0, 1e-310, f64::INFINITY, f64::NAN];
        super::take_logarithms(&mut edges);
        assert!(edges[..3].iter().all(|x| (x - f64::MIN_POSITIVE.ln()).abs() < 1e-12));
        assert!(edges[3] == f64::INFINITY && edges[4].is_nan());
    }
}
