//! Averages over regressors and searches over coefficients, against every model in turn.

use macrobayes_data::{Dataset, samples};
use macrobayes_distributions::InverseGammaVariance;
use macrobayes_distributions::functions::log_sum_exp;
use macrobayes_mcmc::{MarginalLikelihood, Sampler};
use macrobayes_models::blocks::Shrinkage;
use macrobayes_models::regression::{Regression, RegressionPrior};
use macrobayes_models::var::{Bvar, Minnesota};
use macrobayes_models::{Model, Posterior};
use macrobayes_testing::assert_error;
use ndarray::{Array1, Array2, Axis, array, concatenate, s};

use super::evidence::{as_draws, assert_agrees, likelihoods, sampler};
use super::{fixed_minnesota, noise, simulated, us};

const CANDIDATES: [&str; 5] = ["unemp", "tbilrate", "realinv", "m1", "pop"];

fn data() -> Dataset {
    samples::us_quarterly().between("1985Q1", "1999Q4").unwrap()
}

/// The evidence of all models together and each candidate's probability, from the log evidence of each model.
fn enumerated(count: usize, inclusion: f64, of_model: impl Fn(&[bool]) -> f64) -> (f64, Vec<f64>) {
    let models =
        Vec::from_iter((0..1 << count).map(|bits| Vec::from_iter((0..count).map(|j| bits >> j & 1 == 1))));
    let log_prior = |model: &[bool]| {
        model.iter().map(|&is_in| if is_in { inclusion } else { 1.0 - inclusion }.ln()).sum::<f64>()
    };
    let logs = Vec::from_iter(models.iter().map(|model| log_prior(model) + of_model(model)));
    let total = log_sum_exp(&logs);
    let chance = |j: usize| {
        models.iter().zip(&logs).filter(|(model, _)| model[j]).map(|(_, log)| (log - total).exp()).sum()
    };
    (total, (0..count).map(chance).collect())
}

/// Each model is estimated on its own, under Zellner's prior.
fn enumerated_regressions() -> (f64, Vec<f64>) {
    enumerated(CANDIDATES.len(), 0.4, |model| {
        let names = CANDIDATES.iter().zip(model).filter(|(_, is_in)| **is_in).map(|(name, _)| *name);
        let model = Regression::builder(data(), "infl")
            .lags(1)
            .regressors(names)
            .prior(RegressionPrior::zellner(59.0));
        model
            .build()
            .unwrap()
            .sample(&Sampler::new().draws(1))
            .unwrap()
            .marginal_likelihood()
            .unwrap()
            .log_value()
    })
}

fn averaged() -> Regression {
    Regression::builder(data(), "infl")
        .lags(1)
        .regressors(CANDIDATES)
        .average_over(CANDIDATES, 0.4)
        .build()
        .unwrap()
}

#[track_caller]
fn assert_meets(found: &MarginalLikelihood, exact: f64) {
    let error = found.standard_error().unwrap();
    println!("{found} against {exact:.3}");
    assert!(error < 0.06 && (found.log_value() - exact).abs() < 4.5 * error, "{found} against {exact}");
}

#[test]
fn an_average_over_regressors_meets_the_enumeration() {
    let ((total, chances), posterior) =
        (enumerated_regressions(), averaged().sample(&Sampler::new().draws(3000)).unwrap());
    assert_meets(&posterior.marginal_likelihood().unwrap(), total);
    let table = posterior.inclusion_probabilities().unwrap();
    let found = |name: &str| table.at("regressor", name).unwrap().values().sum();
    println!("{:.3?} against {chances:.3?}", CANDIDATES.map(found));
    assert!(CANDIDATES.iter().zip(&chances).all(|(name, exact)| (found(name) - exact).abs() < 0.04));
    assert!(chances.iter().all(|chance| (0.1..0.9).contains(chance)) && found("constant") == 1.0);
    assert!(posterior.prior("coefficient[unemp]").is_none());
}

#[test]
fn the_standard_error_of_an_average_is_honest() {
    let (exact, model) = (enumerated_regressions().0, averaged());
    let score = |seed: u64| {
        let sampler = Sampler::new().chains(2).warm_up(20).draws(300).seed(seed);
        let found = model.sample(&sampler).unwrap().marginal_likelihood().unwrap();
        (found.log_value() - exact) / found.standard_error().unwrap()
    };
    let covered = (0..100).map(score).filter(|score| score.abs() < 1.96).count();
    println!("{covered} of 100 intervals cover the exact value");
    assert!(covered >= 84);
}

#[test]
fn a_stationary_average_under_an_independent_prior() {
    let variance = InverseGammaVariance::from_shape_scale(4.0, 3.0).unwrap();
    let covariance = array![[0.3, 0.1, 0.1], [0.1, 1.0, -0.3], [0.1, -0.3, 0.5]];
    let prior = RegressionPrior::independent(&array![0.9, 0.2, -0.3], &covariance, variance);
    let data = noise(7, 2, 3);
    let model = Regression::builder(&data, "a").lags(1).regressors(["b"]).prior(prior).stationary();
    let model = model.average_over(["a(-1)", "constant", "b"], 0.6).build().unwrap();
    let (y, draws) = (data.values(), as_draws(&model, 30_000));
    let likelihood = |b: ndarray::ArrayView1<'_, f64>| {
        let squares: f64 =
            (1..7).map(|t| (y[[t, 0]] - b[0] * y[[t - 1, 0]] - b[1] - b[2] * y[[t, 1]]).powi(2)).sum();
        (-0.5 * squares / b[3]).exp() / (std::f64::consts::TAU * b[3]).powi(3)
    };
    let found = model.sample(&sampler()).unwrap().marginal_likelihood().unwrap();
    assert_agrees(&found, draws.spaced(usize::MAX).into_iter().map(likelihood));
}

