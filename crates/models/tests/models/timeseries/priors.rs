//! Global-local shrinkage, the asymmetric prior, the prior for the long run and pooling.

use macrobayes_data::Dataset;
use macrobayes_distributions::functions::{LN_TWO_PI, ln_gamma};
use macrobayes_distributions::{Prior, Stream, standard_normal};
use macrobayes_linalg::{Cholesky, solve};
use macrobayes_mcmc::{ImportanceWeights, MarginalLikelihood, Sampler};
use macrobayes_models::blocks::{Observations, Shrinkage};
use macrobayes_models::panel::PooledVar;
use macrobayes_models::tvp::WishartVar;
use macrobayes_models::var::{
    Bvar, Hyperparameter, Minnesota, Recursive, SteadyStateVar, Svar, VarPosterior,
};
use macrobayes_models::{Generative, Model, Posterior};
use macrobayes_testing::{assert_close, assert_error};
use ndarray::{Array1, Array2, ArrayRef2, Axis, array, aview1, concatenate, s};

use super::{dated, fixed_minnesota, noise, us};

/// The lags and a constant.
fn regressors(values: &ArrayRef2<f64>, lags: usize) -> Array2<f64> {
    let (periods, n) = values.dim();
    let regressor =
        |(t, r): (usize, usize)| if r < lags * n { values[[t + lags - 1 - r / n, r % n]] } else { 1.0 };
    Array2::from_shape_fn((periods - lags, lags * n + 1), regressor)
}

/// Of a VAR(1) of two series, from its six coefficients and the lower triangle of its covariance.
fn log_likelihood(values: &ArrayRef2<f64>) -> impl Fn(&[f64], &[f64]) -> f64 + use<> {
    let data = Observations::new(&regressors(values, 1), &values.slice(s![1.., ..])).unwrap();
    move |coefficients, lower| {
        let coefficients = Array2::from_shape_fn((3, 2), |(r, i)| coefficients[2 * r + i]);
        data.log_likelihood(&coefficients, &array![[lower[0], lower[1]], [lower[1], lower[2]]]).unwrap()
    }
}

#[track_caller]
fn assert_is_mean_likelihood(
    found: &MarginalLikelihood,
    model: &impl Generative<Parameters = macrobayes_models::ChainState>,
    log_likelihood: impl Fn(&[f64]) -> f64,
) {
    let rng = &mut Stream::new(0, 0);
    let logs = Vec::from_iter((0..200_000).map(|_| log_likelihood(model.draw_prior(rng).unwrap().values())));
    let (expected, error) = ImportanceWeights::new(&logs).unwrap().log_mean();
    let error = error.hypot(found.standard_error().unwrap());
    assert!(
        (found.log_value() - expected).abs() < 5.0 * error && error < 0.05,
        "{found}, not {expected} ({error})"
    );
}

fn mean_coefficients(posterior: &VarPosterior) -> Array2<f64> {
    let each =
        (0..posterior.count()).map(|draw| posterior.reduced_form(draw).unwrap().coefficients().to_owned());
    each.reduce(|sum, one| sum + one).unwrap() / posterior.count() as f64
}

/// A path of the VAR whose first lag has these coefficients, with standard normal errors.
fn autoregression(coefficients: &Array2<f64>, periods: usize, seed: u64) -> Array2<f64> {
    let mut values = noise(periods, coefficients.nrows(), seed).values().to_owned();
    for t in 1..periods {
        let mean = values.row(t - 1).dot(coefficients);
        values.row_mut(t).scaled_add(1.0, &mean);
    }
    values
}

