//! Regressions and regimes with gaps, against the same models of complete data.

use macrobayes_data::Dataset;
use macrobayes_distributions::{InverseGammaVariance, Prior};
use macrobayes_mcmc::MarginalLikelihood;
use macrobayes_models::regression::{NonlinearRegression, Regression, RegressionPrior};
use macrobayes_models::switching::{SwitchingVar, ThresholdVar};
use macrobayes_models::var::{Svar, VarPrior};
use macrobayes_models::vecm::Vecm;
use macrobayes_models::{Model, Posterior};
use macrobayes_testing::assert_error;
use ndarray::{Array1, Array2, Axis, array};

use super::evidence::{as_draws, assert_agrees, sampler};
use super::{dated, fixed_minnesota, noise};

fn with(data: &Dataset, cells: &[(usize, usize)], value: f64) -> Dataset {
    let mut values = data.values().to_owned();
    cells.iter().for_each(|&cell| values[cell] = value);
    dated(values)
}

fn conjugate() -> RegressionPrior {
    let variance = InverseGammaVariance::from_shape_scale(4.0, 3.0).unwrap();
    RegressionPrior::conjugate(&array![0.5, 0.0], &(Array2::eye(2) * 0.3), variance)
}

/// The points of a quadrature over one missing value, and their distance.
fn grid() -> (Array1<f64>, f64) {
    (Array1::linspace(-8.0, 8.0, 41), 0.4)
}

/// `exact` gives the log marginal likelihood with a value in the one gap.
#[track_caller]
fn assert_integral(found: &MarginalLikelihood, mean: f64, exact: impl Fn(f64) -> f64) {
    let (points, width) = grid();
    let densities = points.mapv(|value| exact(value).exp());
    let (wanted, error) = ((densities.sum() * width).ln(), found.standard_error().unwrap());
    assert!(error < 0.02 && (found.log_value() - wanted).abs() < 4.5 * error, "{found} against {wanted}");
    assert!((mean - densities.dot(&points) / densities.sum()).abs() < 0.1, "{mean}");
}

#[test]
fn one_gap_is_integrated_out() {
    let data = with(&noise(12, 2, 3), &[(6, 1)], 3.0);
    let filled = |value: f64| with(&data, &[(5, 1)], value);
    let regression =
        |value| Regression::builder(filled(value), "b").lags(1).prior(conjugate()).build_with_gaps().unwrap();
    let posterior = regression(f64::NAN).sample(&sampler()).unwrap();
    let mean = posterior.completed_data().unwrap().variable("b").unwrap().mean()[5];
    assert_integral(&posterior.marginal_likelihood().unwrap(), mean, |value| {
        regression(value).sample(&sampler().draws(1)).unwrap().marginal_likelihood().unwrap().log_value()
    });

    let threshold = |value| {
        let model = ThresholdVar::builder(filled(value), "a").delays(1..=2).least_rows(2);
        model.prior(fixed_minnesota(2).scales(&[1.0, 1.0])).build_with_gaps().unwrap()
    };
    let posterior = threshold(f64::NAN).sample(&sampler().chains(24)).unwrap();
    let mean = posterior.draws().mean("missing[2001Q2, b]").unwrap();
    assert_integral(&posterior.marginal_likelihood().unwrap(), mean, |value| {
        threshold(value).marginal_likelihood().unwrap().log_value()
    });
}

#[test]
fn a_gap_under_hidden_regimes_is_integrated_out() {
    let prior = fixed_minnesota(1).deterministic_sd(0.5).degrees_of_freedom(12.0);
    let model = SwitchingVar::builder(with(&noise(7, 1, 3), &[(4, 0)], f64::NAN))
        .prior(prior)
        .build_with_gaps()
        .unwrap();
    let (draws, (points, width)) = (as_draws(&model, 2000), grid());
    let likelihoods = draws.spaced(usize::MAX).into_iter().map(|draw| {
        let at = |value: &f64| [&draw.to_vec()[..draw.len() - 1], &[*value]].concat();
        points.iter().map(|value| width * model.log_likelihood(&at(value)).unwrap().exp()).sum()
    });
    assert_agrees(&model.sample(&sampler()).unwrap().marginal_likelihood().unwrap(), likelihoods);
}

#[test]
fn a_static_regression_leaves_out_the_periods_that_lack_a_value() {
    let data = noise(20, 2, 5);
    let gaps = with(&data, &[(0, 0), (7, 1), (8, 0), (19, 1)], f64::NAN);
    let rest =
        dated(data.values().select(Axis(0), &Vec::from_iter((0..20).filter(|t| ![0, 7, 8, 19].contains(t)))));
    let linear = |data: &Dataset| Regression::builder(data, "a").regressors(["b"]).prior(conjugate());
    let [found, wanted] =
        [&gaps, &rest].map(|data| linear(data).build_with_gaps().unwrap().sample(&sampler()).unwrap());
    for name in ["coefficient[constant]", "coefficient[b]", "variance"] {
        assert!(
            (found.draws().mean(name).unwrap() - wanted.draws().mean(name).unwrap()).abs() < 0.04,
            "{name}"
        );
    }
    let [found, wanted] = [found, wanted].map(|posterior| posterior.marginal_likelihood().unwrap());
    assert!(
        (found.log_value() - wanted.log_value()).abs() < 4.5 * found.standard_error().unwrap(),
        "{found}, {wanted}"
    );

    let [found, wanted] = [&gaps, &rest].map(|data| {
        let model = NonlinearRegression::builder(data, "a")
            .regressors(["b"])
            .variance(Prior::gamma(1.0, 0.5).unwrap());
        let model = model.parameter("slope", Prior::normal(0.0, 1.0).unwrap());
        model.build_with_gaps(|slope, b| slope[0] * b[0]).unwrap().sample(&sampler().draws(50)).unwrap()
    });
    assert_eq!(found.draws().values(), wanted.draws().values());
}

#[test]
fn what_cannot_have_gaps_says_so() {
    let data = with(&noise(20, 2, 5), &[(7, 1)], f64::NAN);
    assert_error(
        Regression::builder(&data, "a").regressors(["b"]).lags(1).build_with_gaps(),
        &["\"b\"", "2001Q4"],
    );
    assert_error(ThresholdVar::builder(&data, "b").build_with_gaps(), &["sets the regimes", "2001Q4"]);
    assert_error(
        ThresholdVar::builder(&data, "a").build_with_gaps().unwrap().marginal_likelihood(),
        &["gaps"],
    );
    assert_error(Vecm::builder(&data).build_with_gaps().unwrap().johansen(), &["2001Q4"]);
    assert_error(
        Regression::builder(&data, "b").build_with_gaps().unwrap().predictive_likelihood(4),
        &["2001Q4"],
    );

    let sparse = with(&data, &Vec::from_iter((0..20).step_by(2).map(|t| (t, 0))), f64::NAN);
    let svar = Svar::builder(&sparse).equation("first", ["a"]).equation("second", ["a", "b"]);
    assert_error(svar.prior(VarPrior::flat()).build_with_gaps(), &["proper", "enough periods"]);
    assert_error(Regression::builder(&sparse, "a").lags(1).build_with_gaps(), &["proper", "enough periods"]);
    assert_error(
        Vecm::builder(&sparse).short_run_prior(VarPrior::flat()).build_with_gaps(),
        &["proper", "enough periods"],
    );
}
