//! Foresight, constraints, planners and the third order in model files: against Dynare's answers in `dsge/policy`,
//! and closed forms.

use macrobayes_mcmc::Sampler;
use macrobayes_models::Model;
use macrobayes_testing::{
    Value, assert_close, assert_error, items, matrix, number, reference, reference_path, vector,
};
use macrobayes_workflow::{FileRun, ModelFile, WorkflowError};
use ndarray::{Array1, Array2, s};

use crate::folder;
use crate::whole_files::{commands, run_with, runner};

fn path_of(name: &str) -> std::path::PathBuf {
    reference_path(&format!("dsge/policy/{name}.mod"))
}

fn run_text(test: &str, text: &str) -> Result<FileRun, WorkflowError> {
    runner().run(folder(test, &[("m.mod", text.as_bytes())]))
}

fn last(run: &FileRun) -> Value {
    commands(run).pop().unwrap()
}

/// Dynare's paths may be shorter. It gives the count of the numbers that it compared.
fn compare(found: &Value, expected: &Value, what: &str) -> usize {
    if let Value::Object(fields) = expected {
        return fields
            .iter()
            .map(|(name, inner)| compare(&found[name], inner, &format!("{what}.{name}")))
            .sum();
    }
    let [found, expected] = [found, expected]
        .map(|own| if own.is_array() { vector(own) } else { Array1::from(vec![number(own)]) });
    // Dynare's own steady state is no tighter.
    assert_close(&found.slice(s![..expected.len()]), &expected, 2e-6, what);
    expected.len()
}

#[test]
fn paths_and_policies_are_dynares() {
    let names = "announced bound_foresight bound_piecewise commitment discretion from_history inversion_filter \
        limited_planner piecewise_filter simple_rule transition two_constraints";
    for name in names.split(' ') {
        let (run, mut all) = (runner().run(path_of(name)).unwrap(), Value::default());
        for (field, value) in commands(&run).iter().flat_map(|command| command.as_object().unwrap()) {
            all[field] = value.clone();
        }
        assert!(compare(&all, &reference(&format!("dsge/policy/{name}")), name) > 0);
        assert!(run.report().to_html().unwrap().contains("<table"), "{name}");
    }
}

#[test]
fn third_order_terms_and_paths_are_dynares() {
    let (solution, expected) = (
        ModelFile::read(path_of("third_order")).unwrap().solve().unwrap(),
        reference("dsge/policy/third_order"),
    );
    let third = solution.third_order().unwrap();
    let names = third.second_order().states();
    let states = Vec::from_iter(
        items(&expected["states"]).iter().map(|name| names.iter().position(|own| name == own).unwrap()),
    );
    let places =
        |letter: char| if letter == 'x' { states.clone() } else { vec![names.len(), names.len() + 1] };
    for letters in ["xxx", "xxu", "xuu", "uuu"] {
        let [a, b, c] = [0, 1, 2].map(|k| places(letters.as_bytes()[k].into()));
        let term = |(v, k): (usize, usize)| {
            third.cubic()[[v, a[k / c.len() / b.len()], b[k / c.len() % b.len()], c[k % c.len()]]]
        };
        let found = Array2::from_shape_fn((5, a.len() * b.len() * c.len()), term);
        assert_close(&found, &matrix(&expected[format!("gh{letters}")]), 1e-9, letters);
    }
    for letter in ['x', 'u'] {
        let found = third.risk_slopes().slice(s![..5, ..]).select(ndarray::Axis(1), &places(letter));
        assert_close(&found, &matrix(&expected[format!("gh{letter}ss")]), 1e-10, "risk");
    }
    let path = solution
        .perturbation(3)
        .unwrap()
        .path(&Array1::zeros(solution.steady_state().len()), &matrix(&expected["shocks"]));
    assert_close(
        &(path + solution.steady_state()).slice(s![.., ..5]),
        &matrix(&expected["path"]),
        1e-10,
        "a pruned path",
    );
}

#[test]
fn third_order_terms_in_logarithms_are_those_of_equations_in_logarithms() {
    let cubic = |equation: &str, start: &str, option: &str| {
        let text = format!(
            "var x; varexo e; model; {equation}; end; initval; x = {start}; end; shocks; var e = 0.01; end; stoch_simul({option});"
        );
        ModelFile::parse(&text).unwrap().solve().unwrap().third_order().unwrap().cubic().to_owned()
    };
    let logged = cubic("x = 1 + 0.3*x(-1)^0.5*exp(e) + 0.1*x(+1)*x(-1)", "1.5", "loglinear");
    let written = cubic("exp(x) = 1 + 0.3*exp(0.5*x(-1) + e) + 0.1*exp(x(+1) + x(-1))", "0.4", "order=3");
    assert!(written.iter().all(|term| term.abs() > 1e-4));
    assert_close(&logged, &written, 1e-10, "the cubic");
}

