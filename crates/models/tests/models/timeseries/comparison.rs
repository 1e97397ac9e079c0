//! Comparing models, deciding under all of them, and checking one against the data.

use approx::assert_abs_diff_eq;
use macrobayes_distributions::InverseGammaVariance;
use macrobayes_distributions::functions::{ln_gamma, normal_cdf};
use macrobayes_mcmc::{MarginalLikelihood, Sampler};
use macrobayes_models::regression::{Regression, RegressionPrior};
use macrobayes_models::var::{Bvar, Recursive, VarPrior};
use macrobayes_models::volatility::StochasticVolatility;
use macrobayes_models::{Comparison, Decision, Model, Posterior, PredictiveCheck};
use macrobayes_testing::{assert_close, assert_error};
use ndarray::{Array1, Axis, array, s};

use super::{dated, fixed_minnesota, noise, us};

fn with_odds(odds: f64) -> Comparison {
    let exact = |log_value| MarginalLikelihood::new("exact", log_value, None);
    Comparison::new([("first", exact(-5000.0 + odds.ln())), ("second", exact(-5000.0))]).unwrap()
}

#[test]
fn probabilities_follow_from_evidence_and_priors() {
    assert_abs_diff_eq!(with_odds(3.0).probabilities()[..], [0.75, 0.25], epsilon = 1e-11);
    let sceptical = with_odds(3.0).with_prior(&[1.0, 9.0]).unwrap();
    assert_abs_diff_eq!(sceptical.probabilities()[..], [0.25, 0.75], epsilon = 1e-11);
    assert_abs_diff_eq!(sceptical.log_bayes_factor("first", "second").unwrap().0, 3f64.ln(), epsilon = 1e-11);
    assert_eq!(sceptical.best(), 1);
    assert_error(with_odds(1.0).with_prior(&[1.0]), &["prior probabilities"]);
}

#[test]
fn models_must_explain_the_same_periods() {
    let var = |from, lags| {
        let data = us().between(from, "2007Q4").unwrap();
        Bvar::builder(data).lags(lags).build().unwrap().marginal_likelihood().unwrap()
    };
    let unequal = Comparison::new([("short", var("1960Q1", 1)), ("long", var("1960Q1", 4))]);
    assert_error(unequal, &["short", "long", "different observations", "191", "188"]);
    assert!(Comparison::new([("short", var("1960Q4", 1)), ("long", var("1960Q1", 4))]).is_ok());
}

#[test]
fn a_training_sample_makes_a_flat_prior_proper() {
    let data = noise(12, 1, 3);
    let y = data.values().column(0).to_owned();
    // Under the flat prior, each observation is Student t given those before.
    let student = |n: usize| {
        let (past, nu) = (y.slice(s![..n]), n as f64 - 1.0);
        let scale = nu * past.var(1.0) * (1.0 + 1.0 / n as f64);
        ln_gamma(0.5 * (nu + 1.0))
            - ln_gamma(0.5 * nu)
            - 0.5 * (std::f64::consts::PI * scale).ln()
            - 0.5 * (nu + 1.0) * (1.0 + (y[n] - past.mean().unwrap()).powi(2) / scale).ln()
    };
    let model = Regression::builder(&data, "a").build().unwrap();
    let found = model.predictive_likelihood(4).unwrap();
    assert_abs_diff_eq!(found.log_value(), (4..12).map(student).sum::<f64>(), epsilon = 1e-10);
    assert_error(model.predictive_likelihood(1), &["training sample", "proper"]);
    assert_error(model.predictive_likelihood(12), &["training sample"]);

    let flat = Bvar::builder(&data).lags(1).prior(VarPrior::flat()).build().unwrap();
    assert_error(flat.marginal_likelihood(), &["improper"]);
    assert!(Comparison::new([("mean", found), ("var", flat.predictive_likelihood(3).unwrap())]).is_ok());
}

#[test]
fn a_predictive_likelihood_is_a_ratio_of_marginal_ones() {
    let var = |to| {
        Bvar::builder(us().between("1960Q1", to).unwrap()).lags(2).prior(fixed_minnesota(3)).build().unwrap()
    };
    let ratio =
        var("2007Q4").marginal_likelihood().unwrap().after(&var("1969Q4").marginal_likelihood().unwrap());
    let gap = ratio.unwrap().log_bayes_factor(&var("2007Q4").predictive_likelihood(38).unwrap());
    assert_abs_diff_eq!(gap.unwrap(), 0.0, epsilon = 1e-8);
}

