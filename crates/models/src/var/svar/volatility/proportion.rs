//! Whether the volatilities of two shocks move differently.
//!
//! The model takes them to be independent, so it has no parameter for one that they share. But for shocks `a` and `b` of
//! the same usual size whose variances are in proportion, the angle of `(a, b)` is uniform, whatever its length and the
//! volatility are. A gap `x` between their log variances tilts that angle. To second order, its log-likelihood is
//! `x w u / 2 - x² w² / 16`, where `u = (a² - b²) / (a² + b²)` and `w` is the squared length over its local mean. The
//! second term is too large if anything, so the evidence of a gap errs on the low side.

use macrobayes_distributions::Prior;
use macrobayes_distributions::functions::{log_sum_exp, normal_quantile};
use ndarray::{ArrayRef1, s};

/// The periods on each side that a local mean takes in.
const REACH: usize = 6;

/// The values of the gap's persistence, and of the sd of its shocks, that stand for their priors.
const NODES: usize = 12;

/// The prior of the gap between two log variances: a constant with a flat prior, and an AR(1).
pub(super) struct GapPrior {
    persistences: [f64; NODES],
    shock_variances: [f64; NODES],
    /// Of each node, on either axis.
    log_weights: [f64; NODES],
}

/// For each period, the slope of the log-likelihood in the gap where that is zero, and its curvature.
fn parabolas(first: &ArrayRef1<f64>, second: &ArrayRef1<f64>) -> Vec<(f64, f64)> {
    let [first, second] = [first, second].map(|shocks| {
        let squares = shocks.pow2() + f64::MIN_POSITIVE;
        &squares / (squares.ln().sum() / squares.len() as f64).exp()
    });
    let lengths = &first + &second;
    let of_period = |t: usize| {
        let near = lengths.slice(s![t.saturating_sub(REACH)..lengths.len().min(t + REACH + 1)]);
        let unit = near.sum() / near.len() as f64;
        (0.5 * (first[t] - second[t]) / unit, (lengths[t] / unit).powi(2) / 8.0)
    };
    (0..lengths.len()).map(of_period).collect()
}

/// The log integral of the likelihood over the gap, for the persistence `phi` and each of some shock variances. Kalman
/// filters take out the AR(1), as a function of the constant. They run side by side, since each waits on its own divisions.
fn log_integrals<const N: usize>(parabolas: &[(f64, f64)], phi: f64, shock_variances: [f64; N]) -> [f64; N] {
    let mut variance = shock_variances.map(|own| own / (1.0 - phi * phi));
    // The predicted gap is `mean + share * constant`.
    let ([mut mean, mut height, mut slope, mut curvature], mut share) = ([[0.0; N]; 4], [1.0; N]);
    for stretch in parabolas.chunks(16) {
        let mut shrinkage = [1.0; N];
        for &(own_slope, own_curvature) in stretch {
            for i in 0..N {
                let kept = 1.0 / (1.0 + variance[i] * own_curvature);
                let tilt = kept * (own_slope - own_curvature * mean[i]);
                height[i] += mean[i] * (kept * own_slope + tilt) + kept * variance[i] * own_slope * own_slope;
                slope[i] += share[i] * tilt;
                curvature[i] += share[i] * share[i] * kept * own_curvature;
                mean[i] = phi * (mean[i] + variance[i] * tilt);
                share[i] = 1.0 + phi * (kept * share[i] - 1.0);
                variance[i] = phi * phi * kept * variance[i] + shock_variances[i];
                shrinkage[i] *= kept;
            }
        }
        (0..N).for_each(|i| height[i] += f64::ln(shrinkage[i]));
    }
    std::array::from_fn(|i| 0.5 * (height[i] + slope[i] * slope[i] / curvature[i] - f64::ln(curvature[i])))
}

impl GapPrior {
    /// It has the prior `persistence` of one log variance, and the shocks of two whose half-normal sds have this `scale`.
    pub(super) fn new(persistence: Prior, scale: f64) -> Self {
        // The nodes crowd towards slow and small movements, which a long sample tells apart finely.
        let roots: [f64; NODES] = std::array::from_fn(|i| (i as f64 + 0.5) / NODES as f64);
        Self {
            persistences: roots.map(|root| persistence.quantile(1.0 - root * root)),
            shock_variances: roots
                .map(|root| 2.0 * (scale * normal_quantile(0.5 + 0.5 * root * root)).powi(2)),
            log_weights: roots.map(|root| (2.0 * root / NODES as f64).ln()),
        }
    }

    /// The log Bayes factor that the variances of these shocks are in proportion.
    pub(super) fn log_bayes_factor(&self, first: &ArrayRef1<f64>, second: &ArrayRef1<f64>) -> f64 {
        let parabolas = parabolas(first, second);
        let averaged = |logs: [f64; NODES]| {
            log_sum_exp(&std::array::from_fn::<_, NODES, _>(|i| logs[i] + self.log_weights[i]))
        };
        let moving =
            self.persistences.map(|phi| averaged(log_integrals(&parabolas, phi, self.shock_variances)));
        log_integrals(&parabolas, 0.0, [0.0])[0] - averaged(moving)
    }
}

/// Against the normal integral written out, with a wide prior on the constant.
#[test]
fn the_filter_integrates_over_an_autoregression_and_a_constant() {
    use ndarray::{Array1, Array2, Axis};

    use crate::dense::{lower_root, solve_lower};
    let shocks = crate::joint_tests::noise(6, 2);
    let [first, second] = [0, 1].map(|j| shocks.values().column(j).to_owned());
    let (slopes, curvatures): (Vec<f64>, Vec<f64>) = parabolas(&first, &second).into_iter().unzip();
    let log_density = |phi: f64, sd: f64| {
        let cell = |(s, t): (usize, usize)| {
            1e7 + f64::from(s == t) / curvatures[t]
                + sd * sd * phi.powi(s.abs_diff(t) as i32) / (1.0 - phi * phi)
        };
        let root = lower_root(&Array2::from_shape_fn((6, 6), cell)).unwrap();
        let peaks = Array1::from_shape_fn(6, |t| slopes[t] / curvatures[t]).insert_axis(Axis(1));
        -root.diag().ln().sum() - 0.5 * solve_lower(&root, &peaks).pow2().sum()
    };
    let grid = || (0..80).map(|i| (f64::from(i) + 0.5) / 80.0);
    let logs =
        Vec::from_iter(grid().flat_map(|phi| {
            grid().map(move |p| log_density(phi, 2f64.sqrt() * normal_quantile(0.5 + 0.5 * p)))
        }));
    let expected = log_density(0.0, 0.0) - log_sum_exp(&logs) + 6400f64.ln();
    let found = GapPrior::new(Prior::uniform(0.0, 1.0).unwrap(), 1.0).log_bayes_factor(&first, &second);
    assert!((found - expected).abs() < 0.01 && expected.abs() > 0.05, "{found} for {expected}");
}
