//! The ten normals of Omori, Chib, Shephard and Nakajima (2007) that stand for the log of a squared
//! standard normal.

use std::sync::LazyLock;

use macrobayes_distributions::Stream;
use macrobayes_linalg::kernels::take_logarithms;
use rand::Rng;

use super::ScalarPath;

const WEIGHTS: [f64; 10] =
    [0.00609, 0.04775, 0.13057, 0.20674, 0.22715, 0.18842, 0.12047, 0.05591, 0.01575, 0.00115];
const MEANS: [f64; 10] =
    [1.92677, 1.34744, 0.73504, 0.02266, -0.85173, -1.97278, -3.46788, -5.55246, -8.68384, -14.65];
const VARIANCES: [f64; 10] =
    [0.11265, 0.17788, 0.26768, 0.40611, 0.62699, 0.98583, 1.57469, 2.54498, 4.16591, 7.33342];

/// The grid on which the components' probabilities are tabulated.
const LOWEST: f64 = -20.0;
const CELLS_A_UNIT: f64 = 64.0;
const CELLS: usize = 1472;

/// Adding this rounds to the middle of a cell, and leaves its number in the lowest bits.
const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64 / CELLS_A_UNIT;

/// A uniform draw is first looked up by which of so many equal ranges it lies in.
const RANGES: u32 = 1 << (FIELD - 1);

/// Nine numbers of ranges share one integer, in fields of this many bits, so that one subtraction
/// compares them all. The top bit of each field is spare, and tells whether it had to borrow.
const FIELD: u32 = 14;
const ONES: u128 = ((1 << (9 * FIELD)) - 1) / ((1 << FIELD) - 1);
const SPARE_BITS: u128 = ONES << (FIELD - 1);

/// For each cumulative chance within a cell of the grid, the first range that may reach beyond it, and the
/// first that lies wholly beyond it.
type Cell = [u128; 2];

static TABLE: LazyLock<Vec<Cell>> = LazyLock::new(|| {
    let points = Vec::from_iter((0..=CELLS).map(|i| cumulative(LOWEST + (i as f64 - 0.5) / CELLS_A_UNIT)));
    let packed = |range: &dyn Fn(usize) -> f64| {
        (0..9).map(|j| u128::from((range(j) as u32).min(RANGES)) << (j as u32 * FIELD)).sum()
    };
    // A chance that turns inside a cell passes its ends by far less than half a range.
    let cell = |ends: &[[f64; 10]]| {
        let least = packed(&|j| ends[0][j].min(ends[1][j]) * f64::from(RANGES) - 0.5);
        [least, packed(&|j| ends[0][j].max(ends[1][j]) * f64::from(RANGES) + 1.5)]
    };
    points.windows(2).map(cell).collect()
});

/// The chance of each component or an earlier one, given a value of the mixture.
#[inline(never)]
fn cumulative(value: f64) -> [f64; 10] {
    let exponents: [f64; 10] = std::array::from_fn(|j| -0.5 * (value - MEANS[j]).powi(2) / VARIANCES[j]);
    let (top, mut sum) = (exponents.into_iter().fold(f64::MIN, f64::max), 0.0);
    let sums: [f64; 10] = std::array::from_fn(|j| {
        sum += WEIGHTS[j] / VARIANCES[j].sqrt() * (exponents[j] - top).exp();
        sum
    });
    sums.map(|partial| partial / sum)
}

fn invert(cumulative: &[f64; 10], uniform: f64) -> usize {
    cumulative[..9].iter().map(|&chance| usize::from(chance < uniform)).sum()
}

/// The uniform draw of some random bits.
fn uniform(bits: u64) -> f64 {
    (bits >> 11) as f64 / (1u64 << 53) as f64
}

/// Unless a cumulative chance may lie in the range of the uniform draw, no exponential is needed.
#[inline]
fn component(table: &[Cell], value: f64, bits: u64) -> usize {
    let cell = (value + ROUNDER).to_bits().wrapping_sub((LOWEST + ROUNDER).to_bits());
    if let Some([may_pass, passes]) = table.get(usize::try_from(cell).unwrap_or(CELLS)) {
        let ranges = (ONES * u128::from(bits >> (u64::BITS - RANGES.ilog2()))) | SPARE_BITS;
        let passed = (ranges - passes) & SPARE_BITS;
        if passed == (ranges - may_pass) & SPARE_BITS {
            // The chances rise, so those passed are the lowest fields.
            return ((passed | 1).ilog2() + 1) as usize / FIELD as usize;
        }
    }
    invert(&cumulative(value), uniform(bits))
}

impl ScalarPath {
    /// Draws each period's component, which makes the log of its squared error a normal measurement
    /// of its log variance. A square that is NaN measures nothing.
    pub(crate) fn measure_log_variances(&mut self, squares: &[f64], path: &[f64], rng: &mut Stream) {
        let (table, precisions) = (&TABLE[..], VARIANCES.map(f64::recip));
        self.scratch.clear();
        self.scratch.extend_from_slice(squares);
        take_logarithms(&mut self.scratch);
        self.measurements.clear();
        self.measurements.extend(self.scratch.iter().zip(path).map(|(log_square, log_variance)| {
            if log_square.is_nan() {
                return (0.0, 0.0);
            }
            let j = component(table, log_square - log_variance, rng.next_u64());
            (log_square - MEANS[j], precisions[j])
        }));
    }
}

#[cfg(test)]
mod tests {
    use macrobayes_distributions::functions::LN_TWO_PI;
    use rand::RngExt;

    use super::*;

    #[test]
    fn the_table_gives_the_exact_component() {
        let rng = &mut Stream::new(0, 0);
        for _ in 0..500_000 {
            let (value, bits) = (rng.random_range(-22.0..4.0), rng.next_u64());
            assert_eq!(component(&TABLE, value, bits), invert(&cumulative(value), uniform(bits)), "{value}");
        }
    }

    #[test]
    fn the_mixture_has_the_density_of_a_log_chi_square() {
        for value in (-200..40).map(|i| 0.1 * f64::from(i)) {
            let term = |j: usize| {
                let exponent = (value - MEANS[j]).powi(2) / VARIANCES[j] + VARIANCES[j].ln() + LN_TWO_PI;
                WEIGHTS[j] * (-0.5 * exponent).exp()
            };
            let exact = (0.5 * (value - value.exp() - LN_TWO_PI)).exp();
            assert!(((0..10).map(term).sum::<f64>() - exact).abs() < 5e-4, "{value}");
        }
    }
}
