//! MATLAB code in and beside a model file.

use macrobayes_mcmc::{Sampler, Target};
use macrobayes_models::Model;
use macrobayes_models::dsge::{Dsge, SamplingMethod};
use macrobayes_testing::{assert_close, number};
use macrobayes_workflow::ModelFile;
use ndarray::aview1;

use crate::{AR, folder, json, rho_after, solve};

#[test]
fn loops_and_conditions_hold_statements() {
    for (code, rho) in [
        ("v = [0.1 0.2; 0.3 0.4];\ns.v = v;\nrho = s.v(2, 1) + sum(s.v(1, 1))*pi/pi;", 0.4),
        ("rho = normcdf(norminv(rho + 0.25));", 0.75),
        ("for i = 1:3\nrho = rho/2;\nif i == 2, break, end\nend", 0.125),
        ("if M_.params(1) > 1\nrho = 0.1;\nelse\nshocks; var e = 1; end;\nrho = 0.2;\nend;", 0.2),
        ("verbatim;\nfor i = 1:2\nend;\nrho = rho/i;\nverbatim;\nend\nend;", 0.25),
        ("eval(['M_.params(1) = ' deblank(M_.param_names(1, :)) '/2;'])", 0.25),
        ("for r = [0.1 0.2]\nrho = r;\nstoch_simul;\nend", 0.1),
        ("save_params_and_steady_state('v.txt'); rho = 0.9; load_params_and_steady_state('v.txt');", 0.5),
        ("for i = 1:2\nvar y; model; y = x; end;\nrho = rho/M_.endo_nbr;\nend", 0.125),
        ("rho = 0.3;\nreturn\nrho = 0.9;", 0.3),
        ("lost = hpfilter(1);\nrho = 0.3;", 0.3),
    ] {
        assert!((rho_after(code) - rho).abs() < 1e-15, "{code}");
    }
    assert_eq!(solve(&format!("{AR}M_.Sigma_e = 9*M_.Sigma_e;")).unwrap()["irf"]["e"]["x"][0], 6.0);
}

#[test]
fn another_folder_is_read_only_if_it_is_allowed() {
    let other = folder("allowed", &[("rho.txt", b"0.25")]);
    let text = format!("{AR}r = load('../allowed/rho.txt');\nrho = r;");
    let path = folder("allowing", &[("m.mod", text.as_bytes())]);
    assert!(ModelFile::read(&path).unwrap_err().to_string().contains("outside the folder"));
    let file = ModelFile::reader().allow(other.parent().unwrap()).read(path).unwrap();
    assert_eq!(json(&file).unwrap()["parameters"]["rho"], 0.25);
}

pub(crate) const GROWTH: &str = "var k c; varexo e; parameters alpha bet scale;
    alpha = 0.3; bet = 0.95; scale = 1;
    model; k + c = scale*exp(e)*k(-1)^alpha; 1/c = bet*alpha*scale*exp(e(+1))*k^(alpha - 1)/c(+1); end;
    BLOCK
    estimated_params; alpha, beta_pdf, 0.3, 0.1; bet, beta_pdf, 0.95, 0.02; stderr e, gamma_pdf, 0.02, 0.01; end;
    varobs c; estimation(datafile=d);";

pub(crate) const DATA: &[u8] = b"c = 2.5 + 0.05*sin(1:12)';";

/// It sets `scale` so that capital is one.
pub(crate) fn steady_state_file(scale: &str, is_of_dynare_4: bool) -> String {
    let (head, parameters) = match is_of_dynare_4 {
        true => ("[ys, check] = m_steadystate(ys, exo)\nglobal M_", "M_.params"),
        false => ("[ys, params, check] = m_steadystate(ys, exo, M_, options_)", "params"),
    };
    format!(
        "function {head}
         for i = 1:M_.param_nbr, eval([deblank(M_.param_names(i, :)) ' = M_.params(' int2str(i) ');']); end
         check = 0;
         {scale}
         k = 1; c = scale - 1;
         for i = 1:M_.param_nbr, eval(['{parameters}(' num2str(i) ') = ' M_.param_names{{i}} ';']); end
         for i = 1:M_.orig_endo_nbr, ys(i) = eval(M_.endo_names{{i}}); end"
    )
}

fn growth(name: &str, block: &str, files: &[(&str, &str)]) -> Dsge {
    let text = GROWTH.replace("BLOCK", block);
    let mut all = vec![("m.mod", text.as_bytes()), ("d.m", DATA)];
    all.extend(files.iter().map(|(name, code)| (*name, code.as_bytes())));
    ModelFile::read(folder(name, &all)).unwrap().dsge().unwrap()
}