const PRICE: &str = "var p; varexo d; parameters b; b = 0.5;\nmodel; p = b*p(+1) + d; end;\n";

#[test]
fn news_changes_a_path_from_its_date() {
    let solve = "perfect_foresight_with_expectation_errors_solver;";
    let blocks = format!(
        "{PRICE}shocks; var d; periods 3; values 4; end; shocks(learnt_in=2); var d; periods 3; add 4; end;
         endval(learnt_in=4); d = 1; end; perfect_foresight_with_expectation_errors_setup(periods=4); {solve}"
    );
    let from_file = format!(
        "{PRICE}perfect_foresight_with_expectation_errors_setup(periods=4, datafile='n.csv'); {solve}"
    );
    for text in [blocks, from_file] {
        let news = b"d,d,d\n1,2,4\n0,,\n0,0,\n4,8,\n0,0,1\n0,0,1\n";
        let run = runner().run(folder("news_paths", &[("m.mod", text.as_bytes()), ("n.csv", news)])).unwrap();
        assert_close(
            &vector(&last(&run)["paths"]["p"]),
            &ndarray::array![1.0, 4.0, 8.0, 2.0],
            1e-12,
            "the price",
        );
    }
}

#[test]
fn matlab_code_can_change_a_setup_and_read_its_path() {
    let text = format!(
        "{PRICE}perfect_foresight_setup(periods=30);\noo_.exo_simul(2) = 6;\nperfect_foresight_solver;
         first = oo_.endo_simul(1, 1);\nshocks; var d; periods 1; values (first + 1); end; simul;"
    );
    assert_eq!(number(&last(&run_text("edited_setup", &text).unwrap())["paths"]["p"][0]), 4.0);
}

#[test]
fn the_extended_path_of_a_linear_model_is_its_simulation() {
    let simulation = |test: &str, command: &str, name: &str| {
        let run = run_with(runner(), test, command).unwrap();
        Array1::from_iter(run.commands()[0].get(name).unwrap().values().iter().copied())
    };
    let extended = simulation("extended", "extended_path(periods=150, solver_periods=20);", "paths");
    assert!(extended.std(0.0) > 1.5);
    assert_close(
        &extended,
        &simulation("not_extended", "stoch_simul(periods=150);", "simulation"),
        1e-12,
        "the path",
    );
}

#[test]
fn commands_after_an_estimation_give_bands_over_its_draws() {
    let text = "estimated_params; rho, beta_pdf, 0.5, 0.2; end; varobs x; estimation(datafile=d);
        shocks; var e; periods 1; values 1; end; simul(periods=60); stoch_simul(order=3, irf=3, periods=0);";
    let all = commands(&run_with(runner(), "posterior_paths", text).unwrap());
    let rho = &all[0]["parameters"]["rho"];
    for (quantile, edge) in [("q05", "lower"), ("q95", "upper")] {
        assert!((number(&all[1]["posterior_paths"][quantile]["x"][1]) - number(&rho[edge])).abs() < 0.06);
        assert!(
            (number(&all[2]["posterior_responses"][quantile]["e"]["x"][1]) - 2.0 * number(&rho[edge])).abs()
                < 0.12
        );
    }
    assert!((number(&all[1]["paths"]["x"][1]) - number(&rho["mean"])).abs() < 1e-12);
}

#[test]
fn a_file_with_constraints_is_estimated_under_them() {
    let read = |name: &str| std::fs::read_to_string(reference_path(&format!("dsge/policy/{name}"))).unwrap();
    let text = read("bounded.inc").replace("slope, 0.05;", "slope, gamma_pdf, 0.06, 0.02;")
        + "varobs x infl rate; estimation(datafile='d.csv', smoother, forecast=4, sub_draws=40);
           shocks(surprise); var ed; periods 1; values -1.5; end; occbin_setup; occbin_solver(simul_periods=20);
           optim_weights; infl 1; x 0.01; end; osr_params persistence; osr_params_bounds; persistence, 0.2, 0.9; end; osr(order=1);";
    let path =
        folder("constrained", &[("m.mod", text.as_bytes()), ("d.csv", read("bounded.csv").as_bytes())]);
    let all = commands(&runner().run(&path).unwrap());
    assert!((number(&all[0]["parameters"]["slope"]["mean"]) - 0.05).abs() < 0.01);
    assert!(vector(&all[0]["spells"]["mean"]["floor"]).iter().any(|&spell| spell > 2.0));
    assert!(vector(&all[0]["forecast"]["q05"]["rate"]).iter().all(|&rate| rate > -0.6 - 1e-9));
    assert!((number(&all[1]["posterior_paths"]["q50"]["rate"][0]) + 0.6).abs() < 1e-9);
    assert!(number(&all[2]["rule"]["persistence"]["over_posterior"]) < 0.21);
    let spec = macrobayes_workflow::Spec::of_model_file(&path).unwrap().build().unwrap();
    let estimate = spec.sample(&Sampler::new().chains(1).warm_up(100).draws(50)).unwrap();
    assert!(estimate.posterior::<macrobayes_models::dsge::ConstrainedDsgePosterior>().is_some());
}

