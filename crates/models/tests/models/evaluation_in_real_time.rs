//! Evaluations with publication lags, vintages and periods that are left out.

use macrobayes_data::{Dataset, Period, samples};
use macrobayes_mcmc::Sampler;
use macrobayes_models::evaluation::{Evaluation, EvaluationBuilder, Window};
use macrobayes_models::var::Bvar;
use macrobayes_testing::assert_error;

fn us() -> Dataset {
    samples::us_quarterly().select(["infl", "unemp"]).unwrap().between("1985Q1", "2004Q4").unwrap()
}

fn walk<'a>() -> EvaluationBuilder<'a> {
    Evaluation::builder(us()).first_origin("2002Q4").model("walk", Window::random_walk)
}

fn run(builder: EvaluationBuilder<'_>) -> Evaluation {
    builder.run(&Sampler::new().chains(1).draws(500)).unwrap()
}

fn unemployment(period: Period) -> f64 {
    us().between(period, period).unwrap().values()[[0, 1]]
}

#[test]
fn periods_are_left_out_of_the_scores_but_not_of_the_windows() {
    let (all, some) = (run(walk()), run(walk().leave_out("2003Q2", "2003Q4")));
    for horizon in [1, 4] {
        let kept = all.of("walk", "unemp", horizon).unwrap().forecasts().iter().copied();
        let kept =
            kept.filter(|one| !(2003.2..2003.8).contains(&one.origin.offset(horizon as i64).position()));
        assert_eq!(some.of("walk", "unemp", horizon).unwrap().forecasts(), Vec::from_iter(kept));
    }
    assert_error(walk().leave_out("2020Q1", "2020Q4").run(&Sampler::new()), &["2020Q1"]);
}

/// With all series a period late, a forecast is that of the window before, one period further ahead.
#[test]
fn a_nowcast_is_scored_against_what_was_not_yet_published() {
    let with_var = |builder: EvaluationBuilder<'static>| {
        builder.model("var", |window| window.forecast(&Bvar::builder(window.balanced_data()?).build()?))
    };
    let late = run(with_var(walk()).publication_lag("infl", 1).publication_lag("unemp", 1).horizons([0, 2]));
    let prompt = run(with_var(walk()).first_origin("2002Q3").horizons([1, 3]));
    for (model, horizon) in [("walk", 0), ("walk", 2), ("var", 0), ("var", 2)] {
        let (late, prompt) =
            (late.of(model, "unemp", horizon).unwrap(), prompt.of(model, "unemp", horizon + 1).unwrap());
        assert_eq!(late.forecasts().len(), prompt.forecasts().len());
        for (late, prompt) in late.forecasts().iter().zip(prompt.forecasts()) {
            assert!(
                late.outcome == prompt.outcome && (late.mean - prompt.mean).abs() < 0.03,
                "{late:?} {prompt:?}"
            );
            assert!((late.log_score - prompt.log_score).abs() < 0.15, "{late:?} {prompt:?}");
        }
    }
    let one_late = || walk().publication_lag("unemp", 1).horizons([0, 1]);
    assert_error(one_late().run(&Sampler::new()), &["\"infl\" is known at every origin"]);
    assert_error(walk().publication_lag("gdp", 1).run(&Sampler::new()), &["gdp"]);
}

/// Each month's vintage ends with the quarter before, and is too high by `error` times the months since 2002M09.
fn with_vintages(error: f64) -> EvaluationBuilder<'static> {
    let first: Period = "2002M10".parse().unwrap();
    (0..30).rev().fold(walk(), |builder, month| {
        let known = us().between("1985Q1", "2002Q3".parse::<Period>().unwrap().offset(month / 3)).unwrap();
        let values = &known.values() + error * (month + 1) as f64;
        builder.vintage(first.offset(month), Dataset::new(known.names(), known.periods()[0], values).unwrap())
    })
}

#[test]
fn a_window_holds_the_last_vintage_of_its_origin() {
    let nowcasts = |builder: EvaluationBuilder<'_>| run(builder.horizons([0]).variables(["unemp"]));
    let (latest, second) = (nowcasts(with_vintages(0.001)), nowcasts(with_vintages(0.001).release(2)));
    assert!(latest.warnings().is_empty() && latest.scores()[0].forecasts().len() == 9);
    for (quarter, (one, other)) in
        latest.scores()[0].forecasts().iter().zip(second.scores()[0].forecasts()).enumerate()
    {
        let months = 3.0 * (quarter + 1) as f64;
        assert!((one.mean - unemployment(one.origin.offset(-1)) - 0.001 * months).abs() < 1e-9);
        assert_eq!(one.outcome, unemployment(one.origin));
        assert!((other.outcome - one.outcome - 0.001 * (months + 2.0)).abs() < 1e-9);
    }
    assert!(nowcasts(with_vintages(1.0)).warnings()[0].contains("change of base"));
    assert_error(
        with_vintages(0.0).first_origin("2002Q3").run(&Sampler::new()),
        &["first vintage", "2002M10"],
    );
    assert_error(walk().release(1).run(&Sampler::new()), &["release", "vintages"]);
}
