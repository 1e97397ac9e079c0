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
pub(super) struct GapPrior(Vec<Node>);

struct Node {
    log_weight: f64,
    persistence: f64,
    shock_variance: f64,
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

impl Node {
    /// The log integral of the likelihood over the gap. A Kalman filter takes out the AR(1), as a function of the constant.
    fn log_integral(&self, parabolas: &[(f64, f64)]) -> f64 {
        let (phi, mut variance) = (self.persistence, self.shock_variance / (1.0 - self.persistence.powi(2)));
        // The predicted gap is `mean + share * constant`.
        let (mut mean, mut share, mut shrinkage) = (0.0, 1.0, 1.0);
        let (mut height, mut slope, mut curvature) = (0.0, 0.0, 0.0);
        for &(own_slope, own_curvature) in parabolas {
            let kept = (1.0 + variance * own_curvature).recip();
            let (tilt, bend) = (kept * (own_slope - own_curvature * mean), kept * own_curvature);
            height += 0.5 * (mean * (kept * own_slope + tilt) + kept * variance * own_slope * own_slope);
            (slope, curvature) = (slope + share * tilt, curvature + share * share * bend);
            (mean, share) = (phi * (mean + variance * tilt), 1.0 + phi * (kept * share - 1.0));
            (variance, shrinkage) = (phi * phi * kept * variance + self.shock_variance, shrinkage * kept);
            if shrinkage < 1e-200 {
                (height, shrinkage) = (height + 0.5 * f64::ln(shrinkage), 1.0);
            }
        }
        height + 0.5 * (slope * slope / curvature + (shrinkage / curvature).ln())
    }
}

impl GapPrior {
    /// It has the prior `persistence` of one log variance, and the shocks of two whose half-normal sds have this `scale`.
    pub(super) fn new(persistence: Prior, scale: f64) -> Self {
        // The nodes crowd towards slow and small movements, which a long sample tells apart finely.
        let roots = || (0..NODES).map(|i| (i as f64 + 0.5) / NODES as f64);
        let of_persistence = |slow: f64| {
            let persistence = persistence.quantile(1.0 - slow * slow);
            roots().map(move |small| Node {
                log_weight: (4.0 * slow * small / (NODES * NODES) as f64).ln(),
                persistence,
                shock_variance: 2.0 * (scale * normal_quantile(0.5 + 0.5 * small * small)).powi(2),
            })
        };
        Self(roots().flat_map(of_persistence).collect())
    }

    /// The log Bayes factor that the variances of these shocks are in proportion.
    pub(super) fn log_bayes_factor(&self, first: &ArrayRef1<f64>, second: &ArrayRef1<f64>) -> f64 {
        let (parabolas, constant) =
            (parabolas(first, second), Node { log_weight: 0.0, persistence: 0.0, shock_variance: 0.0 });
        let moving =
            Vec::from_iter(self.0.iter().map(|node| node.log_weight + node.log_integral(&parabolas)));
        constant.log_integral(&parabolas) - log_sum_exp(&moving)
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
