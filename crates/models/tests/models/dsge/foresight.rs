//! Nonlinear equations in Rust, their foreseen paths, and their solution to third order.

use macrobayes_distributions::{Prior, Stream, standard_normal};
use macrobayes_models::dsge::{DsgeModel, DsgeSolution, Equations, Expr, ShockExperiment};
use macrobayes_testing::{assert_close, assert_error};
use ndarray::{Array1, Array2, Axis, s};

const ALPHA: f64 = 0.3;
const BETA: f64 = 0.95;
const RHO: f64 = 0.6;

/// With log utility and full depreciation, the share `ALPHA * BETA` of output is saved.
fn growth(sd: f64) -> DsgeModel {
    let m = Equations::new();
    let [c, k, a] = m.variables(["c", "k", "a"]);
    let alpha = m.parameter("alpha", Prior::beta(0.4, 0.1).unwrap());
    m.equation(1.0 / c, BETA * alpha * a.lead(1).exp() * k.pow(alpha - 1.0) / c.lead(1));
    m.equation(c + k, a.exp() * k.lag(1).pow(alpha));
    m.equation(a, RHO * a.lag(1) + m.shock("e", sd));
    m.guess(k, 0.2);
    m.guess(c, 0.4);
    m.observe("log_c", c.ln()).error_sd(0.01);
    m.build().unwrap()
}

fn closed_form(mut capital: f64, shocks: impl Iterator<Item = f64>) -> Array2<f64> {
    let (mut technology, saved) = (0.0, ALPHA * BETA);
    let period = |shock: f64| {
        technology = RHO * technology + shock;
        let output = technology.exp() * capital.powf(ALPHA);
        capital = saved * output;
        [(1.0 - saved) * output, capital, technology]
    };
    Array2::from(Vec::from_iter(shocks.map(period)))
}

fn path(solution: &DsgeSolution, experiment: &ShockExperiment) -> Array2<f64> {
    let outcome = solution.experiment(experiment).unwrap();
    assert_eq!(outcome.warnings(), [""; 0]);
    outcome.paths().draws().index_axis(Axis(0), 0).to_owned()
}

#[test]
fn the_growth_model_has_its_closed_form() {
    let (solution, shock) =
        (growth(0.1).solve(&[ALPHA]).unwrap(), |t: usize| if (4..=5).contains(&t) { -0.8 } else { 0.0 });
    for method in [ShockExperiment::perfect_foresight, ShockExperiment::extended_path] {
        let found = path(&solution, &method(100).initial("k", 0.001).shock("e", 4..=5, -0.8));
        assert_close(&found, &closed_form(0.001, (1..=100).map(shock)), 1e-11, "a transition");
    }
    let found = path(&solution, &ShockExperiment::perfect_foresight(100).permanent_shock("e", 0.5));
    assert_close(
        &found,
        &closed_form(solution.steady_state()[1], (0..100).map(|_| 0.5)),
        1e-10,
        "a permanent shock",
    );
}

#[test]
fn a_linear_model_has_its_linear_solution_by_every_method() {
    let solution = super::usual_asset_price().solve(&[0.9, 0.5, 1.0, 2.0]).unwrap();
    let responses = solution.impulse_responses(80).unwrap().draws().slice(s![0, .., ..2, 1]).to_owned();
    let expected = responses / (0.25f64 * (1.0 - 0.09)).sqrt() + solution.steady_state();
    for method in [
        ShockExperiment::perfect_foresight,
        ShockExperiment::extended_path,
        ShockExperiment::piecewise_linear,
    ] {
        assert_close(&path(&solution, &method(80).shock("fad", 1..=1, 1.0)), &expected, 1e-11, "a surprise");
    }
    // The price is the present value of the dividends that are known to come.
    let announced = path(&solution, &ShockExperiment::perfect_foresight(80).shock("news", 3..=3, 1.0));
    assert!((announced[[0, 0]] - 0.81 / (1.0 - 0.45)).abs() < 1e-11);
}

fn one_equation(write: impl Fn(&Equations, Expr<'_>, Expr<'_>)) -> DsgeSolution {
    let m = Equations::new();
    write(&m, m.variable("x"), m.shock("e", 1.0));
    m.build().unwrap().solve(&[]).unwrap()
}

#[test]
fn a_homotopy_finds_what_whole_steps_miss() {
    // Newton's steps on a function that flattens like this go ever further out.
    let solution = one_equation(|m, x, e| m.equation((x - e) / (1.0 + (x - e) * (x - e)), 0.0));
    let found = path(&solution, &ShockExperiment::perfect_foresight(3).shock("e", 2..=2, 3.0));
    assert_close(&found, &ndarray::array![[0.0], [3.0], [0.0]], 1e-10, "the root");
}

