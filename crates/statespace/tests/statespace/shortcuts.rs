//! Each fast path is taken where it is valid, refused where it is not, and agrees with the plain filter.

use approx::assert_relative_eq;
use macrobayes_distributions::Stream;
use macrobayes_linalg::{Lyapunov, companion_matrix};
use macrobayes_statespace::{
    DrawMethod, Kalman, Kim, MarkovChain, Shortcuts, SimulationSmoother, Start, StateSpace,
};
use macrobayes_testing::assert_close;
use ndarray::{Array1, Array2, array, s};

use crate::system::{covariance, normals, with_radius};

#[track_caller]
fn shortcuts(model: &StateSpace, data: &Array2<f64>) -> Shortcuts {
    let mut kalman = Kalman::recursive();
    let plain = Kalman::plain().log_likelihood(model, data).unwrap();
    for found in [kalman.log_likelihood(model, data), model.log_likelihood(data)] {
        assert_relative_eq!(found.unwrap(), plain, max_relative = 1e-9, epsilon = 1e-7);
    }
    let [mut fast, mut slow] =
        [SimulationSmoother::new(), SimulationSmoother::with_method(DrawMethod::CarterKohn)];
    let (fast, slow) = (
        fast.mean_states_and_shocks(model, data).unwrap(),
        slow.mean_states_and_shocks(model, data).unwrap(),
    );
    assert_close(&fast.states(), &slow.states(), 1e-7, "smoothed states");
    assert_close(&fast.shocks(), &slow.shocks(), 1e-7, "smoothed shocks");
    kalman.shortcuts()
}

/// A dense stationary model without measurement error, and data from it.
pub(crate) fn dsge_like(seed: u64, states: usize, series: usize, radius: f64) -> (StateSpace, Array2<f64>) {
    let rng = &mut Stream::new(seed, 0);
    let builder = StateSpace::builder()
        .transition(&with_radius(rng, states, radius))
        .loadings(&normals(rng, series, states));
    let model = builder
        .shock_loadings(&normals(rng, states, series))
        .shock_covariance(&Array2::<f64>::eye(series))
        .build()
        .unwrap();
    let data = model.simulate(300, rng).unwrap().series().to_owned();
    (model, data)
}

/// A gain is kept while the covariances repeat, and must be dropped at a gap and after it.
#[test]
fn the_kim_filter_of_equal_regimes_is_the_plain_filter() {
    let chain = MarkovChain::new(&array![[0.9, 0.1], [0.3, 0.7]], None).unwrap();
    for (seed, states, error_variance) in [(0, 3, 0.0), (1, 6, 0.0), (2, 6, 0.5), (3, 9, 2.0)] {
        let (mut model, mut data) = dsge_like(seed, states, 3, 0.8);
        model.set_measurement_variances(&Array1::from_elem(3, error_variance)).unwrap();
        data.row_mut(100).fill(f64::NAN);
        data.slice_mut(s![150..230, 1]).fill(f64::NAN);
        let kim = Kim::filter(&chain, &[model.clone(), model.clone()], &data).unwrap();
        let plain = Kalman::plain().log_likelihood(&model, &data).unwrap();
        assert_relative_eq!(kim.log_likelihood(), plain, max_relative = 1e-10);
    }
}

#[test]
fn chandrasekhar_agrees_on_stationary_models() {
    let mut steady = 0;
    for seed in 0..20 {
        for (states, series) in [(1, 1), (8, 3), (27, 7), (12, 9)] {
            let (model, data) = dsge_like(seed, states, series, 0.95);
            let taken = shortcuts(&model, &data);
            assert!(taken.chandrasekhar, "seed {seed}, {states} states");
            steady += taken.steady_periods;
        }
    }
    assert!(steady > 80 * 100, "{steady}");
}

#[test]
fn chandrasekhar_needs_a_stationary_start_and_complete_data() {
    let (transition, noise) = (array![[0.9, 0.2], [0.0, 0.5]], Array2::eye(2));
    let builder =
        StateSpace::builder().transition(&transition).shock_covariance(&noise).loadings(&array![[1.0, 1.0]]);
    let stationary = Lyapunov::new().solve(&transition, &noise).unwrap().to_owned();
    let mut data = normals(&mut Stream::new(1, 0), 100, 1);
    let from = |scale: f64| {
        builder.clone().start(Start::known(&array![1.0, 2.0], &(scale * &stationary))).build().unwrap()
    };
    assert!(shortcuts(&from(1.0), &data).chandrasekhar);
    assert!(!shortcuts(&from(1.0 + 1e-6), &data).chandrasekhar);
    assert!(!shortcuts(&from(10.0), &data).chandrasekhar);
    data[[70, 0]] = f64::NAN;
    let taken = shortcuts(&from(1.0), &data);
    assert!(!taken.chandrasekhar && taken.steady_periods > 20, "{taken:?}");
}

#[test]
fn chandrasekhar_gives_way_near_a_unit_root() {
    let (model, data) = dsge_like(1, 8, 3, 1.0 - 1e-8);
    assert!(!shortcuts(&model, &data).chandrasekhar);
}

