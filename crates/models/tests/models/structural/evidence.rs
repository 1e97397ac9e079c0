//! Marginal likelihoods and Savage-Dickey ratios of tiny samples, against the likelihood averaged over the prior.

use macrobayes_distributions::functions::LN_TWO_PI;
use macrobayes_mcmc::{ImportanceWeights, MarginalLikelihood};
use macrobayes_models::switching::Regimes;
use macrobayes_models::var::{Instrument, ProxyVar};
use macrobayes_models::{ChainState, Generative};
use ndarray::{aview1, concatenate};

use super::*;

fn tiny() -> Dataset {
    lettered(array![[0.3, -1.0], [0.5, 0.4], [-0.2, 1.1], [0.1, -0.3], [3.1, 2.0], [-2.6, 1.2], [2.2, -0.9]])
}

/// The log mean of each of some likelihoods, with its standard error.
fn over_the_prior<const N: usize>(
    model: &impl Generative<Parameters = ChainState>,
    draws: usize,
    log_likelihoods: impl Fn(&[f64]) -> [f64; N],
) -> [(f64, f64); N] {
    let rng = &mut Stream::new(0, 0);
    let logs = Vec::from_iter(
        (0..macrobayes_testing::joint_chains(draws))
            .map(|_| log_likelihoods(model.draw_prior(rng).unwrap().values())),
    );
    std::array::from_fn(|i| {
        ImportanceWeights::new(&Vec::from_iter(logs.iter().map(|own| own[i]))).unwrap().log_mean()
    })
}

/// Of the tiny sample, from the `equations` by row, the values of `B`, and each shock's log variance by period.
fn log_likelihood(
    equations: &Array2<f64>,
    coefficients: &[f64],
    log_variance: impl Fn(usize, usize) -> f64,
    data: &Dataset,
) -> f64 {
    let (values, coefficients) = (data.values(), aview1(coefficients).into_shape_with_order((3, 2)).unwrap());
    let regressors = concatenate![Axis(1), values.slice(s![..-1, ..]), Array2::ones((values.nrows() - 1, 1))];
    let shocks = (&values.slice(s![1.., ..]) - regressors.dot(&coefficients)).dot(&equations.t());
    let determinant = equations[[0, 0]] * equations[[1, 1]] - equations[[0, 1]] * equations[[1, 0]];
    let each = shocks
        .indexed_iter()
        .map(|((t, j), x)| LN_TWO_PI + log_variance(t, j) + x * x * (-log_variance(t, j)).exp());
    shocks.nrows() as f64 * determinant.abs().ln() - 0.5 * each.sum::<f64>()
}

#[track_caller]
fn assert_agrees((found, own): (f64, f64), (expected, error): (f64, f64)) {
    println!("{found:.3} ({own:.3}) for {expected:.3} ({error:.3})");
    assert!((found - expected).abs() < 4.5 * own.hypot(error) && own.hypot(error) < 0.13);
}

fn pair(estimate: MarginalLikelihood) -> (f64, f64) {
    (estimate.log_value(), estimate.standard_error().unwrap())
}

fn ratio(free: (f64, f64), restricted: (f64, f64)) -> (f64, f64) {
    (free.0 - restricted.0, free.1.hypot(restricted.1))
}

fn row(check: &macrobayes_models::analysis::LabelledArray, row: usize) -> (f64, f64) {
    (check.values()[[row, 0]], check.values()[[row, 1]])
}

#[test]
fn priors_on_structural_parameters() {
    let model = market(&tiny(), 0.6).impact_within("demand", "b", 0.0..=0.8).build().unwrap();
    let data = tiny();
    let [expected] = over_the_prior(&model, 60_000, |draw| {
        [log_likelihood(
            &array![[1.0, -draw[0]], [1.0, -draw[1]]],
            &draw[4..],
            |_, j| 2.0 * draw[2 + j].ln(),
            &data,
        )]
    });
    assert_agrees(
        pair(model.sample(&one_chain(100, 3000)).unwrap().marginal_likelihood().unwrap()),
        expected,
    );
}

