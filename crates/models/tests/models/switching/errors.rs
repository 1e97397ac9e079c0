//! Hard data, and settings that cannot work.

use macrobayes_data::{Dataset, samples};
use macrobayes_distributions::Prior;
use macrobayes_mcmc::{MarginalLikelihood, Sampler};
use macrobayes_models::analysis::{Forecast, RegimeProbabilities};
use macrobayes_models::switching::{
    Experiment, Regimes, SmoothTransitionVar, SwitchingMean, SwitchingPosterior, SwitchingRegression,
    SwitchingSvar, SwitchingVar, ThresholdPosterior, ThresholdVar,
};
use macrobayes_models::var::{Minnesota, VarPrior};
use macrobayes_models::{Model, ModelError, Posterior};
use macrobayes_testing::{assert_close, assert_error};
use ndarray::{Axis, array, concatenate, s};

use super::{dated, fixed, level, noise, sampler};

/// The second regime cannot be entered, and the data are far from the prior.
#[test]
fn an_empty_regime_has_its_prior() {
    let (data, never) =
        (dated(noise(40, 1, 0).values().mapv(|x| 0.3 * x - 12.0)), array![[1.0, 0.0], [1.0, 1.0]]);
    let regimes = Regimes::restricted(&never).starting_from(&[1.0, 0.0]);
    let posterior =
        level(&data, 1.0).regimes(regimes.clone()).build().unwrap().sample(&sampler(2000)).unwrap();
    assert_eq!(posterior.regimes().unwrap().smoothed().column(1).sum(), 0.0);
    let variance = Prior::inverse_gamma_variance_shape_scale(3.0, 2.0).unwrap();
    let var = SwitchingVar::builder(&data)
        .prior(super::conjugate(1))
        .regimes(regimes.ordered_by("coefficient[constant, a]"));
    let var = var.build().unwrap().sample(&sampler(2000)).unwrap();
    for (draws, name, prior) in [
        (posterior.draws(), "coefficient[2, constant]", Prior::normal(0.5, 2.0).unwrap()),
        (posterior.draws(), "variance[2]", variance),
        (var.draws(), "variance[2]", Prior::inverse_gamma_variance_shape_scale(3.0, 1.5).unwrap()),
    ] {
        for (p, x) in [0.1, 0.5, 0.9].into_iter().zip(draws.quantiles(name, &[0.1, 0.5, 0.9]).unwrap()) {
            assert!((prior.cdf(x) - p).abs() < 0.04, "{name}: {x} at {p}");
        }
    }
}

type Results = (RegimeProbabilities, Forecast, MarginalLikelihood);

/// Each model with its default prior.
fn all_models(data: &Dataset) -> Vec<Results> {
    let sampler = Sampler::new().chains(1).warm_up(50).draws(500);
    let hidden = |posterior: Result<SwitchingPosterior, ModelError>| {
        let posterior = posterior.unwrap();
        posterior.generalised_responses(1, 4).unwrap();
        (
            posterior.regimes().unwrap(),
            posterior.forecast(4).unwrap(),
            posterior.marginal_likelihood().unwrap(),
        )
    };
    let observed = |posterior: Result<ThresholdPosterior, ModelError>| {
        let posterior = posterior.unwrap();
        posterior.generalised_responses(&Experiment::new(4).histories(2)).unwrap();
        (
            posterior.regimes().unwrap(),
            posterior.forecast(4).unwrap(),
            posterior.marginal_likelihood().unwrap(),
        )
    };
    let regression = |regimes| {
        SwitchingRegression::builder(data, "a").lags(1).regimes(regimes).build().unwrap().sample(&sampler)
    };
    let structural = SwitchingSvar::builder(data).equation("one", ["a"]).equation("two", ["b", "a"]);
    // A forecast needs the drivers of its own periods.
    let b = data.values().slice_move(s![.., 1..]);
    let drivers = dated(concatenate![Axis(0), b, b.slice(s![..3, ..])]);
    vec![
        hidden(regression(Regimes::probit(&drivers))),
        hidden(regression(Regimes::breaks(1))),
        hidden(SwitchingMean::builder(data).switching_variance(true).build().unwrap().sample(&sampler)),
        hidden(SwitchingVar::builder(data).build().unwrap().sample(&sampler)),
        hidden(structural.build().unwrap().sample(&sampler)),
        observed(ThresholdVar::builder(data, "a").build().unwrap().sample(&sampler)),
        observed(SmoothTransitionVar::builder(data, "a").build().unwrap().sample(&sampler)),
    ]
}

