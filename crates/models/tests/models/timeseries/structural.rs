//! Restrictions and priors on a structural VAR's equations, and the priors of a VECM's long run.

use std::f64::consts::PI;

use macrobayes_data::samples;
use macrobayes_distributions::functions::ln_gamma;
use macrobayes_mcmc::Sampler;
use macrobayes_models::var::{Minnesota, SteadyStateVar, Svar, SvarBuilder};
use macrobayes_models::vecm::{CointegrationPrior, Vecm};
use macrobayes_models::{Model, Posterior};
use macrobayes_testing::assert_error;
use ndarray::{Array1, Array2, array, s};

use super::evidence::{as_draws, assert_agrees, likelihoods, sampler};
use super::{fixed_minnesota, noise, us};

#[test]
fn the_evidence_of_structural_vars() {
    let data = noise(5, 2, 1);
    let model = || Svar::builder(&data).prior(fixed_minnesota(2).scales(&[1.0, 1.3]).deterministic_sd(0.5));
    let recursive = || model().equation("one", ["a"]).equation("two", ["b", "a"]);
    let tied = || {
        model()
            .equation("one", ["a", "b"])
            .equation("two", ["b", "a"])
            .restrict("one", &[("a", 1.0), ("b", 2.0)])
    };
    for model in [
        recursive(),
        recursive().contemporaneous_prior("two", "b", -1.0, 0.4).contemporaneous_prior("two", "a", 0.5, 0.3),
        tied().contemporaneous_prior("one", "b", 0.5, 0.3).metropolis(),
    ] {
        let model = model.build().unwrap();
        let by_hand = likelihoods(&model.posterior(as_draws(&model, 30_000)).unwrap(), &data);
        assert_agrees(&model.sample(&sampler()).unwrap().marginal_likelihood().unwrap(), by_hand.into_iter());
    }
}

/// A diagonal `A` with one variable has a closed form, whatever the sample's length.
#[test]
fn the_evidence_of_one_equation_is_that_of_a_conjugate_prior() {
    let data = us().select(["infl"]).unwrap();
    // One degree of freedom makes the precision the square of a normal.
    let prior = || Minnesota::sims_zha(1.0, 0.2, 1.0, 1.0, 0.0, 0.0);
    let exact = macrobayes_models::var::Bvar::builder(&data).lags(2).prior(prior()).build().unwrap();
    let model = Svar::builder(&data).lags(2).prior(prior()).equation("only", ["infl"]).build().unwrap();
    let (found, exact) = (
        model.sample(&sampler()).unwrap().marginal_likelihood().unwrap(),
        exact.marginal_likelihood().unwrap(),
    );
    assert!(
        found.log_bayes_factor(&exact).unwrap().abs() < 4.5 * found.standard_error().unwrap(),
        "{found}, {exact}"
    );
}

#[test]
fn the_evidence_of_steady_state_vars() {
    let data = noise(6, 2, 1);
    let prior = || fixed_minnesota(2).scales(&[1.0, 1.3]).own_lag(0.7).tightness(0.4).degrees_of_freedom(8.0);
    let model =
        || SteadyStateVar::builder(&data).mean("a", 0.5, 1.0).mean("b", 0.0, 0.5).trend("a", 0.1, 0.1);
    for model in [
        model().prior(prior()),
        model().prior(prior().independent(0.5)),
        model().prior(prior().fixed_covariance(0.5)).nonstationary(),
    ] {
        let model = model.build().unwrap();
        let (draws, y) = (as_draws(&model, 20_000), data.values());
        let prior = model.posterior(draws.clone()).unwrap();
        let likelihood = |(place, values): (usize, ndarray::ArrayView1<'_, f64>)| {
            let (form, levels) = (prior.reduced_form(place).unwrap(), values.slice(s![-3..]));
            let deviations = Array2::from_shape_fn(y.dim(), |(t, i)| {
                y[[t, i]] - levels[i] - [levels[2] * t as f64, 0.0][i]
            });
            let errors = &deviations.slice(s![1.., ..])
                - deviations.slice(s![..-1, ..]).dot(&form.coefficients().slice(s![..2, ..]));
            let law = macrobayes_distributions::MultivariateNormal::from_covariance(
                &Array1::zeros(2),
                &form.covariance(),
            )
            .unwrap();
            errors.rows().into_iter().map(|error| law.log_density(&error).unwrap()).sum::<f64>().exp()
        };
        let found = model.sample(&sampler()).unwrap().marginal_likelihood().unwrap();
        assert_agrees(&found, draws.spaced(usize::MAX).into_iter().enumerate().map(likelihood));
    }
}

