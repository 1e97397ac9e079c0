//! Specs in a forecast evaluation, and the predictive density of every family.
#![cfg(feature = "runs")]

use std::path::{Path, PathBuf};

use macrobayes_data::{Dataset, samples};
use macrobayes_distributions::{Stream, standard_normal};
use macrobayes_mcmc::Sampler;
use macrobayes_models::Model;
use macrobayes_models::analysis::Forecast;
use macrobayes_models::evaluation::{Evaluation, EvaluationBuilder};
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
    let density = |at: &Array2<f64>| {
        forecast.log_scores(Dataset::new([name], first, at.clone()).unwrap()).unwrap().values().exp()
    };
    let edges = Vec::from_iter((0..POINTS).map(|k| grid.slice(s![.., k..=k]).to_owned()));
    let (densities, mut masses, mut worst) =
        (Vec::from_iter(edges.iter().map(density)), Array2::<f64>::zeros((grid.nrows(), 1)), 0.0f64);
    for k in 1..POINTS {
        // Simpson's rule, since trapezoids overstate the wide stretches of a fat tail.
        let middle = density(&(0.5 * (&edges[k - 1] + &edges[k])));
        masses += &((&densities[k - 1] + 4.0 * middle + &densities[k]) / 6.0 * (&edges[k] - &edges[k - 1]));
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
        "model.errors = ['factor-volatility', 'student']\nprior.shrinkage = 'horseshoe'",
        "model.errors = 'outliers'",
    ];
    let varied =
        ["regression", "stochastic-volatility", "bvar", "bvar", "volatility-var"].into_iter().zip(variants);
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
                println!("{family} {change:?}: {gap:.3}");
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

/// Both are the random walk with drift.
#[test]
fn models_of_levels_and_of_growth_share_a_target_through_outputs() {
    let file = saved(
        "levels",
        &samples::us_quarterly().select(["realgdp"]).unwrap().between("1985Q1", "2004Q4").unwrap(),
    );
    let levels = "series = ['y']\ntransforms.y = '100 * log(realgdp)'\n[model]\nlags = 1\n[prior]\ntightness = 1e-5\nown_lags = [1]\n\
                  [forecast.outputs]\ngrowth = '4 * diff(y)'\nlevel = 'raw(realgdp)'";
    let growth = "series = ['growth']\ntransforms.growth = '400 * diff(log(realgdp))'\n[model]\nlags = 0\n[forecast.outputs]\nlevel = 'raw(realgdp)'";
    let specs = [("growth", spec("regression", &file, growth)), ("levels", spec("bvar", &file, levels))];
    let evaluation =
        evaluate(&specs.map(|(name, spec)| (name, spec.set("sampler.draws = 1000").unwrap()))).unwrap();
    let gdp = samples::us_quarterly().between("1985Q1", "2004Q4").unwrap().series("realgdp").unwrap();
    let (gdp, origin) = (gdp.values(), 74);
    let drift = (gdp[origin] / gdp[0]).ln() / origin as f64;
    for model in ["growth", "levels"] {
        let [rate, level] =
            ["growth", "level"].map(|name| evaluation.of(model, name, 4).unwrap().forecasts()[0]);
        assert!((rate.outcome - 400.0 * (gdp[origin + 4] / gdp[origin + 3]).ln()).abs() < 1e-9);
        assert!((level.outcome / gdp[origin + 4] - 1.0).abs() < 1e-12);
        assert!((rate.mean - 400.0 * drift).abs() < 0.25, "{model}: {}", rate.mean);
        assert!(((level.mean / gdp[origin]).ln() - 4.0 * drift).abs() < 0.002, "{model}: {}", level.mean);
    }
    assert!(evaluation.of("growth", "growth", 1).unwrap().has_density());
    assert!(
        evaluation
            .warnings()
            .iter()
            .any(|warning| warning.starts_with("levels: its forecasts have no density"))
    );
}

