//! `macrobayes evaluate`.

mod desk;

use std::fs;

use desk::Desk;
use macrobayes::prelude::samples;
use macrobayes_testing::{items, number};

const LATE: &str = "--first-origin 2006Q4 --draws 300 --chains 2";

fn desk(name: &str) -> Desk {
    let desk = Desk::new(name);
    desk.init("var.toml", "bvar --series infl,unemp", ("", ""));
    desk.init("ar.toml", "regression --series unemp", ("", ""));
    desk
}

#[test]
fn specs_are_held_against_a_benchmark() {
    let desk = desk("evaluate");
    let alone = desk.json(&format!("evaluate var.toml {LATE} --horizons 2 --series unemp"));
    let ([walk, var], rates) =
        ([0, 1].map(|m| &alone["scores"][m]), samples::us_quarterly().series("unemp").unwrap());
    let squares = (191..201).map(|t| (rates.values()[t + 2] - rates.values()[t]).powi(2));
    assert!((number(&walk["rmse"]) - (squares.sum::<f64>() / 10.0).sqrt()).abs() < 1e-9);
    assert!(
        alone["benchmark"] == "random-walk" && var["model"] == "var" && items(&alone["scores"]).len() == 2
    );
    assert!((number(&var["rmse_ratio"]) - number(&var["rmse"]) / number(&walk["rmse"])).abs() < 1e-12);
    let pool =
        &desk.json(&format!("evaluate var.toml {LATE} --horizons 2 --series unemp --pool"))["pools"][0];
    assert!(number(&pool["log_score"]) > number(&walk["log_score"]).max(number(&var["log_score"])) - 1e-7);
    assert!((number(&pool["weights"]["var"]) + number(&pool["weights"]["random-walk"]) - 1.0).abs() < 1e-9);

    let both = format!("evaluate var.toml ar.toml {LATE} --rolling 60 --step 3 --last-origin 2008Q2");
    assert_eq!(desk.json(&format!("{both} --threads 1")), desk.json(&format!("{both} --threads 3")));
    assert_ne!(desk.json(&both), desk.json(&format!("{both} --seed 1")));
    let text = desk.expect(0, &format!("{both} --benchmark ar.toml"));
    assert!(
        text.starts_with("Forecasts from 3 rolling windows that end from 2006Q4 to 2008Q2, against ar\n"),
        "{text}"
    );
    assert!(text.lines().count() == 6 && !text.contains("infl"), "{text}");
}

#[test]
fn nowcasts_are_tested_without_the_periods_that_are_left_out() {
    let desk = desk("evaluate_tests");
    let line = "evaluate ar.toml --first-origin 2004Q1 --draws 300 --chains 1 --horizons 0 --publication-lags unemp=1 \
                --leave-out 2008Q3..2009Q2,2005Q1 --pool --tests";
    let (found, rates) = (desk.json(line), samples::us_quarterly().series("unemp").unwrap());
    let rows = Vec::from_iter((180..203).filter(|t| *t != 184 && !(198..202).contains(t)));
    let squares = rows.iter().map(|&t| (rates.values()[t] - rates.values()[t - 1]).powi(2));
    assert!((number(&found["scores"][0]["rmse"]) - (squares.sum::<f64>() / 18.0).sqrt()).abs() < 1e-9);
    let (row, pool) = (&found["tests"]["rows"][1], &found["pools"][0]);
    let is_better = number(&found["scores"][1]["rmse_ratio"]) < 1.0;
    assert!(row["model"] == "ar" && (number(&row["diebold_mariano"]["statistic"]) < 0.0) == is_better);
    assert!(number(&pool["log_score_of_equal_weights"]) < number(&pool["log_score"]));
    assert_ne!(
        desk.json(&format!("{line}=crps"))["tests"]["rows"][1]["diebold_mariano"],
        row["diebold_mariano"]
    );
    assert!(desk.expect(0, line).contains("Tests of equal squared-error"));
}

#[test]
fn a_folder_holds_one_evaluation() {
    let (desk, line) = (desk("evaluate_out"), format!("evaluate var.toml ar.toml {LATE} --step 3 --out out"));
    assert!(
        desk.expect(1, &format!("{line} --rolling 500")).contains("rolling window must be from 1 to 191")
    );
    let first = desk.expect(0, &line);
    let files = [
        "report.html",
        "figures/pits.svg",
        "figures/log_scores.svg",
        "tables/scores.csv",
        "tables/forecasts.csv",
    ];
    let read = || files.map(|name| desk.read(&format!("out/{name}")).unwrap());
    let written = read();
    assert!(desk.expect(0, &line) == first && read() == written);
    assert!(desk.expect(1, &format!("{line} --seed 1")).contains("other specs, data or flags"));
    assert_ne!(desk.expect(0, &format!("{line} --seed 1 --overwrite")), first);
    fs::create_dir_all(desk.0.join("mine/notes")).unwrap();
    assert!(desk.expect(1, "evaluate ar.toml --out mine --overwrite").contains("not empty"));
    assert!(desk.expect(1, "evaluate ar.toml none.toml").contains("none.toml"));
    assert!(desk.expect(1, "evaluate ar.toml ar.toml").contains("twice"));
    assert!(desk.expect(1, "evaluate ar.toml --horizons 0").contains("publication lags"));
    assert!(desk.expect(2, "evaluate ar.toml --publication-lags unemp").contains("like gdp=1"));
    assert!(desk.expect(2, "evaluate ar.toml --release 1").contains("--vintages"));
    assert!(desk.expect(1, "evaluate ar.toml --vintages nowhere").contains("nowhere"));
}
