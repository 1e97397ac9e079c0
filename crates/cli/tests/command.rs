//! The binary's output and exit status.

use std::process::Command;

use macrobayes_testing::{Value, number, reference, reference_path};

const RBC: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../examples/rbc/rbc.mod");

/// The status, standard output and standard error.
fn run(arguments: &[&str]) -> (i32, String, String) {
    let output = Command::new(env!("CARGO_BIN_EXE_macrobayes")).args(arguments).output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (output.status.code().unwrap(), text(output.stdout), text(output.stderr))
}

fn json(arguments: &[&str]) -> Value {
    let (status, output, errors) = run(&[arguments, &["--json"]].concat());
    assert_eq!(status, 0, "{errors}");
    output.parse().unwrap()
}

#[test]
fn solve_prints_tables_or_json() {
    let (status, output, _) = run(&["solve", RBC.trim_end_matches(".mod")]);
    assert_eq!(status, 0);
    for part in ["Steady state", "0.1995", "Roots", "Moments", "Variance shares", "deviation of technology"] {
        assert!(output.contains(part), "{output} lacks {part}");
    }
    assert_eq!(json(&["solve", RBC, "-Dhabit=0.5", "--order", "1"])["parameters"]["habit"], 0.5);
}

#[test]
fn solve_adds_dynares_second_order_terms() {
    let model = reference_path("dsge/second_order.mod");
    let found = &json(&["solve", model.to_str().unwrap(), "--order", "2"])["second_order"];
    let expected = reference("dsge/second_order");
    for field in ["ghs2", "ergodic_mean"] {
        for (name, value) in expected["second_order"][field].as_object().unwrap() {
            assert!((number(&found[field][name]) - number(value)).abs() < 1e-8, "{field} of {name}");
        }
    }
    assert!(run(&["solve", RBC, "--order", "2"]).1.contains("ergodic mean"));
}

#[test]
fn estimate_finds_the_reference_posterior_with_any_threads() {
    let model = reference_path("dsge/nk_us.mod");
    let with = |threads| {
        json(&[
            "estimate",
            model.to_str().unwrap(),
            "--draws=1000",
            "--chains=2",
            "--seed=3",
            "--threads",
            threads,
        ])
    };
    let (found, expected) = (with("2"), reference("dsge/nk_us_posterior"));
    assert_eq!(found, with("1"));
    for (name, moments) in
        expected["posterior"].as_object().unwrap().iter().filter(|(name, _)| *name != "kappa")
    {
        let row = &found["parameters"][name];
        assert!(
            (number(&row["mean"]) - number(&moments["mean"])).abs() < 0.5 * number(&moments["sd"]),
            "{name}: {row}"
        );
        assert!(
            number(&row["sd"]) > 0.0 && number(&row["ess_bulk"]) > 20.0 && number(&row["rhat"]) < 1.2,
            "{name}: {row}"
        );
    }
    let evidence = &found["log_marginal_likelihood"];
    assert!(
        (number(&evidence["value"]) - number(&expected["log_marginal_likelihood"]["value"])).abs() < 0.5,
        "{evidence}"
    );
    assert!(number(&evidence["standard_error"]) > 0.0);
    assert_eq!(
        (found["sampler"].as_str(), &*found["unidentified"].to_string()),
        (Some("nuts"), r#"[["alpha","omega"]]"#)
    );
}

#[test]
fn estimate_takes_a_sampler_and_a_goal() {
    let model = reference_path("dsge/wide_start.mod");
    let estimate = |flags: &[&str]| json(&[&["estimate", model.to_str().unwrap()], flags].concat());
    let rho = |found: &Value, key: &str| number(&found["parameters"]["rho"][key]);
    let long = estimate(&["--draws=100", "--until-ess=3000"]);
    assert!(rho(&long, "ess_bulk") >= 3000.0 && rho(&long, "rhat") <= 1.01, "{long}");
    for sampler in ["rwmh", "tarb", "tarb-annealing", "smc", "nuts", "blocked", "slice"] {
        let found = estimate(&["--sampler", sampler, "--draws=500"]);
        assert_eq!(found["sampler"], sampler);
        assert!((rho(&found, "mean") - rho(&long, "mean")).abs() < 0.4 * rho(&long, "sd"), "{found}");
    }
}

#[test]
fn bad_input_has_status_1_and_bad_usage_2() {
    for (arguments, expected, phrase) in [
        (&["solve", RBC, "-Dhabit=\"oops\""][..], 1, "14 | habit = @{habit};"),
        (&["solve", "absent.mod"], 1, "cannot read absent.mod"),
        (&["estimate", RBC], 1, "`datafile`"),
        (&["solve", RBC, "--order", "3"], 2, "--order"),
        (&["estimate", RBC, "--draws", "0"], 2, "--draws"),
        (&["estimate", RBC, "--sampler", "gibbs"], 2, "nuts, rwmh, tarb"),
        (&["estimate", RBC, "--until-rhat", "1"], 2, "above 1"),
        (&["estimate", RBC, "--most-draws", "9"], 2, "--until-ess"),
        (&[], 2, "Usage"),
    ] {
        let (status, output, errors) = run(arguments);
        assert!(
            status == expected && output.is_empty() && errors.contains(phrase),
            "{arguments:?}: {status} {errors}"
        );
    }
}

#[test]
fn run_carries_out_every_command() {
    let folder = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join("whole_file");
    let _ = std::fs::remove_dir_all(&folder);
    let model = reference_path("dsge/run/after_estimation.mod");
    let (model, out) = (model.to_str().unwrap(), folder.to_str().unwrap());
    let (status, output, errors) = run(&["run", model, "--out", out]);
    assert!(
        status == 0 && output.contains("Maximum likelihood estimates") && output.contains("Decision rule"),
        "{errors}"
    );
    let written = ["report.html", "results.json", "results.npz", "after_estimation_mode.mat"];
    assert!(written.iter().all(|name| folder.join(name).is_file()));
    assert!(run(&["run", model, "--out", out]).2.contains("is not empty"));

    let parameters =
        &json(&["run", model, "--skip-estimation", "--set", "phi=0.05"])["commands"][1]["parameters"];
    assert_eq!([&parameters["rho"], &parameters["phi"]], [0.7, 0.05]);
    assert!(run(&["run", model, "--set", "rho=0.5"]).2.contains("as it is estimated"));
    assert_eq!(run(&["run", model, "--set", "rho"]).0, 2);

    // What came before a failure is still shown.
    let broken = folder.join("broken.mod");
    std::fs::write(&broken, "var x; varexo e; model; x = 2*x(-1) + e; end; steady;\nstoch_simul;").unwrap();
    let (status, output, errors) = run(&["run", broken.to_str().unwrap()]);
    assert!(
        status == 1 && output.contains("Steady state") && errors.contains("line 2: the model has no stable"),
        "{errors}"
    );
}
