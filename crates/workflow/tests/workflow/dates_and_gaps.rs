//! Masks and dummies in a spec, and gaps in each family that draws them.

use macrobayes_data::{Dataset, samples};
use macrobayes_distributions::{Stream, standard_normal};
use macrobayes_models::capability::{Analysable, AnalysisSettings};
use macrobayes_models::forecasting::Outputs;
use macrobayes_models::{Model, Posterior};
use macrobayes_testing::{assert_close, assert_error};
use macrobayes_workflow::{Estimate, Spec, SpecModel, WorkflowError};
use ndarray::{Array2, Axis, array};

/// Quarterly from 2000 to 2019: a persistent `a`, and `b`, which is nearly the same. Both rise at the end.
fn twins() -> Dataset {
    let (rng, mut values) = (&mut Stream::new(0, 0), Array2::zeros((80, 2)));
    for t in 1..80 {
        let shock = if t >= 77 { 1.1 } else { standard_normal(rng) };
        values[[t, 0]] = 0.9 * values[[t - 1, 0]] + shock;
        values[[t, 1]] = 0.9 * values[[t - 1, 1]] + shock + 0.2 * standard_normal(rng);
    }
    Dataset::new(["a", "b"], "2000Q1".parse().unwrap(), values).unwrap()
}

fn build(family: &str, data: Dataset, keys: &str) -> Result<SpecModel, WorkflowError> {
    let sampler = "sampler = { chains = 1, warm_up = 100, draws = 200 }";
    Spec::parse(&format!("family = '{family}'\n{sampler}\n{keys}"))?.with_data(data)?.build()
}

fn estimate(family: &str, data: Dataset, keys: &str) -> Estimate {
    let model = build(family, data, keys).unwrap_or_else(|error| panic!("{family}: {error}"));
    model.sample(&model.sampler()).unwrap()
}

const EQUATIONS: &str = "equations = { first = ['a'], second = ['a', 'b'] }";

/// `a` shows where the masked `b` went. A forecast from its last known value would be far too low.
#[test]
fn each_var_forecasts_from_its_draws_of_a_masked_value() {
    let mut spoilt = twins().values().to_owned();
    [0, 40, 77, 78, 79].into_iter().for_each(|t| spoilt[[t, 1]] = 1e3);
    let spoilt = Dataset::new(["a", "b"], twins().periods()[0], spoilt).unwrap();
    for (family, model) in [
        (
            "bvar",
            "stable = true\nvolatility_from = '2010Q1'\n[prior]\nhyperpriors = { tightness = 'gamma(0.2, 0.1)' }",
        ),
        ("steady-state-var", "[prior]\nsteady_state = { a = [0, 1], b = [0, 1] }"),
        ("svar", EQUATIONS),
        ("vecm", "lags = 1"),
        ("switching-var", ""),
        ("switching-svar", EQUATIONS),
        ("switching-mean", "[prior]\ntightness = 0.1\nmeans = { a = [0, 0.1], b = [0, 0.1] }"),
        ("threshold-var", "variable = 'a'\ndelays = [1, 2]"),
        ("smooth-transition-var", "variable = 'a'"),
    ] {
        let keys = format!(
            "[data]\nfrom = '2000Q1'\nto = '2019Q4'\nmask.b = ['2000Q1', '2010Q1', '2019Q2..']\n[model]\n{model}"
        );
        let found = estimate(family, spoilt.clone(), &keys);
        let forecast = found.forecast().unwrap();
        assert!(forecast.history().values()[[79, 1]].is_nan(), "{family}");
        let complete = estimate(family, twins(), &format!("[model]\n{model}")).forecast().unwrap();
        let [next, usual] = [forecast, complete].map(|forecast| forecast.variable("b").unwrap().median()[0]);
        assert!((next - usual).abs() < 0.6, "{family}: {next} and {usual}");

        // A scenario takes another way, which must start from the same draws.
        let mut settings = AnalysisSettings::default();
        settings.outputs = Outputs::new().output("last", "lag(b, 1)").unwrap();
        let paths = found.capabilities().forecast(&settings).unwrap();
        let [last, again] = ["last", "b"].map(|name| paths.variable(name).unwrap().median()[0]);
        let is_near = (last - twins().values()[[79, 1]]).abs() < 0.8 && (again - next).abs() < 0.5;
        assert!(is_near, "{family}: {last} and {again}");
        assert!(paths.select(["last"]).unwrap().draws().std_axis(Axis(0), 1.0)[[0, 0]] > 0.1, "{family}");

        let files = found.report().files().unwrap();
        assert!(files.iter().any(|(name, _)| name == "tables/completed_data.csv"), "{family}");
        assert!(files.iter().all(|(_, text)| !text.contains("is left out")), "{family}");
    }
}

