//! Running every command of a file: against Dynare's answers in `dsge/run`, and closed forms.

use macrobayes_mcmc::Sampler;
use macrobayes_testing::{
    Value, assert_close, assert_error, items, number, reference, reference_path, vector,
};
use macrobayes_workflow::{FileRun, ModelFile, ModelFileRunner, WorkflowError};
use ndarray::{Array1, array};

use crate::{AR, folder};

pub(crate) fn runner() -> ModelFileRunner {
    ModelFile::reader().runner().sampler(Sampler::new().chains(2).warm_up(200).draws(300))
}

pub(crate) fn commands(run: &FileRun) -> Vec<Value> {
    items(&run.to_json().parse::<Value>().unwrap()["commands"]).into()
}

/// The autoregression with more statements, beside twelve observations.
pub(crate) fn run_with(
    runner: ModelFileRunner,
    test: &str,
    statements: &str,
) -> Result<FileRun, WorkflowError> {
    let (text, data) = (format!("{AR}{statements}"), b"x = [1 3 2 -1 -3 -2 1 4 3 0 -2 2]';");
    runner.run(folder(test, &[("m.mod", text.as_bytes()), ("d.m", data)]))
}

/// Gives the count of the numbers that it compared.
fn compare(found: &Value, expected: &Value, tolerance: f64, path: &str) -> usize {
    match expected {
        Value::Object(fields) => fields
            .iter()
            .map(|(name, inner)| compare(&found[name], inner, tolerance, &format!("{path}.{name}")))
            .sum(),
        Value::Array(all) => {
            assert_eq!(items(found).len(), all.len(), "{path}");
            items(found)
                .iter()
                .zip(all)
                .map(|(found, expected)| compare(found, expected, tolerance, path))
                .sum()
        }
        _ => {
            // Dynare's Hessian comes from differences with a wide step.
            let tolerance = if path.ends_with("standard_error") { 5e-3 } else { tolerance };
            assert!(
                (number(found) - number(expected)).abs() <= tolerance * (number(expected).abs() + 1e-4),
                "{path}: {found}, not {expected}"
            );
            1
        }
    }
}

#[test]
fn last_commands_give_dynares_results() {
    let paths = std::fs::read_dir(reference_path("dsge/run")).unwrap().map(|entry| entry.unwrap().path());
    let models = Vec::from_iter(paths.filter(|path| path.extension().is_some_and(|end| end == "mod")));
    assert_eq!(models.len(), 18);
    for path in models {
        let (name, run) = (path.file_stem().unwrap().to_str().unwrap(), runner().run(&path).unwrap());
        let tolerance =
            if std::fs::read_to_string(&path).unwrap().contains("mode_compute=5") { 1e-4 } else { 1e-7 };
        let expected = reference(&format!("dsge/run/{name}"));
        assert!(compare(commands(&run).last().unwrap(), &expected, tolerance, name) >= 25, "{name}");
        assert!(
            run.report().to_html().unwrap().contains("<table") && run.to_string().starts_with("== "),
            "{name}"
        );
    }
}

#[test]
fn bands_of_forecasts_have_the_closed_form() {
    let run = run_with(
        runner(),
        "bands",
        "stoch_simul; histval; x(0) = 8; end; forecast(periods=3, conf_sig=0.95);",
    )
    .unwrap();
    let expected = array![4.0, 2.0, 1.0] + array![1.0f64, 1.25, 1.3125].sqrt() * 2.0 * 1.959963984540054;
    assert_close(&vector(&commands(&run)[1]["upper"]["x"]), &expected, 1e-12, "upper edge");
    assert!(
        (number(&commands(&run)[1]["bands"]["q95"]["x"][0]) - 4.0 - 2.0 * 1.6448536269514722).abs() < 1e-12
    );
    // While `y` is held, `u` offsets `x`, and `z` has only what is left of its own past.
    let held = "var y z; varexo u; model; y = x + u; z = 0.5*z(-1) + u; end; shocks; var u = 9; end;
        conditional_forecast_paths; var y; periods 1; values 3; end;
        conditional_forecast(parameter_set=calibration, controlled_varexo=(u), periods=2, conf_sig=0.95);";
    let forecast = &commands(&run_with(runner(), "held", held).unwrap())[0];
    assert_close(
        &vector(&forecast["upper"]["z"]),
        &(array![1.0, 0.5] * (3.0 + 1.959963984540054 * 2.0)),
        1e-12,
        "z",
    );
    assert_close(&vector(&forecast["controlled_shocks"]["u"]), &array![3.0, 0.0], 1e-12, "u");
    assert_error(
        run_with(runner(), "held", &held.replace("(u)", "(e)").replace("var y; periods", "var z; periods")),
        &["line 8", "cannot move"],
    );
}

