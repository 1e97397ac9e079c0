//! Bad input gets an error that says what is wrong.

use macrobayes_data::{Dataset, samples};
use macrobayes_distributions::Prior;
use macrobayes_mcmc::Sampler;
use macrobayes_models::regression::Regression;
use macrobayes_models::var::{
    Bvar, Hyperparameter, Instrument, LongRun, Minnesota, Recursive, Redraw, Restrictions, Scenario,
    SteadyStateVar, Svar, VarPrior,
};
use macrobayes_models::vecm::Vecm;
use macrobayes_models::{Generative, Model, ModelError};
use macrobayes_testing::{assert_error, seeded};
use ndarray::{Array2, s};
use proptest::prelude::*;

use super::{dated, known, noise, us, us_posterior};

fn each_family(data: &Dataset, lags: usize) -> [Result<(), ModelError>; 5] {
    let (names, sampler) = (data.names(), Sampler::new().chains(1).draws(3).warm_up(2));
    let svar = (0..names.len())
        .fold(Svar::builder(data).lags(lags), |model, i| model.equation(&names[i], names[..=i].iter().rev()));
    let steady =
        names.iter().fold(SteadyStateVar::builder(data).lags(lags), |model, name| model.mean(name, 0.0, 1.0));
    [
        Bvar::builder(data)
            .lags(lags)
            .build()
            .and_then(|model| model.sample(&sampler)?.forecast(2))
            .map(drop),
        svar.build().and_then(|model| model.sample(&sampler)?.identified()).map(drop),
        steady.build().and_then(|model| model.sample(&sampler)).map(drop),
        Vecm::builder(data).lags(lags).build().and_then(|model| model.sample(&sampler)?.cycles()).map(drop),
        Regression::builder(data, &names[0])
            .regressors(&names[1..])
            .lags(lags)
            .build()
            .and_then(|model| model.sample(&sampler))
            .map(drop),
    ]
}

#[test]
fn bad_data_are_named_by_every_family() {
    let changed = |change: fn(&mut Array2<f64>)| {
        let mut values = noise(30, 3, 0).values().to_owned();
        change(&mut values);
        dated(values)
    };
    let cases: [(Dataset, &[&str]); 4] = [
        (changed(|y| y[[6, 1]] = f64::NAN), &["\"b\"", "2001Q3"]),
        (changed(|y| y.column_mut(0).fill(4.0)), &["\"a\" is constant"]),
        (
            changed(|y| y.rows_mut().into_iter().for_each(|mut row| row[2] = 1.0 + 0.3 * row[1])),
            &["\"c\" is collinear"],
        ),
        (noise(3, 3, 0), &["3 rows", "needs 4"]),
    ];
    for (data, phrases) in cases {
        each_family(&data, 2).into_iter().for_each(|outcome| assert_error(outcome, phrases));
    }
    assert_error(
        Bvar::builder(noise(10, 3, 0)).lags(2).prior(VarPrior::flat()).build(),
        &["10 rows", "needs 12"],
    );
    assert!(Bvar::builder(noise(12, 3, 0)).lags(2).prior(VarPrior::flat()).build().is_ok());
    let oil = Dataset::new(["oil"], us().periods()[0], noise(193, 1, 0).values().to_owned()).unwrap();
    assert_error(
        Bvar::builder(us()).exogenous(oil).least_squares().unwrap().forecast(2),
        &["\"oil\"", "2008Q2"],
    );
}

#[test]
fn priors_that_do_not_fit_are_refused() {
    let model = || Bvar::builder(us());
    assert_error(model().exclude("infl", "unemp").build(), &["independent"]);
    assert_error(
        model().prior(Minnesota::default().sum_of_coefficients(1.0).independent(0.5)).build(),
        &["conjugate"],
    );
    assert_error(model().prior(Minnesota::default().scales(&[1.0])).build(), &["prior scales", "[3]"]);
    assert_error(model().prior(Minnesota::default().tightness(f64::NAN)).build(), &["positive"]);
    assert_error(model().volatility_from("2020Q1").build(), &["2007Q4", "2020Q1"]);
    let estimated =
        || Minnesota::default().hyperprior(Hyperparameter::Decay, Prior::gamma(1.0, 0.5).unwrap());
    assert_error(model().prior(estimated().independent(0.5)).build(), &["hyperparameters"]);
    let flat = model().prior(VarPrior::flat()).build().unwrap();
    assert_error(flat.marginal_likelihood(), &["improper"]);
    assert_error(flat.draw_prior(&mut macrobayes_distributions::Stream::new(0, 0)), &["improper"]);
    assert_error(
        flat.posterior(Sampler::new().draws(2).run(&model().lags(2).build().unwrap()).unwrap().into_draws()),
        &["another model"],
    );
    assert_error(SteadyStateVar::builder(us()).mean("infl", 2.0, 1.0).build(), &["\"unemp\" has none"]);
    let both = ["infl", "unemp"];
    let svar =
        Svar::builder(us()).equation("one", both).equation("two", both).equation("three", ["tbilrate"]);
    assert_error(svar.build(), &["not identified", "4 of the 5"]);
}

