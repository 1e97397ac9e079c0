//! The options that tie or restrict the regimes: likelihoods against sums over all paths, marginal
//! likelihoods against simulation from the prior, and what does not combine.

use macrobayes_data::Dataset;
use macrobayes_distributions::functions::{LN_TWO_PI, log_sum_exp};
use macrobayes_distributions::{Prior, Stream};
use macrobayes_mcmc::{ImportanceWeights, MarginalLikelihood};
use macrobayes_models::blocks::{ConjugateRegression, Observations};
use macrobayes_models::switching::{
    Experiment, LagSwitching, Regimes, SmoothTransitionVar, SwitchingMean, SwitchingSvar,
    SwitchingSvarBuilder, SwitchingVar, ThresholdVar,
};
use macrobayes_models::{Generative, Model, Posterior};
use macrobayes_testing::{assert_close, assert_error};
use ndarray::{Array1, Array2, Axis, array, s};

use super::{conjugate, dated, fixed, level, minnesota, noise, paths, sampler};

const MOVES: [f64; 4] = [0.8, 0.2, 0.35, 0.65];

fn two() -> Regimes {
    Regimes::markov(2).persistence(3.0, 2.0)
}

fn log_normal(error: f64, variance: f64) -> f64 {
    -0.5 * (error * error / variance + variance.ln() + LN_TWO_PI)
}

/// The log of the joint density of the data and each path, which starts from the stationary probabilities.
fn joint(length: usize, density: impl Fn(&[usize]) -> f64) -> Vec<(Vec<usize>, f64)> {
    let prior = |path: &[usize]| {
        let first = [MOVES[2], MOVES[1]][path[0]] / (MOVES[1] + MOVES[2]);
        first.ln() + path.windows(2).map(|pair| MOVES[2 * pair[0] + pair[1]].ln()).sum::<f64>()
    };
    paths(2, length).map(|path| (path.clone(), prior(&path) + density(&path))).collect()
}

fn total(joint: &[(Vec<usize>, f64)]) -> f64 {
    log_sum_exp(&Vec::from_iter(joint.iter().map(|(_, log)| *log)))
}

#[track_caller]
fn assert_near(found: f64, exact: f64, what: &str) {
    println!("{what}: gap {:.1e}", found - exact);
    assert!((found - exact).abs() < 1e-10, "{what}: {found} against {exact}");
}

/// A series `x`, which goes on after the others.
pub(super) fn outside(periods: usize) -> Dataset {
    let series = noise(periods, 1, 9);
    Dataset::new(["x"], series.periods()[0], series.values().to_owned()).unwrap()
}

