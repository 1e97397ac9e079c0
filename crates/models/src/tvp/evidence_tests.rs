//! Marginal likelihoods of VARs that change, against the likelihood averaged over the prior.

use macrobayes_distributions::{Prior, Stream, standard_normal};
use ndarray::s;

use super::places::Places;
use super::{TrainingSample, TvpBuilder, TvpVar, WishartVar};
use crate::Model;
use crate::blocks::VolatilityPrior;
use crate::evidence::log_normal_density;
use crate::evidence_tests::{assert_coverage, assert_prior_average, noise, sampler};
use crate::var::Minnesota;

/// Given all the paths. A gap is drawn as it comes, so it must be in the last series of its period.
fn log_likelihood(places: &Places, state: &[f64], rng: &mut Stream) -> f64 {
    let (design, mut values, mut total) = (&places.design, places.completed(state), 0.0);
    for t in 0..design.periods() {
        let regressors =
            ndarray::Array1::from_iter(values.row(t).iter().copied().chain([1.0]).take(design.shape().0));
        let (means, root) = (regressors.dot(&places.coefficients_at(state, t)), places.root_at(state, t));
        let mut shocks = ndarray::Array1::zeros(means.len());
        for (i, y) in places.explained().row(t).iter().enumerate() {
            let (mean, sd) = (means[i] + root.slice(s![i, ..i]).dot(&shocks.slice(s![..i])), root[[i, i]]);
            values[[t + 1, i]] = if y.is_nan() { mean + sd * standard_normal(rng) } else { *y };
            total += if y.is_nan() { 0.0 } else { log_normal_density(*y, (mean, sd)) };
            shocks[i] = (values[[t + 1, i]] - mean) / sd;
        }
    }
    total
}

fn check(builder: TvpBuilder) {
    let model = builder.build().unwrap();
    let found = model.sample(&sampler()).unwrap().marginal_likelihood().unwrap();
    assert_prior_average(&found, (&model, 20_000), |state, rng| log_likelihood(&model.places, state, rng));
}

/// Four periods are explained, and the second has a gap.
fn drifting(series: usize) -> TvpBuilder {
    let training = TrainingSample::new(20).looseness(1.0).coefficient_drift(0.4).relation_drift(0.7);
    TvpVar::builder(noise((25, series), &[(22, series - 1)])).training(training.volatility_drift(0.2))
}

fn volatility() -> VolatilityPrior {
    VolatilityPrior::random_walk().level(0.0, 0.5).shock_variance(Prior::gamma(0.1, 0.05).unwrap())
}

fn minnesota(series: usize) -> Minnesota {
    Minnesota::default().own_lag(0.7).tightness(0.4).deterministic_sd(0.3).scales(&vec![1.0; series])
}

#[test]
fn drifting_coefficients_under_each_law_of_the_errors() {
    check(drifting(2));
    check(drifting(2).stochastic_volatility(volatility()));
    check(drifting(3).without_constant().drifting_covariance());
    check(drifting(3).without_constant().stochastic_volatility(volatility()).drifting_relations());
}

#[test]
fn mean_reverting_and_stable_coefficients() {
    check(drifting(2).mean_reverting_with_prior(
        Prior::normal(0.9, 0.7).unwrap().bounded_without_rescaling(-0.5, 0.9).unwrap(),
    ));
    let loose = TrainingSample::new(20).looseness(12.0).coefficient_drift(1.0).diagonal_drift();
    check(drifting(2).without_constant().training(loose).stable());
}

#[test]
fn constant_coefficients_with_a_gap_among_the_lags() {
    let constant = || {
        let builder = TvpVar::builder(noise((5, 2), &[(0, 0), (2, 1)])).stochastic_volatility(volatility());
        builder.constant_coefficients(minnesota(2).independent(0.5))
    };
    check(constant());
    check(constant().stable());
}

/// The prior takes its scales from all the data, so one built on the first periods alone would be another.
#[test]
fn the_later_periods_given_the_first_keep_the_prior_of_all() {
    let prior = Minnesota::default().own_lag(0.0).tightness(1e-7).independent(1.0);
    let data = noise((30, 2), &[]);
    let model = TvpVar::builder(&data).without_constant().constant_coefficients(prior).build().unwrap();
    let found = model.sample(&sampler()).unwrap().predictive_likelihood(6).unwrap();
    let conjugate = Minnesota::default().own_lag(0.0).tightness(1e-7);
    let exact = crate::var::Bvar::builder(&data).lags(1).without_constant().prior(conjugate).build().unwrap();
    let gap = found.log_bayes_factor(&exact.predictive_likelihood(6).unwrap()).unwrap();
    assert!(gap.abs() < 4.5 * found.standard_error().unwrap().min(0.03), "{found}: {gap}");
}

#[test]
fn one_first_period_is_enough_unless_the_drift_is_restricted() {
    let model = drifting(2).stochastic_volatility(volatility()).build().unwrap();
    let posterior = model.sample(&sampler()).unwrap();
    let first =
        posterior.marginal_likelihood().unwrap().divided_by(&posterior.predictive_likelihood(1).unwrap());
    let short = model.recipe.assemble(1).unwrap();
    assert_prior_average(&first, (&short, 5000), |state, rng| log_likelihood(&short.places, state, rng));
    let stable = drifting(2).stable().build().unwrap().sample(&sampler().draws(100)).unwrap();
    macrobayes_testing::assert_error(stable.predictive_likelihood(1), &["free to be unstable"]);
}

#[test]
fn wishart_volatility() {
    let builder =
        || WishartVar::builder(noise((5, 2), &[(2, 1)])).prior(minnesota(2)).degrees_of_freedom(6.0);
    for model in [builder(), builder().stable()].map(|builder| builder.build().unwrap()) {
        let posterior = model.sample(&sampler()).unwrap();
        let found = posterior.marginal_likelihood().unwrap();
        assert_prior_average(&found, (&model, 20_000), |state, rng| {
            log_likelihood(&posterior.places, state, rng)
        });
    }
}

/// Coefficients that hardly differ from zero leave a covariance whose prior is conjugate.
#[test]
fn the_intervals_of_a_covariance_cover_the_conjugate_value() {
    let (data, n) = (noise((11, 3), &[]), 3);
    let prior = Minnesota::default().own_lag(0.0).tightness(1e-7).scales(&[1.0; 3]).independent(1.0);
    let model = TvpVar::builder(&data).without_constant().constant_coefficients(prior).build().unwrap();
    let identity = ndarray::Array2::<f64>::eye(n);
    let law =
        crate::blocks::ConjugateRegression::new(&(&identity * 0.0), &(&identity * 1e-14), &identity, 5.0)
            .unwrap();
    let rows = crate::blocks::Observations::new(
        &data.values().slice(s![..-1, ..]),
        &data.values().slice(s![1.., ..]),
    );
    let exact = law.log_marginal_likelihood(&rows.unwrap()).unwrap();
    assert_coverage(exact, |sampler| model.sample(&sampler).unwrap().marginal_likelihood().unwrap());
}