/// Each series depends on its own first lag, and every other one on its neighbour's: 30 of 800 coefficients.
#[test]
fn on_a_sparse_var_of_20_series_global_local_priors_beat_the_minnesota_prior() {
    let entry = |(r, i): (usize, usize)| if r == i { 0.7 } else { 0.4 * f64::from(r == i + 1 && i % 2 == 0) };
    let truth = Array2::from_shape_fn((20, 20), entry);
    let data = dated(autoregression(&truth, 200, 0));
    let error = |shrinkage: Option<Shrinkage>| {
        let model = Bvar::builder(&data).lags(2);
        let model = match shrinkage {
            Some(shrinkage) => model.prior(Minnesota::default().independent(1.0)).shrinkage(shrinkage),
            None => model,
        };
        let posterior =
            model.build().unwrap().sample(&Sampler::new().chains(1).warm_up(300).draws(700)).unwrap();
        let mut gaps = mean_coefficients(&posterior).slice_move(s![..40, ..]);
        gaps.slice_mut(s![..20, ..]).scaled_add(-1.0, &truth);
        gaps.pow2().mean().unwrap().sqrt()
    };
    let errors = [None, Some(Shrinkage::horseshoe()), Some(Shrinkage::normal_gamma(0.1))].map(error);
    println!("root mean squared errors under the Minnesota, horseshoe and normal-gamma priors: {errors:?}");
    assert!(errors[1] < 0.5 * errors[0] && errors[2] < 0.5 * errors[0], "{errors:?}");
}

#[test]
fn the_marginal_likelihood_under_a_global_local_prior_is_the_mean_likelihood() {
    let data = dated(autoregression(&array![[0.9, 0.8], [0.0, 0.0]], 7, 1));
    let likelihood = log_likelihood(&data.values());
    for shrinkage in [Shrinkage::horseshoe(), Shrinkage::normal_gamma(0.1), Shrinkage::normal_gamma(0.8)] {
        let model = Bvar::builder(&data).prior(fixed_minnesota(2).independent(1.0)).shrinkage(shrinkage);
        let model = model.build().unwrap();
        let found =
            model.sample(&Sampler::new().chains(2).draws(6000)).unwrap().marginal_likelihood().unwrap();
        assert_is_mean_likelihood(&found, &model, |values| likelihood(values, &values[6..]));
    }
}

/// The prior as its paper has it: a normal-inverse-gamma regression for each series.
#[test]
fn the_asymmetric_prior_is_a_regression_for_each_series() {
    let (data, scales, cross) = (us().between("1990Q1", "1999Q4").unwrap(), [1.0, 2.0, 0.5], 0.3);
    let model = Bvar::builder(&data).lags(2).prior(fixed_minnesota(3).asymmetric(cross)).build().unwrap();
    let (x, y) = (regressors(&data.values(), 2), data.values().slice_move(s![2.., ..]));
    let (surprises, count) = (&y - 0.3 * &x.slice(s![.., ..3]), y.nrows() as f64);
    let posterior = model.sample(&Sampler::new().chains(1).draws(20_000)).unwrap();
    let mut expected = 0.0;
    for i in 0..3 {
        let lag_sd =
            |r: usize| 0.2 * if r % 3 == i { 1.0 } else { cross } / (scales[r % 3] * (r / 3 + 1) as f64);
        let sds =
            Array1::from_iter((0..6).map(lag_sd).chain([1.0]).chain(scales[..i].iter().map(|s| s.recip())));
        let (z, response) = (concatenate![Axis(1), x, surprises.slice(s![.., ..i])], surprises.column(i));
        let precision = Cholesky::new(&(z.t().dot(&z) + Array2::from_diag(&sds.powi(-2)))).unwrap();
        let mean = precision.inverse().dot(&z.t().dot(&response));
        let (nu, prior_squares) = (3.0 + i as f64, scales[i] * scales[i]);
        let squares = prior_squares + response.dot(&response) - mean.dot(&z.t().dot(&response));
        expected += ln_gamma(0.5 * (nu + count)) - ln_gamma(0.5 * nu) + 0.5 * nu * (0.5 * prior_squares).ln()
            - 0.5 * ((nu + count) * (0.5 * squares).ln() + count * LN_TWO_PI + precision.log_determinant())
            - sds.ln().sum();
        // The coefficient of its own first lag, in the regression that each draw amounts to.
        let own = Array1::from_iter((0..posterior.count()).map(|draw| {
            let form = posterior.reduced_form(draw).unwrap();
            let root = Cholesky::new(&form.covariance()).unwrap();
            let mut row = form.coefficients().row(i).to_vec();
            root.solve_lower(&mut row);
            row[i] * root.lower()[[i, i]]
        }));
        let sd = (precision.inverse()[[i, i]] * squares / (nu + count - 2.0)).sqrt();
        assert!(
            (own.mean().unwrap() - 0.3 - mean[i]).abs() < 0.04 * sd && (own.std(0.0) / sd - 1.0).abs() < 0.03
        );
    }
    assert!((model.marginal_likelihood().unwrap().log_value() - expected).abs() < 1e-8);
    assert!(posterior.draws().are_independent() && model.conjugate_posterior().is_none());
}

