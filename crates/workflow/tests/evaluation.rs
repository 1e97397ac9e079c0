//! Specs in a forecast evaluation, and the predictive density of every family.
#![cfg(feature = "runs")]

use std::path::{Path, PathBuf};

use macrobayes_data::{Dataset, samples};
use macrobayes_mcmc::Sampler;
use macrobayes_models::Model;
use macrobayes_models::analysis::Forecast;
use macrobayes_models::evaluation::Evaluation;
use macrobayes_models::var::Bvar;
use macrobayes_testing::assert_error;
use macrobayes_workflow::{Spec, SpecEvaluation, Starter, WorkflowError};
use ndarray::{Array2, s};

fn us() -> Dataset {
    samples::us_quarterly()
        .select(["infl", "unemp", "tbilrate"])
        .unwrap()
        .between("1985Q1", "2004Q4")
        .unwrap()
}

fn saved(name: &str, data: &Dataset) -> PathBuf {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("evaluation");
    std::fs::create_dir_all(&folder).unwrap();
    let path = folder.join(name).with_extension("csv");
    data.save_csv(&path).map(|()| path).unwrap()
}

fn spec(family: &str, file: &Path, rest: &str) -> Spec {
    let sampler = "sampler = { chains = 1, draws = 200 }";
    Spec::parse(&format!("family = {family:?}\n{sampler}\n[data]\nfile = {file:?}\n{rest}")).unwrap()
}

fn evaluate(specs: &[(&str, Spec)]) -> Result<Evaluation, WorkflowError> {
    Ok(SpecEvaluation::new(specs.iter().cloned())?.builder().first_origin("2003Q3").run(&Sampler::new())?)
}

#[test]
fn later_data_reach_no_window_through_a_transform_a_prior_a_regressor_or_a_condition() {
    let run = |name: &str, factor: f64| {
        let mut values = us().values().to_owned();
        // From 2004Q2 on.
        values.slice_mut(s![77.., ..]).mapv_inplace(|x| factor * x);
        let file = saved(name, &Dataset::new(us().names(), us().periods()[0], values).unwrap());
        let fitted = "transforms = { infl = 'standardise(infl)', unemp = 'detrend(unemp)', tbilrate = 'demean(tbilrate)' }";
        let condition = format!("[forecast]\nconditions = [{{ series = 'unemp', path = [{factor}] }}]");
        let lagged = "series = ['infl']\ntransforms = { x = 'lag(standardise(unemp), 4)' }\n[model]\nregressors = ['x']";
        let specs = [
            ("var", spec("bvar", &file, &format!("{fitted}\n{condition}"))),
            ("regression", spec("regression", &file, lagged)),
        ];
        evaluate(&specs).unwrap()
    };
    let (plain, changed) = (run("plain", 1.0), run("changed", 30.0));
    for (plain, changed) in
        plain.scores().iter().zip(changed.scores()).filter(|(plain, _)| plain.horizon() == 1)
    {
        let (a, b) = (plain.forecasts(), changed.forecasts());
        assert!(
            a[..2] == b[..2]
                && a[2].mean == b[2].mean
                && a[2].outcome != b[2].outcome
                && a[3].mean != b[3].mean
        );
        assert_eq!(a[0].outcome, us().values()[[75, 0]]);
    }
    let [a, b] =
        [&plain, &changed].map(|evaluation| evaluation.of("regression", "infl", 4).unwrap().forecasts()[1]);
    assert!(a.mean == b.mean && a.outcome != b.outcome);
}

