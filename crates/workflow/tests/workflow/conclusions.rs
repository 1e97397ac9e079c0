//! Prior checks, turning points, the options of regimes, and comparisons, all from specs.

use macrobayes_data::{Dataset, samples};
use macrobayes_distributions::Prior;
use macrobayes_mcmc::Sampler;
use macrobayes_models::dsge::{Characteristics, DsgePosterior, Loss, SwitchingDsge};
use macrobayes_models::switching::{
    LagSwitching, SmoothTransitionVar, SwitchingMean, SwitchingRegression, SwitchingSvar, SwitchingVar,
    ThresholdVar,
};
use macrobayes_models::var::{BvarPosterior, Minnesota};
use macrobayes_models::{Model, ModelError, Posterior, TurningPoints};
use macrobayes_testing::assert_error;
use macrobayes_workflow::{ComparisonSpec, Estimate, ModelFile, Spec};

use crate::specs::{estimate, spec, starter};

const SAMPLE: &str = "from = '1985Q1'\nto = '2004Q4'";

const MODEL: &str = "var infl; varexo e; parameters rho; rho = 0.5; model(linear); infl = 3 + rho * (infl(-1) - 3) + e; end;\
    estimated_params; rho, beta_pdf, 0.3, 0.2; stderr e, inv_gamma_pdf, 2, 1; end; varobs infl;";

fn us(names: &[&str]) -> Dataset {
    samples::us_quarterly().select(names).unwrap().between("1985Q1", "2004Q4").unwrap()
}

#[track_caller]
fn assert_same(family: &str, series: &[&str], keys: &str, model: Result<impl Model, ModelError>) -> Estimate {
    let text = format!(
        "series = {series:?}\n{SAMPLE}\n[sampler]\nchains = 1\ndraws = 6\nwarm_up = 4\n[model]\n{keys}"
    );
    let (found, expected) = (
        estimate(spec(family, &text).unwrap()),
        model.unwrap().sample(&Sampler::new().chains(1).draws(6).warm_up(4)),
    );
    assert!(found.draws().values() == expected.unwrap().draws().values());
    let report = found.report();
    assert!(
        report.warnings().iter().all(|warning| !warning.contains("left out:")),
        "{:?}",
        report.warnings()
    );
    found
}