/// Many gaps and few are integrated out in different ways.
#[test]
fn with_gaps_the_asymmetric_prior_has_the_right_marginal_likelihood() {
    let data = noise(8, 2, 3);
    let model = |data: &Dataset| Bvar::builder(data).prior(fixed_minnesota(2).tightness(0.5).asymmetric(0.2));
    let exact = model(&data).build().unwrap().marginal_likelihood().unwrap().log_value();
    for missing in [1, 5] {
        let longer = dated(concatenate![Axis(0), data.values(), Array2::from_elem((missing, 2), f64::NAN)]);
        let posterior =
            model(&longer).build_with_gaps().unwrap().sample(&Sampler::new().chains(2).draws(3000));
        let found = posterior.unwrap().marginal_likelihood().unwrap();
        assert!(
            (found.log_value() - exact).abs() < 5.0 * found.standard_error().unwrap(),
            "{found}, not {exact}"
        );
    }
}

#[test]
fn a_cross_tightness_and_a_looseness_for_the_long_run_have_the_posterior_of_a_grid() {
    let (data, law) = (us().select(["infl", "tbilrate"]).unwrap(), Prior::gamma(0.5, 0.3).unwrap());
    let prior =
        |looseness| Minnesota::default().long_run(&array![[1.0, 1.0], [-1.0, 1.0]], &[looseness, 1.0]);
    let model = |prior| Bvar::builder(&data).lags(2).prior(prior).build().unwrap();
    let grid = Vec::from_iter((0..40).map(|place| law.quantile((place as f64 + 0.5) / 40.0)));
    let logs = Array2::from_shape_fn((40, 40), |(i, j)| {
        model(prior(grid[j]).asymmetric(grid[i])).marginal_likelihood().unwrap().log_value()
    });
    let weights = (&logs - logs[[20, 20]]).exp();
    let free = prior(1.0)
        .hyperprior(Hyperparameter::CrossTightness, law)
        .hyperprior(Hyperparameter::LongRun(0), law);
    let posterior = model(free.asymmetric(1.0)).sample(&Sampler::new().chains(2).draws(2000)).unwrap();
    for (name, other) in [("cross_tightness", Axis(1)), ("long_run[1]", Axis(0))] {
        let (row, mean) =
            (posterior.summary().row(name).unwrap().clone(), weights.sum_axis(other).dot(&aview1(&grid)));
        assert!(
            (row.mean - mean / weights.sum()).abs() < 0.1 * row.sd,
            "{row:?}, not {}",
            mean / weights.sum()
        );
    }
}

#[test]
fn special_cases_are_the_older_priors() {
    let evidence = |prior: macrobayes_models::var::VarPrior| {
        Bvar::builder(us()).lags(3).prior(prior).build().unwrap().marginal_likelihood().unwrap().log_value()
    };
    let usual = evidence(Minnesota::default().sum_of_coefficients(0.7).into());
    assert!((evidence(Minnesota::default().sum_of_coefficients(0.7).asymmetric(1.0)) - usual).abs() < 1e-8);
    assert!(
        (evidence(Minnesota::default().long_run(&(Array2::<f64>::eye(3) * 3.0), &[0.7]).into()) - usual)
            .abs()
            < 1e-8
    );
}

