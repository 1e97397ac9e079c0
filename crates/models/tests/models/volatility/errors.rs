//! Bad input gets an error or a warning that names its cause.

use macrobayes_distributions::{Prior, Stream};
use macrobayes_models::blocks::{CoefficientPath, VolatilityPath, VolatilityPrior};
use macrobayes_models::components::{StateSpaceModel, TrendCycle, TrendInflation};
use macrobayes_models::tvp::{TrainingSample, TvpVar, WishartVar};
use macrobayes_models::var::{Minnesota, Recursive};
use macrobayes_models::volatility::{Garch, StochasticVolatility};
use macrobayes_models::{ChainState, Generative, Model, Posterior};
use macrobayes_statespace::StateSpace;
use macrobayes_testing::{assert_error, seeded};
use ndarray::{Array2, Axis, array, s};
use proptest::prelude::*;

use super::{edited, lettered, normals, one_chain, returns, series, us, with_gaps};

fn assert_warns(model: impl Model, phrase: &str) {
    let summary = model.sample(&one_chain(100)).unwrap().summary();
    assert!(summary.warnings().iter().any(|warning| warning.contains(phrase)), "{:?}", summary.warnings());
}

#[test]
fn training_samples_of_the_wrong_length() {
    let trained = |periods| TvpVar::builder(us()).lags(2).training(TrainingSample::new(periods)).build();
    assert_error(trained(0), &["training sample", "at least 12", "it has 0"]);
    assert_error(trained(11), &["training sample", "at least 12", "7 regressors", "it has 11"]);
    assert_error(trained(137), &["training sample", "shorter than the data", "138"]);
    assert_error(trained(usize::MAX), &["training sample", "shorter than the data"]);
    assert_warns(trained(14).unwrap(), "the training sample is short");

    let late = edited(&us(), |values| values.slice_mut(s![..38, 0]).fill(f64::NAN));
    assert_error(TvpVar::builder(late).build(), &["training sample", "without gaps", "it has 2"]);
    let pegged = edited(&us(), |values| values.slice_mut(s![..45, 2]).fill(2.0));
    assert_error(TvpVar::builder(pegged).build(), &["training sample", "varies on its own"]);
}

#[test]
fn a_stability_restriction_that_hardly_ever_holds() {
    let mut values = normals(100, 2) + 1.0;
    values.accumulate_axis_inplace(Axis(0), |before, now| *now += 1.08 * before);
    let (data, minnesota) = (lettered(values), Minnesota::default().own_lag(1.08).tightness(1e-3));
    let stable = || TvpVar::builder(&data).stable();
    assert_warns(stable().build().unwrap(), "hardly ever holds");
    let constant = stable().constant_coefficients(minnesota.clone().independent(1.0)).build().unwrap();
    assert_error(constant.draw_prior(&mut Stream::new(0, 0)), &["none of 2000 draws was stationary"]);
    assert_warns(constant, "hardly ever holds");
    let uhlig = WishartVar::builder(&data).prior(minnesota).stable().build().unwrap();
    assert_error(uhlig.sample(&one_chain(100)), &["none of 100 draws was stationary"]);

    let free = TvpVar::builder(&data).build().unwrap().sample(&one_chain(20)).unwrap();
    assert_error(free.long_run_means(), &["stable in most draws", "2010Q2"]);
}

#[test]
fn series_that_cannot_be_modelled() {
    let cases = [
        (series([0.0; 20]), "constant"),
        (series([f64::NAN; 20]), "no values"),
        (series([1.0, f64::NAN, 2.0]), "at least 3"),
        (edited(&returns(20), |values| *values *= 1e200), "floating-point range"),
    ];
    for (data, phrase) in cases {
        assert_error(StochasticVolatility::builder(&data, "a").build(), &[phrase]);
        assert_error(Garch::builder(&data, "a").build(), &[phrase]);
        assert_error(TrendCycle::builder(&data, "a").build(), &[phrase]);
        assert_error(TrendInflation::builder(&data, "a").build(), &[phrase]);
        assert_error(TvpVar::builder(&data).build(), &[phrase]);
        assert_error(WishartVar::builder(&data).build(), &[phrase]);
    }
    assert_error(StochasticVolatility::builder(us(), "gdp").build(), &["gdp", "unemp"]);
    assert_warns(StochasticVolatility::builder(us(), "unemp").build().unwrap(), "subtract it");
    let holed = with_gaps(&us(), &[(50, 1)]);
    assert_error(TvpVar::regression(&holed, "infl", ["unemp"]).build(), &["unemp", "1972Q3"]);
    assert_error(Garch::builder(&holed, "infl").regressors(["unemp"]).build(), &["unemp", "1972Q3"]);
}