#[test]
fn a_mask_hides_the_response_but_no_regressor_and_counts_in_no_moment() {
    let keys = "[data]\nseries = ['y']\nmask = ['2005Q1..2005Q3', '2010']\ntransforms.y = 'demean(b)'\n\
                [model]\nlags = 1\nregressors = ['a']";
    for family in ["regression", "switching-regression"] {
        let found = estimate(family, twins(), keys);
        let values = found.model().data().values();
        let gaps = Vec::from_iter(values.indexed_iter().filter(|(_, x)| x.is_nan()).map(|(cell, _)| cell));
        assert_eq!(gaps, [20, 21, 22, 40, 41, 42, 43].map(|t| (t, 0)));
        assert!(values.column(0).iter().filter(|x| !x.is_nan()).sum::<f64>().abs() < 1e-9);
        let shift = twins().values()[[0, 1]] - values[[0, 0]];
        let mut settings = AnalysisSettings::default();
        (settings.forecast_horizon, settings.outputs) =
            (1, Outputs::new().output("then", "lag(y, 39)").unwrap());
        let alone = estimate(family, twins(), &keys.replace("regressors = ['a']", ""));
        let then = alone.capabilities().forecast(&settings).unwrap().variable("then").unwrap().mean()[0];
        assert!((then - alone.draws().mean("missing[2010Q2, y]").unwrap()).abs() < 0.05, "{family}: {then}");
        let drawn = found.draws().mean("missing[2010Q2, y]").unwrap();
        assert!((drawn + shift - twins().values()[[41, 1]]).abs() < 1.0, "{family}: {drawn}");
    }
}

#[test]
fn dummies_are_regressors_that_reach_into_the_forecast() {
    let keys = "[data]\nseries = ['y']\ndummies = { strike = '2005Q2', later = '2015Q1..', planned = ['2001Q1', '2020Q2'] }\n\
                transforms.y = 'b - a + 10 * strike + 5 * later - 7 * planned'\n\
                [model]\nregressors = ['strike', 'later', 'planned']\n[forecast]\nhorizon = 3";
    let found = estimate("regression", twins(), keys);
    assert_eq!(found.model().data().periods().len(), 80);
    assert!((found.draws().mean("coefficient[strike]").unwrap() - 10.0).abs() < 1.5);
    assert_close(
        &found.forecast().unwrap().variable("y").unwrap().mean(),
        &array![5.0, -2.0, 5.0],
        0.3,
        "forecast",
    );
    let var = build("bvar", twins(), "data.dummies.strike = '2005Q2'\nmodel.exogenous = ['strike']").unwrap();
    assert_eq!(var.data().names(), ["a", "b"]);
}

#[test]
fn mixed_frequencies_take_a_mask_hyperpriors_stability_and_scaled_errors() {
    let spec = "family = 'mixed-frequency-var'\nsampler = { chains = 1, warm_up = 30, draws = 60 }\n\
                data = { series = ['unemployment'], from = '2010M01', to = '2022M12', mask = ['2021Q2'], transforms.y = '100 * log(gdp)' }\n\
                model = { lags = 2, aggregates.y = 'average', stable = true, volatility_from = '2020M03' }\n\
                prior.hyperpriors = { tightness = 'gamma(0.2, 0.1)' }";
    let spec = Spec::parse(spec)
        .unwrap()
        .with_data(samples::us_monthly())
        .unwrap()
        .with_data(samples::us_gdp())
        .unwrap();
    let model = spec.build().unwrap();
    assert!(model.data().between("2021M04", "2021M06").unwrap().values().iter().all(|x| x.is_nan()));
    let found = model.sample(&model.sampler()).unwrap();
    assert!(found.draws().mean("volatility[2020M04]").unwrap() > 10.0 && found.prior("tightness").is_some());
}

#[test]
fn mistaken_dates_are_named() {
    let with = |keys: &str| build("bvar", twins(), keys);
    assert_error(with("data.mask = ['2005Q5']"), &["`data.mask`", "2005Q5"]);
    assert_error(with("data.mask = '2006Q1..2005Q1'"), &["ends before it begins"]);
    assert_error(with("data.mask = '..'"), &["must be dates"]);
    assert_error(with("data.mask.c = '2005Q1'"), &["`data.mask.c`", "no series of the model"]);
    assert_error(with("data.dummies.a = '2005Q1'"), &["`data.dummies.a`", "name of a series"]);
    assert_error(with("data = { dummies.d = '2005Q1', transforms.d = 'a' }"), &["name of a dummy"]);
    assert!(with("data.mask = '2030Q1'").unwrap().warnings()[0].contains("outside the sample"));
}
