//! Many exponentials at once.

use std::f64::consts::LOG2_E;

/// `ln 2` in two parts, the first so short that its multiples are exact.
const LN_2: [f64; 2] = [0.693_147_180_369_123_8, 1.908_214_929_270_587_7e-10];

/// Adding this rounds to a whole number, and leaves it in the lowest bits.
const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;

/// `1 / n!`, enough for arguments up to `ln 2 / 2`.
const TAYLOR: [f64; 14] = {
    let (mut terms, mut n) = ([1.0; 14], 1);
    while n < terms.len() {
        terms[n] = terms[n - 1] / n as f64;
        n += 1;
    }
    terms
};

/// Replaces each value by its exponential, to a relative 1e-15. Values below -708 give zero, and
/// those above 708 infinity.
pub fn exponentiate(values: &mut [f64]) {
    vectorized! {
        fn kernel<S>(_simd, values: &mut [f64]) {
            // No branches and no calls, so that the compiler vectorises the loop.
            for x in values {
                let rounded = *x * LOG2_E + ROUNDER;
                let r = (*x - (rounded - ROUNDER) * LN_2[0]) - (rounded - ROUNDER) * LN_2[1];
                let (r2, c) = (r * r, TAYLOR);
                let r4 = r2 * r2;
                let low = c[2] + c[3] * r + r2 * (c[4] + c[5] * r);
                let middle = c[6] + c[7] * r + r2 * (c[8] + c[9] * r);
                let high = c[10] + c[11] * r + r2 * (c[12] + c[13] * r);
                let series = 1.0 + (r + r2 * (low + r4 * (middle + r4 * high)));
                let value = series * f64::from_bits(rounded.to_bits().wrapping_add(1023) << 52);
                let value = if *x > 708.0 { f64::INFINITY } else { value };
                *x = if *x < -708.0 { 0.0 } else { value };
            }
        }
    }
    kernel(values);
}

#[cfg(test)]
mod tests {
    #[test]
    fn it_matches_the_standard_library() {
        let points: Vec<f64> = (-70_001..=70_001).map(|i| f64::from(i) * 0.010_113).collect();
        let mut found = points.clone();
        super::exponentiate(&mut found);
        assert!(points.iter().zip(found).all(|(x, found)| (found / x.exp() - 1.0).abs() < 1e-15));

        let mut edges = [0.0, f64::NEG_INFINITY, -1e300, -709.0, 709.0, f64::INFINITY, f64::NAN];
        super::exponentiate(&mut edges);
        assert_eq!(edges[..6], [1.0, 0.0, 0.0, 0.0, f64::INFINITY, f64::INFINITY]);
        assert!(edges[6].is_nan());
    }
}