#[test]
fn gains_are_not_frozen_while_a_change_is_on_its_way() {
    // A delay line: the wide last state reaches the series only after 19 quiet periods.
    let m = 20;
    let transition = Array2::from_shape_fn((m, m), |(i, j)| f64::from(j == i + 1));
    let start = Array2::from_diag(&Array1::from_shape_fn(m, |i| if i == m - 1 { 100.0 } else { 1.0 }));
    let noise = Array2::from_diag(&Array1::from_shape_fn(m, |i| f64::from(i == m - 1)));
    let builder = StateSpace::builder()
        .transition(&transition)
        .shock_covariance(&noise)
        .loadings(&Array2::<f64>::eye(m).slice(s![..1, ..]));
    let model = builder.start(Start::known(&Array1::zeros(m), &start)).build().unwrap();
    assert!(shortcuts(&model, &normals(&mut Stream::new(1, 0), 80, 1)).steady_periods > 0);
}

#[test]
fn gains_that_shrink_for_ever_are_not_frozen() {
    let one = array![[1.0]];
    let builder = StateSpace::builder()
        .transition(&one)
        .loadings(&one)
        .measurement_covariance(&one)
        .start(Start::diffuse());
    let constant_mean = builder.shock_covariance(&array![[0.0]]).build().unwrap();
    assert_eq!(shortcuts(&constant_mean, &normals(&mut Stream::new(1, 0), 20_000, 1)).steady_periods, 0);
    let mut kalman = Kalman::recursive();
    kalman.log_likelihood(&constant_mean, &Array2::zeros((1_000_000, 1))).unwrap();
    assert_eq!(kalman.shortcuts().steady_periods, 0);
}

#[test]
fn wide_panels_collapse_unless_that_is_inexact() {
    let rng = &mut Stream::new(1, 0);
    // Twelve lags make the transition sparse.
    let transition = companion_matrix(&(0.05 * normals(rng, 2, 24))).unwrap();
    let mut loadings = Array2::zeros((40, 24));
    loadings.slice_mut(s![.., ..2]).assign(&normals(rng, 40, 2));
    let mut model = StateSpace::new(24, 40, 2);
    let mut variances = normals(rng, 1, 40).row(0).exp();
    model.set_transition(&transition).unwrap();
    model.set_loadings(&loadings).unwrap();
    model.set_measurement_variances(&variances).unwrap();
    let mut data = model.simulate(60, rng).unwrap().series().to_owned();
    assert!(shortcuts(&model, &data).collapsed);
    data.slice_mut(s![50.., 5..]).fill(f64::NAN);
    data.slice_mut(s![..9, ..7]).fill(f64::NAN);
    assert!(shortcuts(&model, &data).collapsed);
    for variance in [0.0, 1e-20] {
        variances[20] = variance;
        model.set_measurement_variances(&variances).unwrap();
        assert!(!shortcuts(&model, &data).collapsed);
    }
}

#[test]
fn steady_runs_carry_intercepts_correlated_errors_and_draws() {
    for seed in 0..30 {
        let rng = &mut Stream::new(seed, 0);
        let (m, p, n) = (1 + seed as usize % 4, 1 + seed as usize % 3, 400);
        let builder =
            StateSpace::builder().transition(&with_radius(rng, m, 0.8)).loadings(&normals(rng, p, m));
        let builder =
            builder.shock_covariance(&covariance(rng, m, m)).measurement_covariance(&covariance(rng, p, p));
        let model = builder
            .state_intercept(&normals(rng, n, m))
            .measurement_intercept(&normals(rng, n, p))
            .build()
            .unwrap();
        let mut data = model.simulate(n, rng).unwrap().series().to_owned();
        if seed % 2 == 0 {
            data.slice_mut(s![150..300, 0]).fill(f64::NAN);
        }
        assert!(shortcuts(&model, &data).steady_periods > 100, "seed {seed}");

        let smoothed = model.smooth(&data).unwrap();
        for method in [DrawMethod::CarterKohn, DrawMethod::DurbinKoopman] {
            let (mut smoother, mut squares) =
                (SimulationSmoother::with_method(method), Array1::<f64>::zeros(n));
            for _ in 0..200 {
                let gaps = &smoother.draw_states(&model, &data, rng).unwrap() - &smoothed.state_means();
                squares +=
                    &(gaps.column(0).pow2() / smoothed.state_covariances().slice(s![.., 0, 0]) / 200.0);
            }
            assert!(
                (squares.mean().unwrap() - 1.0).abs() < 0.06
                    && squares.iter().all(|x| (0.5..1.8).contains(x)),
                "seed {seed}, {method:?}"
            );
        }
    }
}

#[test]
fn a_presample_is_filtered_but_not_counted() {
    let rng = &mut Stream::new(9, 0);
    // The last states do not carry over, which saves work too.
    let mut transition = with_radius(rng, 11, 0.4);
    transition.slice_mut(s![.., 6..]).fill(0.0);
    let builder = StateSpace::builder().transition(&transition).loadings(&normals(rng, 2, 11));
    let (model, data) =
        (builder.shock_covariance(&covariance(rng, 11, 11)).build().unwrap(), normals(rng, 300, 2));
    assert!(shortcuts(&model, &data).chandrasekhar);
    for presample in [1, 4, 200, 300] {
        let first = model.log_likelihood(&data.slice(s![..presample, ..])).unwrap();
        let rest = Kalman::new().log_likelihood_after(&model, &data, presample).unwrap();
        assert_relative_eq!(first + rest, model.log_likelihood(&data).unwrap(), max_relative = 1e-9);
    }
}
