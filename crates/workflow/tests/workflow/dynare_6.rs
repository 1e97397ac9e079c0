//! Statements of Dynare 6, against files that say the same without them.

use macrobayes_mcmc::Target;
use macrobayes_testing::{assert_error, number};
use macrobayes_workflow::ModelFile;

use crate::{AR, folder, solve};

#[test]
fn a_logged_variable_gets_its_logarithm() {
    let answer = solve(
        "var(log) k; varexo e; model; k = 2*exp(e)*sqrt(k(-1)); end; initval; k = 3; end;
         shocks; var e = 1; end; stoch_simul(order=1) LOG_k;",
    )
    .unwrap();
    let found =
        [&answer["steady_state"]["LOG_k"], &answer["irf"]["e"]["LOG_k"][1], &answer["irf"]["e"]["k"][1]];
    assert!(
        found.map(number).iter().zip([4f64.ln(), 0.5, 2.0]).all(|(a, b)| (a - b).abs() < 1e-12),
        "{found:?}"
    );
}

#[test]
fn equations_are_replaced_and_removed() {
    let text = |edits: &str| {
        format!(
            "var x y z idle; varexo e;
             model; [name='law'] x = 0.5*x(-1) + e + z; [kind='copy', side='left'] y = 2*x; [name='z'] z = 0.1*e; end;
             {edits} shocks; var e = 1; end;"
        )
    };
    let replaced = solve(&text("var_remove idle; model_replace('law'); x = 0.25*x(-1) + e; end;")).unwrap();
    assert_eq!(replaced["irf"]["e"]["y"][1], 0.5);
    let removed = solve(&text(
        "var_remove idle; model_remove('z', [kind='copy', side='left']); shocks; var z = 4; end;",
    ))
    .unwrap();
    assert_eq!(
        (removed["variables"].to_string(), removed["shocks"].to_string()),
        (r#"["x"]"#.into(), r#"["e","z"]"#.into())
    );
    assert_eq!((number(&removed["irf"]["e"]["x"][1]), number(&removed["irf"]["z"]["x"][1])), (0.5, 1.0));
    assert_error(solve(&text("model_remove('other');")), &["line 3", "no equation has the name \"other\""]);
    assert_error(solve(&text("var_remove x;")), &["line 3", "`x` is still in use"]);
}

#[test]
fn priors_and_data_in_their_newer_forms() {
    let data = b"date,x\n2000Q1,9\n2000Q2,2\n2000Q3,4\n2000Q4,1\n2001Q1,7\n";
    let dsge = |text: &str| {
        let text = format!("{AR}varobs x; {text}");
        ModelFile::read(folder("newer", &[("m.mod", text.as_bytes()), ("d.csv", data)]))
            .and_then(|file| file.dsge())
    };
    let old = dsge(
        "estimated_params; rho, 0.4, 0.2, 0.8, beta_pdf, 0.5, 0.1, 0.1, 0.9; stderr e, inv_gamma_pdf, 1, 2; end;
         estimation(datafile=d, first_obs=2, nobs=3);",
    )
    .unwrap();
    let priors = "rho.prior(shape=beta, mean=0.5, stdev=0.1, domain=[0.1 0.9]); rho.options(init=0.4, bounds=[0.2, 0.8]);
        std(e).prior(shape=inv_gamma, mean=1, variance=4);";
    for sample in [
        "data(file='d.csv', first_obs=2000Q2, last_obs=2000Q4); estimation;",
        "estimation(datafile=d, first_obs=2000q2, nobs=3);",
    ] {
        let new = dsge(&format!("{priors} {sample}")).unwrap();
        assert_eq!((new.data(), new.start(), new.bounds()), (old.data(), old.start(), old.bounds()));
        assert_eq!(
            new.log_density(&[1.5, 0.3], &mut new.workspace()),
            old.log_density(&[1.5, 0.3], &mut old.workspace())
        );
    }
    assert_error(
        dsge(&format!("{priors} estimation(datafile=d, first_obs=1999Q1);")),
        &["1999Q1", "2000Q1 to 2001Q1"],
    );
    assert_error(dsge("rho.prior(shape=beta, mode=0.5, stdev=0.1);"), &["line 6", "`mode`"]);
    assert_error(dsge("rho.prior(shape=beta, mean=0.5);"), &["line 6", "`stdev`"]);
}
