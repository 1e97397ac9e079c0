//! Data files, mode files, and the analyses under each start of the filter.

use macrobayes_mcmc::{Sampler, Target};
use macrobayes_models::Model;
use macrobayes_testing::{assert_close, assert_error, number, reference_path};
use macrobayes_workflow::ModelFile;
use ndarray::{Axis, s};

use crate::{AR, folder, json};

fn estimated(options: &str) -> String {
    format!(
        "{AR}estimated_params; rho, beta_pdf, 0.5, 0.2; stderr e, gamma_pdf, 1, 0.5; end;
         estimated_params_init(use_calibration); end; estimated_params_bounds; rho, 0.1, 0.95; end;
         varobs x; estimation({options});"
    )
}

#[test]
fn the_likelihood_is_that_of_the_chosen_sample() {
    let text = estimated("datafile = d, first_obs = 2, nobs = 3, presample = 1");
    // Forecast errors of 3 and -1, with variance 4.
    let expected = -(8.0 * std::f64::consts::PI).ln() - 10.0 / 8.0;
    for (name, data) in [("d.csv", "y,x\n0,9\n0,2\n0,4\n0,1\n0,7\n"), ("d.m", "x = [9 2 4 1 7]';")] {
        let file =
            ModelFile::read(folder(name, &[("m.mod", text.as_bytes()), (name, data.as_bytes())])).unwrap();
        let dsge = file.dsge().unwrap();
        assert_eq!((dsge.start(), dsge.bounds()[1]), (vec![2.0, 0.5], (0.1, 0.95)));
        assert!((dsge.log_likelihood(&dsge.start()).unwrap() - expected).abs() < 1e-12);
    }
    let with = |files: &[(&str, &[u8])]| {
        ModelFile::read(folder("bad_data", &[&[("m.mod", text.as_bytes())], files].concat())).unwrap().dsge()
    };
    assert_error(with(&[]), &["line 8", "\"d\" is no"]);
    assert_error(with(&[("d.m", b""), ("d.csv", b"")]), &["several files"]);
    assert_error(with(&[("d.m", b"x = [1 2];")]), &["beyond the 2 periods"]);
}

#[cfg(feature = "mat")]
#[test]
fn a_mode_file_is_matched_by_name() {
    // It holds rho = 0.8, then e = 1.5, with the Hessian diag(4, 9).
    let (text, mode) = (
        estimated("datafile = d, mode_file = mode"),
        std::fs::read(reference_path("dsge/mode.mat")).unwrap(),
    );
    let file = ModelFile::read(folder(
        "mode",
        &[("m.mod", text.as_bytes()), ("d.m", b"x = [1 2];"), ("mode.mat", &mode)],
    ))
    .unwrap();
    assert_eq!(file.dsge().unwrap().start(), [1.5, 0.8]);
    let at = &json(&file).unwrap()["estimation"]["mode_file"];
    assert!(
        (number(&at["laplace"]) - number(&at["log_posterior"]) - (std::f64::consts::TAU / 6.0).ln()).abs()
            < 1e-12
    );
}

#[test]
fn decompositions_sum_to_the_data_from_any_start() {
    for name in ["wide_start", "diffuse_start"] {
        let dsge = ModelFile::read(reference_path(&format!("dsge/{name}.mod"))).unwrap().dsge().unwrap();
        let posterior = dsge.sample(&Sampler::new().chains(1).warm_up(50).draws(20)).unwrap();
        let parts = posterior.historical_decomposition().unwrap().select(["x", "pie"]).unwrap();
        assert_close(
            &parts.draws().slice(s![7, .., .., ..]).sum_axis(Axis(2)),
            &dsge.data().values(),
            1e-8,
            name,
        );
    }
}
