//! Forecast evaluation against closed forms, and what each window may see.

use std::f64::consts::PI;
use std::sync::Mutex;

use macrobayes_data::{Dataset, samples};
use macrobayes_distributions::functions::{beta_cdf, ln_gamma, normal_cdf, normal_quantile};
use macrobayes_distributions::{Stream, standard_normal};
use macrobayes_mcmc::{Cancellation, Sampler};
use macrobayes_models::analysis::Forecast;
use macrobayes_models::evaluation::{Evaluation, EvaluationBuilder, ScoredForecast, Window};
use macrobayes_models::regression::Regression;
use macrobayes_models::var::{Bvar, Minnesota, ReducedForm, Scenario, VarPosterior};
use macrobayes_models::{Model, ModelError};
use macrobayes_testing::assert_error;
use ndarray::{Array2, Array3, array, s};

type Found = Result<Forecast, ModelError>;

fn us() -> Dataset {
    samples::us_quarterly().select(["infl", "unemp"]).unwrap().between("1985Q1", "2004Q4").unwrap()
}

fn late<'a>(data: &Dataset) -> EvaluationBuilder<'a> {
    Evaluation::builder(data).first_origin("2002Q4")
}

fn sampler() -> Sampler {
    Sampler::new().chains(2).draws(1000)
}

fn var(data: &Dataset, window: &Window) -> Found {
    Bvar::builder(data).lags(2).build()?.sample(window.sampler())?.forecast(window.horizon())
}

fn changed(data: &Dataset, change: impl Fn(usize, f64) -> f64) -> Dataset {
    let values = Array2::from_shape_fn(data.values().dim(), |at| change(at.0, data.values()[at]));
    Dataset::new(data.names(), data.periods()[0], values).unwrap()
}

fn numbers(one: &ScoredForecast) -> [f64; 5] {
    [one.mean, one.median, one.log_score, one.crps, one.pit]
}

#[track_caller]
fn assert_near(found: [f64; 5], exact: [f64; 5], tolerances: [f64; 5]) {
    assert!((0..5).all(|i| (found[i] - exact[i]).abs() <= tolerances[i]), "{found:?} is not {exact:?}");
}

/// The CRPS is that of Gneiting and Raftery (2007).
fn of_normal(mean: f64, sd: f64, outcome: f64) -> [f64; 5] {
    let z = (outcome - mean) / sd;
    let (density, pit) = ((-0.5 * z * z).exp() / (2.0 * PI).sqrt(), normal_cdf(z));
    [mean, mean, (density / sd).ln(), sd * (z * (2.0 * pit - 1.0) + 2.0 * density - PI.sqrt().recip()), pit]
}

/// By quadrature of its definition.
fn crps_of(cdf: impl Fn(f64) -> f64, x: f64) -> f64 {
    let gaps = (0..1000).map(|k| 0.02 * (f64::from(k) + 0.5));
    gaps.map(|gap| 0.02 * (cdf(x - gap).powi(2) + (1.0 - cdf(x + gap)).powi(2))).sum()
}

fn of_student(centre: f64, scale: f64, nu: f64, outcome: f64) -> [f64; 5] {
    let z = (outcome - centre) / scale;
    let cdf = |z: f64| 0.5 + 0.5 * z.signum() * beta_cdf(0.5, 0.5 * nu, z * z / (nu + z * z));
    let constant = ln_gamma(0.5 * (nu + 1.0)) - ln_gamma(0.5 * nu) - 0.5 * (nu * PI).ln() - scale.ln();
    [centre, centre, constant - 0.5 * (nu + 1.0) * (z * z / nu).ln_1p(), scale * crps_of(cdf, z), cdf(z)]
}

