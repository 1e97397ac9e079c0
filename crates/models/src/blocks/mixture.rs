//! The ten normals of Omori, Chib, Shephard and Nakajima (2007) that stand for the log of a squared
//! standard normal.

use std::sync::LazyLock;

use macrobayes_distributions::Stream;
use rand::RngExt;

use super::ScalarPath;

const WEIGHTS: [f64; 10] =
    [0.00609, 0.04775, 0.13057, 0.20674, 0.22715, 0.18842, 0.12047, 0.05591, 0.01575, 0.00115];
const MEANS: [f64; 10] =
    [1.92677, 1.34744, 0.73504, 0.02266, -0.85173, -1.97278, -3.46788, -5.55246, -8.68384, -14.65];
const VARIANCES: [f64; 10] =
    [0.11265, 0.17788, 0.26768, 0.40611, 0.62699, 0.98583, 1.57469, 2.54498, 4.16591, 7.33342];

/// The grid on which the components' probabilities are tabulated.
const LOWEST: f64 = -16.0;
const CELLS_A_UNIT: f64 = 32.0;
const POINTS: usize = 577;

static TABLE: LazyLock<Vec<[f64; 10]>> =
    LazyLock::new(|| (0..POINTS).map(|i| cumulative(LOWEST + i as f64 / CELLS_A_UNIT)).collect());

/// The chance of each component or an earlier one, given a value of the mixture.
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

/// If both ends of a cell give the same component, so does all between, and no exponential is needed.
#[inline]
fn component(table: &[[f64; 10]], value: f64, uniform: f64) -> usize {
    let cell = (value - LOWEST) * CELLS_A_UNIT;
    if (0.0..(POINTS - 1) as f64).contains(&cell) {
        let found = invert(&table[cell as usize], uniform);
        let right = &table[cell as usize + 1];
        if (uniform <= right[found]) & ((found == 0) | (right[found.saturating_sub(1)] < uniform)) {
            return found;
        }
    }
    invert(&cumulative(value), uniform)
}

impl ScalarPath {
    /// Draws each period's component, which makes the log of its squared error a normal measurement
    /// of its log variance. A square that is NaN measures nothing.
    pub(crate) fn measure_log_variances(&mut self, squares: &[f64], path: &[f64], rng: &mut Stream) {
        let (table, precisions) = (&TABLE[..], VARIANCES.map(f64::recip));
        self.measurements.clear();
        self.measurements.extend(squares.iter().map(|square| (square.max(f64::MIN_POSITIVE).ln(), 0.0)));
        for ((measurement, square), log_variance) in self.measurements.iter_mut().zip(squares).zip(path) {
            if !square.is_nan() {
                let j = component(table, measurement.0 - log_variance, rng.random());
                *measurement = (measurement.0 - MEANS[j], precisions[j]);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use macrobayes_distributions::functions::LN_TWO_PI;

    use super::*;

    #[test]
    fn the_table_gives_the_exact_component() {
        let rng = &mut Stream::new(0, 0);
        for _ in 0..500_000 {
            let (value, uniform) = (rng.random_range(-18.0..4.0), rng.random());
            assert_eq!(component(&TABLE, value, uniform), invert(&cumulative(value), uniform), "{value}");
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
