//! The keys for searches, long-run priors, spectra and feedback mean what their builders do.

use std::f64::consts::TAU;

use macrobayes_data::{Dataset, samples};
use macrobayes_mcmc::Sampler;
use macrobayes_models::blocks::Shrinkage;
use macrobayes_models::regression::{Regression, RegressionPrior};
use macrobayes_models::tvp::TvpPosterior;
use macrobayes_models::var::{
    Bvar, BvarPosterior, Minnesota, Recursive, Restrictions, Scenario, SteadyStateVar, Svar,
};
use macrobayes_models::vecm::{CointegrationPrior, Vecm};
use macrobayes_models::{Model, ModelError, Posterior};
use macrobayes_testing::assert_error;
use macrobayes_workflow::{Estimate, Spec};
use ndarray::array;

use crate::specs::estimate;

pub(crate) fn data() -> Dataset {
    samples::us_quarterly().select(["infl", "tbilrate"]).unwrap().between("1975Q1", "2004Q4").unwrap()
}

pub(crate) fn spec(family: &str, rest: &str) -> Spec {
    let data = "series = ['infl', 'tbilrate']\nfrom = '1975Q1'\nto = '2004Q4'";
    let spec = crate::specs::spec(family, &format!("{data}\n{rest}")).unwrap();
    spec.set("sampler = { chains = 1, draws = 20, warm_up = 10 }").unwrap()
}

#[track_caller]
pub(crate) fn assert_same(spec: Spec, model: Result<impl Model, ModelError>) -> Estimate {
    let expected = model.unwrap().sample(&Sampler::new().chains(1).draws(20).warm_up(10)).unwrap();
    let found = estimate(spec);
    assert!(found.draws().values() == expected.draws().values());
    found
}

pub(crate) fn has_table(estimate: &Estimate, name: &str) -> bool {
    let report = estimate.report();
    assert!(report.warnings().iter().all(|warning| !warning.contains("left out")), "{:?}", report.warnings());
    report.files().unwrap().iter().any(|(file, _)| *file == format!("tables/{name}.csv"))
}

#[test]
fn searches_and_averages() {
    let keys = "[prior]\nshrinkage = 'stochastic-search'\ninclusion = 0.3\nspike = 0.05";
    let model = Bvar::builder(data()).prior(Minnesota::default().independent(1.0));
    let found =
        assert_same(spec("bvar", keys), model.shrinkage(Shrinkage::stochastic_search(0.3, 0.05)).build());
    assert!(has_table(&found, "inclusion"));
    assert_error(spec("bvar", "[prior]\nshrinkage = 'horseshoe'").build(), &["stochastic-search"]);
    assert_error(spec("bvar", "[prior]\ninclusion = 0.5").build(), &["has no effect"]);
    assert_error(
        spec("bvar", "[prior]\nshrinkage = 'stochastic-search'\nflat = true").build(),
        &["not conjugate"],
    );

    let regression = |prior: &str| {
        let keys = format!(
            "[model]\nlags = 2\nregressors = ['tbilrate']\n[forecast]\nhorizon = 0\n[prior]\n{prior}"
        );
        spec("regression", &keys).set("data.series = ['infl']").unwrap()
    };
    let model = || Regression::builder(data(), "infl").lags(2).regressors(["tbilrate"]);
    let found = assert_same(regression("inclusion = 0.3"), model().average_over(["tbilrate"], 0.3).build());
    assert!(has_table(&found, "inclusion"));
    let chosen = model().average_over(["infl(-2)"], 0.5).prior(RegressionPrior::zellner(30.0));
    assert_same(regression("uncertain = ['infl(-2)']\nzellner = 30"), chosen.build());
    assert_same(regression("zellner = true"), model().prior(RegressionPrior::benchmark()).build());
}

#[test]
fn structural_and_long_run_priors() {
    let keys = "[model]\nequations = { one = ['infl', 'tbilrate'], two = ['tbilrate', 'infl'] }\n\
                restrictions = [{ equation = 'two', weights = { tbilrate = 1.5, infl = 1 } }]\n\
                [prior]\ncontemporaneous = { one = { infl = [0.5, 0.1] } }";
    let model =
        Svar::builder(data()).equation("one", ["infl", "tbilrate"]).equation("two", ["tbilrate", "infl"]);
    let model = model.restrict("two", &[("tbilrate", 1.5), ("infl", 1.0)]);
    assert_same(spec("svar", keys), model.contemporaneous_prior("one", "infl", 0.5, 0.1).build());

    let keys = "[model]\nstable = false\n[prior]\nown_lags = [1.2]\ntightness = 0.01\n\
                steady_state = { infl = [2, 1], tbilrate = [4, 1] }";
    let model =
        SteadyStateVar::builder(data()).mean("infl", 2.0, 1.0).mean("tbilrate", 4.0, 1.0).nonstationary();
    let explosive = Minnesota::default().own_lag(1.2).tightness(0.01).independent(0.5);
    assert_same(spec("steady-state-var", keys), model.prior(explosive).build());

    let model = Vecm::builder(data()).cointegration_prior(CointegrationPrior::kleibergen_paap());
    assert!(has_table(
        &assert_same(spec("vecm", "[prior]\nkleibergen_paap = true"), model.build()),
        "cointegration"
    ));
    let keys = "[prior]\nnormalised = { mean = [[-1]], sd = [[0.5]] }\nadjustment_mean = [[-0.2], [0.1]]";
    let model = Vecm::builder(data())
        .cointegration_prior(CointegrationPrior::normalised(&array![[-1.0]], &array![[0.5]]));
    assert_same(spec("vecm", keys), model.adjustment_mean(&array![[-0.2], [0.1]]).build());
    assert_error(spec("vecm", &format!("{keys}\nkleibergen_paap = true")).build(), &["has no effect"]);
}

