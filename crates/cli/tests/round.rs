//! The commands of a forecast round.

#[expect(dead_code, reason = "other tests use the rest")]
mod desk;

use std::fs;

use approx::assert_abs_diff_eq;
use desk::Desk;
use macrobayes_testing::{number, vector};
use serde_json::json;

const SPEC: &str = r#"
family = "bvar"
[data]
file = "old.csv"
series = ["gdp", "unemp", "tbilrate"]
transforms = { gdp = "100 * log(realgdp)" }
[forecast]
horizon = 4
outputs = { growth = "4 * diff(gdp)" }
events = { fall = "growth < 0" }
scenarios.held.conditions = [{ series = "tbilrate", path = [2, 2] }]
"#;

/// A run on `old.csv`, which lacks the last row of `us.csv`.
fn with_run(name: &str) -> Desk {
    let desk = Desk::new(name);
    let all = fs::read_to_string(desk.0.join("us.csv")).unwrap();
    fs::write(desk.0.join("old.csv"), all.trim_end().rsplit_once('\n').unwrap().0).unwrap();
    fs::write(desk.0.join("spec.toml"), SPEC).unwrap();
    desk.expect(0, "estimate spec.toml --draws 1000 --out run");
    desk
}

#[test]
fn a_forecast_has_outputs_events_and_scenarios() {
    let desk = with_run("outputs");
    let all = desk.json("forecast run");
    let ([gdp, growth], held) =
        (["gdp", "growth"].map(|name| vector(&all["series"][name]["mean"])), &all["scenarios"]["held"]);
    assert_abs_diff_eq!(growth[1], 4.0 * (gdp[1] - gdp[0]), epsilon = 1e-9);
    assert_eq!(number(&all["events"]["fall"][1]) > 0.5, number(&all["series"]["growth"]["q50"][1]) < 0.0);
    assert_abs_diff_eq!(number(&held["series"]["tbilrate"]["q05"][1]), 2.0, epsilon = 1e-9);
    let gap = 2.0 - number(&all["series"]["tbilrate"]["mean"][0]);
    assert_abs_diff_eq!(number(&held["difference"]["tbilrate"][0]), gap, epsilon = 1e-9);
    assert!(number(&held["plausibility"]["q"]) > 0.5);
    assert_eq!(desk.json("forecast run --data old.csv"), all);
    assert!(desk.expect(0, "forecast run").contains("Scenario: held"));
}

#[test]
fn news_explain_the_forecast_from_a_newer_file() {
    let desk = with_run("news");
    let (news, after) =
        (desk.json("news run --data us.csv --out figures"), desk.json("forecast run --data us.csv"));
    assert_eq!((&news["periods"], &news["periods"][0]), (&after["periods"], &json!("2009Q4")));
    let parts = news["parts"].as_array().unwrap();
    assert_eq!(Vec::from_iter(parts.iter().map(|part| &part["series"])), ["gdp", "unemp", "tbilrate"]);
    assert!(parts.iter().all(|part| part["period"] == "2009Q3"));
    for name in ["unemp", "growth"] {
        let sum: f64 = parts.iter().map(|part| number(&part["impact"][name][1])).sum();
        assert_abs_diff_eq!(sum, number(&news["revision"][name][1]), epsilon = 1e-9);
        let own = &after["series"][name];
        let sd = 0.5 * (number(&own["q84"][1]) - number(&own["q16"][1]));
        assert_abs_diff_eq!(number(&news["after"][name][1]), number(&own["mean"][1]), epsilon = 0.1 * sd);
    }
    assert!(String::from_utf8(desk.read("figures/report.html").unwrap()).unwrap().contains("<svg"));
}

#[test]
fn an_updated_run_is_pooled_with_the_old_one() {
    let desk = with_run("pooled");
    desk.expect(0, "update run --data us.csv --out next");
    assert!(desk.expect(1, "update run --data us.csv --out next").contains("next"));
    assert_eq!(desk.json("forecast next")["periods"][0], "2009Q4");
    let pool = desk.json("round run next --data us.csv --weights 0,1 --out all");
    let (pool, next) = (&pool["pools"]["growth"], &desk.json("forecast next")["series"]["growth"]);
    assert_eq!(pool["periods"][0], "2009Q4");
    let sd = 0.5 * (number(&next["q84"][0]) - number(&next["q16"][0]));
    assert_abs_diff_eq!(number(&pool["mean"][0]), number(&next["mean"][0]), epsilon = 0.1 * sd);
    assert!(desk.read("all/report.html").is_some() && desk.read("all/forecasts.xlsx").is_some());
    assert!(desk.expect(1, "round run next --weights 1").contains("weights"));
}
