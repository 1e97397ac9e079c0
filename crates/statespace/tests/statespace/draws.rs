//! Each simulation smoother against the exact law of the whole path.

use macrobayes_distributions::Stream;
use macrobayes_statespace::{DrawMethod, SimulationSmoother, Start, StateSpace, StateSpaceError};
use macrobayes_testing::assert_close;
use ndarray::{Array2, Axis, array, s};

use crate::joint_normal::{Joint, condition};
use crate::reference::cases;
use crate::system::{System, normals};

const METHODS: [DrawMethod; 3] = [DrawMethod::CarterKohn, DrawMethod::DurbinKoopman, DrawMethod::Precision];
const DRAWS: usize = 4000;

/// Some 10^6 moments are compared in all; this many standard errors makes a false alarm a 10^-4 event.
const LIMIT: f64 = 6.8;

/// The largest gap, in standard errors, in any mean or any covariance between any two periods.
/// `None` if the method does not apply.
fn largest_gap(system: &System, joint: &Joint, method: DrawMethod) -> Option<f64> {
    // Carter-Kohn has other ways to the states alone.
    let alone = (method != DrawMethod::DurbinKoopman).then(|| gap_of_draws(system, joint, method, false));
    let with_shocks = (method != DrawMethod::Precision).then(|| gap_of_draws(system, joint, method, true));
    [alone, with_shocks].into_iter().flatten().flatten().max_by(f64::total_cmp)
}

fn gap_of_draws(system: &System, joint: &Joint, method: DrawMethod, with_shocks: bool) -> Option<f64> {
    let (model, rng) = (system.model(), &mut Stream::new(1, 0));
    let mut smoother = SimulationSmoother::with_method(method);
    let mut draws = Vec::new();
    for _ in 0..DRAWS {
        if with_shocks {
            let path = smoother.draw_states_and_shocks(&model, &system.y, rng).unwrap();
            draws.extend(path.states().into_iter().chain(path.shocks()).copied());
            continue;
        }
        match smoother.draw_states(&model, &system.y, rng) {
            Err(StateSpaceError::NotApplicable { .. }) => return None,
            states => draws.extend(states.unwrap().iter().copied()),
        }
    }
    let (size, count) = (draws.len() / DRAWS, DRAWS as f64);
    let gaps = Array2::from_shape_vec((DRAWS, size), draws).unwrap() - joint.mean.slice(s![..size]);
    let (means, covariances) = (gaps.mean_axis(Axis(0)).unwrap(), gaps.t().dot(&gaps) / count);
    let exact = joint.covariance.slice(s![..size, ..size]);
    // States that the data determine have no variance but the oracle's rounding.
    let variance = |i: usize| exact[[i, i]].abs() + 1e-8;
    let of_means = (0..size).map(|i| means[i].abs() / (variance(i) / count).sqrt());
    let of_covariances = covariances.indexed_iter().map(|((i, j), found)| {
        (found - exact[[i, j]]).abs() / ((variance(i) * variance(j) + exact[[i, j]].powi(2)) / count).sqrt()
    });
    of_means.chain(of_covariances).max_by(f64::total_cmp)
}

#[test]
fn draws_reproduce_the_reference_models() {
    let mut by_precision = Vec::new();
    for (name, system, _) in cases() {
        let joint = condition(&system);
        for method in METHODS {
            if let Some(gap) = largest_gap(&system, &joint, method) {
                assert!(gap < LIMIT, "{name}, {method:?}: {gap}");
                by_precision.extend((method == DrawMethod::Precision).then_some(name));
            }
        }
    }
    assert_eq!(
        by_precision,
        ["missing_rows", "nile_local_level", "non_diagonal_h", "time_varying_variances", "time_varying_z"]
    );
}

#[test]
fn draws_reproduce_random_models() {
    let mut by_precision = 0;
    for seed in 0..60 {
        let system = System::random(seed);
        let joint = condition(&system);
        for method in METHODS {
            if let Some(gap) = largest_gap(&system, &joint, method) {
                assert!(gap < LIMIT, "seed {seed}, {method:?}: {gap}");
                by_precision += usize::from(method == DrawMethod::Precision);
            }
        }
    }
    assert!(by_precision >= 8, "{by_precision}");
}

#[test]
fn carter_kohn_reproduces_random_walks() {
    for seed in 100..140 {
        let mut system = System { diffuse: 0, ..System::random(seed) };
        let (rng, m) = (&mut Stream::new(seed, 1), system.a1.len());
        let (n, p) = system.y.dim();
        system.t = Array2::eye(m).into_dyn();
        system.z = normals(rng, n * p, m).into_shape_with_order((n, p, m)).unwrap().into_dyn();
        let simulated = system.model().simulate(n, rng).unwrap();
        system.y = &system.y * 0.0 + simulated.series();
        let gap = largest_gap(&system, &condition(&system), DrawMethod::CarterKohn).unwrap();
        assert!(gap < LIMIT, "seed {seed}: {gap}");
    }
}