#[test]
fn deviations_from_a_trend_may_be_explosive() {
    let data = super::dated(
        noise(60, 1, 0).values().to_owned() + Array2::from_shape_fn((60, 1), |(t, _)| 1.08f64.powi(t as i32)),
    );
    let model = SteadyStateVar::builder(&data).mean("a", 0.0, 1.0).nonstationary().build().unwrap();
    let root = model.sample(&sampler()).unwrap().draws().mean("coefficient[a(-1), a]").unwrap();
    assert!((root - 1.08).abs() < 0.02, "{root}");
}

fn three(equations: [&[&str]; 3]) -> SvarBuilder {
    let each = ["one", "two", "three"].into_iter().zip(equations);
    each.fold(Svar::builder(noise(30, 3, 0)), |model, (name, members)| model.equation(name, members.to_vec()))
}

/// The loop is the example of Rubio-Ramírez, Waggoner and Zha (2010) that is identified only locally.
#[test]
fn global_identification_is_checked() {
    let is_identified = |model: SvarBuilder| model.build().unwrap().is_globally_identified();
    let looped = || three([&["a", "b"], &["b", "c"], &["c", "a"]]);
    assert!(is_identified(three([&["c", "a", "b"], &["a"], &["b", "a"]])));
    assert!(is_identified(looped().restrict("two", &[("b", 1.0), ("c", 1.0)])));
    assert!(!is_identified(looped()));
    let posterior = looped().build().unwrap().sample(&sampler()).unwrap();
    assert!(posterior.summary().warnings().iter().any(|warning| warning.contains("global identification")));
    assert!(posterior.marginal_likelihood().unwrap().warning().is_some());

    let all = || three([&["a", "b", "c"]; 3]);
    let by_sums =
        all().restrict("one", &[("a", 1.0), ("b", 1.0)]).restrict("two", &[("a", 1.0), ("c", -2.0)]);
    assert!(is_identified(by_sums.restrict("one", &[("a", 1.0), ("c", 1.0)])));
    assert_error(all().restrict("one", &[("a", 1.0), ("b", 1.0)]).build(), &["not identified"]);
}

#[test]
fn restrictions_hold_in_every_draw_and_prior_means_set_the_sign() {
    let model = || three([&["a"], &["b", "a"], &["c", "a", "b"]]);
    let tied = model()
        .restrict("three", &[("a", 2.0), ("b", 1.0), ("c", -1.0)])
        .contemporaneous_prior("two", "b", -3.0, 0.01);
    let posterior = tied.build().unwrap().sample(&Sampler::new().draws(50)).unwrap();
    let of = |name: &str| posterior.draws().scalar(&format!("contemporaneous[{name}]")).unwrap().to_owned();
    assert!((2.0 * of("a, three") + of("b, three") - of("c, three")).iter().all(|sum| sum.abs() < 1e-12));
    assert!(of("b, two").iter().all(|value| (value + 3.0).abs() < 0.1));

    assert_error(
        model().restrict("two", &[("c", 1.0), ("a", 1.0)]).build(),
        &["no variable in that equation \"c\""],
    );
    assert_error(model().restrict("two", &[("a", 1.0)]).build(), &["leave that variable out"]);
    let sum = [("a", 1.0), ("b", 1.0)];
    assert_error(
        model().restrict("three", &sum).restrict("three", &sum).build(),
        &["follows from the others"],
    );
    assert_error(model().contemporaneous_prior("four", "a", 0.0, 1.0).build(), &["no equation \"four\""]);
    assert_error(model().contemporaneous_prior("one", "a", 0.0, 0.0).build(), &["positive sd"]);
}

#[test]
fn the_evidence_of_vecms_under_other_priors() {
    let data = noise(5, 3, 2);
    let prior = || {
        fixed_minnesota(3)
            .scales(&[1.0, 1.3, 1.1])
            .levels(&[0.0; 3])
            .deterministic_sd(0.3)
            .degrees_of_freedom(12.0)
    };
    let model = || Vecm::builder(&data).lags(1).short_run_prior(prior());
    let by_rank = || model().cointegration_prior(CointegrationPrior::kleibergen_paap());
    let normalised = CointegrationPrior::normalised(&array![[-0.5], [0.2]], &array![[0.5], [0.3]]);
    for model in [
        by_rank().adjustment_sd(0.3),
        by_rank().rank(2).restricted_constant().adjustment_sd(0.08),
        model().cointegration_prior(normalised).adjustment_mean(&array![[-0.8], [0.3], [0.0]]),
    ] {
        let model = model.build().unwrap();
        let by_hand = likelihoods(&model.posterior(as_draws(&model, 40_000)).unwrap(), &data);
        assert_agrees(&model.marginal_likelihood(0).unwrap(), by_hand.into_iter());
    }
}