/// `late` is nearly `early`. Values from row `spoilt` of `late` on are absurd.
fn indicators(first: &str, rows: usize, spoilt: usize) -> Dataset {
    let (rng, mut values) = (&mut Stream::new(0, 0), Array2::zeros((rows, 2)));
    for t in 1..rows {
        values[[t, 0]] = 0.5 * values[[t - 1, 0]] + standard_normal(rng);
        values[[t, 1]] = values[[t, 0]] + 0.1 * standard_normal(rng) + if t < spoilt { 0.0 } else { 50.0 };
    }
    Dataset::new(["early", "late"], first.parse().unwrap(), values).unwrap()
}

#[test]
fn a_late_series_is_nowcast_from_what_was_published() {
    let run = |name: &str, spoilt| {
        let file = saved(name, &indicators("1985Q1", 80, spoilt));
        let specs = SpecEvaluation::new([
            ("own past", spec("regression", &file, "series = ['late']\n[model]\nlags = 1")),
            ("no ragged end", spec("wishart-var", &file, "series = ['late']\n[model]\nlags = 1")),
            (
                "bridge",
                spec("regression", &file, "series = ['late']\n[model]\nlags = 0\nregressors = ['early']"),
            ),
            ("var", spec("bvar", &file, "[model]\nlags = 1")),
        ]);
        let specs = specs.unwrap().publication_lags([("*", 1), ("early", 0)]).unwrap();
        specs.builder().first_origin("2003Q1").horizons([0]).run(&Sampler::new()).unwrap()
    };
    let (plain, spoilt) = (run("published", 80), run("published_spoilt", 78));
    let rmse = |model| plain.of(model, "late", 0).unwrap().rmse();
    assert!(rmse("bridge").max(rmse("var")) < 0.25 && rmse("own past").min(rmse("no ragged end")) > 0.5);
    for (plain, spoilt) in plain.scores().iter().zip(spoilt.scores()) {
        let (a, b) = (plain.forecasts(), spoilt.forecasts());
        assert!(a.len() == 8 && a[6].mean == b[6].mean && a[6].outcome != b[6].outcome, "{}", plain.model());
        assert_ne!(a[7].mean, b[7].mean);
    }
}

#[test]
fn a_monthly_model_nowcasts_quarters_against_a_quarterly_one() {
    let months = indicators("1990M01", 180, 180);
    let means = months
        .values()
        .column(1)
        .exact_chunks(3)
        .into_iter()
        .map(|three| [three.sum() / 3.0])
        .collect::<Vec<_>>();
    let quarters =
        saved("quarters", &Dataset::new(["gdp"], "1990Q1".parse().unwrap(), Array2::from(means)).unwrap());
    let mixed = format!(
        "more = [{{ file = {quarters:?} }}]\nmask.gdp = '2003Q2'\n[model]\nlags = 1\naggregates.gdp = 'average'"
    );
    let mixed = spec("mixed-frequency-var", &saved("months", &months.select(["early"]).unwrap()), &mixed);
    let rmse = |specs: SpecEvaluation, lag| {
        let specs = specs.publication_lags([("gdp", 1), ("early", lag)]).unwrap();
        let evaluation =
            specs.builder().first_origin("2003Q1").horizons([0, 1]).run(&Sampler::new()).unwrap();
        evaluation.of("mixed", "gdp", 0).unwrap().rmse()
    };
    let both = [("quarterly", spec("regression", &quarters, "[model]\nlags = 1")), ("mixed", mixed.clone())];
    let alone = SpecEvaluation::new([("mixed", mixed)]).unwrap().variables(["gdp"]).unwrap();
    let (timely, late) = (rmse(SpecEvaluation::new(both).unwrap(), 0), rmse(alone, 3));
    assert!(timely < 0.25 && late > 2.0 * timely, "{timely} and {late}");
}

