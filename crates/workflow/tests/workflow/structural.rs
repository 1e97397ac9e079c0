//! The keys of identification and of the analyses beside responses mean what their builders do.

use macrobayes_data::samples;
use macrobayes_distributions::{InverseGammaVariance, Prior};
use macrobayes_models::analysis::LabelledArray;
use macrobayes_models::switching::SwitchingSvar;
use macrobayes_models::var::{
    BvarPosterior, Counterfactual, Identification, Instrument, LargestShare, Minnesota, ParametricSvar,
    ProjectionPrior, ProxyVar, Recursive, Restrictions, Svar,
};
use macrobayes_testing::assert_error;
use macrobayes_workflow::Estimate;

use crate::specs::{estimate, starter};
use crate::var_options::{assert_same, data, has_table, spec};

const FULL: &str = "equations = { prices = ['infl', 'tbilrate'], policy = ['tbilrate', 'infl'] }";

const MARKET: &str = "[model.coefficients]\nprices = { infl = 1, tbilrate = 'slope / 2' }\npolicy = { tbilrate = 1, infl = '-rule' }\n\
                      [prior.parameters]\nslope = 'student(0.5, 0.4, 3, 0, inf)'\nrule = 'gamma(0.5, 0.3)'\n";

const INSTRUMENT: &str = "[model]\ninstrument = { shock = 'policy', series = 'pop', moves = 'tbilrate' }\n";

