//! Marginal likelihoods, each against the likelihood averaged over draws from the prior.

use macrobayes_data::Dataset;
use macrobayes_distributions::functions::log_sum_exp;
use macrobayes_distributions::{InverseGammaVariance, MultivariateNormal, Prior, Stream};
use macrobayes_mcmc::{MarginalLikelihood, Sampler};
use macrobayes_models::blocks::{ConjugateRegression, Observations};
use macrobayes_models::regression::{NonlinearRegression, Regression, RegressionPrior};
use macrobayes_models::var::{Bvar, Hyperparameter, Minnesota, VarPosterior};
use macrobayes_models::vecm::Vecm;
use macrobayes_models::{ChainState, Generative, Model, Posterior};
use ndarray::{Array1, Array2, Array3, Axis, array, aview1, concatenate, s};

use super::{fixed_minnesota, noise, simulated, us};

const PRIOR_DRAWS: usize = 60_000;

fn prior_draws<M: Generative<Parameters = ChainState>>(model: &M) -> impl Iterator<Item = Vec<f64>> {
    (0..PRIOR_DRAWS as u64).map(|i| model.draw_prior(&mut Stream::new(9, i)).unwrap().values().to_vec())
}

#[track_caller]
pub(super) fn assert_agrees(found: &MarginalLikelihood, likelihoods: impl Iterator<Item = f64>) {
    let likelihoods: Array1<f64> = likelihoods.collect();
    let mean = likelihoods.mean().unwrap();
    let error = (likelihoods.var(1.0) / (mean * mean * likelihoods.len() as f64)
        + found.standard_error().unwrap_or(0.0).powi(2))
    .sqrt();
    println!("{found} against {:.3}, {error:.3}", mean.ln());
    assert!(
        error < 0.06 && (found.log_value() - mean.ln()).abs() < 4.5 * error,
        "{found} against {}",
        mean.ln()
    );
}

/// The likelihood of each of these draws of a VAR with one lag and a constant.
pub(super) fn likelihoods(posterior: &VarPosterior, data: &Dataset) -> Vec<f64> {
    let y = data.values();
    let x = concatenate![Axis(1), y.slice(s![..-1, ..]), Array2::ones((y.nrows() - 1, 1))];
    let likelihood = |draw| {
        let form = posterior.reduced_form(draw).unwrap();
        let law = MultivariateNormal::from_covariance(&Array1::zeros(y.ncols()), &form.covariance()).unwrap();
        let errors = &y.slice(s![1.., ..]) - x.dot(&form.coefficients());
        errors.rows().into_iter().map(|error| law.log_density(&error).unwrap()).sum::<f64>().exp()
    };
    (0..posterior.count()).map(likelihood).collect()
}

pub(super) fn as_draws<M: Generative<Parameters = ChainState> + macrobayes_mcmc::Kernel>(
    model: &M,
    count: usize,
) -> macrobayes_mcmc::Draws {
    let flat: Vec<f64> = prior_draws(model).take(count).flatten().collect();
    let values = Array3::from_shape_vec((1, count, flat.len() / count), flat).unwrap();
    macrobayes_mcmc::Draws::new(model.quantities(), values).unwrap()
}

pub(super) fn sampler() -> Sampler {
    Sampler::new().chains(2).warm_up(200).draws(1500)
}

#[test]
fn every_var_prior() {
    let prior = || fixed_minnesota(2).own_lag(0.9).tightness(0.3).degrees_of_freedom(7.0);
    let data = simulated(&Bvar::builder(noise(6, 2, 0)).prior(prior()).build().unwrap(), 2);
    let model = || Bvar::builder(&data);
    for model in [
        model().prior(prior().sum_of_coefficients(3.0)),
        model().prior(prior()).stable(),
        model().prior(prior().fixed_covariance(0.5)).stable(),
        model().prior(prior().independent(0.5)),
        model().prior(prior().independent(0.5)).exclude("b", "a(-1)").stable(),
        model().prior(prior().hyperprior(Hyperparameter::Tightness, Prior::gamma(0.3, 0.2).unwrap())),
    ] {
        let model = model.build().unwrap();
        let found =
            model.sample(&Sampler::new().draws(1000).warm_up(100)).unwrap().marginal_likelihood().unwrap();
        assert_agrees(
            &found,
            likelihoods(&model.posterior(as_draws(&model, PRIOR_DRAWS)).unwrap(), &data).into_iter(),
        );
    }
}

