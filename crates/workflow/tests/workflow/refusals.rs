//! What cannot be followed is refused, with its cause and line.

use macrobayes_testing::assert_error;
use macrobayes_workflow::ModelFile;

use crate::{AR, folder, solve};

#[test]
fn features_that_are_not_supported() {
    for (statement, cause) in [
        ("osr_params rho; optim_weights; x 1; end; osr;", "outside `macrobayes run`"),
        ("stoch_simul(partial_information);", "`partial_information`"),
        ("estimation(order=2);", "beyond the first order"),
        ("estimation(nobs=[10:20]);", "one whole number"),
        ("steady_state_model; x = helper(rho); end;", "`helper` is no variable"),
        ("M_.H = 0.9;", "sets `M_.H`"),
        ("M_.params(2) = 0.9;", "must keep its 1 elements"),
        ("estim_params_.np = 0;", "sets `estim_params_`"),
        ("options_.unheard_of = 1;", "`unheard_of`"),
        ("load calibration", "no file calibration.mat"),
        ("steady; rho = x;", "numerical steady state of `x`"),
        ("calibrate;", "`calibrate`"),
        ("a = fzero(@f, 1);\nrho = a;", "`f` is no variable"),
        ("system('date')", "`system` is not run"),
        ("load ../elsewhere", "outside the folder"),
        ("while 1\nend", "is a loop endless?"),
        ("error('too %s', 'high')", "too high"),
        ("if rand > 0.5, a = 1; end\nrho = a;", "random numbers"),
        ("if rand > 0.5\nrho = 0.1;\nend", "random numbers"),
        ("if rand > 0.5, set_param_value('rho', 0.1); end", "random numbers"),
        ("set_param_value('x', 1)", "`x` is not a parameter"),
        ("for i = 1:2\nrho = 0.1;", "no `end`"),
        ("external_function(name=sort); var y; model; y = sort(x); end;", "one formula of its arguments"),
    ] {
        assert_error(solve(&format!("{AR}{statement}")), &["line 6", cause]);
    }
}

#[test]
fn mistakes() {
    for (from, to, phrases) in [
        ("var x;", "var x", ["line 2", "is a `;` missing"]),
        ("rho = 0.5;", "", ["line 4", "`rho` has no value"]),
        ("rho*x(-1)", "rho*y(-1)", ["line 4", "`y` is neither declared"]),
        ("rho*x(-1)", "rho*x(-0.5)", ["line 4", "whole number"]),
        ("var x;", "var x y;", ["line 4", "1 equations for 2 variables"]),
        ("= 4; end;", "= 4;", ["line 5", "no `end;`"]),
        ("= 4;", "= -4;", ["line 5", "negative"]),
        ("varexo", "/* varexo", ["line 2", "never closed"]),
        ("varexo", "@#if 1\nvarexo", ["line 2", "never closed"]),
        ("0.5", "@{half}", ["line 3", "`half` is not defined"]),
        (
            "x = rho*x(-1)",
            "[name='square'] x^2 = -rho",
            ["equation 1 (\"square\", line 4)", "cannot satisfy"],
        ),
        ("shocks;", "steady_state_model; x = 1; end; shocks;", ["equation 1 (line 4)", "residual 5.000e-1"]),
        ("= 4; end;", "= 4; end; stoch_simul(loglinear);", ["`loglinear` needs positive", "`x` is 0"]),
        ("var x;", "trend_var(growth_factor=1.1) A; var(deflator=A) x;", ["line 4", "trends do not cancel"]),
    ] {
        assert_error(solve(&AR.replace(from, to)), &phrases);
    }
}

#[test]
fn priors_that_cannot_be_used() {
    for (line, cause) in [
        ("rho, 0.5, 0, 1;", "maximum likelihood"),
        ("rho, beta_pdf, 0.5, 0.6;", "standard deviation"),
        ("rho, 2, beta_pdf, 0.5, 0.2;", "outside its bounds"),
        ("rho, beta_pdf, 0.5, 0.2; rho, beta_pdf, 0.5, 0.1;", "twice"),
    ] {
        let file = ModelFile::parse(&format!("{AR}estimated_params; {line} end; varobs x;"));
        assert_error(file.and_then(|file| file.dsge_with(ndarray::array![[1.0], [2.0]])), &["line 6", cause]);
    }
}

#[test]
fn matlab_files_that_give_no_result() {
    let beside = |name: &str, code: &str| {
        let text = format!("{AR}estimated_params; rho, beta_pdf, 0.5, 0.2; end; varobs x;");
        ModelFile::read(folder("no_result", &[("m.mod", text.as_bytes()), (name, code.as_bytes())]))
    };
    let head = "function [ys, params, check] = m_steadystate(ys, exo, M_, options_)\nparams = M_.params; check = 0;\n";
    for (code, cause) in [
        (String::new(), "found the script m_steadystate.m"),
        (format!("{head}ys = (1 + ;"), "m_steadystate.m, line 3: expected a value"),
        (format!("{head}ys = hpfilter(1);"), "m_steadystate.m, line 3: `hpfilter`"),
        (format!("{head}check = 1;"), "m_steadystate.m reports that it finds none"),
        (format!("{head}ys = 1;"), "values in m_steadystate.m do not satisfy equation 1"),
        (format!("{head}ys = [];"), "a value for each variable"),
    ] {
        assert_error(beside("m_steadystate.m", &code).and_then(|file| file.solve()), &[cause]);
    }
    let file =
        beside("m_prior_restrictions.m", "function p = m_prior_restrictions(M_, oo_)\np = oo_.dr.ghx;")
            .unwrap();
    let dsge = file.dsge_with(ndarray::array![[1.0], [2.0]]).unwrap().build();
    assert_error(dsge, &["m_prior_restrictions.m, line 2", "`ghx`"]);
}

#[test]
fn a_fault_after_the_first_computation_stops_only_the_estimation() {
    let file =
        ModelFile::parse(&format!("{AR}stoch_simul;\nrecalibrate\nestimation(datafile=simulated);")).unwrap();
    assert!(crate::json(&file).unwrap()["estimation"].is_null());
    assert_error(file.model(), &["line 7", "`recalibrate`"]);
}

#[test]
fn limits() {
    let deep = |open: &str, close: &str| format!("{}1{}", open.repeat(5000), close.repeat(5000));
    for (text, cause) in [
        (format!("rho = {};", deep("(", ")")), "nested more than 100"),
        (format!("rho = @{{{}}};", deep("-[", "]")), "nested more than 100"),
        (deep("@#if 1\n", "\n@#endif"), "nested more than 100"),
        ("@#define f(x) = f(x)\n@{f(1)}".into(), "nested too deeply"),
        ("@#define a = 1\n@#for i in 1:999\n@#define a = [a]\n@#endfor".into(), "nested too deeply"),
        ("@#define a = \"a\"\n@#for i in 1:99\n@#define a = a + a\n@#endfor".into(), "5,000,000 steps"),
        ("@#for i in 1:99999\n@#for j in 1:99999\n@#endfor\n@#endfor".into(), "5,000,000 steps"),
        ("@{1:1e12}".into(), "100,000 elements"),
        ("@#for i in 1:3000\nvar v@{i};\n@#endfor".into(), "more than 2000 variables"),
        ("var y z; model; y = y(-999) + z(999); z = x(-999); end;".into(), "more than 2,000 variables"),
    ] {
        assert_error(solve(&format!("{AR}{text}")), &[cause]);
    }
}