#[test]
fn the_prior_for_the_long_run_holds_the_pull_of_each_combination() {
    let (combinations, looseness) = (array![[1.0, 1.0], [-1.0, 2.0]], [0.5, 2.0]);
    let prior = fixed_minnesota(2).tightness(1e3).levels(&[3.0, 1.0]).long_run(&combinations, &looseness);
    let (model, rng) =
        (Bvar::builder(noise(9, 2, 0)).lags(2).prior(prior).build().unwrap(), &mut Stream::new(0, 0));
    let mut squares = Array1::<f64>::zeros(2);
    for _ in 0..20_000 {
        let state = model.draw_prior(rng).unwrap();
        let values = state.values();
        // The first row of `A[1] + A[2] - I`, as weights on the combinations.
        let row = array![[values[0] + values[4] - 1.0], [values[2] + values[6]]];
        squares += &(solve(&combinations.t(), &row).unwrap().column(0).pow2() / values[10]);
    }
    let expected = &aview1(&looseness) / &combinations.dot(&array![3.0, 1.0]).abs();
    assert_close(&((squares / 20_000.0).sqrt() / expected), &Array1::ones(2), 0.03, "standard deviations");
}

fn panel(values: Array2<f64>) -> Dataset {
    let names =
        (0..values.ncols()).map(|i| format!("{}.{}", char::from(b'A' + i as u8 / 2), ["x", "y"][i % 2]));
    Dataset::new(names, "2000Q1".parse().unwrap(), values).unwrap()
}

#[test]
fn the_marginal_likelihood_of_pooled_vars_is_the_mean_likelihood() {
    let mut values = noise(4, 4, 2).values().to_owned() * array![1.0, 2.0, 1.0, 2.0];
    let [first, second] = [s![.., ..2], s![..3, 2..]].map(|unit| log_likelihood(&values.slice(unit)));
    values.slice_mut(s![3, 2..]).fill(f64::NAN);
    let model = PooledVar::builder(panel(values), ".")
        .prior(fixed_minnesota(2).degrees_of_freedom(8.0))
        .cross_tightness(0.5);
    let model = model.looseness_prior(Prior::gamma(0.3, 0.2).unwrap()).build().unwrap();
    let found = model.sample(&Sampler::new().chains(2).draws(3000)).unwrap().marginal_likelihood().unwrap();
    assert_is_mean_likelihood(&found, &model, |values| {
        first(&values[5..], &values[17..]) + second(&values[11..], &values[20..])
    });
}

#[test]
fn pooling_finds_how_far_units_differ_and_beats_separate_vars() {
    let (mean, rng) = (array![[0.5, 0.3], [-0.2, 0.4]], &mut Stream::new(1, 0));
    let truths = Vec::from_iter((0..12).map(|_| mean.mapv(|x: f64| x + 0.08 * standard_normal(rng))));
    let paths = Vec::from_iter(truths.iter().zip(0..).map(|(truth, seed)| autoregression(truth, 50, seed)));
    let data = panel(concatenate(Axis(1), &Vec::from_iter(paths.iter().map(|path| path.view()))).unwrap());
    let (prior, sampler) =
        (Minnesota::default().own_lag(0.0).tightness(1.0), Sampler::new().chains(2).draws(500));
    let posterior =
        PooledVar::builder(data, ".").prior(prior.clone()).build().unwrap().sample(&sampler).unwrap();
    let looseness = posterior.draws().quantiles("looseness", &[0.001, 0.999]).unwrap();
    assert!(looseness[0] < 0.08 && 0.08 < looseness[1] && looseness[1] < 0.25, "{looseness:?}");
    let (mut pooled, mut separate) = (0.0, 0.0);
    for ((truth, path), name) in truths.iter().zip(paths).zip('A'..) {
        let alone =
            Bvar::builder(dated(path)).prior(prior.clone()).build().unwrap().sample(&sampler).unwrap();
        let error = |var: &VarPosterior| (&mean_coefficients(var).slice(s![..2, ..]) - truth).pow2().sum();
        pooled += error(&posterior.unit(&name.to_string()).unwrap());
        separate += error(&alone);
    }
    assert!(pooled < 0.7 * separate, "{pooled} against {separate}");
    let responses = posterior.identify_mean(&Recursive).unwrap().impulse_responses(2).unwrap();
    assert!((responses.of("y", "x").unwrap().median()[1] - 0.3).abs() < 0.15);
    assert_error(posterior.unit("Z"), &["unit", "Z"]);
}

