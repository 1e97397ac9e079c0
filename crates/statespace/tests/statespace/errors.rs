//! Bad input gets an error that names its cause.

use macrobayes_distributions::Stream;
use macrobayes_statespace::{DrawMethod, SimulationSmoother, Start, StateSpace, StateSpaceBuilder};
use macrobayes_testing::assert_error;
use ndarray::{Array2, Array3, array};

use crate::system::{normals, with_radius};

fn valid() -> StateSpaceBuilder {
    let identity = Array2::<f64>::eye(2);
    StateSpace::builder().loadings(&identity).transition(&(0.5 * &identity)).shock_covariance(&identity)
}

/// Every way of running the model on the data must fail alike.
#[track_caller]
fn assert_all_fail(model: &StateSpace, data: &Array2<f64>, phrases: &[&str]) {
    assert_error(model.log_likelihood(data), phrases);
    assert_error(model.filter(data), phrases);
    assert_error(model.smooth(data), phrases);
    for mut smoother in [SimulationSmoother::new(), SimulationSmoother::with_method(DrawMethod::CarterKohn)] {
        assert_error(smoother.draw_states(model, data, &mut Stream::new(1, 0)), phrases);
    }
}

#[test]
fn wrong_shapes() {
    assert_error(StateSpace::builder().build(), &["loadings must be given"]);
    assert_error(valid().loadings(&Array2::zeros((2, 3))).build(), &["loadings", "[2, 2]", "[2, 3]"]);
    assert_error(valid().shock_covariance(&array![[1.0]]).build(), &["shock covariance", "[2, 2]", "[1, 1]"]);
    assert_error(valid().transition(&array![1.0, 2.0]).build(), &["transition", "[2]"]);
    assert_error(valid().start(Start::known(&array![0.0], &array![[1.0]])).build(), &["start mean", "2 x 1"]);
    assert_error(valid().start(Start::stationary().with_diffuse(&[2])).build(), &["state 2"]);
    assert_all_fail(&valid().build().unwrap(), &Array2::zeros((5, 3)), &["2 series", "3 columns"]);
    assert_all_fail(&valid().build().unwrap(), &Array2::zeros((0, 2)), &["at least one period"]);
    let varying = valid().loadings(&Array3::ones((4, 2, 2))).build().unwrap();
    assert_all_fail(&varying, &Array2::zeros((5, 2)), &["loadings", "4 periods", "5 are needed"]);
}

#[test]
fn numbers_that_are_not_finite() {
    assert_error(
        valid().transition(&array![[0.0, f64::NAN], [0.0, 0.0]]).build(),
        &["transition", "(0, 1)", "not a finite"],
    );
    assert_all_fail(
        &valid().build().unwrap(),
        &array![[0.0, f64::NAN], [0.0, f64::INFINITY]],
        &["series 1 is infinite in period 1"],
    );
    let explosive = valid().transition(&array![[1e9, 0.0], [0.0, 0.5]]).loadings(&array![[0.0, 1.0]]);
    let explosive = explosive.start(Start::known(&array![1.0, 1.0], &Array2::eye(2))).build().unwrap();
    assert_all_fail(&explosive, &Array2::zeros((99, 1)), &["overflowed"]);
}

#[test]
fn covariances_that_are_not_positive_semidefinite() {
    let indefinite = array![[1.0, 2.0], [2.0, 1.0]];
    assert_error(
        valid().shock_covariance(&indefinite).build(),
        &["shock covariance", "not positive semidefinite"],
    );
    assert_error(
        valid().measurement_covariance(&indefinite).build(),
        &["measurement covariance", "not positive semidefinite"],
    );
    assert_error(
        valid().start(Start::known(&array![0.0, 0.0], &indefinite)).build(),
        &["start covariance", "not positive semidefinite"],
    );
    let mut model = valid().build().unwrap();
    let (data, variances) = (array![[0.1, 0.2], [0.3, 0.4]], array![[1.0, 1.0], [1.0, -1.0]]);
    let before = model.log_likelihood(&data);
    assert_error(model.set_measurement_variances(&variances), &["of period 1", "row 1"]);
    assert_error(model.set_shock_covariance(&indefinite), &["shock covariance"]);
    assert_eq!(model.log_likelihood(&data), before, "a failed setter must change nothing");
}

#[test]
fn stochastic_singularity_is_judged_period_by_period() {
    for seed in 0..50 {
        let rng = &mut Stream::new(seed, 0);
        let builder =
            StateSpace::builder().transition(&with_radius(rng, 5, 0.9)).loadings(&normals(rng, 3, 5));
        let model = builder
            .shock_loadings(&normals(rng, 5, 2))
            .shock_covariance(&Array2::<f64>::eye(2))
            .build()
            .unwrap();
        let mut data = normals(rng, 40, 3);
        assert_all_fail(&model, &data, &["stochastic singularity", "Add a shock"]);
        (0..40).for_each(|t| data[[t, t % 3]] = f64::NAN);
        assert!(model.log_likelihood(&data).is_ok());
    }
    // The second series is the lag of the first.
    let lagged =
        valid().transition(&array![[0.7, 0.0], [1.0, 0.0]]).shock_covariance(&array![[0.3, 0.0], [0.0, 0.0]]);
    assert_all_fail(&lagged.build().unwrap(), &Array2::ones((4, 2)), &["in period 1, series 1"]);
    // The second series is three times the first, error and all.
    let copied = valid()
        .loadings(&array![[0.1, 0.7], [0.3, 2.1]])
        .measurement_covariance(&array![[0.1, 0.3], [0.3, 0.9]]);
    assert_all_fail(&copied.build().unwrap(), &Array2::ones((4, 2)), &["stochastic singularity", "period 0"]);
}