/// The second sample lacks its last value, which leaves a normal density for the other of that period.
#[test]
fn stochastic_volatility() {
    let (data, build) = (tiny(), |data: &Dataset| {
        full_svar(data).prior(fixed_prior(2, 0.2)).build_with_volatility(1.0).unwrap()
    });
    let (model, shorter) = (build(&data), data.between("2000Q1", "2001Q2").unwrap());
    let [free, ragged] = over_the_prior(&model, 60_000, |state| {
        let (equations, coefficients) = (array![[state[0], state[1]], [state[3], state[2]]], &state[4..10]);
        let path = |t: usize, j: usize| state[10 + 9 * j + 3 + t];
        let impact = macrobayes_linalg::solve(&equations, &Array2::eye(2)).unwrap();
        let variance: f64 = (0..2).map(|j| impact[[0, j]].powi(2) * path(5, j).exp()).sum();
        let error = 2.2 - (-2.6 * coefficients[0] + 1.2 * coefficients[2] + coefficients[4]);
        let last = -0.5 * (LN_TWO_PI + variance.ln() + error * error / variance);
        [
            log_likelihood(&equations, coefficients, path, &data),
            log_likelihood(&equations, coefficients, path, &shorter) + last,
        ]
    });
    let sampler = Sampler::new().chains(2).warm_up(200).draws(4000);
    let posterior = model.sample(&sampler).unwrap();
    assert_agrees(pair(posterior.marginal_likelihood().unwrap()), free);
    assert_agrees(
        pair(build(&with_gaps(&data, &[[6, 1]])).sample(&sampler).unwrap().marginal_likelihood().unwrap()),
        ragged,
    );
}

/// In a recursive model, so that the shocks keep their places. The data are brought to the prior's scales, since few of its
/// draws would otherwise fit them with a constant variance.
#[test]
fn the_savage_dickey_ratio_of_a_volatility() {
    let data = lettered(&tiny().values() * &array![0.4, 1.5]);
    let model = Svar::builder(&data)
        .prior(fixed_prior(2, 0.2))
        .equation("a", ["a"])
        .equation("b", ["b", "a"])
        .build_with_volatility(1.0)
        .unwrap();
    let [free, constant] = over_the_prior(&model, 60_000, |state| {
        let equations = array![[state[0], 0.0], [state[2], state[1]]];
        [0, 1].map(|first| {
            log_likelihood(
                &equations,
                &state[3..9],
                |t, j| if j < first { 0.0 } else { state[12 + 9 * j + t] },
                &data,
            )
        })
    });
    let posterior = model.sample(&Sampler::new().chains(2).warm_up(200).draws(1500)).unwrap();
    assert_agrees(row(&posterior.heteroskedasticity().unwrap(), 0), ratio(free, constant));
}

/// With three regimes, the conditional densities are in two dimensions.
#[test]
fn variances_that_switch() {
    let settle = |model: SwitchingSvarBuilder| {
        model.prior(fixed_prior(2, 0.2)).regimes(Regimes::markov(3)).variance_spread(1.5).build().unwrap()
    };
    let recursive = SwitchingSvar::builder(tiny()).equation("a", ["a"]).equation("b", ["b", "a"]);
    for (model, first, is_full) in
        [(settle(full_switching(&tiny())), 10, true), (settle(recursive), 9, false)]
    {
        let [free, restricted] = over_the_prior(&model, 60_000, |draw| {
            let mut null = draw.to_vec();
            for both in null[first..first + 6].chunks_mut(2) {
                both.copy_from_slice(&if is_full { [(both[0] * both[1]).sqrt(); 2] } else { [1.0, both[1]] });
            }
            [draw, &null].map(|values| model.log_likelihood(values).unwrap())
        });
        let posterior = model.sample(&Sampler::new().chains(2).warm_up(200).draws(3000)).unwrap();
        assert_agrees(pair(posterior.marginal_likelihood().unwrap()), free);
        assert_agrees(
            row(&posterior.heteroskedasticity().unwrap(), if is_full { 2 } else { 0 }),
            ratio(free, restricted),
        );
    }
}

#[test]
fn an_instrument_leaves_the_evidence_of_the_series() {
    let instrument = Instrument::new("policy", samples::us_quarterly().series("pop").unwrap(), "tbilrate");
    let posterior =
        ProxyVar::builder(us(), instrument).lags(2).build().unwrap().sample(&one_chain(0, 5)).unwrap();
    let [found, expected] = [posterior.marginal_likelihood(), us_posterior(1).marginal_likelihood()]
        .map(|own| own.unwrap().log_value());
    assert!((found - expected).abs() < 1e-8, "{found} for {expected}");
}
