//! Spec files: every family's starter, the meaning of keys, and their errors.

use std::path::{Path, PathBuf};

use macrobayes_data::{Dataset, samples};
use macrobayes_mcmc::Sampler;
use macrobayes_models::var::{Bvar, BvarPosterior, Minnesota, Restrictions, Scenario};
use macrobayes_models::{Model, Posterior};
use macrobayes_testing::{assert_close, assert_error, seeded};
use macrobayes_workflow::{Estimate, Spec, Starter, WorkflowError};
use proptest::prelude::*;

pub(crate) fn folder(name: &str) -> PathBuf {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("specs").join(name);
    _ = std::fs::remove_dir_all(&folder);
    std::fs::create_dir_all(&folder).unwrap();
    folder
}

fn us() -> Dataset {
    let us = samples::us_quarterly();
    let growth = us.series("realgdp").unwrap().log().unwrap().difference().scale(400.0).unwrap();
    let others = ["infl", "tbilrate"].map(|name| (name, us.series(name).unwrap()));
    Dataset::from_series([("growth", growth)].into_iter().chain(others))
        .unwrap()
        .between("1975Q1", "2004Q4")
        .unwrap()
}

pub(crate) fn starter(family: &str, test: &str) -> String {
    let path = folder(&format!("{test}_{family}")).join("us.csv");
    let wide = samples::us_panel().between("1995M01", "2004M12").unwrap();
    if family == "favar" { wide.select(&wide.names()[..6]).unwrap() } else { us() }.save_csv(&path).unwrap();
    Starter::new(family).data(path).to_toml().unwrap()
}

/// A spec on the shipped US data.
pub(crate) fn spec(family: &str, rest: &str) -> Result<Spec, WorkflowError> {
    Spec::parse(&format!(
        "family = \"{family}\"\n[data]\nfile = \"../data/samples/us_quarterly.csv\"\n{rest}"
    ))
}

pub(crate) fn estimate(spec: Spec) -> Estimate {
    let model = spec.build().unwrap();
    model.sample(&model.sampler()).unwrap()
}

#[test]
fn each_starter_runs_and_has_a_whole_report() {
    for (family, _) in Spec::families() {
        // The regions' probabilities need enough draws for a marginal likelihood.
        let draws = if family == "dsge-indeterminacy" { 1000 } else { 60 };
        let short = &format!("sampler = {{ chains = 1, draws = {draws}, warm_up = 40 }}");
        let spec = Spec::parse(&starter(family, "runs")).unwrap().set(short).unwrap();
        let model = spec.build().unwrap_or_else(|error| panic!("{family}: {error}"));
        let report =
            model.sample(&model.sampler()).unwrap_or_else(|error| panic!("{family}: {error}")).report();
        assert!(
            report.warnings().iter().all(|warning| !warning.contains("left out:")),
            "{family}: {:?}",
            report.warnings()
        );
        assert!(report.to_html().unwrap().matches("<svg").count() >= 3, "{family}");
    }
}

