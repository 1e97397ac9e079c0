//! The keys of the families for wide data, of those that drift and of the DSGE extensions mean what their builders do.

use macrobayes_data::Dataset;
use macrobayes_distributions::{InverseGammaVariance, Prior};
use macrobayes_mcmc::Sampler;
use macrobayes_models::blocks::VolatilityPrior;
use macrobayes_models::dsge::{DsgeDfm, DsgeVar, MixtureDsge, ShockLaw, SwitchingDsge};
use macrobayes_models::factor::{ConditionalCapm, FactorModel, FactorPrior, Normalisation};
use macrobayes_models::mixed::{Aggregation, MixedFrequencyVar};
use macrobayes_models::panel::{LinearRestrictions, PanelVar, RestrictedVar};
use macrobayes_models::tvp::{TrainingSample, TvpVar};
use macrobayes_models::var::Bvar;
use macrobayes_models::volatility::StochasticVolatility;
use macrobayes_models::{Model, ModelError, Posterior};
use macrobayes_testing::assert_error;
use macrobayes_workflow::{Estimate, ModelFile, Spec};

use crate::specs::estimate;

const SERIES: [&str; 6] = ["INDPRO", "PAYEMS", "MANEMP", "CPIAUCSL", "GS10", "FEDFUNDS"];

/// In levels, as a spec reads it.
fn file(name: &str) -> Dataset {
    Dataset::read(format!("../data/samples/{name}.csv")).unwrap()
}

fn panel() -> Dataset {
    file("us_panel").select(SERIES).unwrap().between("2000M01", "2004M11").unwrap()
}

fn spec(family: &str, rest: &str) -> Spec {
    let data = format!(
        "file = '../data/samples/us_panel.csv'\nseries = {SERIES:?}\nfrom = '2000M01'\nto = '2004M11'"
    );
    let sampler = "sampler = { chains = 1, draws = 6, warm_up = 4 }";
    Spec::parse(&format!("family = '{family}'\n{sampler}\n[data]\n{data}\n{rest}")).unwrap()
}

#[track_caller]
fn assert_same(spec: Spec, model: Result<impl Model, ModelError>) -> Estimate {
    let expected = model.unwrap().sample(&Sampler::new().chains(1).draws(6).warm_up(4)).unwrap();
    let found = estimate(spec);
    assert!(found.draws().values() == expected.draws().values());
    found
}

#[test]
fn factor_models() {
    let keys = "[model]\nfactors = 2\nlags = 3\nanchors = ['PAYEMS', 'CPIAUCSL']\nnormalisation = 'named-factors'\n\
                [prior]\nloading_sd = 0.3\nvariance = 'inverse_gamma_variance(2, 0.4)'\n\
                [identification]\nrestrictions = [{ shock = 'demand', series = 'factor 2', sign = '+' }]";
    let model = FactorModel::builder(panel()).factors(2).lags(3).anchors(["PAYEMS", "CPIAUCSL"]);
    let prior = FactorPrior::default()
        .loading_sd(0.3)
        .variance(InverseGammaVariance::from_mean_sd(2.0, 0.4).unwrap());
    let found = assert_same(
        spec("factors", keys),
        model.normalisation(Normalisation::NamedFactors).prior(prior).build(),
    );
    assert!(found.report().to_html().unwrap().contains("demand \u{2192} GS10"));

    let keys = "[model]\ndrifting_loadings = true\nvolatility = { law = 'random-walk' }\n\
                groups = { real = ['INDPRO', 'PAYEMS', 'MANEMP'] }";
    let model = FactorModel::builder(panel()).group("real", &SERIES[..3]).drifting_loadings();
    let found = assert_same(
        spec("factors", keys),
        model.stochastic_volatility(VolatilityPrior::random_walk()).build(),
    );
    assert!(found.report().warnings().iter().all(|warning| !warning.contains("left out")));
    assert_error(
        spec("factors", &format!("{keys}\n[identification]\nlong_run = true")).build(),
        &["one VAR"],
    );

    let keys = "[model]\nstochastic_trends = true\nidiosyncratic_var = true";
    assert_same(
        spec("factors", keys),
        FactorModel::builder(panel()).stochastic_trends().idiosyncratic_var().build(),
    );
    assert_same(
        spec("factors", "[model]\ndrifting_anchors = true"),
        FactorModel::builder(panel()).drifting_anchors().build(),
    );
    let keys = "[model]\nobserved = ['FEDFUNDS']\nlags = 2\n[prior]\nown_lag = 0.5\ncross_tightness = 0.2\ndecay = 2\n\
                fixed_loadings = [0.1, 0.7]\nloadings = [{ series = 'GS10', factor = 'FEDFUNDS', mean = 1, sd = 0.1 }]";
    let prior = FactorPrior::default().own_lag(0.5).cross_tightness(0.2).decay(2.0).fixed_loadings(0.1, 0.7);
    let favar = FactorModel::favar(panel(), ["FEDFUNDS"]).lags(2).loading_prior("GS10", "FEDFUNDS", 1.0, 0.1);
    assert_same(spec("favar", keys), favar.prior(prior).build());

    let favar = FactorModel::favar(panel(), ["FEDFUNDS"]).slow(&SERIES[1..4]);
    assert_same(
        spec("favar", &format!("[model]\nobserved = ['FEDFUNDS']\nslow = {:?}", &SERIES[1..4])),
        favar.build(),
    );
    let capm = ConditionalCapm::builder(panel(), &SERIES[1..5]).market("INDPRO").instruments(["FEDFUNDS"]);
    assert_same(
        spec(
            "conditional-capm",
            "[model]\nmarket = 'INDPRO'\ninstruments = ['FEDFUNDS']\nalpha_shocks = 0.2",
        ),
        capm.alpha_shocks(0.2).build(),
    );
}