#[test]
fn a_switching_trend_with_regressors_is_filtered_exactly() {
    let (mut levels, x) = (noise(9, 2, 2).values().to_owned() + 0.5, outside(12));
    levels.accumulate_axis_inplace(Axis(0), |before, now| *now += before);
    let model = SwitchingMean::builder(dated(levels.clone())).lags(2).switching_trend().regressors(&x);
    let model = model.switching_variance(true).build().unwrap();
    let (means, growth, slopes) =
        (array![[0.2, -0.4], [1.0, 0.3]], array![[-0.3, 0.1], [0.9, 0.8]], array![0.5, -0.7]);
    let (lags, variances) =
        (array![[0.6, 0.1], [-0.2, 0.5], [0.1, 0.0], [0.05, 0.2]], [[1.0, 0.5], [0.4, 2.0]]);
    let covariances = variances.map(|[a, b]| [a, 0.0, b]);
    let values = Vec::from_iter(
        (means
            .iter()
            .chain(&lags)
            .chain(covariances.iter().flatten())
            .chain(&growth)
            .chain(&slopes)
            .chain(&MOVES))
        .copied(),
    );
    let gaps = |path: &[usize]| {
        Array2::from_shape_fn((9, 2), |(t, i)| {
            let trend: f64 = path[..=t].iter().map(|&k| growth[[k, i]]).sum();
            levels[[t, i]] - trend - means[[path[t], i]] - slopes[i] * x.values()[[t, 0]]
        })
    };
    let expected = |gaps: &Array2<f64>, t: usize| {
        gaps.row(t - 1).dot(&lags.slice(s![..2, ..])) + gaps.row(t - 2).dot(&lags.slice(s![2.., ..]))
    };
    let all = joint(9, |path| {
        let gaps = gaps(path);
        let each = (2..9).flat_map(|t| {
            [0, 1].map(|i| log_normal(gaps[[t, i]] - expected(&gaps, t)[i], variances[path[t]][i]))
        });
        each.sum()
    });
    let log_likelihood = total(&all);
    assert_near(model.log_likelihood(&values).unwrap(), log_likelihood, "trend");

    let posterior = model.posterior(fixed(&model, &values, 4000)).unwrap();
    let mean = |of: &dyn Fn(&[usize]) -> f64| {
        all.iter().map(|(path, log)| (log - log_likelihood).exp() * of(path)).sum::<f64>()
    };
    let second = Array1::from_iter((2..9).map(|t| mean(&|path| path[t] as f64)));
    let found = posterior.with_analysis_draws(1).regimes().unwrap();
    assert_close(&found.smoothed().column(1), &second, 1e-10, "probabilities");

    // The forecast carries on the trend of every past regime.
    let next = mean(&|path| {
        let trend: f64 = path.iter().map(|&k| growth[[k, 0]]).sum();
        let new: f64 = (0..2).map(|k| MOVES[2 * path[8] + k] * (growth[[k, 0]] + means[[k, 0]])).sum();
        trend + new + slopes[0] * x.values()[[9, 0]] + expected(&gaps(path), 9)[0]
    });
    let draws =
        posterior.with_analysis_draws(4000).forecast(1).unwrap().variable("a").unwrap().draws().to_owned();
    assert!((draws.mean().unwrap() - next).abs() < 5.0 * draws.std(0.0) / 4000f64.sqrt(), "{next}");
    assert_error(posterior.forecast(4), &["\"x\"", "2003Q1"]);

    // A regime that had always held has these deviations from its own trend.
    let form = posterior.regime(2).unwrap().reduced_form(0).unwrap();
    let (own, x) = (gaps(&[1; 9]), x.values());
    let row =
        [&levels.row(7).to_vec()[..], &levels.row(6).to_vec(), &[1.0, 8.0, x[[8, 0]], x[[7, 0]], x[[6, 0]]]]
            .concat();
    let errors = &levels.row(8) - Array1::from(row).dot(&form.coefficients());
    assert_close(&errors, &(&own.row(8) - expected(&own, 8)), 1e-10, "one regime");
}

#[test]
fn regressors_in_a_mean_are_those_of_the_series_less_their_terms() {
    let (data, x) = (noise(12, 1, 2), outside(12));
    let plain = SwitchingMean::builder(dated(&data.values() - 0.7 * &x.values())).lags(2).build().unwrap();
    let model = SwitchingMean::builder(&data).lags(2).regressors(&x).build().unwrap();
    let own = [-0.5, 0.6, 0.3, -0.2, 1.3];
    let expected = plain.log_likelihood(&[&own[..], &MOVES].concat()).unwrap();
    assert_near(model.log_likelihood(&[&own[..], &[0.7], &MOVES].concat()).unwrap(), expected, "regressors");
}

#[test]
fn a_factor_scales_its_whole_group() {
    let data = noise(8, 3, 2);
    let model =
        level(&data, 1.0).lags(1).regressors(["b", "c"]).common(["a"]).switching_factor("bc", ["b", "c"]);
    let (constants, common, variances, factors) = ([-0.4, 0.5], [0.3, 1.2, -0.6], [0.7, 1.5], [0.4, 1.6]);
    let y = data.values();
    let exact = total(&joint(7, |path| {
        let each = path.iter().zip(1..).map(|(&k, t)| {
            let scaled = factors[k] * (common[1] * y[[t, 1]] + common[2] * y[[t, 2]]);
            log_normal(y[[t, 0]] - constants[k] - common[0] * y[[t - 1, 0]] - scaled, variances[k])
        });
        each.sum()
    }));
    let values = [&constants[..], &common, &variances, &factors, &MOVES].concat();
    assert_near(model.build().unwrap().log_likelihood(&values).unwrap(), exact, "factor");
}