#[test]
fn draws_alone_are_scored_as_their_law_is() {
    let quantiles = |window: &Window| {
        let draws = Array3::from_shape_fn((4000, 4, 2), |(k, h, _)| {
            3.0 + (1 + h) as f64 * normal_quantile((k as f64 + 0.5) / 4000.0)
        });
        Forecast::new(window.data(), draws)
    };
    let point = |window: &Window| Forecast::new(window.data(), Array3::from_elem((1, 4, 2), 3.0));
    let evaluation = late(&us()).model("normal", quantiles).model("point", point).run(&sampler()).unwrap();
    for h in [1, 4] {
        let [normal, point] = ["normal", "point"].map(|model| evaluation.of(model, "infl", h).unwrap());
        let outcomes = us().values().slice(s![71 + h.., 0]).to_owned();
        assert_eq!(Vec::from_iter(normal.forecasts().iter().map(|one| one.outcome)), outcomes.to_vec());
        normal.forecasts().iter().for_each(|one| {
            assert_near(numbers(one), of_normal(3.0, h as f64, one.outcome), [1e-9, 1e-9, 1e-3, 1e-4, 2e-4])
        });
        let errors = outcomes - 3.0;
        let inside = errors.mapv(|error| f64::from(error.abs() < 0.6745 * h as f64)).mean().unwrap();
        assert_eq!(normal.coverage(0.5).unwrap(), inside);
        assert!((point.rmse() - errors.pow2().mean().unwrap().sqrt()).abs() < 1e-12);
        assert!((point.crps() - errors.abs().mean().unwrap()).abs() < 1e-12);
        assert!(point.log_score().is_nan() && point.coverage(0.9).unwrap().is_nan() && !normal.has_density());
    }
    assert!(
        matches!(evaluation.warnings(), [only] if only.starts_with("normal: its forecasts have no density"))
    );
}

/// Its density is exact at any horizon, and a calibrated forecast covers as often as it says.
#[test]
fn the_true_var_has_the_scores_of_its_normal_law() {
    let (transition, root) = (array![[0.8, 0.3], [-0.2, 0.5]], array![[1.0, 0.0], [0.6, 0.5]]);
    let (mut values, rng) = (Array2::zeros((420, 2)), &mut Stream::new(1, 0));
    for t in 1..420 {
        let next = transition.dot(&values.row(t - 1))
            + root.dot(&array![standard_normal(rng), standard_normal(rng)]);
        values.row_mut(t).assign(&next);
    }
    let form = ReducedForm::new(1, array![[0.8, -0.2], [0.3, 0.5], [0.0, 0.0]], root.dot(&root.t())).unwrap();
    let known = |window: &Window| VarPosterior::known(window.data(), form.clone());
    let truth = |window: &Window| known(window)?.with_analysis_draws(40).forecast(3);
    let evaluation = Evaluation::builder(&values)
        .first_origin(20)
        .horizons([3, 1])
        .model("true", truth)
        .run(&sampler())
        .unwrap();
    let (mut power, mut variance) = (Array2::eye(2), 0.0);
    for h in 1..=3 {
        variance += power.dot(&root).row(1).pow2().sum();
        power = transition.dot(&power);
        for (t, one) in
            evaluation.of("true", "y2", h).iter().flat_map(|scores| scores.forecasts()).enumerate()
        {
            let exact =
                of_normal(power.row(1).dot(&values.row(19 + t)), variance.sqrt(), values[[19 + t + h, 1]]);
            assert_near(numbers(one), exact, [1e-9; 5]);
        }
    }
    let scores = evaluation.of("true", "y1", 1).unwrap();
    for p in [0.5, 0.68, 0.9] {
        assert!((scores.coverage(p).unwrap() - p).abs() < 4.5 * (p * (1.0 - p) / 400.0).sqrt());
    }
    assert!(scores.forecasts().len() == 400 && scores.has_density() && evaluation.warnings().is_empty());
}