#[test]
fn what_is_doubtful_gets_a_warning() {
    let shock = "shocks; var d; periods 1:3; values -1; end;";
    let tagged = PRICE.replace("model;", "model; [mcp='p > -1']");
    let loose = "var p q; varexo d; model; p = d; d*q = d; end;";
    for (text, warning) in [
        (format!("{PRICE}b = 2; {shock} simul(periods=20);"), "several paths"),
        (format!("{tagged}{shock} simul(periods=20);"), "without the option `lmmcp`"),
        (
            format!("{tagged}shocks; var d; periods 1:3; values -2; end; simul(periods=3, lmmcp);"),
            "before the bound in equation 1",
        ),
        (format!("{loose}{shock} simul(periods=5);"), "do not determine `q` in period 4"),
        (format!("{PRICE}{shock} stoch_simul; forecast;"), "only those of `varexo_det`"),
    ] {
        let run = run_text("doubtful", &text).unwrap();
        assert!(run.warnings().iter().any(|own| own.contains(warning)), "{warning}: {:?}", run.warnings());
    }
}

#[test]
fn mistakes_get_their_cause() {
    let open = "var p i; varexo d;\nmodel; p = 0.5*p(+1) - i + d; end;\n";
    let regimes =
        "var p; varexo d;\nmodel; [name='a', relax='low'] p = d; [name='a', bind='low'] p = -1; end;\n";
    for (model, statements, cause) in [
        (PRICE, "perfect_foresight_solver;", "needs its setup"),
        (PRICE, "simul;", "needs `periods`"),
        (
            PRICE,
            "shocks; var d; periods 9; values 1; end; simul(periods=8);",
            "after the last of the 8 periods",
        ),
        (PRICE, "shocks; var d; periods 1 2; values 1; end;", "needs one finite value"),
        (PRICE, "shocks; var d; periods 1; values 1 2; end;", "more values than periods"),
        (
            PRICE,
            "shocks(learnt_in=2); var d; periods 3; values 1; end; simul(periods=8);",
            "`learnt_in` needs",
        ),
        (PRICE, "histval; p(0) = 1; end; endval; p = 0; end; simul(periods=8);", "cannot be used together"),
        (PRICE, "simul(periods=8, linear_approximation);", "`linear_approximation`"),
        (PRICE, "extended_path(periods=8, order=1);", "no `order` above 0"),
        (PRICE, "osr;", "needs `optim_weights`"),
        (PRICE, "planner_objective p^2; ramsey_model; steady;", "1 equations, 1 variables"),
        (open, "ramsey_model; steady;", "needs a `planner_objective`"),
        (open, "planner_objective p(-1)^2;", "cannot have leads, lags or shocks"),
        (open, "planner_objective p; ramsey_policy(planner_discount=0.9);", "first-order condition in `"),
        (open, "planner_objective p^2; ramsey_policy; evaluate_planner_objective;", "below 1"),
        (
            open,
            "steady_state_model; p = i; end; planner_objective p^2; ramsey_policy;",
            "`i` has no value yet",
        ),
        (
            regimes,
            "occbin_constraints; name 'other'; bind p < -1; end; occbin_setup; occbin_solver;",
            "no constraint `low`",
        ),
        (regimes, "occbin_constraints; name 'low'; bind p(-1) < -1; end;", "cannot have leads"),
        (
            regimes,
            "occbin_constraints; name 'low'; bind p < -1; end; occbin_solver;",
            "needs an `occbin_setup`",
        ),
        (
            regimes,
            "occbin_constraints; name 'low'; bind p < 1; end; occbin_setup; occbin_solver;",
            "must be slack",
        ),
    ] {
        assert_error(run_text("policy_mistakes", &format!("{model}{statements}")), &["line ", cause]);
    }
}