#[test]
fn failures_name_their_period_and_equation() {
    let solution = one_equation(|m, x, e| {
        m.equation(x * x, 1.0 + e);
        m.guess(x, 1.0);
    });
    let impossible = ShockExperiment::perfect_foresight(10).shock("e", 4..=4, -2.0);
    assert_error(solution.experiment(&impossible), &["no path", "equation 1", "period 4"]);
    assert_error(
        solution.experiment(&impossible.clone().shock("e", 11..=11, 1.0)),
        &["periods of a shock", "10"],
    );
    assert_error(solution.experiment(&impossible.initial("x", 2.0)), &["lagged variable \"x\""]);
    assert_error(
        solution.experiment(&ShockExperiment::extended_path(5).permanent_shock("e", 1.0)),
        &["perfect foresight"],
    );

    let bounded = one_equation(|m, x, e| m.equation(x, (0.5 * x.lead(1) + e).max(-1.0)));
    let outcome = bounded.experiment(&ShockExperiment::perfect_foresight(5).shock("e", 1..=5, -2.0)).unwrap();
    assert!(outcome.warnings()[0].contains("ends in period 5, before the bound in equation 1 lets go"));
    let short = growth(0.1)
        .solve(&[ALPHA])
        .unwrap()
        .experiment(&ShockExperiment::perfect_foresight(3).initial("k", 0.05).shock("e", 3..=3, 0.5));
    assert!(short.unwrap().warnings()[0].contains("more periods"));
}

#[test]
fn third_order_terms_are_those_of_the_closed_form() {
    let solution = growth(0.1).solve(&[ALPHA]).unwrap();
    let (third, capital) = (solution.third_order().unwrap(), solution.steady_state()[1]);
    assert_eq!(third.second_order().states(), ["k(-1)", "a(-1)"]);
    let expected = ndarray::Array3::from_shape_fn((3, 3, 3), |(a, b, c)| {
        let count = |input: usize| [a, b, c].iter().filter(|&&own| own == input).count() as i32;
        let falling: f64 = (0..count(0)).map(|j| (ALPHA - f64::from(j)) / capital).product();
        capital * falling * RHO.powi(count(1))
    });
    assert_close(&third.cubic().index_axis(Axis(0), 1), &expected, 1e-10, "capital");
    assert!(third.risk_slopes().slice(s![..3, ..]).iter().all(|slope| slope.abs() < 1e-12));
    assert_close(
        &third.stochastic_steady_state().unwrap(),
        &solution.steady_state().slice(s![..3]),
        1e-12,
        "no precaution",
    );
}

#[test]
fn third_order_responses_are_the_means_of_simulated_ones() {
    let m = Equations::new();
    let [x, y] = m.variables(["x", "y"]);
    m.equation(x, 0.7 * x.lag(1) + 0.3 * x.lag(1) * x.lag(1) + m.shock("e", 0.4));
    m.equation(y, 0.5 * y.lag(1) + x.lead(2).exp() - 1.0 + x.lag(1) * y.lag(1));
    let solution = m.build().unwrap().solve(&[]).unwrap();
    let exact = solution.third_order().unwrap().generalised_responses(6, -2.0, &[]).unwrap();
    let (pruned, rng, count) = (solution.perturbation(3).unwrap(), &mut Stream::new(1, 0), 4000);
    let start = Array1::zeros(solution.steady_state().len());
    let mut gaps = ndarray::Array3::zeros((count, 6, 2));
    for mut gap in gaps.outer_iter_mut() {
        let mut shocks = Array2::from_shape_simple_fn((36, 1), || 0.4 * standard_normal(rng));
        let calm = pruned.path(&start, &shocks);
        shocks[[30, 0]] -= 0.8;
        gap.assign(&(pruned.path(&start, &shocks) - calm).slice(s![30.., ..2]));
    }
    let (means, errors) =
        (gaps.mean_axis(Axis(0)).unwrap(), gaps.std_axis(Axis(0), 1.0) / (count as f64).sqrt());
    let is_near = |own: ndarray::ArrayView2<'_, f64>| {
        ((&own - &means).abs() - 4.5 * &errors).iter().all(|&excess| excess < 1e-12)
    };
    assert!(is_near(exact.draws().slice(s![0, .., .., 0])));
    let second = solution.second_order().unwrap().generalised_responses(6, -2.0, &[]).unwrap();
    assert!(!is_near(second.draws().slice(s![0, .., .., 0])));
}
