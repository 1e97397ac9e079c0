//! The keys for priors, laws of the errors, spectra and feedback mean what their builders do.

use std::f64::consts::TAU;

use macrobayes_data::{Dataset, samples};
use macrobayes_distributions::Prior;
use macrobayes_mcmc::Sampler;
use macrobayes_models::blocks::{Shrinkage, VolatilityPrior};
use macrobayes_models::panel::PooledVar;
use macrobayes_models::regression::{Regression, RegressionPrior};
use macrobayes_models::tvp::{TrainingSample, TvpPosterior, TvpVar};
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
    assert_error(spec("bvar", "[prior]\nshrinkage = 'lasso'").build(), &["stochastic-search"]);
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

#[test]
fn shrinkage_and_conjugate_priors() {
    let (var, minnesota) = (|| Bvar::builder(data()), Minnesota::default);
    let shrunk = |shrinkage| var().prior(minnesota().independent(1.0)).shrinkage(shrinkage).build();
    assert_same(spec("bvar", "[prior]\nshrinkage = 'horseshoe'"), shrunk(Shrinkage::horseshoe()));
    assert_same(
        spec("bvar", "[prior]\nshrinkage = 'normal-gamma'\nshape = 0.3"),
        shrunk(Shrinkage::normal_gamma(0.3)),
    );
    let keys = "[prior]\nasymmetric = true\ncross_tightness = 0.2\n\
                long_run = { combinations = [[1, 1], [-1, 1]], looseness = [1, 2] }";
    let prior = minnesota().long_run(&array![[1.0, 1.0], [-1.0, 1.0]], &[1.0, 2.0]);
    assert_same(spec("bvar", keys), var().prior(prior.asymmetric(0.2)).build());
    let laws = "hyperpriors = { cross_tightness = 'gamma(0.5, 0.3)', long_run = 'gamma(1, 1)' }";
    let found = estimate(spec("bvar", &format!("{keys}\n{laws}")));
    assert!(
        found.draws().names().ends_with(&["cross_tightness", "long_run[1]", "long_run[2]"].map(String::from))
    );
    assert_error(
        spec("bvar", "[prior]\nshrinkage = 'horseshoe'\nspike = 0.1").build(),
        &["spike", "no effect"],
    );
    assert_error(
        spec("bvar", "[prior]\nshrinkage = 'horseshoe'\nasymmetric = true").build(),
        &["not conjugate"],
    );
}

/// Its report is whole, its marginal likelihood can be had, and every draw meets a condition.
fn assert_whole(spec: Spec, tables: &[&str]) {
    let held = "[forecast]\nhorizon = 2\ndraws = 200\nconditions = [{ series = 'SERIES', path = [3] }]";
    let name = spec.build().unwrap().data().names()[0].clone();
    let spec = spec.set(&held.replace("SERIES", &name)).unwrap();
    let found =
        estimate(spec.set("sampler.draws = 200\nreport = { evidence = true, checks = true }").unwrap());
    assert!(found.marginal_likelihood().unwrap().log_value().is_finite());
    let (report, path) = (found.report(), found.forecast().unwrap().variable(&name).unwrap());
    assert!(path.draws().column(0).iter().all(|value| (value - 3.0).abs() < 1e-8));
    assert!(
        report.warnings().iter().all(|warning| !warning.contains("left out:")),
        "{:?}",
        report.warnings()
    );
    let files = report.files().unwrap();
    for table in tables {
        assert!(files.iter().any(|(name, _)| *name == format!("tables/{table}.csv")), "{table}");
    }
}