#[test]
fn a_skewed_mixture_has_the_scores_of_its_definition() {
    let laws = [(1.0, 0.5), (2.0, 1.0), (9.0, 3.0)];
    let mixed = |window: &Window| {
        let means = Array3::from_shape_fn((3, 4, 2), |(k, ..)| laws[k].0);
        let variances = Array3::from_shape_fn((3, 4, 2), |(k, ..)| laws[k].1 * laws[k].1);
        Forecast::new(window.data(), means.clone())?.with_normals(means, variances)
    };
    let cdf = |x: f64| laws.iter().map(|(mean, sd)| normal_cdf((x - mean) / sd)).sum::<f64>() / 3.0;
    let evaluation = late(&us()).model("mixed", mixed).run(&sampler()).unwrap();
    for one in evaluation.of("mixed", "infl", 4).unwrap().forecasts() {
        let (y, density) = (one.outcome, (cdf(one.outcome + 1e-5) - cdf(one.outcome - 1e-5)) / 2e-5);
        assert_near(
            numbers(one),
            [4.0, one.median, density.ln(), crps_of(cdf, y), cdf(y)],
            [1e-9, 0.0, 1e-6, 1e-4, 1e-9],
        );
        assert!((cdf(one.median) - 0.5).abs() < 1e-9);
    }
}

#[test]
fn estimated_models_have_the_scores_of_their_student_laws() {
    let (data, rows) = (us(), 20);
    let regression = |window: &Window| {
        window.sample(&Regression::builder(window.data(), "infl").lags(1).build()?)?.forecast(4)
    };
    let builder = late(&data).rolling(rows + 1).model("ar", regression).model("walk", Window::random_walk);
    let evaluation = builder.benchmark("walk").run(&Sampler::new()).unwrap();
    assert!(evaluation.models() == ["walk", "ar"] && evaluation.variables() == ["infl"]);
    for (t, one) in (71..).zip(evaluation.of("ar", "infl", 1).unwrap().forecasts()) {
        let [x, y] =
            [t - rows, t - rows + 1].map(|first| data.values().slice(s![first..first + rows, 0]).to_owned());
        let (last, n) = (y[rows - 1], rows as f64);
        let (dx, dy) = (&x - x.sum() / n, &y - y.sum() / n);
        let (slope, gap) = ((&dx * &dy).sum() / dx.pow2().sum(), last - x.sum() / n);
        let variance =
            (dy - slope * &dx).pow2().sum() / (n - 2.0) * (1.0 + 1.0 / n + gap * gap / dx.pow2().sum());
        let (exact, sd) =
            (of_student(y.sum() / n + slope * gap, variance.sqrt(), n - 2.0, one.outcome), variance.sqrt());
        assert_near(numbers(one), exact, [0.015 * sd, 0.015 * sd, 0.05, 0.015 * sd, 0.005]);
        if let Some(one) = evaluation.of("walk", "infl", 4).unwrap().forecasts().get(t - 71) {
            let sd = (4.0 * (&y - &x).pow2().sum() / n).sqrt();
            assert_near(
                numbers(one),
                of_student(last, sd, n, one.outcome),
                [1e-9, 1e-9, 0.03, 0.01 * sd, 0.01],
            );
        }
    }
}

#[test]
fn a_window_sees_no_later_data_and_does_not_depend_on_threads_or_other_windows() {
    let seen = Mutex::new(Vec::new());
    let spy = |window: &Window| {
        seen.lock().unwrap().push(format!("{}-{}", window.data().periods()[0], window.origin()));
        var(window.data(), window)
    };
    let run = |data: &Dataset, first: &str, threads| {
        late(data)
            .first_origin(first)
            .step(2)
            .rolling(40)
            .model("var", spy)
            .run(&sampler().threads(threads))
            .unwrap()
    };
    let plain = run(&us(), "2002Q4", 1);
    assert_eq!(*seen.lock().unwrap(), ["1993Q1-2002Q4", "1993Q3-2003Q2", "1994Q1-2003Q4", "1994Q3-2004Q2"]);
    assert_eq!(plain, run(&us(), "2002Q4", 3));
    // Row 74 is 2003Q3, the outcome of the second window.
    let later = run(&changed(&us(), |t, x| if t >= 74 { 50.0 * x } else { x }), "2002Q2", 2);
    let [plain, later] =
        [&plain, &later].map(|evaluation| evaluation.of("var", "unemp", 1).unwrap().forecasts());
    assert!(plain[0] == later[1] && plain[1].mean == later[2].mean && plain[1].crps != later[2].crps);
    assert_ne!(plain[2].mean, later[3].mean);
}