#[test]
fn a_spec_gives_the_scores_of_the_same_model_in_rust_whatever_its_units() {
    let (file, sampler) = (saved("same", &us()), Sampler::new().chains(1).draws(200));
    let plain = spec("bvar", &file, "[model]\nlags = 2");
    let specs = SpecEvaluation::new([
        ("spec", plain.clone()),
        ("scaled", plain.set("data.transforms.infl = '100 * infl'").unwrap()),
    ])
    .unwrap();
    let builder = specs.builder().first_origin("2003Q3").rolling(50);
    let builder = builder
        .model("rust", |window| window.sample(&Bvar::builder(window.data()).lags(2).build()?)?.forecast(4));
    for group in builder.run(&sampler).unwrap().scores().chunks(3) {
        assert_eq!(group[0].forecasts(), group[2].forecasts());
        assert!(
            (group[0].log_score() - group[1].log_score()).abs() < 1e-6
                && (group[0].crps() - group[1].crps()).abs() < 1e-6
        );
    }
}

#[test]
fn a_model_files_own_sample_options_apply_within_each_window() {
    let file = saved("options", &us());
    let dsge = |options: &str, rest: &str| {
        let text = format!(
            "var unemp; varexo e; parameters rho; rho = 0.5; model(linear); unemp = rho * unemp(-1) + e; end; \
             shocks; var e = 0.04; end; estimated_params; rho, beta_pdf, 0.7, 0.1; end; varobs unemp; estimation({options});"
        );
        spec("dsge", &file, &format!("{rest}\n[model]\ntext = {text:?}"))
    };
    let specs = [
        ("file", dsge("first_obs=9, prefilter=1", "")),
        ("spec", dsge("first_obs=1", "transforms.unemp = 'demean(unemp)'")),
    ];
    let specs = SpecEvaluation::new(specs).unwrap();
    let evaluation =
        specs.builder().first_origin("2004Q2").rolling(20).horizons([1]).run(&Sampler::new()).unwrap();
    let [file, spec] = [0, 1].map(|m| evaluation.scores()[m].forecasts());
    assert!(
        file.iter()
            .zip(spec)
            .all(|(a, b)| (a.mean - b.mean).abs() < 0.01 && (a.mean - a.outcome).abs() < 0.3),
        "{file:?} {spec:?}"
    );
}

#[test]
fn a_model_files_trend_goes_on_through_rolling_windows() {
    let line = Array2::from_shape_fn((80, 1), |(t, _)| 0.5 * (t + 1) as f64 + 0.1 * (t as f64).sin());
    let file = saved("trend", &Dataset::new(["y"], us().periods()[0], line).unwrap());
    let text = "var y; varexo e; model(linear); y = e; end; varobs y; observation_trends; y (0.5); end; \
                estimated_params; stderr e, inv_gamma_pdf, 0.1, 1; end; estimation(first_obs=5);";
    let specs =
        SpecEvaluation::new([("trend", spec("dsge", &file, &format!("[model]\ntext = {text:?}")))]).unwrap();
    for builder in [specs.builder(), specs.builder().rolling(20)] {
        let evaluation = builder.first_origin("2004Q2").horizons([1]).run(&Sampler::new()).unwrap();
        let means = Vec::from_iter(evaluation.scores()[0].forecasts().iter().map(|one| one.mean));
        assert!((means[0] - 39.5).abs() < 1e-9 && (means[1] - 40.0).abs() < 1e-9, "{means:?}");
    }
}

#[test]
fn specs_that_cannot_be_compared_are_refused() {
    let file = saved("refused", &us());
    let against = |family: &str, rest: &str| {
        evaluate(&[("var", spec("bvar", &file, "")), ("other", spec(family, &file, rest))])
    };
    assert_error(evaluate(&[]), &["no spec"]);
    assert_error(against("bvar", "lags = 2"), &["other: ", "lags"]);
    assert_error(
        against("bvar", "transforms = { unemp = 'log(unemp)' }"),
        &["\"other\"", "\"unemp\" is another series"],
    );
    assert_error(
        against("regression", "series = ['y']\ntransforms = { y = 'infl' }"),
        &["no series of the same name"],
    );
    assert_error(
        against("regression", "series = ['infl']\n[model]\nregressors = ['unemp']"),
        &["\"unemp\" in 2003Q4", "not known at the origin"],
    );
}