/// The second of two recursive equations switches.
pub(super) fn tied(data: &Dataset, stretch: f64, lags: LagSwitching) -> SwitchingSvarBuilder {
    let model =
        SwitchingSvar::builder(data).prior(minnesota(2, stretch)).regimes(two()).switching_variance(false);
    model.equation("one", ["a"]).equation("two", ["b", "a"]).switching_equations(["two"]).lag_switching(lags)
}

#[test]
fn tied_lags_are_the_prior_mean_given_the_current_coefficients_plus_a_common_part() {
    let data = noise(8, 2, 2);
    let (y, currents, first, gaps) = (
        data.values(),
        [[0.6, -0.3], [1.4, 0.5]],
        [0.9, 0.2, -0.1, 0.0, 0.1, 0.3],
        [0.2, -0.3, 0.1, 0.15, 0.4],
    );
    for (lags, factors) in
        [(LagSwitching::Common, [[1.0; 3]; 2]), (LagSwitching::Scaled, [[0.5, 1.2, -1.0], [1.5, 0.8, 3.0]])]
    {
        let exact = total(&joint(6, |path| {
            let each = path.iter().zip(2..).map(|(&k, t)| {
                let x = [y[[t - 1, 0]], y[[t - 1, 1]], y[[t - 2, 0]], y[[t - 2, 1]], 1.0];
                let one = first[0] * y[[t, 0]] - (0..5).map(|r| first[1 + r] * x[r]).sum::<f64>();
                // The prior mean of each own first lag is 0.3.
                let two = currents[k][0] * (y[[t, 1]] - 0.3 * x[1])
                    + currents[k][1] * (y[[t, 0]] - 0.3 * x[0])
                    - (0..5).map(|r| factors[k][[0, 1, 0, 1, 2][r]] * gaps[r] * x[r]).sum::<f64>();
                log_normal(one, 1.0) + log_normal(two, 1.0) + (first[0] * currents[k][0]).ln()
            });
            each.sum()
        }));
        let own = if lags == LagSwitching::Scaled { factors.as_flattened() } else { &[] };
        let values = [currents.as_flattened(), &first, &gaps, own, &MOVES].concat();
        let model = tied(&data, 1.0, lags).lags(2).build().unwrap();
        assert_near(model.log_likelihood(&values).unwrap(), exact, &format!("{lags:?}"));
    }
}

#[track_caller]
fn assert_meets(found: MarginalLikelihood, logs: &[f64], what: &str) {
    let (exact, noise) = ImportanceWeights::new(logs).unwrap().log_mean();
    let error = found.standard_error().unwrap().hypot(noise);
    println!("{what}: {found} against {exact:.3} ({noise:.3})");
    assert!(
        error < 0.1 && (found.log_value() - exact).abs() < 5.0 * error,
        "{what}: {found} against {exact}"
    );
}

/// The mean likelihood of draws from the prior owes nothing to the prior's density, or to its mass.
macro_rules! assert_evidence {
    ($model:expr, $what:literal) => {{
        let (model, rng) = ($model.build().unwrap(), &mut Stream::new(1, 0));
        let draw = |_| model.log_likelihood(model.draw_prior(rng).unwrap().values()).unwrap();
        let logs = Vec::from_iter((0..30_000).map(draw));
        assert_meets(model.sample(&sampler(2000)).unwrap().marginal_likelihood().unwrap(), &logs, $what);
    }};
}

fn pair() -> Dataset {
    dated(array![[0.3, 0.1], [1.2, -1.0], [0.4, -2.1], [-0.5, 0.6], [0.2, 1.1]])
}