#[test]
fn a_starter_gives_its_family_series_that_suit_it() {
    let text =
        |family: &str| Starter::new(family).data("../data/samples/us_quarterly.csv").to_toml().unwrap();
    let is_growth =
        |text: &str, name: &str| text.contains(&format!("\n\"{name}\" = \"100 * diff(log(`{name}`))\""));
    assert!(!is_growth(&text("bvar"), "realgdp") && is_growth(&text("switching-mean"), "realgdp"));
    // Inflation repeats the growth of prices, and the bill rate has no trend.
    let favar = text("favar");
    assert!(
        favar.contains(r#"series = ["realgdp", "pop", "cpi", "realinv", "unemp", "m1", "tbilrate"]"#),
        "{favar}"
    );
    assert!(favar.contains("\nobserved = [\"tbilrate\"]") && favar.contains("\nfrom = \"1959Q2\""));
    assert!(
        is_growth(&favar, "cpi") && !is_growth(&favar, "tbilrate") && is_growth(&text("apt"), "tbilrate")
    );
    Spec::parse(&favar).unwrap().build().unwrap();
}

/// A line that is switched on alone may not suit the data or the other settings, but it is a key
/// of the right type that the family reads.
#[test]
fn each_commented_key_is_read() {
    let needs_another = [
        "redraw",
        "tries",
        "shocks",
        "announced",
        "most_draws",
        "fixed_covariance",
        "most_central",
        "feedback",
        "inclusion",
        "spike",
        "splitting",
        "volatility_scale",
        "parameters",
        "variance_weight",
        "impact_bounds",
        "signal_to_noise",
        "instrument_noise",
        "shape",
        "volatility_factors",
        "tails",
        "outliers",
    ];
    let mut faults = Vec::new();
    for (family, _) in Spec::families() {
        let text = starter(family, "keys");
        let own =
            if family == "bvar" { 0 } else { text.find("\n[model]").or(text.find("\n[prior]")).unwrap() };
        for (at, _) in text.match_indices("\n# ").filter(|(at, _)| *at >= own) {
            let line = text[at + 3..].lines().next().unwrap();
            let Some((key, _)) = line.split_once(" = ").filter(|(key, _)| !key.contains([' ', '['])) else {
                continue;
            };
            let error = match Spec::parse(&format!("{}\n{}", &text[..at], &text[at + 3..]))
                .and_then(|spec| spec.build())
            {
                Err(error @ WorkflowError::Spec { .. }) => error.to_string(),
                _ => continue,
            };
            let is_idle = error.contains("has no effect");
            let is_excused = is_idle
                && (needs_another.contains(&key)
                    || key.ends_with("_drift")
                    || (family, key) == ("bvar", "looseness")
                    || !error.contains(&format!(".{key}`")))
                || ["no series of the data", "no series of the model", "are both given", "no file has"]
                    .iter()
                    .any(|cause| error.contains(cause));
            faults.extend((!is_excused).then(|| format!("{family}, {key}: {error}")));
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

/// Lines may be added to `keys_format_1.txt`, but nothing may leave it.
#[test]
fn the_keys_of_format_1_are_all_known() {
    let mut lines = include_str!("keys_format_1.txt").lines().filter_map(|line| line.split_once(' '));
    let shared = lines.next().unwrap().1;
    for (family, own) in lines {
        let with = |key: &str| {
            let spec = Spec::parse(&format!("family = '{family}'\n{key} = []")).unwrap();
            spec.build().unwrap_err().to_string()
        };
        assert!(with("data.unheard_of").contains("unknown key"), "{family}");
        for key in shared.split(' ').chain(own.split(' ')) {
            assert!(!with(key).contains("unknown key"), "{family}: {key}");
        }
    }
}

const VAR: &str = r#"series = ["growth", "infl", "tbilrate"]
from = "1975Q1"
to = "2004Q4"
transforms = { growth = "400 * diff(log(realgdp))" }
[model]
lags = 2
trend = true
[prior]
tightness = 0.3
own_lags = [0, 1, 1]
sum_of_coefficients = 2
[identification]
restrictions = [
    { shock = "policy", series = "tbilrate", sign = "+", horizons = [0, 1] },
    { shock = "policy", series = "infl", sign = "-" },
]
[forecast]
horizon = 3
conditions = [{ series = "tbilrate", path = [2, 2.5] }, { series = "infl", period = "2005Q3", value = 1 }]
[report]
horizons = 6
draws = 100
[sampler]
chains = 2
draws = 100
seed = 5
"#;

#[test]
fn a_spec_gives_what_the_same_calls_in_rust_do() {
    use macrobayes_report::Tabulate;
    let found = estimate(spec("bvar", VAR).unwrap());
    assert_close(&found.model().data().values(), &us().values(), 1e-10, "data");
    let prior = Minnesota::default().tightness(0.3).own_lags(&[0.0, 1.0, 1.0]).sum_of_coefficients(2.0);
    let model = Bvar::builder(found.model().data()).lags(2).trend().prior(prior).build().unwrap();
    let expected = model.sample(&Sampler::new().chains(2).draws(100).seed(5)).unwrap();
    assert_eq!(found.posterior::<BvarPosterior>().unwrap().draws(), expected.draws());
    assert_eq!(found.marginal_likelihood().unwrap(), model.marginal_likelihood().unwrap());
    let scenario = Scenario::new(3).path("tbilrate", &[2.0, 2.5]).value("infl", "2005Q3", 1.0);
    assert_eq!(found.forecast().unwrap().draws(), expected.conditional_forecast(&scenario).unwrap().draws());
    let signs =
        Restrictions::new().positive("policy", "tbilrate", 0..=1).negative("policy", "infl", 0..=0).seed(5);
    let responses = expected.with_analysis_draws(100).identify(&signs).unwrap().impulse_responses(6).unwrap();
    assert!(
        found
            .report()
            .files()
            .unwrap()
            .contains(&("tables/responses.csv".into(), responses.table().to_csv()))
    );
}

#[test]
fn formulas_follow_arithmetic_and_see_only_the_sample() {
    let series = |formula: &str| {
        let rest = format!(
            "series = [\"x\"]\nfrom = \"1990Q1\"\nto = \"1999Q4\"\ntransforms = {{ u = \"unemp\", x = \"{formula}\" }}"
        );
        spec("regression", &rest)?.build().map(|model| model.data().values().column(0).to_owned())
    };
    let (all, u) = (samples::us_quarterly(), series("u").unwrap());
    let cut = |from: &str, to: &str| all.between(from, to).unwrap().series("unemp").unwrap();
    let earlier = cut("1989Q1", "1998Q4").values().to_owned();
    for (formula, expected) in [
        ("-u^2 + 2^3^2 / 4 / 2e0 - 1 - 1", 62.0 - u.pow2()),
        ("2 * -(`u` - abs(-1)) * u^-1", -2.0 * (&u - 1.0) / &u),
        ("diff(u, 4)", &u - &earlier),
        ("lag(unemp, 4)", earlier.clone()),
        ("fred(u, 4)", u.ln()),
        ("demean(u)", &u - u.mean().unwrap()),
        ("standardise(u)", (&u - u.mean().unwrap()) / u.std(1.0)),
        ("detrend(u)", cut("1990Q1", "1999Q4").detrend().values().to_owned()),
        // Unemployment is above 9 only outside the sample.
        ("sqrt(9 - u)", (9.0 - &u).sqrt()),
    ] {
        assert_close(&series(formula).unwrap(), &expected, 1e-12, formula);
    }
    for (formula, phrase) in [
        ("log(u - 5.5)", "not defined in 1990Q1"),
        ("unemq", "did you mean `unemp`"),
        ("hp(u)", "`hp`"),
        ("u +", "ends before"),
        ("u u", "no formula from"),
        ("3", "no series in it"),
        (&"(".repeat(5000), "more than 400 parts"),
    ] {
        assert_error(series(formula), &["line 7", "data.transforms.x", phrase]);
    }
}

#[test]
fn series_come_from_several_files_and_take_freds_transforms() {
    let folder = folder("several");
    let rows: String =
        (0..24).map(|t| format!("{}/1/{},{}\n", t % 12 + 1, 2000 + t / 12, 2f64.powi(t * t % 7))).collect();
    std::fs::write(folder.join("fred.csv"), format!("sasdate,a\nTransform:,5\n{rows}")).unwrap();
    std::fs::write(folder.join("bare.txt"), (0..20).map(|t| format!("{}\n", t * t % 5)).collect::<String>())
        .unwrap();
    std::fs::write(folder.join("names.txt"), "b\n").unwrap();
    let text = "family = 'bvar'\n[data]\nfile = 'fred.csv'\nfred_transforms = true\nseries = ['a', 'b']\n\
                more = [{ file = 'bare.txt', names = 'names.txt', start = '2000M03' }]";
    std::fs::write(folder.join("spec.toml"), text).unwrap();
    let model = Spec::read(folder.join("spec.toml")).unwrap().build().unwrap();
    assert_eq!((model.data().periods()[0].to_string(), model.data().periods().len()), ("2000M03".into(), 20));
    assert_close(&model.data().values().row(1), &ndarray::array![-2.0 * 2f64.ln(), 1.0], 1e-14, "second row");
}

#[test]
fn mistakes_name_the_line_and_the_key() {
    for (from, to, phrases) in [
        ("lags", "lasg", ["line 9", "`model.lasg` is an unknown key", "did you mean `lags`"]),
        ("[prior]", "[priors]", ["line 11", "unknown key", "did you mean `prior`"]),
        ("trend = true", "tightness = 1", ["line 10", "unknown key", "belongs in [prior]"]),
        ("lags = 2", "lags = -2", ["line 9", "model.lags", "whole number"]),
        ("lags = 2", "lags = ", ["line 9", "not valid TOML", ""]),
        ("trend = true", "trend = \"yes\"", ["line 10", "model.trend", "true or false"]),
        ("\"infl\", \"tb", "\"inflation\", \"tb", ["line 4", "no series", "did you mean `infl`"]),
        ("1975Q1", "1945Q1", ["line 5", "data.from", "run from 1959Q1"]),
        ("[0, 1, 1]", "[0, 1]", ["`own_lags`", "one for each variable", "[3], but has [2]"]),
        ("tightness = 0.3", "flat = true", ["line 13", "prior.own_lags", "no effect"]),
        (
            "tightness = 0.3",
            "hyperpriors = { tightness = \"gama(1, 1)\" }",
            ["line 12", "unknown law", "`gamma`"],
        ),
        ("sign = \"-\"", "sing = \"-\"", ["line 18", "unknown key", "`sign`"]),
        ("\"infl\", sign", "\"cpi\", sign", ["line 18", "`cpi`", "no series of the model"]),
        ("horizon = 3", "horizon = 1", ["line 22", "path of 2 periods", "horizon is 1"]),
        ("seed = 5", "method = \"nuts\"", ["line 29", "unknown key", "family bvar"]),
        ("chains = 2", "chains = 0", ["line 27", "sampler.chains", "at least 1"]),
    ] {
        assert_error(spec("bvar", &VAR.replace(from, to)).and_then(|spec| spec.build()), &phrases);
    }
    assert_error(spec("bvr", "").unwrap().build(), &["line 1", "did you mean `bvar`"]);
    assert_error(spec("garch", "").unwrap().build(), &["data.series"]);
    assert_error(Spec::parse("format = 2\nnew = 1").unwrap().build(), &["format 2", "update"]);
    assert_error(Spec::parse("family = 'bvar'").unwrap().build(), &["`data.file` must be given"]);
}

#[test]
fn an_analysis_that_fails_leaves_the_rest_of_the_report() {
    let report = estimate(spec("bvar", &VAR.replace("2005Q3", "1905Q3")).unwrap()).report();
    assert!(
        report
            .warnings()
            .iter()
            .any(|warning| warning.contains("forecast\" is left out") && warning.contains("1905Q3"))
    );
    assert!(report.to_html().unwrap().contains("Impulse responses"));
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn no_change_to_a_spec_panics(place: prop::sample::Index, new in "[-0-9a-z\"\\[\\]{}=,.()é\n ]{0,3}", cut in 0..4usize) {
        let at = place.index(VAR.len() - 3);
        let text = format!("{}{new}{}", &VAR[..at], &VAR[at + cut..]);
        if let Err(error) = spec("bvar", &text).and_then(|spec| spec.build()) {
            prop_assert!(error.to_string().len() > 10);
        }
    }
}