#[test]
fn settings_out_of_range() {
    let (normal, walk) = (Prior::normal(0.5, 1.0).unwrap(), VolatilityPrior::random_walk());
    for (prior, phrase) in [
        (VolatilityPrior::autoregressive().persistence(normal), "between -1 and 1"),
        (walk.persistence(Prior::beta(0.5, 0.1).unwrap()), "persistence of a random walk"),
        (walk.shock_variance(normal), "shocks to a log variance"),
        (walk.fixed_shock_sd(f64::NAN), "shocks to a log variance"),
        (walk.level(0.0, 0.0), "level"),
    ] {
        assert_error(VolatilityPath::new(prior, 1.0), &[phrase]);
    }
    let volatility = || StochasticVolatility::builder(returns(20), "a");
    assert_error(volatility().student_errors(normal).build(), &["degrees of freedom"]);
    assert_error(volatility().kept_paths(0).build(), &["kept paths"]);
    assert_error(
        volatility().build().unwrap().simulate(&ChainState::new(vec![1.0]), &mut Stream::new(0, 0)),
        &["shape"],
    );

    let (var, eye) = (|| TvpVar::builder(us()), Array2::eye(2));
    assert_error(var().mean_reverting(1.0).build(), &["persistence"]);
    assert_error(var().lags(usize::MAX).build(), &["rows"]);
    assert_error(var().training(TrainingSample::new(40).coefficient_drift(0.0)).build(), &["positive"]);
    assert_error(var().constant_coefficients(Minnesota::default().into()).build(), &["independent"]);
    let path = |degrees: f64| CoefficientPath::new(&array![0.0, 0.0], &eye, [(eye.clone(), degrees)]);
    assert_error(path(1.0), &["inverse Wishart"]);
    assert_error(var().coefficient_prior(path(5.0).unwrap()).build(), &["prior of the coefficients", "12"]);
    assert_error(WishartVar::builder(us()).degrees_of_freedom(4.0).build(), &["degrees of freedom"]);
    assert_error(WishartVar::builder(us()).discount(1.1).build(), &["discount"]);

    assert_error(TrendCycle::builder(us(), "unemp").lags(1).correlated().build(), &["at least 2"]);
    assert_error(TrendCycle::builder(us(), "unemp").prior("cycle_sd", normal).build(), &["cycle_sd"]);
    assert_error(Garch::builder(us(), "infl").prior("arch", normal).build(), &["arch", "intercept"]);
    let own = StateSpaceModel::builder(returns(20), StateSpace::new(1, 1, 1)).parameter("root", normal);
    assert_error(own.build(|p, system| system.set_transition(&array![[p[0], 0.0]])), &["transition"]);
}

#[test]
fn analyses_that_make_no_sense() {
    let posterior = TvpVar::builder(us()).build().unwrap().sample(&one_chain(10)).unwrap();
    assert_error(posterior.identify_at("1965Q1", &Recursive), &["1970Q2 to 1994Q4", "1965Q1"]);
    assert_error(posterior.coefficients("gdp"), &["gdp"]);
    assert_error(posterior.forecast(0), &["periods ahead"]);
    assert_error(posterior.responses_over_time(&Recursive, usize::MAX), &["periods ahead"]);
    assert_error(posterior.log_scores(us()), &["after the sample"]);
    let regression =
        TvpVar::regression(us(), "infl", ["unemp"]).build().unwrap().sample(&one_chain(10)).unwrap();
    assert_error(regression.forecast(2), &["unemp", "1995Q1"]);
    assert_error(regression.persistence(), &["lags"]);
}

proptest! {
    #![proptest_config(seeded(60))]

    /// Whatever builds must sample, and its paths must be finite, which their analyses check.
    #[test]
    fn short_series_with_gaps_zeros_and_outliers(
        cells in prop::collection::vec(
            prop_oneof![12 => -2.0..2.0f64, 2 => Just(0.0), 1 => Just(f64::NAN), 1 => -300.0..300.0f64],
            4..90,
        ),
        lags in 0..3usize,
    ) {
        let data = lettered(Array2::from_shape_fn((cells.len() / 2, 2), |(t, i)| cells[2 * t + i]));
        let sampler = one_chain(30).warm_up(30);
        if let Ok(model) = StochasticVolatility::builder(&data, "a").build() {
            model.sample(&sampler)?.completed_data()?;
        }
        if let Ok(model) = TrendInflation::builder(&data, "a").build() {
            model.sample(&sampler)?.volatilities()?;
        }
        if let Ok(model) = Garch::builder(&data, "a").lags(lags).build() {
            model.sample(&sampler)?.completed_data()?;
        }
        let training = TrainingSample::new(14).reused();
        if let Ok(model) = TvpVar::builder(&data).lags(lags).training(training).drifting_covariance().build() {
            model.sample(&sampler)?.completed_data()?;
        }
        if let Ok(model) = WishartVar::builder(&data).lags(lags).build() {
            model.sample(&sampler)?.volatilities()?;
        }
    }
}

#[test]
fn variants_that_do_not_go_together_are_refused() {
    let (data, prior) = (super::us(), macrobayes_distributions::Prior::uniform(0.0, 1.0).unwrap());
    assert_error(TvpVar::builder(&data).drifting_relations().build(), &["stochastic volatility"]);
    assert_error(
        TvpVar::builder(&data).mean_reverting_with_prior(prior).stable().build(),
        &["persistence", "known"],
    );
    let wide = prior.shifted(0.5).unwrap();
    assert_error(TvpVar::builder(&data).mean_reverting_with_prior(wide).build(), &["between -1 and 1"]);
    let model = || StochasticVolatility::builder(&data, "infl");
    assert_error(
        model().volatility_lags(2).prior(VolatilityPrior::random_walk()).build(),
        &["autoregressive"],
    );
    assert_error(model().volatility_lags(0).build(), &["at least 1"]);
    let posterior =
        model().volatility_regressors(["unemp"]).build().unwrap().sample(&super::one_chain(20)).unwrap();
    assert_error(posterior.forecast(2), &["unemp"]);
    assert_error(posterior.marginal_likelihood(), &["80 kept draws"]);
}