/// Three draws in five of its lag are explosive.
pub(super) fn loose(variables: usize, stretch: f64) -> macrobayes_models::var::Minnesota {
    minnesota(variables, stretch).own_lag(1.1).tightness(0.5)
}

#[test]
fn the_marginal_likelihoods_of_regressions_and_means() {
    let (data, one) = (pair(), pair().select(["a"]).unwrap());
    let three = Regimes::markov(3).persistence(3.0, 2.0).ordered_by("factor[own]");
    let factor =
        level(&data, 1.0).regressors(["b"]).coefficient_prior("b", 0.5, 0.5).switching_factor("own", ["b"]);
    assert_evidence!(factor.factor_spread(0.6).regimes(three), "factor");
    assert_evidence!(
        level(&data, 1.0).lags(1).coefficient_prior("a", 1.0, 0.5).regimes(two()).stationary(),
        "stationary regression"
    );
    let mean = || SwitchingMean::builder(&one).prior(loose(1, 1.0).independent(1.0)).regimes(two());
    assert_evidence!(mean().regressors(outside(5)).stationary(), "stationary mean with a regressor");
    assert_evidence!(mean().switching_trend().mean_prior("a", 0.0, 1.0), "trend");
}

#[test]
fn the_marginal_likelihoods_of_vars() {
    let (data, one) = (pair(), pair().select(["a"]).unwrap());
    assert_evidence!(
        SwitchingVar::builder(&data).prior(minnesota(2, 1.0).independent(0.5)).regimes(two()),
        "independent"
    );
    assert_evidence!(
        SwitchingVar::builder(&one).prior(loose(1, 1.0)).regimes(two()).stationary(),
        "stationary VAR"
    );
    assert_evidence!(tied(&data, 1.0, LagSwitching::Common).switching_variance(true), "common lags");
    assert_evidence!(tied(&data, 1.0, LagSwitching::Scaled).factor_spread(0.5).stationary(), "scaled lags");
}

#[test]
fn the_marginal_likelihood_of_a_stationary_threshold_var() {
    let (data, x) = (pair().select(["a"]).unwrap(), outside(5));
    let model = ThresholdVar::builder(&data, "x").variable_from(&x).prior(loose(1, 1.0)).stationary();
    let model = model.threshold_prior(Prior::normal(0.0, 1.0).unwrap()).least_rows(0).build().unwrap();
    let (y, x, rng) = (data.values(), x.values(), &mut Stream::new(1, 0));
    let draw = |_| {
        let state = model.draw_prior(rng).unwrap();
        let v = state.values();
        assert!(v[0].abs() < 1.0 && v[2].abs() < 1.0);
        let each = (1..5).map(|t| (t, usize::from(x[[t - 1, 0]] > v[6])));
        each.map(|(t, k)| log_normal(y[[t, 0]] - v[2 * k] * y[[t - 1, 0]] - v[2 * k + 1], v[4 + k])).sum()
    };
    assert_meets(model.marginal_likelihood().unwrap(), &Vec::from_iter((0..30_000).map(draw)), "threshold");
}

