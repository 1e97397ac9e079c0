//! Counts allocations with a counting global allocator.

use allocation_counter::measure;
use macrobayes_distributions::Stream;
use macrobayes_statespace::{DrawMethod, Kalman, SimulationSmoother, Start, StateSpaceError};
use ndarray::{Array2, s};

use crate::reference::cases;
use crate::shortcuts::dsge_like;
use crate::system::System;

#[test]
fn repeated_updates_likelihoods_and_draws_allocate_nothing() {
    let rng = &mut Stream::new(1, 0);
    let stationary = cases().filter(|(.., case)| case["inputs"]["start_is_stationary"] == true);
    let stationary = stationary.map(|(_, system, _)| (system.model_from(Start::stationary()), system));
    let known = cases()
        .map(|(_, system, _)| system)
        .chain((0..60).map(System::random))
        .map(|system| (system.model(), system));
    for (mut model, system) in stationary.chain(known) {
        let mut kalman = Kalman::new();
        let mut smoothers = [DrawMethod::CarterKohn, DrawMethod::DurbinKoopman, DrawMethod::Precision]
            .map(SimulationSmoother::with_method);
        let mut iteration = || {
            model.set_measurement_intercept(&system.d).unwrap();
            model.set_loadings(&system.z).unwrap();
            model.set_measurement_covariance(&system.h).unwrap();
            model.set_state_intercept(&system.c).unwrap();
            model.set_transition(&system.t).unwrap();
            model.set_shock_loadings(&system.r).unwrap();
            model.set_shock_covariance(&system.q).unwrap();
            kalman.log_likelihood(&model, &system.y).unwrap();
            for smoother in &mut smoothers {
                let drawn = smoother.draw_states(&model, &system.y, rng);
                assert!(matches!(drawn, Ok(_) | Err(StateSpaceError::NotApplicable { .. })));
            }
        };
        assert!(measure(&mut iteration).count_total > 0);
        assert_eq!(measure(|| (0..3).for_each(|_| iteration())).count_total, 0);
    }
}

#[test]
fn doubling_and_steady_runs_allocate_nothing() {
    let ((model, data), rng) = (dsge_like(1, 8, 3, 0.9), &mut Stream::new(1, 0));
    let (mut kalman, mut smoother) = (Kalman::new(), SimulationSmoother::with_method(DrawMethod::CarterKohn));
    let mut iteration = || {
        kalman.log_likelihood(&model, &data).unwrap();
        assert!(kalman.shortcuts().doubling && smoother.draw_states(&model, &data, rng).is_ok());
    };
    iteration();
    assert_eq!(measure(|| (0..3).for_each(|_| iteration())).count_total, 0);
}

#[test]
fn the_likelihood_takes_the_same_memory_for_any_long_sample() {
    let (model, short) = dsge_like(1, 8, 3, 0.9);
    for gap in [0.0, f64::NAN] {
        let mut long = Array2::from_shape_fn((30_000, 3), |(t, i)| short[[t % 300, i]]);
        long[[5, 1]] += gap;
        let bytes = |periods: usize| {
            measure(|| assert!(model.log_likelihood(&long.slice(s![..periods, ..])).is_ok())).bytes_total
        };
        assert_eq!(bytes(1100), bytes(30_000));
    }
}
