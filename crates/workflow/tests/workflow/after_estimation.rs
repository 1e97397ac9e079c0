//! What a spec of a model file gives once it is estimated.

use macrobayes_mcmc::Sampler;
use macrobayes_models::dsge::DsgePosterior;
use macrobayes_models::{Model, Posterior};
use macrobayes_testing::{assert_close, assert_error};
use macrobayes_workflow::{ModelFile, SavedRun, Spec};
use ndarray::{Array1, Axis, s};

use crate::folder;
use crate::matlab::{DATA, GROWTH, steady_state_file};

const SIGNAL: &str = "var gap (long_name='Output gap') y; varexo e (long_name='Demand') u w; parameters rho;
    model(linear); gap = rho*gap(-1) + e; y = gap + u + w; end;
    shocks; var e = 1; var u = 0.5; var w = 0.5; end;
    estimated_params; rho, normal_pdf, 0.5, 1e-6; end; varobs y;
    shock_groups; noise = u, w; end;
    estimation(datafile=d, smoother, filtered_vars, forecast=3);
    shock_decomposition(use_shock_groups);";

#[test]
fn the_files_requests_are_among_the_results() {
    let path = folder("requests", &[("m.mod", SIGNAL.as_bytes()), ("d.m", b"y = [3 NaN -1 2]';")]);
    let spec = Spec::of_model_file(path)
        .unwrap()
        .set("sampler = { chains = 1, draws = 1000, warm_up = 100 }")
        .unwrap();
    let model = spec.build().unwrap();
    assert!(model.notes().iter().any(|note| note.contains("line 6: `forecast` in `estimation`")));
    let estimate = model.sample(&model.sampler()).unwrap();
    let (results, posterior) = (estimate.results(), estimate.posterior::<DsgePosterior>().unwrap());
    let gap = |name: &str| {
        results.get(name).unwrap().draws().unwrap().at("series", "gap").unwrap().values().to_owned()
    };

    // The gap has variance 4/3 and the noise 1, so the first value has the weight 4/7, and leaves that variance.
    let (filtered, smoothed) = (gap("filtered_variables"), gap("smoothed_variables"));
    let exact = posterior.dsge().filtered_variables(&[0.5]).unwrap().values().column(0).to_owned();
    assert_close(&exact.slice(s![..2]), &Array1::from(vec![12.0 / 7.0, 6.0 / 7.0]), 1e-12, "filtered");
    assert_close(&filtered.mean_axis(Axis(0)).unwrap(), &exact.into_dyn(), 0.12, "mean");
    assert!((filtered.var_axis(Axis(0), 0.0)[0] - 4.0 / 7.0).abs() < 0.1);
    assert!((filtered.var_axis(Axis(0), 0.0)[3] - smoothed.var_axis(Axis(0), 0.0)[3]).abs() < 0.12);

    let parts = results.get("historical_decomposition").unwrap().draws().unwrap();
    assert_eq!(parts.labels("shock").unwrap()[..2], ["noise", "e"]);
    let apart = posterior.clone().with_analysis_draws(1000).historical_decomposition().unwrap();
    let summed = apart.draws().slice(s![.., .., 1, 1..3]).sum_axis(Axis(2)).into_dyn();
    assert_close(
        &parts.at("series", "y").unwrap().at("shock", "noise").unwrap().values(),
        &summed,
        1e-12,
        "group",
    );
    assert_error(spec.set("report.shock_groups = { a = ['v'] }").unwrap().build(), &["\"v\"", "no shock"]);

    let summary = results.get("priors").unwrap().summary(&[]).unwrap();
    let cell = |name: &str| summary.at("statistic", name).unwrap().values().sum();
    assert_eq!(
        (cell("mode"), cell("prior_mean")),
        (posterior.mode().point()[0], posterior.prior("rho").unwrap().mean())
    );
    assert_eq!(
        posterior.solution_at_mean().unwrap().parameter("rho").unwrap(),
        posterior.draws().mean("rho").unwrap()
    );
    assert!((posterior.solution_at_mode().unwrap().transition()[[0, 0]] - cell("mode")).abs() < 1e-12);
    let report = estimate.report();
    assert!(
        report.to_html().unwrap().contains("Output gap")
            && !report.warnings().iter().any(|text| text.contains("label"))
    );
}

#[test]
fn a_saved_run_keeps_the_matlab_files_and_gives_a_mode_file() {
    let (text, code) = (
        GROWTH.replace("BLOCK", ""),
        steady_state_file("load one.txt; scale = ratio(one, alpha*bet);", true),
    );
    let files: [(&str, &[u8]); 5] = [
        ("m.mod", text.as_bytes()),
        ("d.m", DATA),
        ("m_steadystate.m", code.as_bytes()),
        ("ratio.m", b"function r = ratio(a, b)\nr = a/b; % \xe9"),
        ("one.txt", b"1"),
    ];
    let path = folder("kept", &files);
    let spec = Spec::of_model_file(&path)
        .unwrap()
        .set("sampler = { chains = 1, draws = 30, warm_up = 30 }")
        .unwrap();
    let (place, dsge) = (path.with_file_name("run"), ModelFile::read(&path).unwrap().dsge().unwrap());
    let run = SavedRun::create(&place, &spec).unwrap();
    run.write_results(&run.sample(&Sampler::new()).unwrap()).unwrap();
    let longer = dsge.sample(&Sampler::new().chains(1).warm_up(30).draws(40)).unwrap();

    #[cfg(feature = "mat")]
    {
        std::fs::write(path.with_file_name("again.mod"), text.replace("=d", "=d, mode_file='run/mode'"))
            .unwrap();
        std::fs::write(path.with_file_name("again_steadystate.m"), &code).unwrap();
        let again = crate::json(&ModelFile::read(path.with_file_name("again.mod")).unwrap()).unwrap();
        let laplace = macrobayes_testing::number(&again["estimation"]["mode_file"]["laplace"]);
        assert!((laplace - longer.mode().laplace().unwrap().log_value()).abs() < 1e-8);
    }

    std::fs::write(path.with_file_name("ratio.m"), "function r = ratio(a, b)\nr = a*b^-1;").unwrap();
    assert_error(SavedRun::open(&place).unwrap().extend(40, &Sampler::new()), &["has changed"]);
    files.iter().for_each(|(name, _)| std::fs::remove_file(path.with_file_name(name)).unwrap());
    assert_eq!(SavedRun::open(&place).unwrap().extend(40, &Sampler::new()).unwrap().draws(), longer.draws());
}