#[test]
fn code_sees_a_loglinear_steady_state_in_logarithms() {
    let text = |field: &str| {
        let model = "var x; varexo e; parameters a; model; x = 3*exp(e); end; initval; x = 1; end; steady;";
        format!("{model} stoch_simul(loglinear);\nlevel = oo_.{field};\na = level; stoch_simul;")
    };
    let run = |field: &str| runner().run(folder("logs", &[("m.mod", text(field).as_bytes())]));
    assert!((number(&commands(&run("dr.ys").unwrap())[2]["parameters"]["a"]) - 3f64.ln()).abs() < 1e-12);
    assert_error(run("steady_state"), &["line 2", "`loglinear`"]);
}

#[test]
fn a_function_solves_its_own_copy_of_the_model() {
    let gap = b"function r = gap(rho, M_, options_, oo_)
        M_.params(1) = rho; [~, oo_] = stoch_simul(M_, options_, oo_, []); r = oo_.var - 6.25;";
    let text = format!(
        "{AR}estimated_params; rho, 0.1; end; stoch_simul;
         found = fzero(@(r) gap(r, M_, options_, oo_), [0.1 0.9]);\nstoch_simul;
         M_ = set_all_parameters(found, estim_params_, M_);\nstoch_simul;"
    );
    let all =
        commands(&runner().run(folder("copies", &[("m.mod", text.as_bytes()), ("gap.m", gap)])).unwrap());
    let rhos = Array1::from_iter(all.iter().map(|one| number(&one["parameters"]["rho"])));
    assert_close(&rhos, &array![0.5, 0.5, 0.6], 1e-10, "rho");
}

#[test]
fn simulations_have_the_theoretical_moments() {
    for filter in ["order=1", "order=2", "hp_filter=1600", "bandpass_filter=[4 12]"] {
        let text = format!(
            "var y; model; y = x^2 + x; end; stoch_simul({filter}); stoch_simul(periods=50000, {filter});"
        );
        let all = commands(&run_with(runner(), "simulated", &text).unwrap());
        let moments = |k: usize| {
            array![
                &all[k]["moments"]["x"]["sd"],
                &all[k]["autocorrelations"]["x"]["1"],
                &all[k]["moments"]["y"]["mean"]
            ]
            .mapv(number)
        };
        assert!(
            (moments(0) - moments(1)).iter().zip([0.08, 0.03, 0.2]).all(|(gap, most)| gap.abs() < most),
            "{filter}: {} {}",
            moments(0),
            moments(1)
        );
    }
}

#[test]
fn the_one_sided_filter_ends_where_the_two_sided_one_does() {
    use macrobayes_equilibrium::Filter;
    let path =
        Array1::from_shape_fn(30, |t| (t as f64).powf(1.7).sin() + t as f64).insert_axis(ndarray::Axis(1));
    let cycles = Filter::OneSided(100.0).cycles(&path).unwrap();
    for end in [2, 9, 29] {
        let both = Filter::HodrickPrescott(100.0).cycles(&path.slice(ndarray::s![..=end, ..])).unwrap();
        assert!((cycles[[end, 0]] - both[[end, 0]]).abs() < 1e-10);
    }
}