/// With a fixed, diagonal covariance the equations are apart, and each of their models is a normal density.
#[test]
fn a_search_in_levels_meets_the_enumeration() {
    let (data, scales, spike) = (us().between("1985Q1", "1999Q4").unwrap(), [1.5, 0.2, 0.4], 0.01);
    let prior = Minnesota::default()
        .tightness(0.5)
        .decay(0.0)
        .deterministic_sd(5.0)
        .scales(&scales)
        .fixed_covariance(1.0);
    let model = Bvar::builder(&data).lags(2).prior(prior).shrinkage(Shrinkage::stochastic_search(0.4, spike));
    let posterior = model.build().unwrap().sample(&Sampler::new().draws(1500).warm_up(100)).unwrap();
    let (found, y) = (posterior.inclusion_probabilities().unwrap(), data.values());
    let x = concatenate![
        Axis(1),
        y.slice(s![1..y.nrows() - 1, ..]),
        y.slice(s![..-2, ..]),
        Array2::ones((y.nrows() - 2, 1))
    ];
    let (mut total, mut worst) = (0.0, 0.0f64);
    for i in 0..3 {
        let (own, chances) = enumerated(6, 0.4, |model| {
            let mean = Array1::from_shape_fn(7, |r| f64::from(r == i && model[i]));
            let sd = Array1::from_shape_fn(7, |r| match model.get(r) {
                Some(&is_in) => 0.5 * scales[i] / scales[r % 3] * if is_in { 1.0 } else { spike },
                None => 5.0 * scales[i],
            });
            let loadings = &x * &sd;
            let covariance = loadings.dot(&loadings.t()) + Array2::<f64>::eye(x.nrows()) * scales[i].powi(2);
            let law =
                macrobayes_distributions::MultivariateNormal::from_covariance(&x.dot(&mean), &covariance);
            law.unwrap().log_density(&y.slice(s![2.., i])).unwrap()
        });
        total += own;
        (0..6).for_each(|r| worst = worst.max((found.values()[[r, i, 0]] - chances[r]).abs()));
        assert_eq!(found.values()[[6, i, 0]], 1.0);
    }
    println!("the probabilities are off by {worst:.3} at most");
    assert!(worst < 0.05);
    assert_meets(&posterior.marginal_likelihood().unwrap(), total);
}

#[test]
fn a_stable_search_with_an_unknown_covariance() {
    let prior = || fixed_minnesota(2).own_lag(0.9).tightness(0.3).degrees_of_freedom(7.0);
    let data = simulated(&Bvar::builder(noise(6, 2, 0)).prior(prior()).build().unwrap(), 2);
    let model = Bvar::builder(&data).prior(prior().independent(1.0)).exclude("b", "a(-1)").stable();
    let model = model.shrinkage(Shrinkage::stochastic_search(0.7, 0.05)).build().unwrap();
    let posterior = model.sample(&sampler()).unwrap();
    let by_hand = likelihoods(&model.posterior(as_draws(&model, 40_000)).unwrap(), &data);
    assert_agrees(&posterior.marginal_likelihood().unwrap(), by_hand.into_iter());
    assert_eq!(posterior.inclusion_probabilities().unwrap().values()[[0, 1, 0]], 0.0);
    assert_error(model.marginal_likelihood(), &["ask the posterior"]);
}

#[test]
fn options_that_do_not_combine_are_refused() {
    let search =
        |inclusion, spike| Bvar::builder(us()).shrinkage(Shrinkage::stochastic_search(inclusion, spike));
    let independent = || Minnesota::default().independent(1.0);
    assert_error(search(0.5, 0.01).build(), &["stochastic search", "not conjugate"]);
    assert_error(search(1.0, 0.01).prior(independent()).build(), &["probability of inclusion"]);
    assert_error(search(0.5, 0.0).prior(independent()).build(), &["spike"]);
    assert_error(super::us_posterior().inclusion_probabilities(), &["no inclusion probabilities"]);

    let average = |names: &[&str]| {
        Regression::builder(us(), "infl").regressors(["unemp"]).average_over(names.to_vec(), 0.5)
    };
    assert_error(average(&["unemp"]).prior(RegressionPrior::flat()).build(), &["must be proper"]);
    assert_error(average(&["unemp"]).student_errors(5.0).build(), &["white and normal"]);
    assert_error(average(&["unemp"]).autoregressive_errors(1, 0.5).build(), &["white and normal"]);
    assert_error(average(&["tbilrate"]).build(), &["no regressor \"tbilrate\""]);
    assert_error(average(&["unemp", "unemp"]).build(), &["used twice"]);
    assert_error(average(&[]).build(), &["at least 1"]);
    assert_error(average(&["unemp"]).build().unwrap().predictive_likelihood(10), &["exact predictive"]);
}
