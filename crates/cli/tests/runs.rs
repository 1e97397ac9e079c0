//! From a data file to a report and back, through the binary.

mod desk;

use std::fs;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use desk::{Desk, US};
use macrobayes::distributions::standard_normal;
use macrobayes::prelude::Stream;
use macrobayes::rand::RngExt;
use macrobayes_testing::number;

#[test]
fn a_new_spec_can_be_handed_on_with_its_data() {
    let desk = Desk::new("handed_on");
    let data = desk.0.join("us.csv");
    for line in ["init bvar --data us.csv".into(), format!("init bvar --data {}", data.display())] {
        assert!(desk.expect(0, &line).contains("\nfile = \"us.csv\""), "{line}");
    }
    let line = "init regression --data us.csv --series infl --out specs/us.toml";
    desk.expect(0, line);
    assert!(desk.expect(1, line).contains("--overwrite"));
    desk.expect(0, &format!("{line} --overwrite"));
    assert!(desk.expect(1, "init bvar --data us.csv --out us.csv --overwrite").contains("the spec reads"));
    let spec = String::from_utf8(desk.read("specs/us.toml").unwrap()).unwrap();
    assert!(spec.contains("\nfile = \"../us.csv\""), "{spec}");
    let other = Desk::new("handed_on_to");
    std::fs::rename(desk.0.join("specs"), other.0.join("specs")).unwrap();
    std::fs::remove_file(data).unwrap();
    other.expect(0, "estimate specs/us.toml --draws 50");
}

#[test]
fn a_new_spec_takes_only_series_that_it_can_run() {
    let desk = Desk::new("too_many");
    for family in ["garch", "switching-mean", "dsge"] {
        let error = desk.expect(1, &format!("init {family} --data us.csv --series infl,unemp"));
        assert!(error.contains("takes 1 series here, but 2 are given"), "{error}");
    }
    let row = |key: &str, step: usize| {
        (0..30).fold(key.to_owned(), |row, t| format!("{row}\t{} p", t * t * step % 7))
    };
    let header = (1990..2020).fold("unit,geo\\TIME_PERIOD".to_owned(), |row, year| format!("{row}\t{year}"));
    std::fs::write(
        desk.0.join("wide.tsv"),
        [header, row("PC,DE", 1), row("PC,FR", 2), row("PC,IT", 3)].join("\n"),
    )
    .unwrap();
    let spec = desk.expect(0, "init bvar --data wide.tsv --series PC,IT,PC,DE --skip-rows 3");
    assert!(
        spec.contains("series = [\"PC,IT\", \"PC,DE\"]") && spec.contains("\nskip_rows = \"3\""),
        "{spec}"
    );
}

#[test]
fn data_shows_what_was_read() {
    let desk = Desk::new("data");
    fs::write(desk.0.join("odd.txt"), "Title\n\nDatum;z;a\n01/02/2000;1,5;\n01/01/2000;-2;3\n").unwrap();
    assert!(
        desk.expect(1, "data odd.txt")
            .contains("line 4: \"01/02/2000\" could have the day or the month first")
    );
    let expected =
        r#"{"frequency":"monthly","periods":["2000M01","2000M02"],"series":{"z":[-2.0,1.5],"a":[3.0,null]}}"#;
    assert_eq!(desk.expect(0, "data odd.txt --order day-first --json").trim(), expected);
    assert!(desk.expect(0, "data us.csv").starts_with("8 series, quarterly, 1959Q1 to 2009Q3 (203 periods)"));
}