#[test]
fn averages_are_mixtures_of_what_the_models_share() {
    let posteriors =
        [(&["infl", "unemp", "tbilrate"][..], 1), (&["tbilrate", "infl"], 6)].map(|(names, lags)| {
            let model = Bvar::builder(us().select(names).unwrap()).lags(lags).build().unwrap();
            model.sample(&Sampler::new().draws(500)).unwrap()
        });
    let forecasts = posteriors.each_ref().map(|posterior| posterior.forecast(8).unwrap());
    let average = with_odds(3.0).average_forecasts(&forecasts).unwrap();
    assert_eq!(average.names(), ["infl", "tbilrate"]);
    let own = forecasts[1].variable("tbilrate").unwrap().draws().column(7).to_vec();
    let mixed = average.variable("tbilrate").unwrap().draws().column(7).to_owned();
    assert_eq!(mixed.iter().filter(|x| own.contains(x)).count() * 4, mixed.len());

    let responses = posteriors
        .each_ref()
        .map(|posterior| posterior.identify(&Recursive).unwrap().impulse_responses(8).unwrap());
    let mean = |responses: &macrobayes_models::analysis::ImpulseResponses| {
        responses.of("tbilrate", "infl").unwrap().mean()
    };
    let expected = 0.75 * mean(&responses[0]) + 0.25 * mean(&responses[1]);
    assert_close(&mean(&with_odds(3.0).average_responses(&responses).unwrap()), &expected, 0.005, "response");
    let unequal = [forecasts[0].clone(), posteriors[1].forecast(4).unwrap()];
    assert_error(with_odds(1.0).average_forecasts(&unequal), &["same periods"]);
}

/// Del Negro and Schorfheide (2010), Examples 7.2 and 7.3.
#[test]
fn decisions_match_the_closed_form_and_a_search() {
    let options = || (0..=1000).map(|i| -0.001 * f64::from(i));
    let loss = |model: usize, delta: &f64| (delta * [0.1, 1.0][model] + 1.0).powi(2) + delta * delta;
    let plain = Decision::new(&[0.61, 0.39], options(), loss).unwrap();
    assert_abs_diff_eq!(*plain.choice(), -0.451 / 1.3961, epsilon = 6e-4);
    assert_abs_diff_eq!(plain.risk(), 0.85, epsilon = 0.005);

    for (sensitivity, published) in [(1.0, -0.30), (10.0, -0.19), (100.0, -0.12)] {
        let worst = |delta: f64| {
            let value = |q: f64| {
                let divergence = 0.61 * (0.61 / q).ln() + 0.39 * (0.39 / (1.0 - q)).ln();
                q * loss(0, &delta) + (1.0 - q) * loss(1, &delta) - divergence / sensitivity
            };
            (1..4000).map(|i| value(f64::from(i) / 4000.0)).fold(f64::MIN, f64::max)
        };
        let searched =
            options().map(|delta| (worst(delta), delta)).min_by(|a, b| a.0.total_cmp(&b.0)).unwrap().1;
        let robust = Decision::robust(&[0.61, 0.39], sensitivity, options(), loss).unwrap();
        println!("{robust:?}");
        assert_abs_diff_eq!(*robust.choice(), searched, epsilon = 1.5e-3);
        assert_abs_diff_eq!(*robust.choice(), published, epsilon = 0.02);
    }
    assert_error(Decision::new(&[0.5, 0.4], options(), loss), &["sum to one"]);
    assert_error(Decision::new(&[1.0], [0.0], |_, _| f64::NAN), &["loss", "finite"]);
}