#[test]
fn each_rank_of_a_vecm() {
    let model = |data: &Dataset| {
        Vecm::builder(data).lags(1).short_run_prior(fixed_minnesota(2).degrees_of_freedom(7.0))
    };
    let data = simulated(&model(&noise(7, 2, 0)).build().unwrap(), 1);
    let ranks = model(&data).compare_ranks(0).unwrap();
    for (rank, (_, found)) in ranks.models().iter().enumerate() {
        let model = model(&data).rank(rank).build().unwrap();
        assert_agrees(
            found,
            likelihoods(&model.posterior(as_draws(&model, PRIOR_DRAWS)).unwrap(), &data).into_iter(),
        );
    }
}

/// With long trending series the prior's draws would all miss the relation, so this uses quadrature.
#[test]
fn a_vecm_of_trending_series() {
    let mut y = noise(300, 2, 3).values().to_owned();
    for t in 1..300 {
        y[[t, 0]] += y[[t - 1, 0]] + 0.5;
        y[[t, 1]] += 0.7 * y[[t, 0]];
    }
    let found = Vecm::builder(&y)
        .lags(1)
        .short_run_prior(fixed_minnesota(2))
        .build()
        .unwrap()
        .marginal_likelihood(0)
        .unwrap();
    let (rows, scale) = (array![[1.0, 0.0], [0.0, 0.04]], array![[1.0, 0.0], [0.0, 4.0]]);
    let prior = ConjugateRegression::new(&Array2::zeros((2, 2)), &rows, &scale, 4.0).unwrap();
    let (changes, mut logs) = (&y.slice(s![1.., ..]) - &y.slice(s![..-1, ..]), Vec::new());
    for (i, j) in (0..8000).flat_map(|i| (0..16).map(move |j| (i, j))) {
        let (angle, radius) = (f64::from(i) * std::f64::consts::PI / 8000.0, 0.4 * (f64::from(j) + 0.5));
        let relation =
            y.slice(s![..-1, ..]).dot(&array![[radius * angle.cos()], [0.5 * radius * angle.sin()]]);
        let data =
            Observations::new(&concatenate![Axis(1), Array2::ones((299, 1)), relation], &changes).unwrap();
        logs.push(
            prior.log_marginal_likelihood(&data).unwrap() + (0.4 * radius / 8000.0).ln()
                - 0.5 * radius * radius,
        );
    }
    let (exact, error) = (log_sum_exp(&logs), found.standard_error().unwrap());
    println!("{found} against {exact:.3}");
    assert!(error < 0.15 && (found.log_value() - exact).abs() < 4.5 * error, "{found} against {exact}");
}

