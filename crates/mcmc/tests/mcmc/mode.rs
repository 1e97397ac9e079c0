use std::sync::atomic::{AtomicUsize, Ordering};

use approx::{assert_abs_diff_eq, assert_relative_eq};
use macrobayes_distributions::functions::{LN_TWO_PI, ln_gamma};
use macrobayes_distributions::{Prior, Stream, standard_normal};
use macrobayes_mcmc::{Density, Metropolis, ModeSearch, Rejection, Sampler, Target};
use macrobayes_testing::assert_error;

const INF: f64 = f64::INFINITY;

#[test]
fn a_normal_mode_is_exact_in_any_units() {
    for (small, large) in [(1.0, 1.0), (1e-6, 1e6)] {
        let target = Density::new(["a", "b"], &[0.0, 0.0], |x| {
            let (a, b) = (x[0] / small - 3.0, x[1] / large + 20.0);
            -0.5 * (a * a - 1.98 * a * b + b * b) / (1.0 - 0.99 * 0.99)
        });
        let mode = ModeSearch::new().run(&target).unwrap();
        assert_relative_eq!(
            mode.point(),
            &[3.0 * small, -20.0 * large][..],
            max_relative = 1e-4,
            epsilon = 0.0
        );
        assert_relative_eq!(mode.covariance().unwrap()[[0, 1]], 0.99, max_relative = 1e-5);
        assert_abs_diff_eq!(
            mode.laplace().unwrap().log_value(),
            LN_TWO_PI + 0.5 * (1.0 - 0.99f64 * 0.99).ln(),
            epsilon = 1e-5
        );
    }
}

#[test]
fn the_mode_is_that_of_the_parameters_not_of_their_coordinates() {
    let (gamma, beta) = (Prior::gamma_shape_scale(5.0, 2.0).unwrap(), Prior::beta_shapes(3.0, 7.0).unwrap());
    let target = Density::new(["g", "b", "minus g"], &[1.0, 0.9, -1.0], |x| {
        gamma.log_density(x[0]) + beta.log_density(x[1]) + gamma.log_density(-x[2])
    });
    let mode = ModeSearch::new().run(&target.with_bounds(&[(0.0, INF), (0.0, 1.0), (-INF, 0.0)])).unwrap();
    assert_relative_eq!(mode.point(), &[8.0, 0.25, -8.0][..], max_relative = 1e-4);
    assert_relative_eq!(mode.covariance().unwrap()[[0, 0]], 16.0, max_relative = 1e-3);
    // Laplace's method turns each gamma function into Stirling's formula.
    let error = |n: f64| (n + 0.5) * n.ln() - n + 0.5 * LN_TWO_PI - ln_gamma(n + 1.0);
    let expected = 2.0 * error(4.0) + error(2.0) + error(6.0) - error(8.0) + (9.0f64 / 8.0).ln();
    assert_abs_diff_eq!(mode.laplace().unwrap().log_value(), expected, epsilon = 1e-3);
}

#[test]
fn a_curved_valley_is_followed_to_its_end() {
    let target = Density::new(["x", "y"], &[-1.2, 1.0], |x| {
        -100.0 * (x[1] - x[0] * x[0]).powi(2) - (1.0 - x[0]).powi(2)
    });
    assert_abs_diff_eq!(ModeSearch::new().run(&target).unwrap().point(), &[1.0, 1.0][..], epsilon = 1e-3);
}

/// A low hill at the start, a wall, and a higher hill beyond it.
struct TwoHills;

impl Target for TwoHills {
    type Workspace = ();

    fn names(&self) -> Vec<String> {
        vec!["x".into()]
    }

    fn start(&self) -> Vec<f64> {
        vec![-3.0]
    }

    fn workspace(&self) {}

    fn log_density(&self, x: &[f64], _: &mut ()) -> Result<f64, Rejection> {
        if x[0].abs() < 1.0 {
            Err(Rejection::new("the wall"))
        } else {
            Ok(x[0].signum() - (x[0].abs() - 4.0).powi(2))
        }
    }

    fn draw_start(&self, rng: &mut Stream) -> Option<Vec<f64>> {
        Some(vec![3.0 * standard_normal(rng)])
    }
}