#[test]
fn spectra_and_unconditional_shares_are_there_when_asked_for() {
    let keys = "[report]\nspectrum = 5\nunconditional_variance = true";
    let names = estimate(spec("bvar", "")).results().names();
    assert!(!names.iter().any(|name| name == "spectrum" || name == "unconditional_variance"));
    let var = estimate(spec("bvar", &format!("{keys}\nvariables = ['tbilrate']")));
    assert!(has_table(&var, "spectrum") && has_table(&var, "unconditional_variance"));
    let expected = var
        .posterior::<BvarPosterior>()
        .unwrap()
        .spectrum(5)
        .unwrap()
        .select("series", ["tbilrate"])
        .unwrap();
    assert_eq!(var.results().get("spectrum").unwrap().draws().unwrap().values(), expected.values());

    let drifting = estimate(spec("tvp-var", &format!("{keys}\ndates = ['1990Q1', '2000Q1']")));
    let expected = drifting.posterior::<TvpPosterior>().unwrap().identify_at("1990Q1", &Recursive).unwrap();
    let at = |date: &str| drifting.results().get(&format!("spectrum_{date}")).unwrap().draws().unwrap();
    assert_eq!(at("1990Q1").values(), expected.spectrum(5).unwrap().values());
    assert_ne!(at("1990Q1").values(), at("2000Q1").values());

    let text = "var infl x; varexo e u; parameters rho; rho = 0.5; model(linear); x = rho * x(-1) + e; infl = x + u; end;\
                shocks; var e; stderr 2; var u; stderr 1; end; estimated_params; rho, beta_pdf, 0.5, 0.2; end; varobs infl;";
    let dsge = estimate(
        spec("dsge", &format!("[model]\ntext = '{text}'\n{keys}")).set("data.series = ['infl']").unwrap(),
    );
    let [spectrum, shares] =
        ["spectrum", "unconditional_variance"].map(|name| dsge.results().get(name).unwrap().draws().unwrap());
    for (draw, rho) in dsge.draws().scalar("rho").unwrap().iter().enumerate() {
        for (place, gain) in [(0, (1.0 - rho).powi(2)), (2, 1.0 + rho * rho), (4, (1.0 + rho).powi(2))] {
            assert!((TAU * spectrum.values()[[draw, place, 0]] / (4.0 / gain + 1.0) - 1.0).abs() < 1e-9);
        }
        assert!((shares.values()[[draw, 0, 0, 1]] * (4.0 / (1.0 - rho * rho) + 1.0) - 1.0).abs() < 1e-9);
    }
}

#[test]
fn a_central_rotation_and_feedback() {
    let keys = "[identification]\nmost_central = 7\nrestrictions = [{ shock = 'up', series = 'infl', sign = '+' }]\n[report]\ndraws = 20";
    let found = estimate(spec("bvar", keys));
    let signs = Restrictions::new().positive("up", "infl", 0..=0).most_central(7);
    let expected =
        found.posterior::<BvarPosterior>().unwrap().with_analysis_draws(20).identify(&signs).unwrap();
    let responses = found.results().get("responses").unwrap().draws().unwrap();
    assert_eq!(responses.values(), expected.impulse_responses(20).unwrap().draws().into_dyn());

    let keys = "[forecast]\nhorizon = 3\ndraws = 40\nfeedback = true\nconditions = [{ series = 'tbilrate', path = [9, 12] }]";
    let (found, scenario) = (estimate(spec("bvar", keys)), Scenario::new(3).path("tbilrate", &[9.0, 12.0]));
    let expected = Bvar::builder(data())
        .build()
        .unwrap()
        .forecast(
            &scenario,
            &Sampler::new().seed(found.draws().values()[[0, 0, 0]].to_bits()).chains(2).draws(20),
        )
        .unwrap();
    assert_eq!(found.forecast().unwrap().draws(), expected.0.draws());
    assert!(found.report().warnings().iter().any(|warning| warning.contains("forecast with feedback")));
    assert_error(spec("bvar", &format!("{keys}\nshocks = ['infl']")).build(), &["no `forecast.shocks`"]);
    assert_error(spec("bvar", "[forecast]\nfeedback = true").build(), &["has no effect"]);
}