#[test]
fn a_forecast_in_other_units_is_scored_in_those_of_the_data() {
    let bent = |t: usize, x: f64| 7.0 - 0.1 * t as f64 - 100.0 * x;
    let other = |window: &Window| {
        let (own, last) = (var(window.data(), window)?, window.data().periods().len());
        let draws = Array3::from_shape_fn(own.draws().dim(), |at| bent(last + at.1, own.draws()[at]));
        Forecast::new(changed(window.data(), bent), draws)
    };
    let plain =
        |window: &Window| Forecast::new(window.data(), var(window.data(), window)?.draws().to_owned());
    let evaluation = late(&us()).model("plain", plain).model("other", other).run(&sampler()).unwrap();
    for pair in evaluation.scores().chunks(2) {
        pair[0]
            .forecasts()
            .iter()
            .zip(pair[1].forecasts())
            .for_each(|(a, b)| assert_near(numbers(a), numbers(b), [1e-8; 5]));
    }
}

#[test]
fn gaps_are_skipped_and_doubtful_scores_are_flagged() {
    let data = changed(&us(), |t, x| {
        [(76, f64::NAN), (74, 40.0)].iter().find(|(row, _)| *row == t).map_or(x, |cell| cell.1)
    });
    // Only draws from a chain get warnings of their own.
    let few = |window: &Window| {
        let model = Bvar::builder(window.data()).lags(2).prior(Minnesota::default().independent(1.0));
        window.sample(&model.build()?)?.forecast(4)
    };
    let evaluation = late(&data).last_origin("2003Q2").model("var", few).run(&sampler().draws(30)).unwrap();
    assert_eq!([1, 4].map(|h| evaluation.of("var", "infl", h).unwrap().forecasts().len()), [3, 2]);
    let warnings = evaluation.warnings().join("\n");
    assert!(
        warnings.contains("var: 3 of 3 windows have warnings") && warnings.contains("2 of 10 log scores"),
        "{warnings}"
    );
}

#[test]
fn a_walk_starts_from_the_last_known_value_and_a_series_that_drops_out_is_named() {
    let (whole, data) = (us(), changed(&us(), |t, x| if t == 71 { f64::NAN } else { x }));
    let fickle = |window: &Window| {
        let names = &whole.names()[..if window.data().periods().len() == 73 { 1 } else { 2 }];
        Forecast::new(window.data().select(names)?, Array3::zeros((1, window.horizon(), names.len())))
    };
    let builder = late(&data).horizons([1]).model("walk", Window::random_walk).model("fickle", fickle);
    let evaluation = builder.run(&sampler()).unwrap();
    assert_eq!(evaluation.variables(), ["infl"]);
    assert_eq!(
        evaluation.warnings()[0],
        "\"unemp\" is not scored, since fickle has no forecast of it from 2003Q1"
    );

    let (one, known) =
        (&evaluation.of("walk", "infl", 1).unwrap().forecasts()[0], whole.values().slice_move(s![..71, 0]));
    let sd = (2.0 * (&known.slice(s![1..]) - &known.slice(s![..70])).pow2().sum() / 70.0).sqrt();
    assert_near(
        numbers(one),
        of_student(known[70_usize], sd, 70.0, one.outcome),
        [1e-9, 1e-9, 0.03, 0.01 * sd, 0.01],
    );
}

