//! Optimal policy in the model of Clarida, Galí and Gertler (1999), whose solutions have closed forms.

use macrobayes_distributions::{Prior, Stream};
use macrobayes_mcmc::Sampler;
use macrobayes_models::dsge::{Dsge, DsgeModel, Equations, RuleSearch, ShockExperiment};
use macrobayes_models::{Model, Posterior};
use macrobayes_testing::assert_error;

const BETA: f64 = 0.99;
const SLOPE: f64 = 0.2;
const WEIGHT: f64 = 0.25;

/// The planner wants this `gap`. Its parameter is the persistence of costs.
fn economy(commits: bool, gap: f64) -> DsgeModel {
    let m = Equations::new();
    let [infl, x, cost] = m.variables(["infl", "x", "cost"]);
    m.equation(infl, BETA * infl.lead(1) + SLOPE * x + cost);
    m.equation(cost, m.parameter("rho", Prior::beta(0.5, 0.2).unwrap()) * cost.lag(1) + m.shock("push", 1.0));
    let loss = infl * infl + WEIGHT * (x - gap) * (x - gap);
    if commits {
        m.commitment(loss, BETA)
    } else {
        m.discretion(loss, BETA)
    }
    m.observe("infl", infl);
    m.build().unwrap()
}

#[test]
fn discretion_has_its_closed_form_with_an_inflation_bias() {
    let (rho, gap) = (0.6, 0.5);
    let solution = economy(false, gap).solve(&[rho]).unwrap();
    let (effect, bias) = (
        WEIGHT / (SLOPE * SLOPE + WEIGHT * (1.0 - BETA * rho)),
        WEIGHT * SLOPE * gap / (SLOPE * SLOPE + WEIGHT * (1.0 - BETA)),
    );
    assert!(
        (solution.impact()[[0, 0]] - effect).abs() < 1e-9 && (solution.steady_state()[0] - bias).abs() < 1e-8
    );
    let (value, both) =
        (solution.planner_objective().unwrap(), (1.0 + SLOPE * SLOPE / WEIGHT) / (1.0 - BETA));
    let variance = effect * effect / (1.0 - rho * rho);
    assert!((value.unconditional() / (both * (bias * bias + variance)) - 1.0).abs() < 1e-8);
    let so_far = effect * effect * BETA / (1.0 - BETA * rho * rho);
    assert!((value.conditional() / (both * (bias * bias + so_far)) - 1.0).abs() < 1e-8);
    assert_error(solution.experiment(&ShockExperiment::perfect_foresight(5)), &["discretion"]);
}

#[test]
fn commitment_has_its_closed_form_and_does_better() {
    let (rho, sum) = (0.6, 1.0 + BETA + SLOPE * SLOPE / WEIGHT);
    let root = (sum - (sum * sum - 4.0 * BETA).sqrt()) / (2.0 * BETA);
    let [committed, free] = [true, false].map(|commits| economy(commits, 0.5).solve(&[rho]).unwrap());
    let gap = committed.impulse_responses(2).unwrap().of("x", "push").unwrap().mean();
    let first = -SLOPE * root / (WEIGHT * (1.0 - root * BETA * rho));
    assert!((gap[0] - first).abs() < 1e-10 && (gap[1] - (root + rho) * first).abs() < 1e-10);
    assert!(committed.steady_state()[0].abs() < 1e-10);
    let [value, other] = [committed, free].map(|own| own.planner_objective().unwrap());
    assert!(value.without_promises() < value.conditional() && value.conditional() < other.conditional());
}

#[test]
fn a_planner_can_be_estimated() {
    for commits in [true, false] {
        let model = economy(commits, 0.0);
        let data = model.solve(&[0.7]).unwrap().simulate(300, &mut Stream::new(1, 0)).unwrap();
        let posterior = Dsge::builder(data, &model)
            .build()
            .unwrap()
            .sample(&Sampler::new().chains(2).warm_up(150).draws(150))
            .unwrap();
        assert!((posterior.draws().mean("rho").unwrap() - 0.7).abs() < 0.06);
    }
}

#[test]
fn a_problem_without_a_steady_state_names_its_condition() {
    let m = Equations::new();
    let [x, y] = m.variables(["x", "y"]);
    m.equation(y, x + m.shock("e", 1.0));
    m.commitment(y, BETA);
    assert_error(m.build().unwrap().solve(&[]), &["no steady state", "first-order condition in `"]);
    m.discretion(y, BETA);
    assert_error(m.build(), &["number of planners"]);
}

/// The loss of a `response` r is `(1 + r² / 4) / (1 + effect r)²`.
fn ruled() -> DsgeModel {
    let m = Equations::new();
    let [gap, rate] = m.variables(["gap", "rate"]);
    let [effect, response] =
        ["effect", "response"].map(|name| m.parameter(name, Prior::gamma(1.0, 0.5).unwrap()));
    m.equation(gap, m.shock("demand", 1.0) - effect * rate);
    m.equation(rate, response * gap);
    m.build().unwrap()
}

#[test]
fn a_rule_over_draws_and_models_has_the_least_expected_loss() {
    let search = RuleSearch::new().variance("gap", 1.0).variance("rate", 0.25);
    let over = search.clone().coefficient("response", 0.0, f64::INFINITY).over_draws(
        &ruled(),
        vec![vec![0.5, 1.0], vec![1.0, 1.0]],
        3.0,
    );
    let best = over.at(&ruled(), &[2.0, 1.0], 1.0).run().unwrap();
    let loss = |r: f64| {
        [(0.5, 0.375), (1.0, 0.375), (2.0, 0.25)]
            .iter()
            .map(|(effect, share)| share * (1.0 + r * r / 4.0) / (1.0 + effect * r).powi(2))
            .sum::<f64>()
    };
    let on_grid =
        (1..10_000).map(|k| f64::from(k) / 1000.0).min_by(|a, b| loss(*a).total_cmp(&loss(*b))).unwrap();
    assert!(
        (best.coefficients()[0] - on_grid).abs() < 2e-3
            && (best.expected_loss() - loss(on_grid)).abs() < 1e-7,
        "{best}"
    );
    assert_eq!(best.warning(), None);
    let bounded =
        search.clone().coefficient("response", 0.0, 2.0).at(&ruled(), &[1.0, 1.0], 1.0).run().unwrap();
    assert!(bounded.coefficients()[0] > 1.999 && bounded.warning().is_some());
    assert_error(
        search.coefficient("other", 0.0, 2.0).at(&ruled(), &[1.0, 1.0], 1.0).run(),
        &["no parameter \"other\""],
    );
}