#[test]
fn the_options_of_regimes_mean_what_their_builders_do() {
    let (both, whole) = (["infl", "tbilrate"], samples::us_quarterly().select(["unemp"]).unwrap());
    let rule = SwitchingRegression::builder(us(&both), "tbilrate").lags(2).stationary();
    let keys =
        "lags = 2\nstationary = true\nswitching_factors.own = ['tbilrate']\n[prior]\nfactor_spread = 0.2";
    assert_same(
        "switching-regression",
        &both[1..],
        keys,
        rule.switching_factor("own", ["tbilrate"]).factor_spread(0.2).build(),
    );

    let trend = SwitchingMean::builder(us(&["cpi"])).switching_trend().regressors(&whole);
    let keys = "switching_trend = true\nregressors = ['unemp']\n[prior]\ngrowth.cpi = [1, 0.5]\nregressors.unemp = [0, 2]";
    assert_same(
        "switching-mean",
        &["cpi"],
        keys,
        trend.growth_prior("cpi", 1.0, 0.5).regressor_prior("unemp", 0.0, 2.0).build(),
    );

    let var =
        SwitchingVar::builder(us(&both)).prior(Minnesota::default().deterministic_sd(10.0).independent(0.5));
    assert_same(
        "switching-var",
        &both,
        "stationary = true\n[prior]\ncross_tightness = 0.5",
        var.stationary().build(),
    );

    let svar =
        SwitchingSvar::builder(us(&both)).equation("prices", ["infl"]).equation("rule", ["tbilrate", "infl"]);
    let svar = svar.switching_equations(["rule"]).lag_switching(LagSwitching::Scaled).factor_spread(0.5);
    let keys = "equations = { prices = ['infl'], rule = ['tbilrate', 'infl'] }\nswitching_equations = ['rule']\n\
                lag_switching = 'scaled'\n[prior]\nfactor_spread = 0.5";
    assert_same("switching-svar", &both, keys, svar.build());

    let abrupt = ThresholdVar::builder(us(&both), "unemp").variable_from(&whole).stationary();
    assert_same("threshold-var", &both, "variable = 'unemp'\nstationary = true", abrupt.build());
    let smooth = SmoothTransitionVar::builder(us(&both), "unemp").variable_from(&whole);
    assert_same("smooth-transition-var", &both, "variable = 'unemp'", smooth.build());
    assert_error(
        spec("threshold-var", "series = ['infl']\n[model]\nvariable = 'unenp'").unwrap().build(),
        &["model.variable", "unemp"],
    );

    let dsge = ModelFile::parse(MODEL).unwrap().dsge_with(us(&["infl"])).unwrap().build().unwrap();
    let slopes = SwitchingDsge::builder(&dsge).switching_parameter("rho", Prior::beta(0.8, 0.1).unwrap());
    let keys = format!("text = '{MODEL}'\nswitching_parameters.rho = 'beta(0.8, 0.1)'");
    let names = assert_same("dsge-switching", &["infl"], &keys, slopes.build()).results().names();
    for name in [
        "responses_2",
        "variance_decomposition_1",
        "generalised_responses_2",
        "historical_decomposition",
        "regimes",
    ] {
        assert!(names.iter().any(|own| own == name), "{name} in {names:?}");
    }
}

#[test]
fn every_family_has_a_prior_check_unless_its_prior_is_improper() {
    let mut lacking = Vec::new();
    for (family, _) in Spec::families() {
        let model = Spec::parse(&starter(family, "prior_checks")).unwrap().build().unwrap();
        match model.prior_check() {
            Ok(check) => assert!(check.names().len() >= 3, "{family}"),
            Err(error) => lacking.push(format!("{family}: {error}")),
        }
    }
    println!("{lacking:#?}");
    assert!(lacking.iter().all(|fault| fault.contains("proper")), "{lacking:#?}");
}

#[test]
fn a_report_has_the_prior_check_and_the_turning_points_that_its_spec_asks_for() {
    let keys = "[forecast]\nhorizon = 6\nturning_points = [{ series = 'infl', window = 3, cumulate = true }]\n\
                [report]\nprior_checks = true\n[sampler]\ndraws = 100";
    let found = estimate(spec("bvar", &format!("series = ['infl', 'unemp']\n{SAMPLE}\n{keys}")).unwrap());
    let results = found.results();
    let expected =
        TurningPoints::of("infl").window(3).cumulated().probabilities(&found.forecast().unwrap()).unwrap();
    assert_eq!(results.get("turning_points_infl").unwrap().summary(&[]).unwrap().values(), expected.values());
    let check = found.model().prior_check().unwrap();
    let summary = results.get("prior_checks").unwrap().summary(&[]).unwrap();
    assert_eq!(summary.values().as_slice().unwrap(), Vec::from_iter(check.rows().flat_map(|(_, row)| row)));
    let page = found.report().to_html().unwrap();
    assert!(page.contains("Turning points of infl") && page.contains("data that the prior simulates"));
}

/// An autoregression as a DSGE model and as a VAR, which both explain 1985Q2 onwards.
fn rivals() -> [Estimate; 2] {
    let rest = format!("series = ['infl']\n{SAMPLE}\n[sampler]\nchains = 2\ndraws = 500\n[model]");
    let text = format!("text = '{MODEL} estimation(datafile = none, presample = 1);'");
    [
        spec("dsge", &format!("{rest}\n{text}")),
        spec("bvar", &format!("{rest}\nlags = 1\n[prior]\nown_lags = [0.3]")),
    ]
    .map(|spec| estimate(spec.unwrap()))
}