#[test]
fn bad_settings_are_named() {
    let (var, minnesota) = (|| Bvar::builder(us()), Minnesota::default);
    let shrunk = |shrinkage| var().prior(minnesota().independent(1.0)).shrinkage(shrinkage).build();
    assert_error(shrunk(Shrinkage::normal_gamma(f64::NAN)), &["shape", "from 0.05 to 1"]);
    assert_error(var().shrinkage(Shrinkage::horseshoe()).build(), &["shrinkage", "not conjugate"]);
    assert_error(shrunk(Shrinkage::horseshoe()).unwrap().marginal_likelihood(), &["ask the posterior"]);

    assert_error(var().prior(minnesota().asymmetric(0.0)).build(), &["cross tightness", "0.0001"]);
    let asymmetric = || minnesota().asymmetric(0.5);
    let only = ["only a Bvar", "asymmetric"];
    assert_error(
        Svar::builder(us().select(["infl"]).unwrap()).equation("infl", ["infl"]).prior(asymmetric()).build(),
        &only,
    );
    let steady =
        us().names().iter().fold(SteadyStateVar::builder(us()), |model, name| model.mean(name, 4.0, 1.0));
    assert_error(steady.prior(asymmetric()).build(), &only);
    let fitted = var().prior(asymmetric()).build().unwrap().minnesota().unwrap();
    assert_error(WishartVar::builder(us()).prior(fitted.clone()).build(), &only);
    assert_error(var().prior(fitted.independent(0.5)).build(), &only);
    let estimated =
        |setting| var().prior(minnesota().hyperprior(setting, Prior::gamma(1.0, 1.0).unwrap())).build();
    assert_error(estimated(Hyperparameter::CrossTightness), &["cross tightness", "asymmetric"]);
    assert_error(estimated(Hyperparameter::LongRun(0)), &["prior for the long run"]);

    let long_run = |rows: Array2<f64>, looseness: &[f64]| minnesota().long_run(&rows, looseness);
    assert_error(var().prior(long_run(Array2::eye(2), &[1.0])).build(), &["combinations", "[3, 3]"]);
    assert_error(var().prior(long_run(Array2::ones((3, 3)), &[1.0])).build(), &["linearly independent"]);
    assert_error(
        var().prior(long_run(Array2::eye(3), &[1.0, -1.0, 1.0])).build(),
        &["looseness", "positive"],
    );
    assert_error(
        var().prior(long_run(Array2::eye(3), &[1.0]).independent(1.0)).build(),
        &["dummy", "conjugate"],
    );

    let pooled = |series: usize| PooledVar::builder(panel(noise(20, series, 0).values().to_owned()), ".");
    assert_error(PooledVar::builder(us(), ".").build(), &["unit.variable", "infl"]);
    assert_error(pooled(2).build(), &["units", "at least 2"]);
    assert_error(pooled(5).build(), &["\"C\" lacks \"y\""]);
    assert_error(pooled(4).prior(minnesota().co_persistence(1.0)).build(), &["dummy"]);
    assert_error(pooled(4).prior(minnesota().own_lags(&[1.0; 4])).build(), &["one for each variable"]);
}
