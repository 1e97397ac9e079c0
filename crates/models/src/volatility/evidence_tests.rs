//! Marginal likelihoods of one series, against quadrature and the likelihood averaged over the prior.

use macrobayes_distributions::functions::log_sum_exp;
use macrobayes_distributions::{InverseGammaVariance, Prior, standard_normal};
use ndarray::{Array1, Array2};

use super::{Garch, StochasticVolatility};
use crate::Model;
use crate::blocks::VolatilityPrior;
use crate::components::TrendInflation;
use crate::evidence::log_error_density;
use crate::evidence_tests::{assert_coverage, assert_prior_average, noise, sampler};
use crate::regression::{Regression, RegressionPrior};

fn normal(error: f64, variance: f64) -> f64 {
    if error.is_nan() {
        0.0
    } else {
        -0.5 * ((std::f64::consts::TAU * variance).ln() + error * error / variance)
    }
}

/// With 4 degrees of freedom.
fn student(error: f64, variance: f64) -> f64 {
    if error.is_nan() {
        0.0
    } else {
        (0.375 / variance.sqrt()).ln() - 2.5 * (0.25 * error * error / variance).ln_1p()
    }
}

fn four_degrees() -> Prior {
    Prior::uniform(3.999, 4.001).unwrap()
}

fn autoregressive() -> VolatilityPrior {
    let prior = VolatilityPrior::autoregressive().level(0.2, 0.5).persistence_shapes(6.0, 3.0).unwrap();
    prior.shock_variance(Prior::gamma(0.3, 0.2).unwrap().bounded_without_rescaling(0.0, 0.3).unwrap())
}

#[test]
fn the_intervals_of_a_volatility_path_cover_its_integral_over_a_grid() {
    let (data, grid) = (noise((40, 1), &[(7, 0)]), Array1::linspace(-8.0f64, 7.0, 301));
    let moves = Array2::from_shape_fn((301, 301), |(i, j)| 0.05 * normal(grid[i] - grid[j], 0.25).exp());
    let (mut ahead, mut exact) = (grid.mapv(|h| 0.05 * normal(h, 1.0).exp()), 0.0);
    for &y in data.values() {
        let joint = ahead * grid.mapv(|h| normal(y, h.exp()).exp());
        exact += joint.sum().ln();
        ahead = moves.dot(&joint) / joint.sum();
    }
    let prior = VolatilityPrior::random_walk().level(0.0, 1.0).fixed_shock_sd(0.5);
    let model = StochasticVolatility::builder(&data, "a").prior(prior).build().unwrap();
    assert_coverage(exact, |sampler| model.sample(&sampler).unwrap().marginal_likelihood().unwrap());
}

#[test]
fn the_intervals_of_a_student_regression_cover_its_integral_over_a_grid() {
    let (data, variance) = (noise((12, 1), &[]), InverseGammaVariance::from_shape_scale(3.0, 2.0).unwrap());
    let cell = |i: usize| {
        let (mean, square) = (0.02 * (i / 400) as f64 - 4.0, (0.02 * (i % 400) as f64 - 4.0).exp());
        let fit: f64 = data.values().iter().map(|y| student(y - mean, square)).sum();
        fit + normal(mean, 1.0) + variance.log_density(square) + (0.0004 * square).ln()
    };
    let exact = log_sum_exp(&Vec::from_iter((0..160_000).map(cell)));
    let prior = RegressionPrior::independent(&ndarray::array![0.0], &ndarray::array![[1.0]], variance);
    let model = Regression::builder(&data, "a").prior(prior).student_errors(4.0).build().unwrap();
    assert_coverage(exact, |sampler| model.sample(&sampler).unwrap().marginal_likelihood().unwrap());
}

#[test]
fn a_stationary_regression_with_autoregressive_errors_under_both_priors() {
    let (data, variance) = (noise((10, 1), &[]), InverseGammaVariance::from_shape_scale(4.0, 3.0).unwrap());
    let (y, mean, spread) =
        (data.values().column(0).to_vec(), ndarray::array![0.6, 0.0], Array2::eye(2) * 0.5);
    for prior in [
        RegressionPrior::independent(&mean, &spread, variance),
        RegressionPrior::conjugate(&mean, &spread, variance),
    ] {
        let model =
            Regression::builder(&data, "a").lags(1).prior(prior).stationary().autoregressive_errors(2, 0.7);
        let model = model.student_errors_with_prior(Prior::gamma(5.0, 2.0).unwrap()).build().unwrap();
        let found = model.sample(&sampler()).unwrap().marginal_likelihood().unwrap();
        assert_prior_average(&found, (&model, 30_000), |own, _| {
            let (error, density) =
                (|t: usize| y[t] - own[0] * y[t - 1] - own[1], log_error_density(Some(own[5])));
            (3..10)
                .map(|t| {
                    density((error(t) - own[3] * error(t - 1) - own[4] * error(t - 2)).powi(2), own[2].ln())
                })
                .sum()
        });
    }
}

#[test]
fn stochastic_volatility_with_each_option() {
    let data = noise((9, 2), &[(4, 0)]);
    let plain = || StochasticVolatility::builder(&data, "a").prior(autoregressive());
    let cases = [
        (plain(), 3, normal as fn(f64, f64) -> f64),
        (plain().student_errors(four_degrees()), 4, student),
        (plain().volatility_lags(3).volatility_regressors(["b"]), 3, normal),
    ];
    for (builder, parameters, density) in cases {
        let model = builder.build().unwrap();
        let found = model.sample(&sampler()).unwrap().marginal_likelihood().unwrap();
        assert_prior_average(&found, (&model, 20_000), |state, _| {
            data.values().column(0).iter().zip(&state[parameters..]).map(|(&y, h)| density(y, h.exp())).sum()
        });
    }
}

#[test]
fn garch_with_a_gap() {
    let data = noise((14, 1), &[(5, 0)]);
    let model = Garch::builder(&data, "a").prior("constant", Prior::normal(0.0, 0.4).unwrap());
    let model = model.prior("intercept", Prior::gamma(0.4, 0.2).unwrap()).build().unwrap();
    let found = model.sample(&sampler()).unwrap().marginal_likelihood().unwrap();
    assert_prior_average(&found, (&model, 20_000), |state, rng| {
        let (mut variance, mut total) = (state[1] / (1.0 - state[2] - state[3]), 0.0);
        for y in data.values() {
            total += normal(y - state[0], variance);
            let square =
                if y.is_nan() { variance * standard_normal(rng).powi(2) } else { (y - state[0]).powi(2) };
            variance = state[1] + state[2] * square + state[3] * variance;
        }
        total
    });
}

#[test]
fn trend_inflation_with_a_gap() {
    let data = noise((7, 1), &[(2, 0)]);
    let trend = VolatilityPrior::random_walk().level(-2.0, 0.7);
    let model =
        TrendInflation::builder(&data, "a").first_trend(0.0, 1.0).volatilities(trend, autoregressive());
    let model = model.build().unwrap();
    let found = model.sample(&sampler()).unwrap().marginal_likelihood().unwrap();
    assert_prior_average(&found, (&model, 30_000), |state, _| {
        (0..7).map(|t| normal(data.values()[[t, 0]] - state[t], state[state.len() - 7 + t].exp())).sum()
    });
}