#[test]
fn drifting_coefficients_keep_their_digits_after_a_wide_start() {
    let rng = &mut Stream::new(1, 0);
    let (loadings, data) =
        (normals(rng, 50, 3).into_shape_with_order((50, 1, 3)).unwrap(), normals(rng, 50, 1));
    for start in [1.0, 1e2, 1e5, 1e10] {
        let builder = StateSpace::builder().transition(&Array2::<f64>::eye(3)).loadings(&loadings);
        let builder =
            builder.shock_covariance(&(1e-3 * Array2::<f64>::eye(3))).measurement_covariance(&array![[1.0]]);
        let model = builder
            .start(Start::known(&array![0.0, 0.0, 0.0], &(start * Array2::<f64>::eye(3))))
            .build()
            .unwrap();
        let (mut smoother, smoothed) =
            (SimulationSmoother::with_method(DrawMethod::CarterKohn), model.smooth(&data).unwrap());
        let means = smoother.mean_states_and_shocks(&model, &data).unwrap();
        assert_close(&means.states(), &smoothed.state_means(), 1e-10, "states");
        assert_close(&means.shocks(), &smoothed.shock_means(), 1e-10, "shocks");
    }
}

#[test]
fn drifting_coefficients_keep_their_digits_under_huge_loadings() {
    let rng = &mut Stream::new(1, 0);
    let (mut loadings, data) =
        (normals(rng, 100, 3).into_shape_with_order((50, 2, 3)).unwrap(), normals(rng, 50, 2));
    // Both series then show the same coefficient, so the second one's variance is a small difference.
    loadings.slice_mut(s![30, .., 0]).fill(1e6);
    let builder = StateSpace::builder().transition(&Array2::<f64>::eye(3)).loadings(&loadings);
    let builder = builder
        .shock_covariance(&(0.01 * Array2::<f64>::eye(3)))
        .measurement_covariance(&Array2::<f64>::eye(2));
    let model = builder.start(Start::known(&array![0.0, 0.0, 0.0], &Array2::<f64>::eye(3))).build().unwrap();
    let mut smoother = SimulationSmoother::with_method(DrawMethod::CarterKohn);
    let means = smoother.mean_states_and_shocks(&model, &data).unwrap();
    assert_close(&means.states(), &model.smooth(&data).unwrap().state_means(), 1e-10, "states");
}

#[test]
fn the_comparison_notices_a_wrong_shock_variance() {
    let (_, system, _) = cases().find(|(name, ..)| *name == "missing_rows").unwrap();
    let (joint, wrong) = (condition(&system), System { q: &system.q * 1.3, ..system });
    for method in METHODS {
        assert!(largest_gap(&wrong, &joint, method).unwrap() > LIMIT, "{method:?}");
    }
}

fn autoregression(root: f64, shock_variance: f64) -> StateSpace {
    let one = array![[1.0]];
    let builder = StateSpace::builder().loadings(&one).measurement_covariance(&one).start(Start::diffuse());
    builder.transition(&array![[root]]).shock_covariance(&array![[shock_variance]]).build().unwrap()
}

#[test]
fn the_default_falls_back_when_rounding_would_build_up() {
    let (data, rng) = (Array2::from_shape_fn((300, 1), |(t, _)| (t as f64).sin()), &mut Stream::new(1, 0));
    let mut smoother = SimulationSmoother::new();
    smoother.draw_states(&autoregression(1.0, 1.0), &data, rng).unwrap();
    assert_eq!(smoother.last_method(), Some(DrawMethod::CarterKohn));
    smoother.draw_states_and_shocks(&autoregression(1.0, 1.0), &data, rng).unwrap();
    assert_eq!(smoother.last_method(), Some(DrawMethod::DurbinKoopman));

    // A level that hardly moves makes the precision matrix singular to rounding.
    let level = smoother.draw_states(&autoregression(1.0, 1e-18), &data, rng).unwrap()[[0, 0]];
    assert!(level.abs() < 6.0 / 300f64.sqrt());
    let mut by_precision = SimulationSmoother::with_method(DrawMethod::Precision);
    let refused = by_precision.draw_states(&autoregression(1.0, 1e-18), &data, rng);
    assert!(matches!(refused, Err(StateSpaceError::NotApplicable { .. })));

    let explosive = autoregression(1.5, 1.0);
    let means = smoother.mean_states_and_shocks(&explosive, &data).unwrap().states().to_owned();
    assert_eq!(smoother.last_method(), Some(DrawMethod::CarterKohn));
    assert_close(&means, &explosive.smooth(&data).unwrap().state_means(), 1e-12, "means");
    assert!(means.iter().all(|x| x.abs() < 2.0));
}