#[test]
fn other_starts_find_the_higher_hill() {
    assert_abs_diff_eq!(ModeSearch::new().starts(1).run(&TwoHills).unwrap().point()[0], -4.0, epsilon = 1e-4);
    let mode = ModeSearch::new().run(&TwoHills).unwrap();
    assert_abs_diff_eq!(mode.point()[0], 4.0, epsilon = 1e-4);
    assert!(mode.warnings()[0].contains("far off in x, is only 2.00 log points lower"));
}

#[test]
fn chains_that_agree_on_a_lower_hill_get_a_warning() {
    let mode = ModeSearch::new().run(&TwoHills).unwrap();
    let held_at = |top: f64| {
        let hill = Density::new(["x"], &[top], |x| -(x[0] - top).powi(2));
        let kernel = Metropolis::random_walk(&hill, &ModeSearch::new().run(&hill).unwrap()).unwrap();
        Sampler::new().run(&kernel).unwrap().into_draws()
    };
    let lower = held_at(-4.0);
    assert_eq!(lower.summary().warnings(), [""; 0]);
    assert!(mode.warnings_for(&lower)[1].contains("no draw comes near the mode in x"));
    assert_eq!(mode.warnings_for(&held_at(4.0)), mode.warnings());
}

#[test]
fn a_bad_hessian_names_the_parameters_and_sampling_goes_on() {
    type LogDensity = fn(&[f64]) -> f64;
    let cases: [(LogDensity, (f64, f64), &str, f64); 3] = [
        (|x| -0.5 * x[0] * x[0] - x[1], (0.0, INF), "b:", 1.0),
        (|x| -0.5 * x[0] * x[0] - if x[1] > 0.0 { x[1] } else { INF }, (-INF, INF), "b:", 1.0),
        (|x| -0.5 * (x[0] + x[1]).powi(2), (0.0, 1.0), "a, b:", 0.5),
    ];
    for (log_density, bounds, names, mean) in cases {
        let target = Density::new(["a", "b"], &[0.3, 0.6], log_density).with_bounds(&[(-INF, INF), bounds]);
        let mode = ModeSearch::new().run(&target).unwrap();
        assert!(mode.covariance().is_none());
        assert_error(mode.laplace(), &[&format!("not positive definite in {names}"), "fallback"]);
        let draws = Sampler::new().run(&Metropolis::random_walk(&target, &mode).unwrap()).unwrap().draws();
        assert_eq!(mode.warnings_for(&draws), mode.warnings());
        let summary = draws.summary();
        let row = summary.row("b").unwrap();
        assert!((row.mean - mean).abs() < 5.0 * row.mcse && row.ess_bulk > 400.0, "{summary}");
    }
}

#[test]
fn no_feasible_start_is_an_error_with_the_reason() {
    assert_error(
        ModeSearch::new().run(&Density::new(["x"], &[0.0], |_| f64::NAN)),
        &["no starting point", "not a finite number"],
    );
    assert_error(
        ModeSearch::new().run(&Density::new(["x"], &[0.0, 1.0], |_| 0.0)),
        &["starting point has 2"],
    );
}

/// Lies far from its start, where the scales are nothing like those at the top. Counts its densities.
#[derive(Default)]
struct Remote(AtomicUsize);

impl Target for Remote {
    type Workspace = ();

    fn names(&self) -> Vec<String> {
        (0..30).map(|i| format!("x{i}")).collect()
    }

    fn start(&self) -> Vec<f64> {
        (0..30).map(|i| 0.7 * f64::from(i)).collect()
    }

    fn workspace(&self) {}

    fn log_density(&self, x: &[f64], _: &mut ()) -> Result<f64, Rejection> {
        self.0.fetch_add(1, Ordering::Relaxed);
        Ok(x.iter().map(|x| -x.cosh()).sum())
    }

    fn gradient(&self, x: &[f64], gradient: &mut [f64], _: &mut ()) -> Option<Result<f64, Rejection>> {
        gradient.iter_mut().zip(x).for_each(|(slope, x)| *slope = -x.sinh());
        Some(Ok(x.iter().map(|x| -x.cosh()).sum()))
    }
}

#[test]
fn a_stalled_climb_goes_on_by_the_gradient_and_not_by_differences() {
    let target = Remote::default();
    assert_abs_diff_eq!(ModeSearch::new().run(&target).unwrap().point(), &[0.0; 30][..], epsilon = 1e-3);
    let densities = target.0.into_inner();
    assert!(densities < 10_000, "{densities}");
}