#[test]
fn laws_of_the_errors() {
    let model =
        |cross| TvpVar::builder(data()).constant_coefficients(Minnesota::default().independent(cross));
    let (walk, reverting) = (VolatilityPrior::random_walk(), VolatilityPrior::autoregressive());
    let (tails, chance) = (Prior::gamma(6.0, 2.0).unwrap(), Prior::beta(0.1, 0.05).unwrap());
    for (family, keys, expected, table) in [
        (
            "bvar",
            "errors = 'student'\n[prior]\ntails = 'gamma(6, 2)'",
            model(1.0).student_errors(tails),
            "error_scales",
        ),
        ("bvar", "errors = 'outliers'", model(1.0).stochastic_volatility(walk).outliers(), "error_scales"),
        (
            "volatility-var",
            "errors = 'outliers'\nvolatility = { law = 'autoregressive' }\n[prior]\noutliers = 'beta(0.1, 0.05)'",
            model(0.5).stochastic_volatility(reverting).outliers_with_prior(chance),
            "error_scales",
        ),
        (
            "volatility-var",
            "errors = 'common-volatility'",
            model(0.5).common_volatility(reverting),
            "volatilities",
        ),
        (
            "volatility-var",
            "errors = 'factor-volatility'\n[prior]\nshrinkage = 'stochastic-search'",
            model(1.0).factor_volatility(1, reverting).shrinkage(Shrinkage::stochastic_search(0.5, 0.01)),
            "inclusion",
        ),
        (
            "tvp-var",
            "errors = 'common-volatility'\n[prior]\nshrinkage = 'spike-and-slab'\ninclusion = 0.3",
            TvpVar::builder(data())
                .training(TrainingSample::new(40).drift_shrinkage(0.3))
                .common_volatility(reverting),
            "constancy",
        ),
    ] {
        let spec = || spec(family, &format!("[model]\n{keys}"));
        assert_same(spec(), expected.build());
        assert_whole(spec(), &[table]);
    }
    for (keys, phrases) in [
        ("errors = 'stundet'", ["must be one of", "did you mean `student`"]),
        ("errors = ['student', 'outliers']", ["errors", "not both"]),
        ("errors = ['normal', 'student']", ["model.errors", "something else"]),
        ("errors = 'student'\ntrend = true", ["model.trend", "does not go with `model.errors`"]),
        ("errors = 'student'\nvolatility_factors = 1", ["volatility_factors", "no effect"]),
        ("errors = 'student'\n[prior]\nsum_of_coefficients = 1", ["dummy observations", "conjugate"]),
        ("errors = 'outliers'\n[prior]\ndegrees_of_freedom = 9", ["degrees_of_freedom", "no effect"]),
    ] {
        assert_error(spec("bvar", &format!("[model]\n{keys}")).build(), &phrases);
    }
}

#[test]
fn pooled_units() {
    let eras = [("1965Q1", "1984Q4"), ("1985Q1", "2004Q4")];
    let eras = eras.map(|(from, to)| {
        samples::us_quarterly().select(["infl", "unemp"]).unwrap().between(from, to).unwrap()
    });
    let values = ndarray::concatenate![ndarray::Axis(1), eras[0].values(), eras[1].values()];
    let panel =
        Dataset::new(["A.infl", "A.unemp", "B.infl", "B.unemp"], eras[0].periods()[0], values).unwrap();
    let spec = |rest: &str| {
        let text = format!(
            "family = 'bvar'\nsampler = {{ chains = 1, draws = 20, warm_up = 10 }}\n\
             [prior]\npooled = '.'\nlooseness = 'gamma(0.2, 0.1)'\ntightness = 0.5\n{rest}"
        );
        Spec::parse(&text).unwrap().with_data(&panel).unwrap()
    };
    let model = PooledVar::builder(&panel, ".").prior(Minnesota::default().tightness(0.5));
    assert_same(spec(""), model.looseness_prior(Prior::gamma(0.2, 0.1).unwrap()).build());
    let signs = "[identification]\nrestrictions = [{ shock = 'supply', series = 'infl', sign = '+' }]\n\
                 [report.counterfactuals]\nheld = { hold = [{ series = 'infl', at = 2, by = 'supply' }], from = '1980Q1' }";
    let tables = ["responses_mean", "responses_A", "historical_decomposition_B", "counterfactual_held_B"];
    assert_whole(spec(signs), &tables);
    assert_error(
        spec("shrinkage = 'horseshoe'").build(),
        &["prior.shrinkage", "does not go with `prior.pooled`"],
    );
}

#[test]
fn levels_that_no_dummy_observation_uses_get_a_warning() {
    let warnings = |more: &str| {
        spec("bvar", &format!("[prior]\nlevels = [3, 5]\n{more}")).build().unwrap().warnings().len()
    };
    assert_eq!([warnings(""), warnings("co_persistence = 1")], [1, 0]);
}