#[test]
fn stationary_and_nonlinear_regressions() {
    let (data, variance) = (noise(8, 2, 4), InverseGammaVariance::from_shape_scale(3.0, 2.0).unwrap());
    let (y, sampler) = (data.values().index_axis_move(Axis(1), 0), Sampler::new());
    let density = |errors: Array1<f64>, variance: f64| {
        errors.mapv(|e| (-0.5 * e * e / variance).exp() / (std::f64::consts::TAU * variance).sqrt()).product()
    };
    for prior in [RegressionPrior::conjugate, RegressionPrior::independent] {
        let prior = prior(&array![0.6, 0.0, 0.0], &(0.5 * Array2::<f64>::eye(3)), variance);
        let model = Regression::builder(&data, "a").lags(2).stationary().prior(prior).build().unwrap();
        let errors =
            |v: &[f64]| &y.slice(s![2..]) - v[0] * &y.slice(s![1..7]) - v[1] * &y.slice(s![..-2]) - v[2];
        assert_agrees(
            &model.sample(&sampler).unwrap().marginal_likelihood().unwrap(),
            prior_draws(&model).map(|v| density(errors(&v), v[3])),
        );
    }
    let model = NonlinearRegression::builder(&data, "a")
        .regressors(["b"])
        .parameter("rate", Prior::normal(0.0, 1.0).unwrap());
    let model = model.variance(Prior::gamma(1.0, 0.5).unwrap()).build(|b, x| (b[0] * x[0]).tanh()).unwrap();
    let draws = (0..PRIOR_DRAWS as u64).map(|i| model.draw_prior(&mut Stream::new(9, i)).unwrap());
    let likelihoods = draws.map(|v| density(&y - data.values().column(1).mapv(|x| (v[0] * x).tanh()), v[1]));
    assert_agrees(&model.sample(&sampler).unwrap().marginal_likelihood().unwrap(), likelihoods);
}

#[test]
fn lags_are_compared_on_one_sample() {
    let prior = || fixed_minnesota(3).own_lag(1.0);
    let comparison = Bvar::builder(us()).prior(prior()).compare_lags(4, &Sampler::new()).unwrap();
    let second =
        Bvar::builder(us().between("1960Q3", "2007Q4").unwrap()).lags(2).prior(prior()).build().unwrap();
    assert_eq!(comparison.models()[1].1, second.marginal_likelihood().unwrap());
    assert!(
        comparison.probabilities()[0] < 1e-6
            && (comparison.probabilities().iter().sum::<f64>() - 1.0).abs() < 1e-12
    );
}

#[test]
fn the_mode_under_a_uniform_hyperprior_has_the_highest_marginal_likelihood() {
    let build = |prior: Minnesota| Bvar::builder(us()).lags(4).prior(prior).build().unwrap();
    let evidence = |prior: Minnesota| build(prior).marginal_likelihood().unwrap().log_value();
    let model =
        build(Minnesota::default().hyperprior(Hyperparameter::Tightness, Prior::uniform(0.0, 5.0).unwrap()));
    let (mode, best) = (model.mode().unwrap(), evidence(model.minnesota().unwrap()));
    assert!((mode.log_density() - best + 5f64.ln()).abs() < 1e-8);
    for factor in [0.98, 1.02] {
        assert!(evidence(Minnesota::default().tightness(factor * mode.point()[0])) < best);
    }
}

#[test]
fn a_conjugate_prior_keeps_its_moments() {
    let (mean, rows, scale) =
        (array![[1.0, 2.0], [-1.0, 0.5]], array![[2.0, 0.5], [0.5, 1.0]], array![[1.0, 0.3], [0.3, 2.0]]);
    let law = ConjugateRegression::new(&mean, &rows, &scale, 5.0).unwrap();
    for (found, expected) in
        [(law.mean().unwrap(), mean), (law.row_covariance().unwrap(), rows), (law.scale(), scale)]
    {
        macrobayes_testing::assert_close(&found, &expected, 1e-13, "moment");
    }
}

#[test]
fn volatility_scaling_finds_an_outbreak() {
    let mut values = noise(120, 3, 2).values().to_owned();
    values
        .slice_mut(s![100..103, ..])
        .zip_mut_with(&aview1(&[20.0, 40.0, 10.0]).insert_axis(Axis(1)), |x, scale| *x *= scale);
    let model = Bvar::builder(super::dated(values))
        .prior(Minnesota::default().own_lag(0.0))
        .volatility_from("2025Q1")
        .build()
        .unwrap();
    let posterior = model.sample(&Sampler::new().draws(300).warm_up(100)).unwrap();
    assert!(posterior.draws().quantiles("volatility[2025Q2]", &[0.05]).unwrap()[0] > 8.0);
    assert!((posterior.draws().mean("covariance[a, a]").unwrap() - 1.0).abs() < 0.4);
}