/// The density is written as Del Negro and Schorfheide (2010, equation 51) have it, times the normal one, and
/// summed over a grid of `alpha` and `B`. A prior that fixes the covariance at the identity leaves nothing else.
#[test]
fn the_posterior_under_kleibergen_and_paap_meets_quadrature() {
    let (data, sd) = (noise(9, 2, 5), 0.5);
    let prior = Minnesota::default().scales(&[1.0, 1.0]).degrees_of_freedom(1e6);
    let model = Vecm::builder(&data).lags(1).without_constant().short_run_prior(prior).adjustment_sd(sd);
    let model = model.cointegration_prior(CointegrationPrior::kleibergen_paap()).build().unwrap();
    let (y, mut sums, steps) = (data.values(), [0.0; 3], 60);
    for cell in 0..steps * steps * steps {
        let [angle, first, second] =
            [1, steps, steps * steps].map(|size| ((cell / size % steps) as f64 + 0.5) / steps as f64 - 0.5);
        // `B` is the tangent of an angle, and `alpha` is on a grid that narrows as `B` grows.
        let (b, length) = ((PI * angle).tan(), (PI * angle).cos().recip());
        let alpha = [first, second].map(|place| 6.0 * place / length);
        let (size, jacobian) =
            (alpha[0].hypot(alpha[1]) * length, PI * 36.0 / (steps * steps * steps) as f64);
        let prior = jacobian * size * (-0.5 * (size / sd).powi(2)).exp();
        let error =
            |t: usize, i: usize| y[[t, i]] - y[[t - 1, i]] - alpha[i] * (y[[t - 1, 0]] + b * y[[t - 1, 1]]);
        let squares: f64 = (1..9).map(|t| error(t, 0).powi(2) + error(t, 1).powi(2)).sum();
        let joint = prior * (-0.5 * squares).exp() / (2.0 * PI).powi(8);
        sums = [sums[0] + prior, sums[1] + joint, sums[2] + joint * alpha[0]];
    }
    let mass = PI * 2.0 * PI * 2f64.sqrt() * sd.powi(3) * ln_gamma(1.5).exp();
    assert!((sums[0] / mass - 1.0).abs() < 1e-3);
    let (found, exact) = (model.marginal_likelihood(0).unwrap(), (sums[1] / mass).ln());
    assert!(
        (found.log_value() - exact).abs() < 4.5 * found.standard_error().unwrap() + 0.002,
        "{found}, {exact}"
    );
    let summary = model.sample(&Sampler::new().warm_up(100).draws(2000)).unwrap().summary();
    let row = summary.row("alpha[a, 1]").unwrap();
    println!("{found} against {exact:.3}; {:.4} against {:.4}", row.mean, sums[2] / sums[1]);
    assert!((row.mean - sums[2] / sums[1]).abs() < 4.5 * row.mcse);
}

#[test]
fn a_cointegration_vector_is_told_by_its_median() {
    let model = || Vecm::builder(samples::danish_money()).restricted_constant().seasonal_dummies();
    let posterior = model().build().unwrap().sample(&Sampler::new().warm_up(100).draws(100)).unwrap();
    let medians = posterior.cointegration().unwrap().at("statistic", "q50").unwrap();
    assert_eq!(medians.labels("variable").unwrap(), ["lrm", "lry", "ibo", "ide", "constant"]);
    assert_eq!(medians.values()[[0, 0]], 1.0);
    assert!(
        (medians.values()[[1, 0]] - posterior.summary().row("beta[lry, 1]").unwrap().median).abs() < 1e-12
    );

    let mean = array![[-0.2], [0.0], [0.0], [0.0]];
    let normalised = || {
        model().cointegration_prior(CointegrationPrior::normalised(
            &Array2::zeros((3, 1)),
            &Array2::ones((3, 1)),
        ))
    };
    assert_error(model().adjustment_mean(&mean).build(), &["must be normalised"]);
    assert_error(normalised().adjustment_mean(&mean.t()).build(), &["mean of the adjustment", "shape"]);
    assert_error(normalised().adjustment_mean(&mean).adjustment_sd(f64::INFINITY).build(), &["finite"]);
    let improper = model()
        .cointegration_prior(CointegrationPrior::kleibergen_paap())
        .adjustment_sd(f64::INFINITY)
        .build()
        .unwrap();
    assert!(improper.sample(&Sampler::new().warm_up(10).draws(10)).is_ok());
    assert_error(improper.marginal_likelihood(0), &["improper"]);
}