#[test]
fn an_outlier_of_fifty_sigma_gives_no_nan() {
    let mut values = noise(60, 2, 0).values().to_owned();
    values[[30, 0]] = 50.0;
    for (regimes, forecast, evidence) in all_models(&dated(values)) {
        assert!(regimes.smoothed().rows().into_iter().all(|row| (row.sum() - 1.0).abs() < 1e-9));
        assert!(forecast.draws().iter().all(|x| x.is_finite()) && evidence.log_value().is_finite());
    }
}

/// A power of two scales without rounding, so the chains take the same steps.
#[test]
fn tiny_data_give_the_same_answer_rescaled() {
    let (data, factor) = (noise(40, 2, 1), 0.5f64.powi(14));
    for (usual, tiny) in all_models(&data).into_iter().zip(all_models(&dated(&data.values() * factor))) {
        assert_close(&tiny.0.smoothed(), &usual.0.smoothed(), 1e-6, "probabilities");
        assert_close(&(&tiny.1.draws() / factor), &usual.1.draws(), 1e-6, "forecast");
        let jacobian = (39 * usual.1.names().len()) as f64 * factor.ln();
        let gap = tiny.2.log_value() + jacobian - usual.2.log_value();
        assert!(gap.abs() < 1e-6 + 7.0 * usual.2.standard_error().unwrap_or(0.0), "{gap} for {}", usual.2);
    }
}

#[test]
fn a_threshold_that_leaves_too_few_rows_is_refused() {
    let data = dated(ndarray::Array2::from_shape_fn((41, 1), |(t, _)| (t * t % 41) as f64 + 0.01 * t as f64));
    let model = || ThresholdVar::builder(&data, "a");
    assert_error(model().threshold(1.5).build(), &["too few rows", "at best 2 of the 40", "needs 6"]);
    assert_error(
        model().threshold_prior(Prior::uniform(100.0, 200.0).unwrap()).build(),
        &["too few rows", "at best 0"],
    );
    assert_error(model().least_rows(21).build(), &["at best 20", "needs 21"]);
    assert_error(model().threshold(f64::NAN).build(), &["threshold", "finite"]);
    assert_error(model().delays(0..=2).build(), &["delays"]);
    assert_error(model().delays(1..=usize::MAX).build(), &["41 rows"]);
    assert_error(model().prior(VarPrior::flat()).build(), &["proper"]);
    assert_error(ThresholdVar::builder(&data, "z").build(), &["no variable \"z\""]);
    assert_error(
        SmoothTransitionVar::builder(&data, "a").speed_prior(Prior::normal(1.0, 1.0).unwrap()).build(),
        &["speed"],
    );

    let model = model().threshold(100.0).least_rows(0).build().unwrap();
    let posterior = model.sample(&sampler(5)).unwrap();
    assert_error(
        posterior.generalised_responses(&Experiment::new(4).from_regime(2)),
        &["holds in some period"],
    );
    assert_error(posterior.generalised_responses(&Experiment::new(4).histories(0)), &["histories"]);
    assert_error(posterior.identified(0), &["no regime \"0\"", "1, 2"]);
}

#[test]
fn too_many_lagged_regimes_are_refused() {
    let model = |lags: usize| SwitchingMean::builder(samples::hamilton_gnp()).lags(lags);
    assert_error(
        model(12).regimes(Regimes::markov(3)).build(),
        &["too many lagged regimes", "3 regimes over 12 lags"],
    );
    assert_error(model(8).variance_regimes(Regimes::markov(2)).build(), &["4 regimes over 8 lags"]);
    assert_error(
        SwitchingMean::builder(noise(4000, 1, 0)).lags(13).build(),
        &["lagged regimes", "50 million"],
    );
}