#[test]
fn commands_run_in_loops_and_see_what_was_set() {
    let text = "parameters twice; twice = 2*rho;\nfor v = [1 9]\nshocks; var e = v; end;\nstoch_simul(order=4);\nend
        disp('out/*.mat');
        steady; check; resid;\noptions_.irf = 3;\n[info, oo_] = stoch_simul(M_, options_, oo_, {'x'});\nplot(1)";
    let run = run_with(runner().set("rho", 0.25), "loops", text).unwrap();
    let names = Vec::from_iter(run.commands().iter().map(|command| command.command()));
    assert_eq!(names, ["stoch_simul", "stoch_simul", "steady", "check", "resid", "stoch_simul"]);
    let all = commands(&run);
    assert_eq!(
        [&all[0]["irf"]["e"]["x"][1], &all[1]["irf"]["e"]["x"][1], &all[0]["parameters"]["twice"]]
            .map(number),
        [0.25, 0.75, 0.5]
    );
    assert_eq!(run.commands()[5].get("responses").unwrap().shape(), [1, 3, 1, 1]);
    assert!(run.warnings()[0].contains("line 9: the file asks for order 4"));
    for (runner, text, cause) in [
        (runner().set("beta", 1.0), "stoch_simul;", "`beta` cannot be set"),
        (runner().set("rho", 0.1), "steady_state_model; rho = 0.2; end; stoch_simul;", "`rho` cannot be set"),
        (runner(), "", "no command that computes"),
        (runner(), "forecast;", "needs the solution"),
        (runner(), "stoch_simul; method_of_moments;", "method of moments"),
        (runner(), "while 1\nsteady;\nend", "more than 1000 commands"),
        (runner(), "stoch_simul(periods=50);", "must exceed the 100"),
        (runner(), "stoch_simul(one_sided_hp_filter=1600);", "give `periods`"),
        (runner(), "varobs x; calib_smoother(datafile=d, heteroskedastic=1);", "`heteroskedastic`"),
        (runner(), "varobs x; shock_decomposition(datafile=d);", "needs a `parameter_set`"),
    ] {
        assert_error(run_with(runner, "faults", text), &[cause]);
    }
}

const PRIORS: &str = "estimated_params; rho, beta_pdf, 0.5, 0.2; stderr e, gamma_pdf, 2, 0.5; end; varobs x;";

#[test]
fn later_commands_see_the_posterior_mean() {
    let requests = "smoother, filtered_vars, forecast=2, bayesian_irf, irf=3, moments_varendo";
    let text = format!(
        "{PRIORS} estimation(datafile=d, {requests}); stoch_simul(order=1); calib_smoother(parameter_set=posterior_mode); stoch_simul;"
    );
    let all = commands(&run_with(runner(), "posterior", &text).unwrap());
    let rho = &all[0]["parameters"]["rho"];
    assert_eq!((&all[1]["parameters"]["rho"], &all[3]["parameters"]["rho"]), (&rho["mean"], &rho["mode"]));
    assert!(rho["mean"] != rho["mode"] && rho["prior_sd"] == 0.2);
    for name in ["smoothed_variables", "filtered_variables"] {
        assert!((number(&all[0][name]["q05"]["x"][7]) - 4.0).abs() < 1e-6, "{name}");
    }
    assert!((number(&all[0]["forecast"]["mean"]["x"][0]) - 2.0 * number(&rho["mean"])).abs() < 0.3);
    assert!((number(&all[0]["moments"]["x"]["autocorrelation"]["mean"]) - number(&rho["mean"])).abs() < 1e-9);
    assert_eq!(items(&all[0]["responses"]["q50"]["e"]["x"]).len(), 3);

    let skipped =
        run_with(runner().skip_estimation(), "skipped", &text.replace("0.5, 0.2", "0.6, 0.2")).unwrap();
    assert!(
        commands(&skipped)[1]["parameters"]["rho"] == 0.6 && skipped.warnings()[0].contains("initial values")
    );
}

