//! The likelihood by joining spans, against the plain filter on models that strain it.

use macrobayes_distributions::Stream;
use macrobayes_statespace::{Kalman, Score, Start, StateSpace, StateSpaceError};
use ndarray::{Array1, Array2, array, s};
use rand::RngExt;

use crate::shortcuts::dsge_like;
use crate::system::{covariance, normals, with_radius};

fn pick<T: Copy>(rng: &mut Stream, choices: &[T]) -> T {
    choices[rng.random_range(0..choices.len())]
}

/// A constant model with a random choice of roots, units, exact series, states that do not carry
/// over, intercepts and start; data that may be far from it; and its carried states.
fn strained(seed: u64) -> (StateSpace, Array2<f64>, usize) {
    let rng = &mut Stream::new(seed, 0);
    let (m, n) = (pick(rng, &[2, 3, 5, 8, 13]), pick(rng, &[40, 77, 128, 255, 600]));
    let p = pick(rng, &[1, 2, 3]).min(m);
    let (shocks, carried) = (rng.random_range(p..=m), if rng.random() { m } else { rng.random_range(1..=m) });
    let radius = pick(rng, &[0.3, 0.9, 0.99, 0.9999]);
    let mut transition = normals(rng, m, m);
    transition.slice_mut(s![.., carried..]).fill(0.0);
    transition.slice_mut(s![..carried, ..carried]).assign(&with_radius(rng, carried, radius));
    let spread = pick(rng, &[0.0, 0.0, 5.0]);
    let units = (spread * normals(rng, m, 1)).exp();
    let errors = match rng.random_range(0..4) {
        0 => covariance(rng, p, p),
        1 => covariance(rng, p, p - 1),
        2 => Array2::from_diag(&Array1::from_shape_simple_fn(p, || pick(rng, &[0.0, 1e-6, 1.0]))),
        _ => Array2::zeros((p, p)),
    };
    let builder = StateSpace::builder()
        .transition(&(transition * &units / units.t()))
        .loadings(&(normals(rng, p, m) / units.t()))
        .shock_loadings(&(normals(rng, m, shocks) * &units))
        .shock_covariance(&covariance(rng, shocks, shocks))
        .measurement_covariance(&errors)
        .state_intercept(&(pick(rng, &[0.0, 1.0]) * normals(rng, m, 1) * &units).column(0))
        .measurement_intercept(&normals(rng, n, p));
    let data =
        &builder.clone().build().unwrap().simulate(n, rng).unwrap().series() + pick(rng, &[0.0, 0.0, 30.0]);
    let known = |variance: f64| {
        Start::known(&Array1::zeros(m), &Array2::from_diag(&(variance * units.column(0).pow2())))
    };
    let start = match rng.random_range(0..6) {
        0 => known(10.0),
        1 => known(1e4),
        2 => known(1e-3),
        3 => known(1.0).with_diffuse(&[0]),
        _ => Start::stationary(),
    };
    (builder.start(start).build().unwrap(), data, carried)
}

#[test]
fn doubling_agrees_with_the_plain_filter_or_gives_way() {
    let (mut kalman, mut taken, mut rough) = (Kalman::new(), 0, 0);
    for seed in 0..6000 {
        let ((model, data, _), presample) = (strained(seed), [0, 0, 4][seed as usize % 3]);
        let found = kalman.log_likelihood_after(&model, &data, presample);
        if kalman.shortcuts().doubling {
            let (found, plain) =
                (found.unwrap(), Kalman::plain().log_likelihood_after(&model, &data, presample).unwrap());
            // The worst cases are near singular, where the plain filter loses digits too.
            assert!((found - plain).abs() < 1e-5 + 1e-9 * plain.abs(), "seed {seed}: {found} for {plain}");
            rough += usize::from((found - plain).abs() > 1e-8 + 1e-11 * plain.abs());
            taken += 1;
        }
    }
    assert!(taken > 4500 && 100 * rough < taken, "{rough} of {taken}");
}

#[test]
fn its_gradient_agrees_with_that_of_the_recursions() {
    let (mut fast, mut slow, mut taken, mut rough) = (Score::new(), Score::recursive(), 0, 0);
    for seed in 0..1500 {
        let ((mut model, _, carried), presample) = (strained(seed), [0, 0, 4][seed as usize % 3]);
        model.set_state_intercept(&Array1::zeros(model.states())).unwrap();
        model.set_measurement_intercept(&Array1::zeros(model.series())).unwrap();
        let Ok(simulated) = model.simulate(40 + seed as usize % 200, &mut Stream::new(seed, 1)) else {
            continue;
        };
        let [found, expected] = [&mut fast, &mut slow]
            .map(|score| score.evaluate(&model, &simulated.series(), presample, carried));
        let (Ok(found), Ok(_)) = (found, expected) else { continue };
        let parts = [
            Score::transition,
            Score::shock_loadings,
            Score::shock_covariance,
            Score::loadings,
            Score::measurement_covariance,
            Score::data,
        ];
        let gaps = parts.map(|part| (&part(&fast) - &part(&slow)).abs().sum() / part(&slow).abs().sum());
        let gap = gaps.into_iter().fold(0.0, f64::max);
        if gap > 0.0 {
            let plain = Kalman::plain().log_likelihood_after(&model, &simulated.series(), presample).unwrap();
            assert!((found - plain).abs() < 1e-5 + 1e-9 * plain.abs(), "seed {seed}: {found} for {plain}");
            // The recursions invert forecast covariances, and lose more digits near singular ones.
            assert!(gap < 1e-3, "seed {seed}: {gaps:?}");
        }
        taken += usize::from(gap > 0.0);
        rough += usize::from(gap > 1e-7);
    }
    assert!(taken > 900 && 100 * rough < taken, "{rough} of {taken}");
}

#[test]
fn doubling_takes_a_wide_start_but_not_gaps_or_many_states_for_each_series() {
    let is_taken = |model: &StateSpace, data: &Array2<f64>| {
        let mut kalman = Kalman::new();
        kalman.log_likelihood(model, data).unwrap();
        kalman.shortcuts().doubling
    };
    let wide = |states: usize| Start::known(&Array1::zeros(states), &(10.0 * Array2::<f64>::eye(states)));
    let (mut model, mut data) = dsge_like(1, 12, 4, 0.9);
    assert!(is_taken(&model, &data));
    model.set_start(wide(12)).unwrap();
    assert!(is_taken(&model, &data));
    data[[100, 1]] = f64::NAN;
    assert!(!is_taken(&model, &data));
    let (model, data) = dsge_like(1, 60, 2, 0.9);
    assert!(!is_taken(&model, &data));
}

#[test]
fn a_singularity_that_shows_only_later_is_still_named() {
    // One shock passes down a line of three states, of which the first and the last are seen.
    let transition = array![[0.5, 0.0, 0.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0]];
    let builder =
        StateSpace::builder().transition(&transition).loadings(&array![[1.0, 0.0, 0.0], [0.0, 0.0, 1.0]]);
    let model = builder
        .shock_loadings(&array![[1.0], [0.0], [0.0]])
        .shock_covariance(&array![[1.0]])
        .build()
        .unwrap();
    let error = model.log_likelihood(&normals(&mut Stream::new(1, 0), 100, 2)).unwrap_err();
    assert_eq!(error, StateSpaceError::StochasticSingularity { period: 2, series: 1 });
}