/// The largest gap between the distribution function of the draws and the integral of the density.
fn distance(forecast: &Forecast) -> f64 {
    const POINTS: usize = 21;
    let history = forecast.history();
    let name = history.names().iter().rfind(|name| forecast.names().contains(name)).unwrap();
    let (path, first) =
        (forecast.variable(name).unwrap(), history.periods()[history.periods().len() - 1].offset(1));
    let grid = path.quantiles(&Vec::from_iter((0..POINTS).map(|k| 0.02 + 0.048 * k as f64))).unwrap();
    let density = |k: usize| {
        let outcomes = Dataset::new([name], first, grid.slice(s![.., k..=k]).to_owned()).unwrap();
        forecast.log_scores(outcomes).unwrap().values().exp()
    };
    let (densities, mut masses, mut worst) =
        (Vec::from_iter((0..POINTS).map(density)), Array2::<f64>::zeros((grid.nrows(), 1)), 0.0f64);
    for k in 1..POINTS {
        masses += &(0.5
            * (&densities[k - 1] + &densities[k])
            * (&grid.slice(s![.., k..=k]) - &grid.slice(s![.., k - 1..k])));
        worst = masses.fold(worst, |worst, mass| worst.max((mass - 0.048 * k as f64).abs()));
    }
    worst
}

/// An error of a fifth in the standard deviation makes a distance of about 0.09; the noise of
/// 1,000 draws, about 0.03.
#[test]
fn every_family_is_evaluated_and_its_density_is_that_of_its_draws() {
    let wide = samples::us_panel().between("1998M01", "2004M12").unwrap();
    let (narrow, wide) = (saved("narrow", &us()), saved("wide", &wide.select(&wide.names()[..6]).unwrap()));
    let variants = [
        "model = { lags = 1, student_errors = 3, autoregressive_errors = { order = 1, prior_sd = 0.5 } }\n\
         prior.normal = { mean = [0, 0], sd = [1, 9], variance = 'inverse_gamma_variance(2, 2)' }",
        "model.student_errors = 'gamma(3, 0.3, 2, inf)'",
        "model.volatility_from = '2004Q1'",
    ];
    let varied = ["regression", "stochastic-volatility", "bvar"].into_iter().zip(variants);
    let (mut without_density, mut without_forecast) = (Vec::new(), Vec::new());
    for (family, change) in Spec::families().map(|(family, _)| (family, "")).chain(varied) {
        let (file, origin) = if family == "favar" { (&wide, "2004M11") } else { (&narrow, "2004Q3") };
        let spec =
            Spec::parse(&Starter::new(family).data(file).to_toml().unwrap()).unwrap().set(change).unwrap();
        // That one weighs its two regions by their marginal likelihoods.
        let count = if family == "dsge-indeterminacy" { 300 } else { 20 };
        let spec =
            spec.set(&format!("sampler = {{ chains = 1, draws = {count}, warm_up = {count} }}")).unwrap();
        let specs = SpecEvaluation::new([(family, spec.clone())]).unwrap();
        match specs.builder().first_origin(origin).horizons([1]).run(&Sampler::new()) {
            Ok(scored) if scored.scores()[0].has_density() => {
                let model = spec.set("forecast.horizon = 3\nsampler.draws = 1000").unwrap().build().unwrap();
                let gap = distance(&model.sample(&model.sampler()).unwrap().forecast().unwrap());
                assert!(gap < 0.07, "{family} {change}: {gap}");
            }
            Ok(_) => without_density.push(family),
            Err(error) if error.to_string().ends_with("has no forecast") => without_forecast.push(family),
            Err(error) => panic!("{error}"),
        }
    }
    assert_eq!(without_density, ["dsge-indeterminacy", "dsge-nonlinear"]);
    assert_eq!(without_forecast, ["nonlinear-regression", "conditional-capm"]);
}