#[test]
fn decisions_and_risks_across_runs() {
    let [dsge, var] = rivals();
    let compare = |text: &str| ComparisonSpec::parse(text)?.compare([("dsge", &dsge), ("var", &var)]);
    // These prior odds undo the data's, so that both runs count.
    let odds = compare("").unwrap().comparison().probabilities();
    let even = format!("prior = [{:e}, {:e}]\n", odds[1], odds[0]);

    let text = "[decision]\noptions = { from = 0, to = 1, step = 0.001 }\n\
                loss = ['(option - rho)^2', '(option - 2 * `coefficient[infl(-1), infl]`)^2']";
    let best = (dsge.draws().mean("rho").unwrap()
        + 2.0 * var.draws().mean("coefficient[infl(-1), infl]").unwrap())
        / 2.0;
    assert!((compare(&format!("{even}{text}")).unwrap().decisions()[0].1.choice() - best).abs() < 6e-4);

    let text =
        "decision = { options = { from = 0, to = 6, step = 0.01 }, loss = '(option - forecast(infl, 8))^2' }";
    let best = [&dsge, &var]
        .map(|run| run.forecast().unwrap().variable("infl").unwrap().mean()[7])
        .iter()
        .sum::<f64>()
        / 2.0;
    assert!((compare(&format!("{even}{text}")).unwrap().decisions()[0].1.choice() - best).abs() < 6e-3);

    let text = "decision = { options = [1, 2], loss = [[0, 3], [5, 3]], sensitivity = [0, 100] }";
    let found = compare(&format!("{even}{text}")).unwrap();
    assert_eq!(Vec::from_iter(found.decisions().iter().map(|(_, best)| *best.choice())), [1.0, 2.0]);

    let names = ["sd[infl]", "autocorrelation[infl]"];
    let found = compare(&format!(
        "{even}reference = {{ moments = {names:?}, loss = 'chi-squared', overlap = true, least_risk = true }}"
    ))
    .unwrap();
    let own = Characteristics::posterior_moments(dsge.posterior::<DsgePosterior>().unwrap()).unwrap();
    let all = [own, Characteristics::var_moments(var.posterior::<BvarPosterior>().unwrap()).unwrap()];
    assert_eq!(found.risks().unwrap(), &found.comparison().risks(&all, &Loss::ChiSquared).unwrap());
    assert!(found.least_risks()[0].1.risk() == 0.0 && found.overlap().unwrap().models().len() == 1);
    assert_eq!(
        Vec::from_iter(found.json_fields().into_iter().map(|(name, _)| name)),
        ["risks", "overlaps", "least_risks"]
    );
    println!("{found}");

    for (text, fault) in [
        (
            "decision = { options = [1], loss = 'option * rho' }",
            "var: line 1 of the spec: `decision.loss` has the unknown name `rho`",
        ),
        ("decision = { options = [1], loss = '2' }", "must depend on `option`"),
        ("decision = { options = [1], loss = 'option * rho * forecast(infl, 1)' }", "not both"),
        ("decision = { options = [1, 2], loss = [[1], [2]] }", "a number for each option"),
        ("decision = { options = { from = 0, to = 1, step = 0 }, loss = 'option' }", "positive step"),
        ("decision = { options = [1], los = 'option' }", "did you mean"),
        ("prior = [1]", "prior probabilities"),
        ("reference = { moments = ['sd[infl]'], distance = 1 }", "no effect"),
        (
            "reference = { moments = ['sd[infl]'], loss = 'zero-one', distance = 1, least_risk = true }",
            "0-1 loss",
        ),
        (
            "reference = { response = { series = 'infl', shock = 'e', horizons = 3 } }",
            "var: there is no shock \"e\"",
        ),
    ] {
        assert_error(compare(text), &[fault]);
    }
}