const BLOCK: &str = "steady_state_model; scale = 1/(alpha*bet); k = 1; c = scale - 1; end;";

#[test]
fn a_steady_state_in_matlab_gives_the_posterior_of_the_block() {
    let (block, formula) = (growth("block", BLOCK, &[]), "scale = 1/(alpha*bet);");
    let guarded = format!("if alpha > 0.5, check = 1; return, end\n{formula}");
    let branched = "if alpha > 0.4, scale = exp(-log(alpha*bet)); else scale = 1/alpha/bet; end";
    let searched = "scale = fzero(@(s) s*alpha*bet - 1, 3);";
    let file =
        |code: &str, is_old| growth("file", "", &[("m_steadystate.m", &steady_state_file(code, is_old))]);
    let helper = |code: &str| {
        let function = format!("function [scale, k] = helper(alpha, bet)\nk = 1; {code}");
        growth(
            "helper",
            "steady_state_model; [scale, k] = helper(alpha, bet); c = scale - 1; end;",
            &[("helper.m", &function)],
        )
    };
    let (near, far) = ([0.03, 0.32, 0.9], [0.03, 0.45, 0.9]);
    // Each with whether it has a gradient at those two points.
    for (dsge, is_smooth) in [
        (file(formula, false), [true, true]),
        (file(formula, true), [true, true]),
        (file(&guarded, true), [true, true]),
        (file("s = inv([alpha -1; 0 bet]); scale = s(1, 2);", false), [true, true]),
        (file(branched, false), [true, false]),
        (file(searched, false), [false, false]),
        (helper(branched), [true, false]),
        (helper(searched), [false, false]),
    ] {
        for (point, is_smooth) in [near, far].iter().zip(is_smooth) {
            let (mut found, mut expected) = ([0.0; 3], [0.0; 3]);
            let density = block.gradient(point, &mut expected, &mut block.workspace()).unwrap().unwrap();
            assert!((dsge.log_density(point, &mut dsge.workspace()).unwrap() / density - 1.0).abs() < 1e-11);
            assert_eq!(dsge.gradient(point, &mut found, &mut dsge.workspace()).is_some(), is_smooth);
            if is_smooth {
                assert_close(&aview1(&found), &aview1(&expected), 1e-9, "gradient");
            }
        }
        let [ours, theirs] =
            [&dsge, &block].map(|one| one.model().solve(&near).unwrap().second_order().unwrap());
        assert_close(&ours.curvature(), &theirs.curvature(), 1e-9, "second order");
    }
    let (guarded, beyond) = (file(&guarded, true), [0.03, 0.6, 0.9]);
    assert_eq!(
        guarded.log_density(&beyond, &mut guarded.workspace()).unwrap_err().reason(),
        "no steady state"
    );
    let method =
        |dsge: Dsge| dsge.sample(&Sampler::new().chains(1).warm_up(20).draws(20)).unwrap().run().method();
    assert_eq!(method(file(searched, false)), SamplingMethod::RandomWalk);
    assert_eq!(method(guarded), method(block));
}

#[test]
fn prior_restrictions_add_to_the_log_prior() {
    let code = "function p = m_prior_restrictions(M_, oo_, options_, dataset_, dataset_info)
        p = get_param_by_name('scale') + oo_.dr.ys(2) + sqrt(M_.Sigma_e);
        if M_.params(1) > 0.5, p = -Inf; end";
    let (plain, restricted) =
        (growth("plain", BLOCK, &[]), growth("restricted", BLOCK, &[("m_prior_restrictions.m", code)]));
    let density = |dsge: &Dsge, alpha: f64| dsge.log_density(&[0.03, alpha, 0.8], &mut dsge.workspace());
    assert!((density(&restricted, 0.25).unwrap() - density(&plain, 0.25).unwrap() - 9.03).abs() < 1e-8);
    assert_eq!(density(&restricted, 0.6).unwrap_err().reason(), "a restriction of the prior");
    let text = GROWTH.replace("BLOCK", BLOCK);
    let log_prior = |files: &[(&str, &[u8])]| {
        let file = ModelFile::read(folder(
            "log_prior",
            &[&[("m.mod", text.as_bytes()), ("d.m", DATA)], files].concat(),
        ));
        number(&json(&file.unwrap()).unwrap()["estimation"]["initial"]["log_prior"])
    };
    let added = log_prior(&[("m_prior_restrictions.m", code.as_bytes())]) - log_prior(&[]);
    assert!((added - (2.0 / 0.285 - 0.98)).abs() < 1e-10);
}
