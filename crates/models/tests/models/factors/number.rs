//! The number of factors, and the options that change what a factor is.

use macrobayes_distributions::MultivariateNormal;
use macrobayes_models::factor::{FactorCriteria, FactorModel, FactorPrior, Normalisation};
use macrobayes_models::{Model, Posterior};
use macrobayes_testing::assert_error;
use ndarray::{Axis, array, s};

use super::{autoregression, monthly, noise, panel, short, without};

#[test]
fn the_true_number_is_the_most_probable() {
    let data = monthly(panel(200, 8, 1)[2].clone());
    let counts = FactorModel::builder(&data).compare_counts(1..=3, &short(1500)).unwrap();
    assert_eq!(counts.models()[counts.best()].0, "2", "{counts}");
    let white = noise((300, 2), 1).dot(&noise((2, 8), 2)) + noise((300, 8), 3);
    let counts = FactorCriteria::schwarz(monthly(white), 3).unwrap();
    assert!(counts.probabilities()[1] > 0.95, "{counts}");
}

/// One factor fits the moments of three series exactly, with nine parameters.
#[test]
fn the_bic_of_a_saturated_model_has_a_closed_form() {
    let values = noise((100, 1), 1).dot(&array![[1.0, 2.0, -0.7]]) + noise((100, 3), 2);
    let complete = values.slice(s![1.., ..]);
    let mean = complete.mean_axis(Axis(0)).unwrap();
    let gaps = &complete - &mean;
    let law = MultivariateNormal::from_covariance(&mean, &(gaps.t().dot(&gaps) / 99.0)).unwrap();
    let greatest: f64 = complete.rows().into_iter().map(|row| law.log_density(&row).unwrap()).sum();
    let found = FactorCriteria::schwarz(without(values.clone(), |t, i| (t, i) == (0, 1)), 1).unwrap();
    assert!((found.models()[0].1.log_value() - greatest + 4.5 * 99f64.ln()).abs() < 1e-2, "{found}");
}

#[test]
fn a_common_trend_is_found_in_levels_of_any_size() {
    let trend = autoregression(&array![[1.0]], noise((250, 1), 1) + 0.5);
    let values = (trend.dot(&array![[1.0, 2.0, -0.5]]) + noise((200, 3), 2) + 900.0) * 1e3;
    let model = FactorModel::builder(monthly(values.clone())).lags(0).stochastic_trends().build().unwrap();
    let posterior = model.sample(&short(1000)).unwrap();
    let drift = posterior.summary().row("trend_drift[factor 1]").unwrap().clone();
    assert!((drift.mean - 0.5).abs() < 4.0 * drift.sd && drift.sd < 0.15, "{drift:?}");
    let gain = (posterior.forecast(40).unwrap().variable("s1").unwrap().mean()[39] - values[[199, 1]]) / 1e3;
    assert!((25.0..55.0).contains(&gain), "{gain}");
    assert_error(posterior.variance_shares(), &["stochastic trends"]);
}

#[test]
fn the_shares_of_an_idiosyncratic_var_count_its_spillovers() {
    let spillovers =
        array![[0.0, 0.0, 0.0, 0.0], [0.0, 0.0, 0.0, 0.0], [0.0, 0.0, 0.0, 0.0], [0.0, 0.0, 0.9, 0.0]];
    let values = noise((1500, 1), 1) + autoregression(&spillovers, noise((1550, 4), 2));
    let posterior = FactorModel::builder(monthly(values))
        .idiosyncratic_var()
        .build()
        .unwrap()
        .sample(&short(200))
        .unwrap();
    let settled = posterior.variance_shares().unwrap().of("s3", "idiosyncratic").unwrap().mean()[0];
    let shocks = posterior.identify(&macrobayes_models::var::Recursive).unwrap();
    let ahead = shocks.variance_decomposition(6).unwrap().of("s3", "idiosyncratic").unwrap().mean();
    for (found, exact) in [(settled, 1.81 / 2.81), (ahead[0], 0.5), (ahead[5], 1.81 / 2.81)] {
        assert!((found - exact).abs() < 0.07, "{found}, not {exact}");
    }
    assert_error(posterior.volatility("s3"), &["idiosyncratic VAR"]);
}

#[test]
fn options_that_do_not_go_together_are_refused() {
    let model = || FactorModel::builder(monthly(noise((30, 4), 0)));
    let anchored = || model().normalisation(Normalisation::UnitLoadings);
    let ragged = FactorModel::builder(without(noise((30, 4), 0), |t, i| (t, i) == (3, 1)));
    for (builder, phrase) in [
        (model().stochastic_trends().drifting_loadings(), "stochastic trends"),
        (model().idiosyncratic_var().idiosyncratic_lags(0), "idiosyncratic lags"),
        (ragged.idiosyncratic_var(), "s1"),
        (model().loading_prior("s1", "factor 1", 1.0, 0.5), "UnitLoadings"),
        (anchored().loading_prior("s0", "factor 1", 1.0, 0.5), "\"s0\" on \"factor 1\""),
        (anchored().loading_prior("s1", "factor 2", 1.0, 0.5), "factor 2"),
        (anchored().prior(FactorPrior::default().fixed_loadings(0.0, 0.0)), "positive"),
        (model().independent_factors().prior(FactorPrior::default().own_lag(0.9)), "one VAR"),
    ] {
        assert_error(builder.build(), &[phrase]);
    }
}