/// Starters with the options that make another model of a family. One that is not Gaussian has another name.
pub(crate) fn starters(test: &str) -> [(&'static str, String); 3] {
    let (bvar, svar) = (starter("bvar", test), starter("svar", test));
    let coefficients = "coefficients = { a = { growth = 1 }, b = { infl = 1, growth = 'p' }, c = { tbilrate = 1, infl = 'p' } }\n# ";
    let parametric = svar.replace("\nequations =", &format!("\n{coefficients}equations ="));
    [
        ("bvar", bvar.replacen("# instrument =", "instrument =", 1)),
        ("svar", parametric.replace("# parameters = { slope", "parameters = { p")),
        ("svar with volatility", svar.replace("# errors =", "errors =")),
    ]
}

fn outside(name: &str) -> macrobayes_data::Series {
    samples::us_quarterly().series(name).unwrap()
}

fn result(estimate: &Estimate, name: &str) -> LabelledArray {
    estimate.results().get(name).unwrap().draws().unwrap()
}

#[track_caller]
fn assert_scheme(keys: &str, scheme: &impl Identification) {
    let found =
        estimate(spec("bvar", &format!("[report]\ndraws = 20\nhorizons = 3\n[identification]\n{keys}")));
    let shocks =
        found.posterior::<BvarPosterior>().unwrap().with_analysis_draws(20).identify(scheme).unwrap();
    assert_eq!(result(&found, "responses").values(), shocks.impulse_responses(3).unwrap().draws().into_dyn());
}

#[test]
fn schemes() {
    let bounds = "restrictions = [{ shock = 'policy', series = 'tbilrate', within = [0.2, inf], horizons = [0, 1] },\n\
                  { shock = 'policy', series = 'infl', over = 'tbilrate', within = [-2, 0] },\n\
                  { shock = 'policy', series = 'infl', variance_share = [0, 0.4], horizons = 4 }]\n";
    let scheme = Restrictions::new()
        .response_within("policy", "tbilrate", 0..=1, 0.2..=f64::INFINITY)
        .ratio_within("policy", ["infl", "tbilrate"], 0..=0, -2.0..=0.0)
        .share_within("policy", "infl", 4..=4, 0.0..=0.4);
    assert_scheme(bounds, &scheme);
    assert_scheme(&format!("{bounds}splitting = true"), &scheme.splitting());
    assert_scheme(
        "largest_share = { shock = 'news', series = 'infl', horizons = [2, 9], impact = false, cumulated = true }",
        &LargestShare::new("news", "infl", 2..=9).without_impact().cumulated(),
    );
    assert_scheme(
        "instrument = { shock = ['one', 'two'], series = ['pop', 'unemp', 'm1'], moves = ['tbilrate', 'infl'] }",
        &Instrument::new("one", outside("pop"), "tbilrate")
            .and_shock("two", outside("unemp"), "infl")
            .and_series(outside("m1")),
    );
    for (keys, words) in [
        (&*format!("{bounds}splitting = true\ntries = 5"), "has no effect"),
        ("restrictions = [{ shock = 's', series = 'infl', within = [0, 1], sign = '+' }]", "has no effect"),
        ("restrictions = [{ shock = 's', series = 'infl', over = 'tbilrate', sign = '+' }]", "has no effect"),
        (
            "instrument = { shock = ['a', 'b'], series = 'pop', moves = ['infl', 'tbilrate'] }",
            "for each `shock`",
        ),
        ("long_run = true\nlargest_share = { shock = 's', series = 'infl', horizons = 4 }", "has no effect"),
    ] {
        assert_error(spec("bvar", &format!("[identification]\n{keys}")).build(), &[words]);
    }
}

#[test]
fn models_that_identify_their_shocks() {
    let volatile =
        format!("[model]\n{FULL}\nerrors = 'stochastic-volatility'\n[prior]\nvolatility_scale = 0.5");
    let model = Svar::builder(data())
        .equation("prices", ["infl", "tbilrate"])
        .equation("policy", ["tbilrate", "infl"]);
    assert!(has_table(
        &assert_same(spec("svar", &volatile), model.build_with_volatility(0.5)),
        "heteroskedasticity"
    ));
    let model = SwitchingSvar::builder(data())
        .equation("prices", ["infl", "tbilrate"])
        .equation("policy", ["tbilrate", "infl"]);
    assert!(has_table(
        &assert_same(spec("switching-svar", &format!("[model]\n{FULL}")), model.build()),
        "heteroskedasticity"
    ));

    let keys = "[prior]\ntightness = 0.3\nvariance_weight = 3\nimpact_bounds = [{ shock = 'policy', series = 'infl', within = [-0.2, 0] }]\n";
    let model = ParametricSvar::builder(data())
        .prior(Minnesota::default().tightness(0.3))
        .variance_weight(3.0)
        .parameter("slope", Prior::student(0.5, 0.4, 3.0).unwrap().bounded(0.0, f64::INFINITY).unwrap())
        .parameter("rule", Prior::gamma(0.5, 0.3).unwrap())
        .equation("prices", |p| vec![1.0, p[0] / 2.0])
        .equation("policy", |p| vec![-p[1], 1.0])
        .impact_within("policy", "infl", -0.2..=0.0);
    assert!(has_table(&assert_same(spec("svar", &format!("{keys}{MARKET}")), model.build()), "responses"));

    let keys = format!(
        "{INSTRUMENT}lags = 2\n[prior]\nsignal_to_noise = 'gamma(1, 0.5)'\ninstrument_noise = 'inverse_gamma_variance(4, 2)'"
    );
    let model = ProxyVar::builder(data(), Instrument::new("policy", outside("pop"), "tbilrate"))
        .lags(2)
        .signal_to_noise(Prior::gamma(1.0, 0.5).unwrap())
        .noise_variance(InverseGammaVariance::from_mean_sd(4.0, 2.0).unwrap());
    assert!(has_table(&assert_same(spec("bvar", &keys), model.build()), "historical_decomposition"));
}

#[test]
fn options_that_do_not_combine_are_refused() {
    for (family, keys, words) in [
        ("svar", format!("[model]\n{FULL}"), "let the variances change"),
        ("svar", format!("[model]\n{FULL}\n{MARKET}"), "are both given"),
        (
            "svar",
            format!("[model]\nerrors = 'stochastic-volatility'\n{MARKET}"),
            "`model.errors` has no effect",
        ),
        ("svar", format!("{MARKET}spare = 'normal(0, 1)'"), "`spare`, which is in no equation"),
        ("svar", MARKET.replace("'-rule'", "'-rules'"), "did you mean `rule`"),
        ("svar", MARKET.replace("{ infl", "{ inf"), "did you mean `infl`"),
        (
            "bvar",
            format!("{INSTRUMENT}[identification]\nlong_run = true"),
            "has no effect beside `model.instrument`",
        ),
        ("bvar", format!("{INSTRUMENT}[forecast]\nfeedback = true"), "beside `model.instrument`"),
        ("bvar", format!("{INSTRUMENT}trend = true"), "`model.trend` has no effect"),
        ("bvar", format!("{INSTRUMENT}[prior]\ncross_tightness = 0.5"), "flat or conjugate"),
        ("tvp-var", "[report]\nlocal_projections = 'var'".into(), "unknown key for the family"),
    ] {
        assert_error(spec(family, &keys).build(), &[words]);
    }
}

#[test]
fn analyses() {
    let keys = "[report]\nhorizons = 4\nshock_size = 2\ncumulate = ['infl']\ngeneralised_responses = true\nlocal_projections = 'flat'\n\
                [report.counterfactuals]\npeg = { without = ['infl'], hold = [{ series = 'tbilrate', at = 3, by = 'tbilrate' }], \
                from = '2003Q1', to = '2003Q4' }";
    let found = estimate(spec("bvar", keys));
    let posterior = found.posterior::<BvarPosterior>().unwrap();
    let shocks = posterior.identify(&Recursive).unwrap();
    let both = result(&found, "local_projections");
    for (found, expected) in [
        (result(&found, "generalised_responses"), posterior.generalised_responses(4)),
        (both.at("method", "VAR").unwrap(), shocks.impulse_responses(4)),
        (both.at("method", "local projection").unwrap(), shocks.local_projections(4, ProjectionPrior::Flat)),
    ] {
        assert_eq!(
            found.values(),
            (&expected.unwrap().cumulated(["infl"]).unwrap().draws() * 2.0).into_dyn()
        );
    }
    let peg = Counterfactual::new()
        .without("infl")
        .holding("tbilrate", &[3.0], "tbilrate")
        .from("2003Q1")
        .to("2003Q4");
    assert_eq!(result(&found, "counterfactual_peg").values(), shocks.counterfactual(&peg).unwrap().values());
    assert!(has_table(&found, "counterfactual_peg"));
    let page = found.report().to_html().unwrap();
    assert!(page.contains("local projection") && page.contains("differs most in"));
}