#[test]
fn predictive_checks_have_the_exact_p_values() {
    // With the variance held at 1 and a N(0, 1) mean, all is normal.
    let data = dated(Array1::linspace(-0.4, 2.0, 9).insert_axis(Axis(1)));
    let known = InverseGammaVariance::from_shape_scale(1e6, 1e6).unwrap();
    let prior = RegressionPrior::conjugate(&array![0.0], &array![[1.0]], known);
    let model = Regression::builder(&data, "a").prior(prior).build().unwrap();
    let check = PredictiveCheck::new(&data).unwrap().replications(20_000);
    let above = |mean: f64, variance: f64| normal_cdf((mean - 0.8) / (variance + 1.0 / 9.0).sqrt());
    assert_abs_diff_eq!(
        check.prior(&model).unwrap().p_value("mean of a").unwrap(),
        above(0.0, 1.0),
        epsilon = 0.012
    );
    let posterior = model.sample(&Sampler::new().draws(5000)).unwrap();
    let after = check.posterior(&model, posterior.draws()).unwrap();
    assert_abs_diff_eq!(after.p_value("mean of a").unwrap(), above(0.72, 0.1), epsilon = 0.015);
    assert_eq!(after.p_value("autocorrelation of a").unwrap(), 0.0);

    let own = check.replications(50).statistic("root", |data| Ok(data.values()[[8, 0]].sqrt()));
    assert!(own.prior(&model).unwrap().to_string().contains("root is not finite in"));
    assert_error(own.prior(&Regression::builder(&data, "a").build().unwrap()), &["improper"]);
    let other = Bvar::builder(us()).build().unwrap().sample(&Sampler::new().draws(5)).unwrap();
    assert_error(own.posterior(&model, other.draws()), &["the model's own"]);
}

#[test]
fn a_posterior_check_says_why_draws_without_their_paths_do_not_serve() {
    let data = us();
    let model = StochasticVolatility::builder(&data, "infl").build().unwrap();
    let posterior = model.sample(&Sampler::new().warm_up(10).draws(10)).unwrap();
    let check = PredictiveCheck::new(&data).unwrap().replications(10);
    assert_error(check.posterior(&model, posterior.draws()), &["leave out its latent paths"]);
}

/// Each step of a random walk is as likely to rise as to fall. Two steps both have a positive sum with
/// probability 3/8, so a turn has probability 9/64 where the data do not bear on it.
#[test]
fn the_turning_points_of_a_random_walk() {
    use macrobayes_models::TurningPoints;
    use macrobayes_models::analysis::Forecast;

    let rng = &mut macrobayes_distributions::Stream::new(1, 0);
    let steps = ndarray::Array3::from_shape_simple_fn((40_000, 6, 1), || {
        macrobayes_distributions::standard_normal(rng)
    });
    let dated = |values: [f64; 4]| {
        let column = ndarray::Array2::from_shape_fn((4, 1), |(t, _)| values[t]);
        macrobayes_data::Dataset::new(["x"], "2000Q1".parse().unwrap(), column).unwrap()
    };
    let mut levels = steps.clone();
    levels.accumulate_axis_inplace(ndarray::Axis(1), |before, now| *now += before);
    let [growth, level] = [
        Forecast::new(dated([0.0, 1.0, 1.0, 1.0]), steps),
        Forecast::new(dated([-3.0, -2.0, -1.0, 0.0]), levels),
    ];
    let (growth, rule) = (growth.unwrap(), TurningPoints::of("x"));
    let turns = rule.probabilities(&level.unwrap()).unwrap();
    assert_eq!(turns.values(), rule.clone().cumulated().probabilities(&growth).unwrap().values());
    assert_eq!(turns.labels("period").unwrap()[..2], ["2000Q3", "2000Q4"]);
    for (place, exact) in
        [([0, 0], 0.0), ([1, 0], 0.375), ([1, 1], 0.0), ([4, 0], 9.0 / 64.0), ([5, 1], 9.0 / 64.0)]
    {
        assert!((turns.values()[place] - exact).abs() < 0.012, "{place:?}: {}", turns.values()[place]);
    }
    // Two peaks are at least three periods apart.
    let (values, near) = (turns.values(), (0..4).map(|t| turns.values()[[t, 0]]).sum::<f64>());
    assert!((values[[3, 2]] - near).abs() < 1e-12 && values[[4, 2]] < near + values[[4, 0]] - 0.01);
    macrobayes_testing::assert_error(rule.window(3).probabilities(&growth), &["1999Q3"]);
}