#[test]
fn bad_input_is_named() {
    let (data, stop) = (us(), Cancellation::new());
    let refused =
        |builder: EvaluationBuilder<'_>, phrases: &[&str]| assert_error(builder.run(&sampler()), phrases);
    let walk = || late(&data).model("walk", Window::random_walk);
    refused(late(&data), &["number of models"]);
    refused(walk().model("walk", Window::random_walk), &["\"walk\"", "twice"]);
    refused(walk().benchmark("ar"), &["no model \"ar\""]);
    refused(walk().variables(["gdp"]), &["gdp"]);
    refused(walk().horizons([]), &["horizons"]);
    refused(walk().horizons([0, 1]), &["horizons"]);
    refused(walk().horizons([usize::MAX]), &["periods ahead"]);
    refused(walk().horizons([9]), &["first origin", "9 periods", "2004Q4"]);
    refused(walk().step(0), &["step"]);
    refused(walk().rolling(73), &["rolling", "72"]);
    refused(walk().first_origin("1970Q1"), &["1970Q1"]);
    refused(walk().last_origin("2001Q1"), &["2001Q1"]);
    refused(
        walk().rolling(3).model("var", |window| var(window.data(), window)),
        &["\"var\"", "ends in 2002Q4", "rows"],
    );
    refused(walk().model("cheat", |window| var(&data, window)), &["\"cheat\"", "data end in 2004Q4"]);
    refused(
        walk().model("logs", |window| var(&changed(window.data(), |_, x| (x + 9.0).ln()), window)),
        &["another series"],
    );
    refused(
        walk().model("short", |window| Forecast::new(window.data(), Array3::zeros((1, 2, 2)))),
        &["4 periods long"],
    );
    assert_error(walk().run(&sampler()).unwrap().of("walk", "infl", 2), &["[1, 4]"]);
    stop.cancel();
    assert_error(walk().run(&sampler().cancellation(&stop)), &["stopped after 0 of 8"]);

    assert_error(Forecast::new(&data, Array3::zeros((0, 1, 2))), &["shape"]);
    assert_error(Forecast::new(&data, Array3::from_elem((1, 1, 2), f64::NAN)), &["finite"]);
    let zeros = Array3::zeros((1, 1, 2));
    assert_error(
        Forecast::new(&data, zeros.clone()).unwrap().with_normals(zeros.clone(), zeros),
        &["positive"],
    );
    let posterior = Bvar::builder(&data).build().unwrap().sample(&sampler()).unwrap();
    let conditional = posterior.conditional_forecast(&Scenario::new(2).path("infl", &[2.0])).unwrap();
    assert_error(conditional.log_scores(&data), &["has a density"]);
}

/// One model is too sure and one too vague, so both get weight. A third is far off, and gets none.
#[test]
fn the_pool_has_the_weights_that_a_grid_finds() {
    let data = us().select(["infl"]).unwrap();
    let normal = |mean: f64, sd: f64| {
        move |window: &Window| {
            let rng = &mut Stream::new(1, 0);
            let draws =
                Array3::from_shape_simple_fn((200, window.horizon(), 1), || mean + sd * standard_normal(rng));
            Forecast::new(window.data(), draws)
        }
    };
    let builder =
        Evaluation::builder(&data).first_origin("1989Q4").horizons([1]).model("sure", normal(2.7, 0.7));
    let evaluation =
        builder.model("vague", normal(2.7, 4.0)).model("off", normal(80.0, 1.0)).run(&sampler()).unwrap();
    let [sure, vague] = ["sure", "vague"].map(|model| evaluation.of(model, "infl", 1).unwrap().forecasts());
    let score = |weight: f64| {
        let each = sure
            .iter()
            .zip(vague)
            .map(|(a, b)| (weight * a.log_score.exp() + (1.0 - weight) * b.log_score.exp()).ln());
        each.sum::<f64>() / sure.len() as f64
    };
    let best =
        (0..=10_000).map(|i| f64::from(i) / 1e4).max_by(|&a, &b| score(a).total_cmp(&score(b))).unwrap();
    let pool = evaluation.pool("infl", 1).unwrap();
    assert!(
        (0.2..0.9).contains(&best) && (pool.weights()[0] - best).abs() < 1e-4 && pool.weights()[2] < 1e-9,
        "{pool:?}"
    );
    assert!((pool.log_score() - score(best)).abs() < 1e-7);
}