#[test]
fn a_variable_outside_the_var_splits_its_sample_and_its_future() {
    let (data, x) = (noise(30, 2, 4), outside(33));
    let (y, z) = (data.values(), x.values().slice_move(s![.., 0]));
    let builder = |x: &Dataset| {
        ThresholdVar::builder(&data, "x").variable_from(x).delays(2..=2).prior(conjugate(2)).threshold(0.1)
    };
    let part = |prior: ConjugateRegression, is_high: bool| {
        let rows = Vec::from_iter((2..30).filter(|t| (z[t - 2] > 0.1) == is_high));
        let lags =
            Array2::from_shape_fn((rows.len(), 3), |(t, j)| if j < 2 { y[[rows[t] - 1, j]] } else { 1.0 });
        prior.log_marginal_likelihood(&Observations::new(&lags, &y.select(Axis(0), &rows)).unwrap()).unwrap()
    };
    let model = builder(&x).build().unwrap();
    assert_near(
        model.marginal_likelihood().unwrap().log_value(),
        part(conjugate(2), false) + part(conjugate(2), true),
        "outside",
    );

    // Constants of -5 and 5 with tiny errors show the regime of each period.
    let values = [&[0.0; 4][..], &[-5.0; 2], &[0.0; 4], &[5.0; 2], &[1e-8, 0.0, 1e-8].repeat(2)].concat();
    let posterior = model.posterior(fixed(&model, &values, 2)).unwrap();
    let expected = z.slice(s![28..33]).mapv(|z| if z > 0.1 { 5.0 } else { -5.0 });
    assert!(f64::abs(expected.sum()) < 25.0);
    assert_close(&posterior.forecast(5).unwrap().variable("a").unwrap().mean(), &expected, 1e-3, "forecast");
    assert_error(posterior.forecast(6), &["\"x\"", "2008Q2"]);
    let responses =
        posterior.generalised_responses(&Experiment::new(20).size(1e5)).unwrap().of("a", "a").unwrap().mean();
    assert!((responses[0] - 10.0).abs() < 1e-6 && responses.slice(s![1..]).abs().sum() < 1e-9, "{responses}");
    assert_error(posterior.generalised_responses(&Experiment::new(40)), &["\"x\""]);

    assert_error(builder(&outside(27)).build(), &["\"x\"", "2006Q4"]);
    assert_error(builder(&x.between("2000Q2", "2008Q1").unwrap()).build(), &["\"x\"", "2000Q1"]);
    assert_error(SmoothTransitionVar::builder(&data, "a").variable_from(&data).build(), &["outside the VAR"]);
}

#[test]
fn a_restricted_run_starts_and_stays_stationary_on_explosive_data() {
    let data = dated(
        Array2::from_shape_fn((30, 1), |(t, _)| 1.03f64.powi(t as i32))
            + noise(30, 1, 0).values().mapv(|x| 0.2 * x),
    );
    let draws = |posterior: &dyn Posterior, name: &str| posterior.draws().quantiles(name, &[1.0]).unwrap()[0];
    let mean = || SwitchingMean::builder(&data).prior(loose(1, 1.0).independent(1.0));
    let [free, cut] =
        [mean(), mean().stationary()].map(|model| model.build().unwrap().sample(&sampler(200)).unwrap());
    assert!(draws(&free, "coefficient[a(-1), a]") > 1.0 && draws(&cut, "coefficient[a(-1), a]") < 1.0);
}

#[test]
fn options_that_do_not_combine_are_refused() {
    let data = noise(20, 2, 0);
    let (regression, mean) = (|| level(&data, 1.0).regressors(["b"]), || SwitchingMean::builder(&data));
    assert_error(regression().stationary().build(), &["lags of a stationary model"]);
    assert_error(regression().factor_spread(2.0).build(), &["switching factors"]);
    assert_error(regression().common(["b"]).switching_factor("f", ["b"]).build(), &["neither common"]);
    assert_error(
        regression().switching_factor("f", ["b"]).factor_spread(0.0).build(),
        &["spread", "positive"],
    );
    assert_error(mean().growth_prior("a", 0.0, 1.0).build(), &["a switching trend"]);
    assert_error(mean().regressor_prior("x", 0.0, 1.0).build(), &["no regressor"]);
    assert_error(mean().regressors(outside(19)).build(), &["\"x\"", "2004Q4"]);
    for model in [
        mean().regimes(Regimes::markov(3)),
        mean().regimes(Regimes::breaks(1)),
        mean().variance_regimes(two()),
    ] {
        assert_error(model.switching_trend().build(), &["regimes of a switching trend"]);
    }
    assert_error(tied(&data, 1.0, LagSwitching::Common).factor_spread(1.0).build(), &["scaled"]);
    assert_error(
        tied(&data, 1.0, LagSwitching::Scaled).switching_equations([""; 0]).build(),
        &["switching equations"],
    );
    assert_error(
        SwitchingVar::builder(&data).prior(minnesota(2, 1.0).fixed_covariance(0.5)).build(),
        &["inverse Wishart"],
    );
}