#[test]
fn starts_that_do_not_exist() {
    let (walk, data) = (valid().transition(&array![[1.0, 0.0], [0.3, 0.5]]), Array2::zeros((3, 2)));
    assert_all_fail(&walk.clone().build().unwrap(), &data, &["unit circle"]);
    assert_all_fail(
        &walk.clone().start(Start::stationary().with_diffuse(&[0])).build().unwrap(),
        &data,
        &["state 1", "depends on state 0"],
    );
    let unseen = valid()
        .transition(&Array2::<f64>::eye(2))
        .loadings(&array![[0.1, 0.3]])
        .start(Start::diffuse())
        .build()
        .unwrap();
    assert_all_fail(&unseen, &Array2::zeros((9, 1)), &["do not determine 1 of the diffuse"]);
    assert_error(unseen.simulate(5, &mut Stream::new(1, 0)), &["diffuse"]);
}

#[test]
fn three_kinds_of_start_mix() {
    let transition = Array2::from_diag(&array![1.0, 1.0, 0.6]);
    let builder = StateSpace::builder()
        .transition(&transition)
        .loadings(&array![[1.0, 1.0, 1.0]])
        .shock_covariance(&Array2::<f64>::eye(3));
    let mixed = Start::stationary().with_diffuse(&[0]).with_known(&[1], &array![2.0], &array![[3.0]]);
    let spelt_out = Start::known(&array![0.0, 2.0, 0.0], &Array2::from_diag(&array![0.0, 3.0, 1.0 / 0.64]))
        .with_diffuse(&[0]);
    let [found, expected] = [mixed, spelt_out].map(|start| {
        builder.clone().start(start).build().unwrap().smooth(&array![[1.0], [3.0], [2.0]]).unwrap()
    });
    macrobayes_testing::assert_close(&found.state_means(), &expected.state_means(), 1e-12, "means");
    macrobayes_testing::assert_close(
        &found.state_covariances(),
        &expected.state_covariances(),
        1e-12,
        "covariances",
    );
}

#[test]
fn a_method_that_does_not_apply_says_why() {
    let mut smoother = SimulationSmoother::with_method(DrawMethod::Precision);
    let drawn =
        smoother.draw_states(&valid().build().unwrap(), &Array2::zeros((3, 2)), &mut Stream::new(1, 0));
    assert_error(drawn, &["Precision", "no measurement error"]);
}

#[test]
fn rounding_errors_are_not_mistaken_for_variance() {
    let diffuse = |transition: Array2<f64>, loadings: Array2<f64>, noise: Array2<f64>| {
        StateSpace::builder()
            .transition(&transition)
            .loadings(&loadings)
            .shock_covariance(&noise)
            .start(Start::diffuse())
    };
    // The second state is never seen. An explosive root inflates what rounding leaves of it.
    let unseen = diffuse(
        array![[0.7, 0.0, 0.7], [0.0, 0.0, 0.1], [1.0, 0.0, 0.0]],
        array![[0.1, 0.0, 0.0], [0.0, 0.0, 0.1]],
        Array2::eye(3),
    );
    let unseen = unseen.measurement_covariance(&array![[0.0, 0.0], [0.0, 0.09]]).build().unwrap();
    assert_all_fail(&unseen, &Array2::ones((150, 2)), &["do not determine 1 of the diffuse"]);

    // The first series follows from exact earlier values of both, and its states never had a variance.
    let noise = Array2::from_diag(&array![0.0, 0.0, 0.0049]);
    let derived = diffuse(
        array![[0.7, -0.3, 0.0], [0.7, 0.0, 1.0], [0.0, 0.0, 0.0]],
        array![[1.0, -0.3, 0.0], [0.0, 0.0, 0.1]],
        noise,
    );
    assert_all_fail(&derived.build().unwrap(), &Array2::ones((3, 2)), &["in period 2, series 0"]);

    // The first series is deterministic once known; the second is noisy and shares its diffuse states.
    let transition = array![[0.7, -0.3, 0.0], [0.0, 0.7, 0.0], [-0.3, -0.3, 0.1]];
    let fixed = diffuse(transition, array![[0.7, 0.0, 0.0], [0.0, 0.0, -0.3]], Array2::zeros((3, 3)));
    let fixed = fixed.measurement_covariance(&array![[0.0, 0.0], [0.0, 1.0]]).build().unwrap();
    assert_all_fail(&fixed, &Array2::ones((3, 2)), &["in period 2, series 0"]);

    // The last two series are multiples of one measurement error.
    let root = array![[1.0, -0.3], [1.0, 0.0], [0.7, 0.0]];
    let errors_only = valid()
        .loadings(&array![[0.0, 0.1], [0.0, 0.0], [0.0, 0.0]])
        .measurement_covariance(&root.dot(&root.t()));
    assert_all_fail(
        &errors_only.build().unwrap(),
        &Array2::ones((3, 3)),
        &["stochastic singularity", "period 0"],
    );
}