#[test]
fn runs_are_reported_forecast_and_compared_without_sampling() {
    let desk = Desk::new("whole");
    let mut evidence = Vec::new();
    for (name, tightness) in [("loose", "tightness = 0.2"), ("tight", "tightness = 0.1")] {
        desk.init("spec.toml", "bvar --series infl,tbilrate", ("tightness = 0.2", tightness));
        let found = desk.json(&format!("estimate spec.toml --draws 100 --chains 2 --out {name}"));
        evidence.push(number(&found["log_marginal_likelihood"]["value"]));
    }
    assert!(desk.expect(1, "estimate spec.toml --out loose").contains("--overwrite"));
    let (page, checkpoint) = (desk.read("loose/report.html"), desk.read("loose/state/chains.checkpoint"));
    fs::remove_file(desk.0.join("loose/report.html")).unwrap();
    fs::write(desk.0.join("us.csv"), fs::read_to_string(US).unwrap().replace("1959Q1,", "1959Q1,9")).unwrap();
    assert!(desk.expect(1, "resume loose").contains("--stored-inputs"));
    desk.expect(0, "report loose");
    assert!(page.is_some() && desk.read("loose/report.html") == page);

    let forecast = desk.json("forecast loose --horizon 2 --condition tbilrate=0.5 --out scenario");
    assert_eq!(forecast["periods"].to_string(), r#"["2009Q4","2010Q1"]"#);
    let spread = |t: usize| number(&forecast["series"]["tbilrate"]["q95"][t]) - 0.5;
    assert!(
        spread(0).abs() < 1e-9 && spread(1) > 0.1 && desk.read("scenario/figures/forecast.svg").is_some()
    );
    let rate = &desk.json("forecast loose --horizon 2 --condition tbilrate=nan,0.5")["series"]["tbilrate"];
    let width = |t: usize| number(&rate["q95"][t]) - number(&rate["q05"][t]);
    assert!(width(0) > 0.1 && width(1) < 1e-9 && (number(&rate["mean"][1]) - 0.5).abs() < 1e-9);
    let probability = number(&desk.json("compare loose tight")["models"][0]["probability"]);
    assert!((probability - 1.0 / (1.0 + (evidence[1] - evidence[0]).exp())).abs() < 1e-12);
    let choice = "prior = [1, 3]\ndecision = { options = [1, 2], loss = [[0, 2], [4, 2]] }";
    std::fs::write(desk.0.join("choice.toml"), choice).unwrap();
    let (found, tight) = (desk.json("compare loose tight --spec choice.toml"), 3.0 * (1.0 - probability));
    let risk = (4.0 * tight / (probability + tight)).min(2.0);
    assert!((number(&found["decisions"][0]["risk"]) - risk).abs() < 1e-9, "{found}");
    assert!(desk.read("loose/state/chains.checkpoint") == checkpoint);
    desk.expect(0, "resume loose --stored-inputs --draws 150");
    assert!(String::from_utf8(desk.read("loose/report.html").unwrap()).unwrap().contains("2 chains of 150"));
}

/// Runs that take about a second, of a Gibbs sampler, a Metropolis sampler and particles.
const KINDS: [(&str, &str, &str); 3] = [
    ("gibbs", "stochastic-volatility --series infl", "--draws 12000"),
    ("metropolis", "dsge --series infl", "--draws 25000 --sampler rwmh"),
    ("particles", "dsge --series infl", "--draws 700 --sampler smc"),
];

#[test]
fn a_run_killed_at_random_moments_has_the_draws_of_an_unbroken_one() {
    let (desk, rng) = (Desk::new("killed"), &mut Stream::new(0, 0));
    for (name, family, flags) in KINDS {
        desk.init("spec.toml", family, ("chains = 4", "chains = 3"));
        let begun = Instant::now();
        desk.expect(0, &format!("estimate spec.toml {flags} --out {name}_whole"));
        let (whole, mut checkpoints) = (begun.elapsed(), Vec::new());
        let checkpoint = || {
            desk.read(&format!("{name}/state/chains.checkpoint"))
                .or(desk.read(&format!("{name}/state/particles.checkpoint")))
        };
        for attempt in 0..6 {
            let line = match desk.read(&format!("{name}/manifest.json")) {
                None => format!("estimate spec.toml {flags} --out {name} --checkpoint-every 0.01"),
                Some(_) => format!("resume {name} --checkpoint-every 0.01 --threads {}", 1 + attempt % 2),
            };
            let (before, mut child) = (
                checkpoint(),
                desk.command(&line).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap(),
            );
            // However slow the machine, some kills must come after new work.
            while attempt % 2 == 1 && checkpoint() == before && child.try_wait().unwrap().is_none() {
                std::thread::sleep(Duration::from_millis(1));
            }
            std::thread::sleep(whole.mul_f64(rng.random_range(0.0..0.03)));
            child.kill().and_then(|()| child.wait()).unwrap();
            checkpoints.extend(checkpoint());
        }
        desk.expect(0, &format!("resume {name}"));
        assert!(
            checkpoints.first().is_some_and(|first| Some(first) != checkpoint().as_ref()),
            "{name} was never cut short"
        );
        let draws = desk.read(&format!("{name}/draws.npz"));
        assert!(draws.is_some() && draws == desk.read(&format!("{name}_whole/draws.npz")), "{name}");
    }
}

#[cfg(unix)]
#[test]
fn an_interrupted_run_writes_a_checkpoint() {
    let desk = Desk::new("interrupted");
    desk.init("spec.toml", "dsge --series infl", ("", ""));
    let line = "estimate spec.toml --sampler rwmh --warm-up 0 --draws 5000000 --chains 1 --out run --checkpoint-every 1000";
    let mut child = desk.command(line).stderr(Stdio::piped()).spawn().unwrap();
    while desk.read("run/state/mode.checkpoint").is_none() && child.try_wait().unwrap().is_none() {
        std::thread::sleep(Duration::from_millis(5));
    }
    std::thread::sleep(Duration::from_millis(300));
    assert!(desk.expect(1, "resume run").contains("another process"));
    assert!(
        Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap().success()
    );
    let output = child.wait_with_output().unwrap();
    assert!(
        output.status.code() == Some(130)
            && String::from_utf8_lossy(&output.stderr).contains("macrobayes resume run")
    );
    desk.expect(0, "report run");
    assert!(
        String::from_utf8(desk.read("run/report.html").unwrap()).unwrap().contains("the run was stopped")
    );
}

#[test]
fn results_are_listed_and_exported() {
    let desk = Desk::new("exported");
    desk.init("var.toml", "bvar --series infl,unemp", ("", ""));
    desk.expect(0, "estimate var.toml --draws 25 --out run");
    let listed = desk.json("results run");
    let expected =
        r#"{"dims":["draw","horizon","series","shock"],"shape":[100,20,2,2],"title":"Impulse responses"}"#;
    assert_eq!(listed["results"]["responses"], expected.parse::<macrobayes_testing::Value>().unwrap());
    assert!(desk.expect(0, "results run").starts_with("forecast "));

    fs::write(desk.0.join("short.toml"), "[forecast]\nhorizon = 2\ndraws = 3").unwrap();
    desk.expect(0, "export run new/forecast.csv --results forecast --spec short.toml");
    assert_eq!(
        String::from_utf8(desk.read("new/forecast.csv").unwrap()).unwrap().lines().count(),
        1 + 3 * 2 * 2
    );
    assert!(desk.expect(1, "export run us.csv").contains("--overwrite"));
    assert!(desk.expect(1, "export run all.npz --results irfs").contains("forecast, responses"));
    assert_eq!(desk.read("all.npz"), None);
}

/// Three series over 200 periods. The own lags go from `own.0` to `own.1`, and the errors' log variances swing by
/// `swing`.
fn simulated_var(own: (f64, f64), swing: f64) -> String {
    let (rng, mut now) = (&mut Stream::new(1, 0), [0.0; 3]);
    (0..200).fold("date,a,b,c".to_owned(), |table, t| {
        let (lag, share) = (now, f64::from(t.max(40) - 40) / 160.0);
        for i in 0..3 {
            let sd = (0.5 * swing * (9.0 * share + i as f64).sin()).exp();
            now[i] = (own.0 + share * (own.1 - own.0)) * lag[i]
                + 0.1 * lag[(i + 1) % 3]
                + sd * standard_normal(rng);
        }
        format!("{table}\n{}Q{},{},{},{}", 1960 + t / 4, 1 + t % 4, now[0], now[1], now[2])
    })
}

#[test]
fn compare_finds_what_changes_in_a_var() {
    let desk = Desk::new("what_changes");
    let lags = "model.lags = 1\nprior.own_lags = [0, 0, 0]";
    let specs = [
        ("bvar", lags.to_owned()),
        ("volatility-var", format!("{lags}\nmodel.volatility.law = 'random-walk'")),
        ("tvp-var", "prior.coefficient_drift = 0.2".to_owned()),
    ];
    for (truth, data) in [((0.5, 0.5), 0.0), ((0.5, 0.5), 1.5), ((0.8, -0.6), 0.0)].into_iter().enumerate() {
        fs::write(desk.0.join("made.csv"), simulated_var(data.0, data.1)).unwrap();
        for (family, keys) in &specs {
            let sampler = "sampler = { chains = 2, draws = 500, warm_up = 300 }\nreport.draws = 10";
            fs::write(
                desk.0.join("spec.toml"),
                format!("family = '{family}'\ndata.file = 'made.csv'\n{sampler}\n{keys}"),
            )
            .unwrap();
            let value = &desk.json(&format!("estimate spec.toml --out {family} --overwrite"))["log_marginal_likelihood"]
                ["value"];
            assert_eq!(value.is_null(), *family != "bvar", "only a cheap one comes unasked");
        }
        let found = desk.json("compare bvar volatility-var tvp-var --common");
        println!("{found}");
        assert!(number(&found["models"][truth]["probability"]) > 0.5, "{found}");
        if truth == 2 {
            assert!(desk.expect(1, "compare bvar tvp-var").contains("--common"));
            let asked = desk.json("estimate spec.toml --evidence");
            assert_eq!(asked["log_marginal_likelihood"], found["models"][2]["log_marginal_likelihood"]);
        }
    }
}