#[test]
fn each_window_reads_the_vintage_of_its_time() {
    let (latest, folder) =
        (indicators("1985Q1", 80, 80), Path::new(env!("CARGO_TARGET_TMPDIR")).join("evaluation/vintages"));
    std::fs::create_dir_all(&folder).unwrap();
    // Each comes out in the second month of a quarter, ends with the quarter before, and has that too high by 1.
    let vintage = |rows: usize| {
        let mut values = latest.values().slice(s![..rows, ..]).to_owned();
        values[[rows - 1, 1]] += 1.0;
        Dataset::new(latest.names(), latest.periods()[0], values).unwrap()
    };
    for (rows, month) in [(76, "02"), (77, "05"), (78, "08"), (79, "11")] {
        vintage(rows).save_csv(folder.join(format!("us_2004-{month}.csv"))).unwrap();
    }
    std::fs::write(folder.join("README.txt"), "").unwrap();
    let own = |file: &Path| {
        spec("regression", file, "series = ['y']\ntransforms.y = '2 * late'\n[model]\nlags = 1")
    };
    let file = saved("latest", &latest);
    let specs = SpecEvaluation::new([("ar", own(&file))]).unwrap().vintages(&folder).unwrap();
    assert!(specs.notes().iter().any(|note| note.contains("README.txt")));
    let run = |builder: EvaluationBuilder<'_>| {
        builder
            .last_origin("2004Q2")
            .horizons([0])
            .run(&Sampler::new())
            .unwrap()
            .of("ar", "y", 0)
            .unwrap()
            .forecasts()[1]
    };
    let (against_latest, against_first) = (run(specs.builder()), run(specs.builder().release(1)));
    assert_eq!(against_latest.origin.to_string(), "2004Q2");
    assert!((against_latest.outcome - 2.0 * latest.values()[[77, 1]]).abs() < 1e-12);
    assert!((against_first.outcome - against_latest.outcome - 2.0).abs() < 1e-12);
    let mean_after = |name, data: &Dataset| {
        let model = own(&saved(name, data)).build().unwrap();
        model.sample(&Sampler::new()).unwrap().forecast().unwrap().variable("y").unwrap().mean()[0]
    };
    let (then, revised) = (
        mean_after("then", &vintage(77)),
        mean_after("revised", &latest.between("1985Q1", "2004Q1").unwrap()),
    );
    assert!((against_latest.mean - then).abs() < 0.2 && (then - revised).abs() > 0.6, "{then} and {revised}");

    let fresh = || SpecEvaluation::new([("ar", own(&file))]).unwrap();
    assert_error(fresh().builder().publication_lag("y", 1).run(&Sampler::new()), &["given to the specs"]);
    assert_error(fresh().publication_lags([("lat", 1)]), &["\"lat\"", "late"]);
    assert_error(fresh().variables(["late"]), &["ar has no series or output \"late\""]);
    assert_error(fresh().vintages(folder.parent().unwrap()), &["named by a date"]);
    let other = SpecEvaluation::new([("us", spec("bvar", &saved("unrelated", &us()), ""))]).unwrap();
    assert_error(other.vintages(&folder), &["us: the vintage of 2004M02", "no table in place"]);
}

#[test]
fn a_window_before_a_dummy_s_date_is_without_it() {
    let file = saved("dummies", &us());
    let dated = spec("bvar", &file, "dummies.strike = '2004Q1'\n[model]\nexogenous = ['strike']");
    let evaluation = evaluate(&[("plain", spec("bvar", &file, "")), ("dated", dated)]).unwrap();
    let [plain, dated] = ["plain", "dated"].map(|model| evaluation.of(model, "infl", 1).unwrap().forecasts());
    assert!(plain[..2] == dated[..2] && plain[2] != dated[2]);
}

#[test]
fn a_window_that_ends_in_masked_periods_forecasts_across_them() {
    let file = saved("masked", &us());
    let ar =
        |mask: &str| spec("regression", &file, &format!("series = ['unemp']\n{mask}\n[model]\nlags = 1"));
    let evaluation = evaluate(&[("plain", ar("")), ("masked", ar("mask = '2003Q4..2004Q2'"))]).unwrap();
    let (early, late) =
        (evaluation.of("plain", "unemp", 4).unwrap(), evaluation.of("masked", "unemp", 1).unwrap());
    let (early, late) = (early.forecasts()[0], late.forecasts()[3]);
    assert!(early.outcome == late.outcome && (early.mean - late.mean).abs() < 0.03, "{early:?} and {late:?}");
}