#[test]
fn recursive_samples_and_data_that_the_file_writes() {
    let mode = |text: &str| {
        let all = commands(&run_with(runner(), "recursive", &format!("{PRIORS} {text}")).unwrap());
        Vec::from_iter(all.iter().map(|one| number(&one["parameters"]["rho"]["mode"])))
    };
    let alone = mode("estimation(datafile=d, nobs=10, mh_replic=0); estimation(nobs=11);");
    assert_eq!(mode("estimation(datafile=d, nobs=[10:11], mh_replic=0);"), alone);
    assert_eq!(mode("\nd; x = x(1:10); save d x\nestimation(datafile=d, mh_replic=0);"), alone[..1]);
    assert_ne!(alone[0], alone[1]);
    let simulated = "stoch_simul(periods=2000);\ndatatomfile('drawn', [])\nestimated_params; rho, 0.1; end; varobs x; estimation(datafile=drawn);";
    let saved =
        simulated.replace("datatomfile('drawn', [])", "one = round(x_e(2, 1)); x = one*x; save drawn x");
    let rho = &commands(&run_with(runner(), "drawn", simulated).unwrap())[1]["parameters"]["rho"];
    assert_eq!(*rho, commands(&run_with(runner(), "drawn", &saved).unwrap())[1]["parameters"]["rho"]);
    assert!(
        (number(&rho["estimate"]) - 0.5).abs() < 0.06
            && (number(&rho["standard_error"]) - (0.75f64 / 2000.0).sqrt()).abs() < 0.002
    );
}

#[test]
fn other_estimators_are_those_of_the_library() {
    use macrobayes_models::dsge::DsgeVar;
    let text = format!(
        "{PRIORS} estimation(datafile=d, dsge_var=2, dsge_varlag=1, first_obs=2, mh_replic=0, mode_compute=0);"
    );
    let found = run_with(runner(), "dsge_var", &text).unwrap().commands()[0].number("log_posterior").unwrap();
    let data = Array1::from_iter([1, 3, 2, -1, -3, -2, 1, 4, 3, 0, -2, 2].map(f64::from))
        .insert_axis(ndarray::Axis(1));
    let dsge = ModelFile::parse(&format!("{AR}{PRIORS}")).unwrap().dsge_with(data).unwrap().build().unwrap();
    let likelihood =
        DsgeVar::builder(&dsge).lags(1).weight(2.0).build().unwrap().log_likelihood(&[2.0, 0.5]).unwrap();
    assert!((found - likelihood - dsge.model().log_prior(&[2.0, 0.5]).unwrap()).abs() < 1e-10);

    let weighted = PRIORS.replace("rho,", "dsge_prior_weight, uniform_pdf, , , 0, 5; rho,");
    let text = format!(
        "{weighted} estimation(datafile=d, dsge_var, dsge_varlag=1, first_obs=2, bayesian_irf, irf=2); stoch_simul;"
    );
    let all = commands(&run_with(runner(), "weight", &text).unwrap());
    assert!((1.0..4.5).contains(&number(&all[0]["parameters"]["dsge_prior_weight"]["mean"])));
    assert_eq!(all[1]["parameters"]["rho"], all[0]["parameters"]["rho"]["mean"]);
    assert!(number(&all[0]["responses"]["q50"]["e"]["x"][0]) > 1.0);

    // The model is linear, so its second order has the same posterior.
    let mean = |options: &str| {
        let run =
            run_with(runner(), "second", &format!("{PRIORS} estimation(datafile=d{options});")).unwrap();
        number(&commands(&run)[0]["parameters"]["rho"]["mean"])
    };
    assert!((mean(", order=2, number_of_particles=32") - mean("")).abs() < 0.08);
}

#[test]
fn identification_names_what_offsets() {
    let text = "var y; parameters a b; a = 1; b = 1; model; y = a*b*x; end; varobs y;
        estimated_params; rho, beta_pdf, 0.6, 0.2; a, gamma_pdf, 1, 0.5; b, gamma_pdf, 1, 0.5; end; identification; stoch_simul;";
    let all = commands(&run_with(runner(), "identification", text).unwrap());
    assert_eq!(all[0]["groups"].to_string(), r#"{"a":1.0,"b":1.0,"rho":0.0}"#);
    assert_eq!(all[1]["parameters"]["rho"], 0.6);
}