#[test]
fn explosive_data_cannot_be_made_stationary() {
    let data =
        dated(Array2::from_shape_fn((80, 1), |(t, _)| 1.1f64.powi(t as i32)) + noise(80, 1, 0).values());
    assert_error(Bvar::builder(&data).stable().build().unwrap().sample(&Sampler::new()), &["stationary"]);
    assert_error(
        Regression::builder(&data, "a").lags(1).stationary().build().unwrap().sample(&Sampler::new()),
        &["stationary"],
    );
    let shocks = Bvar::builder(&data).least_squares().unwrap().identify(&LongRun).unwrap();
    assert!(shocks.warnings()[0].contains("explosive"));
    assert_error(
        Vecm::builder(samples::danish_money()).build().unwrap().johansen().unwrap().identify(&LongRun),
        &["unit root"],
    );
}

#[test]
fn restrictions_that_cannot_hold_are_explained() {
    let (posterior, up) = (us_posterior(), || Restrictions::new().positive("policy", "tbilrate", 0..=2));
    let identify = |restrictions: Restrictions| posterior.identify(&restrictions);
    assert_error(
        identify(up().negative("policy", "tbilrate", 2..=4)),
        &["horizon 2", "positive and negative"],
    );
    assert_error(identify(up().zero("policy", "infl", 0..=2)), &["3 zeros", "room for 2"]);
    assert_error(identify(up().zero("other", "infl", 0..=0)), &["\"other\" needs a sign"]);
    assert_error(identify(up().positive("policy", "gdp", 0..=0)), &["no variable \"gdp\""]);
    assert_error(identify(up().positive_shock("policy", "1950Q1")), &["1960Q3", "1950Q1"]);
    assert_error(identify(up().zero("policy", "infl", 0..=0).redraw(Redraw::Rotation)), &["Redraw::Both"]);
    let zigzag = up()
        .negative("policy", "tbilrate", 3..=3)
        .positive("policy", "tbilrate", 4..=4)
        .negative("policy", "tbilrate", 5..=5)
        .tries(50);
    for redraw in [Redraw::Both, Redraw::Rotation] {
        assert_error(
            identify(zigzag.clone().redraw(redraw)),
            &["hardly ever", "100000 rotations", "%: the response of \"tbilrate\""],
        );
    }
    let late = samples::us_quarterly().between("2007Q1", "2009Q3").unwrap().series("m1").unwrap();
    assert_error(posterior.identify(&Instrument::new("policy", late, "tbilrate")), &["4 values"]);
}

#[test]
fn conditions_that_cannot_hold_are_explained() {
    let (posterior, held) = (known(10), || Scenario::new(3).path("a", &[1.0, 2.0]));
    assert_error(
        posterior.conditional_forecast(&held().range("a", "2003Q2", 2.5, 3.0)),
        &["\"a\" in 2003Q2", "at least 2.5", "at most 2"],
    );
    assert_error(posterior.conditional_forecast(&held().value("b", "2004Q1", 0.0)), &["2003Q3", "2004Q1"]);
    assert_error(posterior.conditional_forecast(&held().path("b", &[0.0; 4])), &["horizon"]);
    assert_error(posterior.conditional_forecast(&held().value("b", "2003Q1", f64::NAN)), &["numbers"]);
    let shocks = posterior.identify(&Recursive).unwrap();
    assert_error(shocks.conditional_forecast(&held(), ["c"]), &["cannot move \"a\" in 2003Q1"]);
    assert_error(
        shocks.conditional_forecast(&held().path("b", &[0.0]), ["a"]),
        &["cannot move \"b\" in 2003Q1"],
    );
    assert_error(shocks.impulse_responses(3).unwrap().scaled("c", "a", 1.0), &["not zero"]);
}

#[test]
fn a_run_too_large_for_memory_is_refused_at_the_start() {
    let model = Bvar::builder(noise(60, 40, 0)).lags(4).build().unwrap();
    // Each chain alone could be allocated.
    assert_error(model.sample(&Sampler::new().chains(1000).draws(20_000)), &["1161.6 GB", "keep fewer"]);
}

proptest! {
    #![proptest_config(seeded(150))]

    /// The outcome is not the point: none may panic, and ordinary data must work.
    #[test]
    fn no_data_panic(rows in 1..30usize, columns in 1..4usize, lags in 0..4usize, power in -200..200, odd in 0..8usize, seed: u64) {
        let mut values = noise(rows, columns, seed).values().to_owned();
        match odd {
            0 => values *= 10f64.powi(power),
            1 => values[[rows / 2, 0]] = 10f64.powi(power),
            2 => values.slice_mut(s![1.., 0]).fill(0.0),
            3 => values.column_mut(0).iter_mut().enumerate().for_each(|(t, x)| *x = t as f64),
            _ => {}
        }
        for outcome in each_family(&dated(values), lags) {
            prop_assert!(outcome.is_ok() || odd < 4 || lags == 0 || rows < 15, "{outcome:?}");
        }
    }
}
