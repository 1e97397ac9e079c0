//! Kernel density estimates.

use macrobayes_mcmc::diagnostics::quantiles;
use ndarray::ArrayRef2;

const POINTS: usize = 160;

/// A Gaussian kernel estimate on a grid over nearly all the draws, reflected at the bounds of
/// the `support`. `None` if the draws do not vary.
pub(crate) fn estimate(
    draws: &ArrayRef2<f64>,
    effective_size: f64,
    support: (f64, f64),
) -> Option<Vec<(f64, f64)>> {
    let q = quantiles(draws, &[0.001, 0.25, 0.75, 0.999]).ok()?;
    // Silverman's rule, counting only the draws that are as good as independent.
    let spread = Some((q[2] - q[1]) / 1.34)
        .filter(|&spread| spread > 0.0)
        .map_or(draws.std(0.0), |spread| spread.min(draws.std(0.0)));
    let width = 0.9 * spread * effective_size.max(20.0).powf(-0.2);
    let (lower, upper) = ((q[0] - 2.0 * width).max(support.0), (q[3] + 2.0 * width).min(support.1));
    if !(width > 0.0 && lower < upper) {
        return None;
    }
    // Binning first makes the cost independent of the number of draws.
    let step = (upper - lower) / POINTS as f64;
    let (width, centre) = (width.max(0.5 * step), |bin: usize| lower + (bin as f64 + 0.5) * step);
    let mut counts = [0.0; POINTS];
    draws
        .iter()
        .filter(|x| (lower..upper).contains(*x))
        .for_each(|x| counts[(((x - lower) / step) as usize).min(POINTS - 1)] += 1.0);
    let scale = (draws.len() as f64 * width * std::f64::consts::TAU.sqrt()).recip();
    let density = |x: f64| {
        let kernel = |at: f64| {
            [at, 2.0 * support.0 - at, 2.0 * support.1 - at]
                .iter()
                .map(|image| (-0.5 * ((x - image) / width).powi(2)).exp())
                .sum::<f64>()
        };
        scale * counts.iter().enumerate().map(|(bin, count)| count * kernel(centre(bin))).sum::<f64>()
    };
    Some((0..=POINTS).map(|i| lower + i as f64 * step).map(|x| (x, density(x))).collect())
}

#[cfg(test)]
mod tests {
    use ndarray::Array2;

    #[test]
    fn an_exponential_density_is_recovered_up_to_its_bound() {
        let n = 100_000;
        let draws = Array2::from_shape_fn((1, n), |(_, i)| -((i as f64 + 0.5) / n as f64).ln());
        for (x, density) in super::estimate(&draws, n as f64, (0.0, f64::INFINITY)).unwrap() {
            assert!((density - (-x).exp()).abs() < if x < 0.2 { 0.07 } else { 0.01 }, "{density} at {x}");
        }
        assert!(super::estimate(&Array2::ones((2, 50)), 100.0, (0.0, 2.0)).is_none());
    }
}