#[test]
fn variants_of_drift_and_volatility() {
    let narrow = |family: &str, keys: &str, count: usize| {
        spec(family, keys).set(&format!("data.series = {:?}", &SERIES[4..4 + count])).unwrap()
    };
    let keys = "[model]\nvolatility = { law = 'random-walk' }\ndrifting_relations = true\n\
                [prior]\nmean_reverting = 'beta(0.8, 0.1)'\nrelation_drift = 0.3";
    let model = TvpVar::builder(panel().select(&SERIES[4..]).unwrap())
        .training(TrainingSample::new(40).relation_drift(0.3));
    let model = model.stochastic_volatility(VolatilityPrior::random_walk()).drifting_relations();
    assert_same(
        narrow("tvp-var", keys, 2),
        model.mean_reverting_with_prior(Prior::beta(0.8, 0.1).unwrap()).build(),
    );
    let keys = "[model]\nvolatility_lags = 2\nvolatility_regressors = ['FEDFUNDS']";
    let model =
        StochasticVolatility::builder(panel(), "GS10").volatility_lags(2).volatility_regressors(["FEDFUNDS"]);
    assert_same(narrow("stochastic-volatility", keys, 1), model.build()).forecast().unwrap();
}

/// The sample ends in November, before the fourth quarter's GDP is known.
#[test]
fn mixed_frequencies_and_gaps() {
    let keys =
        "more = [{ file = '../data/samples/us_gdp.csv' }]\n[model]\nlags = 2\naggregates = { gdp = 'sum' }";
    let gdp = file("us_gdp").select(["gdp"]).unwrap().between("1999Q1", "2004Q3").unwrap();
    let model = MixedFrequencyVar::builder(panel()).join(gdp, Aggregation::Sum).lags(2);
    let files = assert_same(spec("mixed-frequency-var", keys), model.build()).report().files().unwrap();
    assert!(files.iter().any(|(name, text)| name == "tables/nowcast_gdp.csv" && text.contains("2004Q4")));

    let late = file("us_panel").select(["INDPRO", "ACOGNO"]).unwrap().between("1990M01", "2004M11").unwrap();
    assert!(late.values()[[0, 1]].is_nan());
    let spec = spec("bvar", "").set("data = { series = ['INDPRO', 'ACOGNO'], from = '1990M01' }").unwrap();
    assert_same(spec, Bvar::builder(late).build_with_gaps());
}

#[test]
fn restricted_and_panel_vars() {
    let keys = "[model]\nlags = 2\nrestrictions = ['by-lag']\nblocks = { jobs = ['PAYEMS', 'MANEMP'] }\n\
                parameters = { link = [{ equation = 'GS10', series = 'FEDFUNDS', lag = 2, weight = 0.5 }] }";
    let all = LinearRestrictions::new().by_lag().block("jobs", &SERIES[1..3]);
    let all = all.parameter("link", &[("GS10", "FEDFUNDS(-2)", 0.5)]);
    let soft = RestrictedVar::builder(panel(), all.clone())
        .lags(2)
        .looseness_prior(Prior::gamma(0.1, 0.05).unwrap());
    assert_same(
        spec("restricted-var", &format!("{keys}\n[prior]\nlooseness = 'gamma(0.1, 0.05)'")),
        soft.build(),
    );
    let drifting = PanelVar::builder(panel(), all).lags(2).drifting(0.02).looseness(0.1);
    assert_same(
        spec("panel-var", &format!("{keys}\ndrifting = 0.02\n[prior]\nlooseness = 0.1")),
        drifting.build(),
    );
}

#[test]
fn dsge_extensions() {
    let text = "var INDPRO; varexo e; parameters rho; rho = 0.5; model(linear); INDPRO = rho * INDPRO(-1) + e; end;\
                estimated_params; rho, beta_pdf, 0.5, 0.2; stderr e, inv_gamma_pdf, 1, 1; end; varobs INDPRO;";
    let dsge = ModelFile::parse(text).unwrap().dsge_with(panel()).unwrap().build().unwrap();
    let spec = |family: &str, keys: &str| {
        spec(family, &format!("[model]\ntext = '{text}'\n{keys}")).set("data.series = ['INDPRO']").unwrap()
    };
    let prior = Prior::gamma(4.0, 1.0).unwrap();
    let law = ShockLaw::student_with_prior(prior.bounded(2.0, f64::INFINITY).unwrap());
    let keys =
        "shocks.e = { degrees_of_freedom = 'gamma(4, 1, 2, inf)', volatility = { law = 'random-walk' } }";
    let mixture = MixtureDsge::builder(&dsge).shock("e", law.with_volatility(VolatilityPrior::random_walk()));
    assert_same(spec("dsge-shocks", keys), mixture.build());
    let switching = SwitchingDsge::builder(&dsge).switching_mean("e", prior);
    assert_same(spec("dsge-switching", "switching_means.e = 'gamma(4, 1)'"), switching.build());
    let var = DsgeVar::builder(&dsge).lags(1).weight_prior(Prior::uniform(0.5, 3.0).unwrap());
    assert_same(spec("dsge-var", "lags = 1\n[prior]\nweight = 'uniform(0.5, 3)'"), var.build());
    let indicators = DsgeDfm::builder(&dsge, panel()).indicator("PAYEMS", ["INDPRO"]).loading_prior(1.0, 0.5);
    let keys = "indicators.PAYEMS = ['INDPRO']\n[prior]\nloading = [1, 0.5]";
    assert_same(spec("dsge-factors", keys), indicators.build());
}