#[test]
fn bad_regimes_and_priors_are_named() {
    let data = noise(20, 2, 0);
    let with = |regimes: Regimes| level(&data, 1.0).regimes(regimes).build();
    assert_error(with(Regimes::markov(0)), &["number of regimes"]);
    assert_error(with(Regimes::breaks(usize::MAX)), &["number of regimes"]);
    assert_error(with(Regimes::breaks(25)), &["20 rows", "26"]);
    assert_error(with(Regimes::breaks(1).ordered_by("variance")), &["time orders them"]);
    assert_error(
        with(Regimes::markov(2).ordered_by("mean")),
        &["\"mean\"", "coefficient[constant], variance"],
    );
    assert_error(with(Regimes::markov(2).persistence(f64::NAN, 1.0)), &["prior weight"]);
    assert_error(with(Regimes::markov(2).starting_from(&[0.5, 0.6])), &["sum to one"]);
    assert_error(with(Regimes::markov(2).probit_prior(&[])), &["probit"]);
    assert_error(with(Regimes::restricted(&array![[1.0, 0.0], [0.0, 1.0]])), &["stationary"]);
    assert_error(with(Regimes::restricted(&array![[1.0, 1.0], [0.0, 0.0]])), &["each row"]);
    assert_error(with(Regimes::restricted(&array![[1.0], [1.0]])), &["shape"]);
    assert_error(with(Regimes::probit(&data.between("2001Q1", "2004Q4").unwrap())), &["\"a\"", "2000Q1"]);
    assert_error(with(Regimes::probit(&data.between("2000Q1", "2002Q4").unwrap())), &["2003Q1"]);
    assert_error(
        level(&data, 1.0).common(["constant"]).switching_variance(false).build(),
        &["switch", "at least one"],
    );
    assert_error(level(&data, 1.0).common(["b"]).build(), &["no regressor \"b\""]);
    assert_error(level(&data, 1.0).coefficient_prior("constant", 0.0, 0.0).build(), &["positive sd"]);
    assert_error(SwitchingVar::builder(&data).prior(VarPrior::flat()).build(), &["proper"]);
    assert_error(SwitchingMean::builder(&data).prior(Minnesota::default().into()).build(), &["independent"]);
    let structural = || SwitchingSvar::builder(&data).equation("two", ["b", "a"]);
    assert_error(
        structural().equation("one", ["a", "b"]).switching_equations(["one"]).build(),
        &["not identified"],
    );
    assert_error(
        structural().equation("one", ["a"]).switching_equations(["policy"]).build(),
        &["no equation \"policy\""],
    );
}

#[test]
fn analyses_say_what_they_lack() {
    let data = noise(20, 2, 0);
    let model = level(&data, 1.0)
        .switching_variance(false)
        .regimes(Regimes::probit(&data.select(["b"]).unwrap()))
        .build()
        .unwrap();
    let posterior = model.sample(&sampler(20)).unwrap();
    assert!(posterior.forecast(1).is_ok());
    assert_error(posterior.forecast(2), &["\"b\"", "2005Q1"]);
    assert_error(posterior.marginal_likelihood(), &["100"]);
    assert_error(posterior.variance_regimes(), &["common"]);
    assert_error(posterior.regimes().unwrap().break_dates(), &["breaks"]);
    assert_error(posterior.generalised_responses(3, 4), &["no regime \"3\""]);
    assert_error(model.log_likelihood(&[0.0]), &["shape"]);
    assert_error(model.posterior(fixed(&model, &[1.0; 7], 0)).unwrap().regimes(), &["draws"]);
    assert_error(level(&data, 1.0).build().unwrap().posterior(posterior.draws().clone()), &["another model"]);
}
