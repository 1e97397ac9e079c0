//! Outputs, scenarios, new data and news, in every family that forecasts.

use macrobayes_data::{Dataset, samples};
use macrobayes_mcmc::Sampler;
use macrobayes_models::analysis::Forecast;
use macrobayes_models::capability::{Analysable, AnalysisSettings};
use macrobayes_models::forecasting::{NewsSource, Outputs, Scenario};
use macrobayes_models::{Model, Posterior};
use macrobayes_testing::assert_error;
use macrobayes_workflow::{Estimate, NewerData, SavedRun, Spec, Starter};
use ndarray::{Array2, Axis, s};

use crate::specs::{estimate, folder, spec, starter};

/// Those that are linear and Gaussian given their parameters.
const GAUSSIAN: [&str; 16] = [
    "regression",
    "bvar",
    "steady-state-var",
    "svar",
    "restricted-var",
    "vecm",
    "mixed-frequency-var",
    "trend-cycle",
    "state-space",
    "factors",
    "favar",
    "apt",
    "dsge",
    "dsge-var",
    "dsge-factors",
    "dsge-indeterminacy",
];

const DRAWS: usize = 1000;

/// Each family's starter on its data without their last two periods, with those data in full.
fn each_estimate(test: &str) -> impl Iterator<Item = (&'static str, Estimate, Dataset)> {
    let starters = Spec::families().map(move |(family, _)| (family, starter(family, test)));
    starters.chain(crate::structural::starters(test)).filter_map(move |(family, text)| {
        let file = text.lines().find_map(|line| line.strip_prefix("file = \""))?.split('"').next()?;
        let all = Dataset::read(file).unwrap();
        let draws = if family == "dsge-indeterminacy" { 1000 } else { 150 };
        let (end, spec) = (all.periods()[all.periods().len() - 3], Spec::parse(&text).unwrap());
        let settings = format!(
            "sampler = {{ chains = 1, draws = {draws}, warm_up = 150 }}\ndata.to = '{end}'\n\
             forecast = {{ horizon = 3, draws = {DRAWS} }}"
        );
        text.contains("\nhorizon = ").then(|| (family, estimate(spec.set(&settings).unwrap()), all))
    })
}

/// By period and series.
fn moments(forecast: &Forecast) -> [Array2<f64>; 2] {
    [forecast.draws().mean_axis(Axis(0)).unwrap(), forecast.draws().std_axis(Axis(0), 0.0)]
}

/// The share of `a`'s draws below each quartile of `b`'s is that of `b`, within five standard errors.
fn assert_alike(a: &Forecast, b: &Forecast, what: &str) {
    let error = (0.25 / a.draws().dim().0 as f64 + 0.25 / b.draws().dim().0 as f64).sqrt();
    for (own, other) in a.iter().zip(b.iter()) {
        for ((t, k), cut) in other.quantiles(&[0.25, 0.5, 0.75]).unwrap().indexed_iter() {
            let share = own.draws().column(t).mapv(|x| f64::from(x < *cut)).mean().unwrap();
            let is_near = (share - 0.25 * (k + 1) as f64).abs() < 5.0 * error;
            assert!(is_near, "{what}, {}, step {t}: {share} below quartile {k}", own.name());
        }
    }
}

#[test]
fn every_family_meets_its_conditions_goes_on_from_new_data_and_explains_its_news() {
    for (family, estimate, all) in each_estimate("round") {
        let (able, settings) = (estimate.capabilities(), estimate.model().settings());
        let own = able.new_data.unwrap_or_else(|| panic!("{family} takes no new data"));
        let (plain, name) = (estimate.forecast().unwrap(), &estimate.model().data().names()[0]);
        // The laws that conditions work on are written apart from each family's own simulation.
        assert_alike(&own.predict_from(&[], &Scenario::new(3), settings).unwrap(), &plain, family);

        let path = plain.variable(name).unwrap();
        let (level, change) =
            (path.quantiles(&[0.7]).unwrap()[[0, 0]], 0.1 * path.draws().column(2).std(0.0));
        let outputs = Outputs::new().output("change", &format!("2 * diff(`{name}`)")).unwrap();
        let scenario = Scenario::new(3).path(name, &[level]).path("change", &[f64::NAN, f64::NAN, change]);
        let held = able.scenarios.unwrap().predict_given(&scenario.with_outputs(outputs), settings).unwrap();
        for draw in held.variable(name).unwrap().draws().rows() {
            assert!((draw[0] - level).abs() < 1e-9 * (1.0 + level.abs()), "{family}: {draw}");
            assert!(
                (2.0 * (draw[2] - draw[1]) - change).abs() < 1e-9 * (1.0 + level.abs()),
                "{family}: {draw}"
            );
        }
        assert_eq!(held.effective_draws().is_none(), GAUSSIAN.contains(&family), "{family}");

        let same = estimate.with_new_data(&NewerData::new().table(&all).unwrap()).unwrap();
        assert_eq!(same.forecast().unwrap().draws(), plain.draws(), "{family}");

        // One period more, half of another, and a revision.
        let (mut values, rows) = (all.values().to_owned(), all.periods().len());
        values.slice_mut(s![rows - 1, 1..]).fill(f64::NAN);
        values[[rows - 3, 0]] += 0.3 * (values[[rows - 3, 0]] - values[[rows - 4, 0]]);
        let newer =
            NewerData::new().table(Dataset::new(all.names(), all.periods()[0], values).unwrap()).unwrap();
        let (later, news) = (estimate.with_new_data(&newer).unwrap(), estimate.news(&newer));
        let (forecast, news) =
            (later.forecast().unwrap(), news.unwrap_or_else(|error| panic!("{family}: {error}")));
        assert!(forecast.notes()[0].contains("go 2 period(s) further"), "{family}: {:?}", forecast.notes());
        assert!(forecast.notes()[0].contains(" 1 revised"), "{family}: {:?}", forecast.notes());
        let sum = news.parts().iter().fold(-news.revision(), |sum, part| sum + part.impact());
        assert!(sum.iter().all(|gap| gap.abs() < 1e-8 * (1.0 + level.abs())), "{family}: {sum}");
        let has_remainder = news.parts().iter().any(|part| *part.source() == NewsSource::Remainder);
        assert_eq!(has_remainder, !GAUSSIAN.contains(&family), "{family}");
        assert!(
            news.parts().iter().any(|part| matches!(part.source(), NewsSource::Revision { .. })),
            "{family}"
        );
        for (forecast, means) in [(&plain, news.before()), (&forecast, news.after())] {
            let size = forecast.effective_draws().unwrap_or(forecast.draws().dim().0 as f64);
            let ([mean, sd], labels) = (moments(forecast), forecast.timeline().labels());
            for ((t, i), expected) in mean.indexed_iter() {
                let Some(row) = news.periods().iter().position(|period| period.to_string() == labels[t])
                else {
                    continue;
                };
                let gap = (means[[row, i]] - expected).abs();
                assert!(
                    gap <= 7.0 * sd[[t, i]] / size.sqrt() + 1e-9,
                    "{family}, {}, {}: {gap}",
                    news.names()[i],
                    labels[t]
                );
            }
        }
    }
}

fn us_var(rest: &str) -> Estimate {
    let text = format!(
        "series = ['gdp', 'prices', 'rate']\nfrom = '1965Q1'\nto = '2005Q2'\n[data.transforms]\n\
         gdp = '100 * log(realgdp)'\nprices = 'demean(400 * diff(log(cpi)))'\nrate = 'tbilrate'\n\
         [model]\nlags = 2\n[sampler]\ndraws = 200\n[forecast]\nhorizon = 6\ndraws = 300\n{rest}"
    );
    estimate(spec("bvar", &text).unwrap())
}

#[test]
fn outputs_continue_their_history_in_any_units() {
    let estimate = us_var(
        "[forecast.outputs]\ngrowth = '4 * diff(gdp)'\nyearly = 'diff(annual(gdp), 4)'\nlevel = 'raw(gdp)'\n\
         index = 'raw(cpi)'\n[forecast.events]\nrecession = 'growth < 0 and lag(growth, 1) < 0'",
    );
    let (forecast, us) =
        (estimate.forecast().unwrap(), samples::us_quarterly().between("1964Q4", "2005Q2").unwrap());
    let [gdp, prices, growth, yearly, level, index] = ["gdp", "prices", "growth", "yearly", "level", "index"]
        .map(|name| forecast.variable(name).unwrap().draws().to_owned());
    let [past, cpi] = ["realgdp", "cpi"].map(|name| us.series(name).unwrap().values().to_vec());
    let past = Vec::from_iter(past[past.len() - 6..].iter().map(|x| 100.0 * x.ln()));
    let mean = 400.0 * (cpi[cpi.len() - 1] / cpi[0]).ln() / (cpi.len() - 1) as f64;
    let mut recessions = [0.0; 6];
    for draw in 0..gdp.nrows() {
        // From 2004Q1 on.
        let all = [past.clone(), gdp.row(draw).to_vec()].concat();
        let year = |k: usize| all[4 * k..4 * k + 4].iter().sum::<f64>() / 4.0;
        for t in 0..6 {
            let k = (6 + t) / 4;
            let inflation = prices.slice(s![draw, ..=t]).sum() + (t + 1) as f64 * mean;
            assert!((growth[[draw, t]] - 4.0 * (all[6 + t] - all[5 + t])).abs() < 1e-9);
            assert!((yearly[[draw, t]] - (year(k) - year(k - 1))).abs() < 1e-9);
            assert!((level[[draw, t]] / (all[6 + t] / 100.0).exp() - 1.0).abs() < 1e-12);
            assert!(
                (index[[draw, t]] / (cpi[cpi.len() - 1] * (inflation / 400.0).exp()) - 1.0).abs() < 1e-12
            );
            recessions[t] +=
                f64::from(all[6 + t] < all[5 + t] && all[5 + t] < all[4 + t]) / gdp.nrows() as f64;
        }
    }
    assert!(recessions[5] > 0.0);
    assert!(forecast.event("recession").unwrap().iter().zip(recessions).all(|(a, b)| (a - b).abs() < 1e-12));
    assert_eq!(
        forecast.history().series("index").unwrap().values().last(),
        cpi.last().map(|x| x.ln().exp()).as_ref()
    );
}

#[test]
fn named_scenarios_are_held_against_the_baseline() {
    let estimate = us_var(
        "[forecast.outputs]\nyearly = 'diff(annual(gdp), 4)'\n[forecast.events]\nslow = 'yearly < 2'\n\
         [forecast.scenarios.slump]\nconditions = [{ series = 'yearly', period = 2006, value = 1 }]\n\
         [forecast.scenarios.absurd]\nconditions = [{ series = 'rate', path = [30] }]\nshocks = ['rate']",
    );
    let [(_, slump), (_, absurd)] = &estimate.scenarios().unwrap()[..] else { panic!() };
    assert_eq!(slump.event("slow").unwrap()[2..], [1.0; 4]);
    assert!(slump.warnings().is_empty() && slump.plausibility().unwrap().coin_bias() < 0.8);
    assert!(absurd.warnings()[0].starts_with("in the scenario \"absurd\", the scenario is implausible"));
    let table = estimate.results().get("scenarios").unwrap().summary(&[]).unwrap();
    let differences = table.at("statistic", "difference").unwrap().at("scenario", "absurd").unwrap();
    // The last recursive shock moves nothing else on impact, and the baseline has the same other shocks.
    let first = differences.at("period", "2005Q3").unwrap();
    assert!(first.values()[0].abs() < 1e-9 && first.values()[2] > 25.0, "{first:?}");
    let files = Vec::from_iter(estimate.report().files().unwrap().into_iter().map(|file| file.0));
    for name in [
        "figures/scenarios.svg",
        "tables/scenario_slump.csv",
        "tables/events_slump.csv",
        "figures/events.svg",
    ] {
        assert!(files.iter().any(|file| file == name), "{name} is not among {files:?}");
    }
}

#[test]
fn new_data_keep_the_fitted_transforms() {
    let (estimate, us) = (us_var("[forecast.outputs]\nindex = 'raw(cpi)'"), samples::us_quarterly());
    let later = estimate
        .with_new_data(&NewerData::new().table(&us).unwrap().to("2007Q1"))
        .unwrap()
        .forecast()
        .unwrap();
    assert!(
        later.notes()[0].ends_with("7 period(s) further, with 21 new and 0 revised value(s)."),
        "{:?}",
        later.notes()
    );
    let cpi = us.between("2007Q1", "2007Q1").unwrap().series("cpi").unwrap().values()[0];
    assert!((later.variable("index").unwrap().median()[0] / cpi - 1.0).abs() < 0.02);
    // A file of the last years only will do.
    let recent = NewerData::new().table(us.between("2004Q1", "2007Q1").unwrap()).unwrap();
    assert_eq!(estimate.with_new_data(&recent).unwrap().forecast().unwrap().draws(), later.draws());
    let stale = estimate
        .with_new_data(&NewerData::new().table(&us).unwrap().to("2009Q3"))
        .unwrap()
        .forecast()
        .unwrap();
    assert!(stale.warnings()[0].starts_with("the draws are stale") && later.warnings().is_empty());
}

#[test]
fn faults_in_new_data_conditions_and_outputs_are_named() {
    let (estimate, us) = (us_var(""), samples::us_quarterly());
    let from = |data: Dataset| estimate.with_new_data(&NewerData::new().table(data)?)?.forecast();
    let scaled = |name: &str, factor: f64| {
        let own = |other: &String| {
            us.series(other).unwrap().scale(if other == name { factor } else { 1.0 }).unwrap()
        };
        Dataset::from_series(us.names().iter().map(|name| (name, own(name)))).unwrap()
    };
    assert_error(
        from(us.select(["realgdp", "tbilrate"]).unwrap()),
        &["`cpi`, which is no series of the data"],
    );
    assert_error(
        from(us.between("1959Q1", "2001Q4").unwrap()),
        &["end in 2001Q4, before the sample does in 2005Q2"],
    );
    assert_error(from(scaled("tbilrate", 0.01)), &["\"rate\" in other units or on another base"]);
    assert_error(from(scaled("realgdp", 1.1)), &["its values differ by about 9.531"]);
    assert_error(
        from(samples::us_panel()),
        &["the new data are monthly, but those of the run are quarterly"],
    );

    let given = |scenario: Scenario| {
        let mut settings = AnalysisSettings::default();
        let outputs =
            Outputs::new().output("growth", "4 * diff(gdp)").unwrap().output("level", "exp(gdp / 100)");
        (settings.scenario, settings.outputs) = (Some(scenario), outputs.unwrap());
        estimate.capabilities().forecast(&settings)
    };
    let both = Scenario::new(4).path("gdp", &[945.0, 946.0]).path("growth", &[f64::NAN, 2.0]);
    assert_error(
        given(both),
        &["the shocks cannot move \"growth\" in 2005Q4 apart from the data and the other conditions"],
    );
    assert_error(
        given(Scenario::new(4).path("gdp", &[945.0]).by_shocks(["rate"])),
        &["the chosen shocks cannot move \"gdp\" in 2005Q3"],
    );
    assert_error(
        given(Scenario::new(4).path("level", &[1.0])),
        &["\"level\" is not linear in the model's series"],
    );
    assert_error(given(Scenario::new(4).path("rate", &[3.0]).announced()), &["has no announced shocks"]);
    assert_error(
        us_var("outputs = { odd = 'log(prices)' }").forecast(),
        &["\"odd\" is not defined in 2005Q3, in "],
    );
    assert_error(us_var("outputs = { odd = 'log(prices)' }").forecast(), &["draws: `log` meets -"]);
    let refused = |rest: &str| spec("bvar", &format!("series = ['infl']\n[forecast]\n{rest}"))?.build();
    assert_error(
        refused("outputs = { a = 'diff(inf)' }"),
        &["`forecast.outputs.a` cannot be worked out: there is no series \"inf\""],
    );
    assert_error(refused("outputs = { infl = '2 * infl' }"), &["has the name of a series of the model"]);
    assert_error(refused("events = { a = 'infl + 1' }"), &["must be a comparison"]);
    assert_error(
        refused("scenarios = { a = { shocks = ['infl'] } }"),
        &["has neither `conditions` nor `tilts`"],
    );
}

/// FRED-MD and FRED-QD date a row by the first day of its month, or of its quarter's last, and have a row of codes.
#[test]
fn freds_monthly_and_quarterly_files_combine_into_a_nowcast() {
    let (folder, panel) = (folder("fred"), samples::us_panel().between("1990M01", "2005M05").unwrap());
    let gdp = samples::us_quarterly().between("1990Q1", "2005Q1").unwrap().series("realgdp").unwrap();
    let names = ["INDPRO", "PAYEMS", "W875RX1", "CMRMTSPLx"];
    let growth = panel.select(names).unwrap().values().to_owned();
    let monthly = growth.rows().into_iter().enumerate().map(|(t, row)| {
        format!(
            "{}/1/{},{}\n",
            t % 12 + 1,
            1990 + t / 12,
            Vec::from_iter(row.iter().map(f64::to_string)).join(",")
        )
    });
    let quarterly = gdp
        .values()
        .into_iter()
        .enumerate()
        .map(|(t, value)| format!("{}/1/{},{value}\n", t % 4 * 3 + 3, 1990 + t / 4));
    std::fs::write(
        folder.join("md.csv"),
        format!("sasdate,{}\nTransform:,1,1,1,1\n{}", names.join(","), String::from_iter(monthly)),
    )
    .unwrap();
    std::fs::write(
        folder.join("qd.csv"),
        format!("sasdate,GDPC1\nfactors,0\ntransform,5\n{}", String::from_iter(quarterly)),
    )
    .unwrap();
    let starter = Starter::new("factors").data(folder.join("md.csv")).to_toml().unwrap();
    let more = format!(
        "data.more = [{{ file = {:?} }}]\nmodel.aggregates = {{ GDPC1 = 'growth' }}",
        folder.join("qd.csv")
    );
    let model = Spec::parse(&starter).unwrap().set(&more).unwrap().build().unwrap();
    let estimate = model.sample(&model.sampler().chains(1).warm_up(200).draws(300)).unwrap();
    let nowcast = estimate.results().get("nowcast_GDPC1").unwrap().summary(&[]).unwrap();
    assert_eq!(nowcast.labels("period").unwrap(), ["2005Q2", "2005Q3"]);
    let [lower, upper] =
        ["q05", "q95"].map(|name| 400.0 * nowcast.at("statistic", name).unwrap().values()[[0, 0]]);
    // Growth was 1.7% at an annual rate.
    assert!(lower < 1.7 && 1.7 < upper && upper - lower < 8.0, "{lower} to {upper}");

    // Formulas and conditions name the quarter's value as the results do.
    let held = "forecast.conditions = [{ series = 'nowcast_GDPC1', period = '2005Q3', value = -0.002 }]\n\
                forecast.events = { fall = 'nowcast_GDPC1 < 0' }\nsampler = { chains = 1, warm_up = 50, draws = 50 }";
    let run = SavedRun::create(
        folder.join("old"),
        &Spec::parse(&starter).unwrap().set(&more).unwrap().set(held).unwrap(),
    )
    .unwrap();
    let estimate = run.sample(&Sampler::new()).unwrap();
    assert_eq!(estimate.forecast().unwrap().event("fall").unwrap()[1..4], [1.0; 3]);
    let nowcast = estimate.results().get("nowcast_GDPC1").unwrap().summary(&[]).unwrap();
    assert!((nowcast.at("statistic", "q95").unwrap().values()[[1, 0]] + 0.002).abs() < 1e-8);

    let text = std::fs::read_to_string(folder.join("qd.csv")).unwrap();
    std::fs::write(folder.join("short.csv"), text.trim_end().rsplit_once('\n').unwrap().0).unwrap();
    let short = NewerData::new().file(folder.join("short.csv"));
    assert_error(estimate.with_new_data(&short).unwrap().forecast(), &["\"GDPC1\" end in 2004M12"]);
    assert_error(run.update(folder.join("new"), &short, &[]), &["end in 2004Q4", "GDPC1"]);
}

#[test]
fn an_update_keeps_the_names_that_files_qualify() {
    let (folder, us) = (folder("renamed"), samples::us_quarterly().select(["infl", "unemp"]).unwrap());
    for (name, last) in [("first", "2005Q4"), ("second", "2005Q4"), ("june", "2006Q1"), ("july", "2006Q1")] {
        us.between("1960Q1", last).unwrap().save_csv(folder.join(name).with_extension("csv")).unwrap();
    }
    let text = "family = 'bvar'\n[data]\nfile = 'first.csv'\nmore = [{ file = 'second.csv' }]\nseries = ['first.infl', 'second.unemp']";
    std::fs::write(folder.join("spec.toml"), text).unwrap();
    let old = SavedRun::create(folder.join("old"), &Spec::read(folder.join("spec.toml")).unwrap()).unwrap();
    let before = old.sample(&Sampler::new()).unwrap();
    let newer = NewerData::new().file(folder.join("june.csv")).file(folder.join("july.csv"));
    let new = old.update(folder.join("new"), &newer, &[]).unwrap().sample(&Sampler::new()).unwrap();
    assert_eq!(new.model().data().names(), before.model().data().names());
    assert_eq!(new.forecast().unwrap().timeline().labels()[0], "2006Q2");
}

/// Without a warm-up, the first draws show where the chains began.
#[test]
fn an_update_starts_where_the_old_chains_stood() {
    let short = "sampler = { chains = 2, draws = 40, warm_up = 0 }";
    for (family, _) in Spec::families() {
        let (text, folder) = (starter(family, "update"), folder(&format!("updated_{family}")));
        let file =
            text.lines().find_map(|line| line.strip_prefix("file = \"")).unwrap().split('"').next().unwrap();
        let all = Dataset::read(file).unwrap();
        let [before, last] = [3, 1].map(|back| all.periods()[all.periods().len() - back]);
        // The regions' probabilities need enough draws for a marginal likelihood.
        let length = if family == "dsge-indeterminacy" {
            "sampler = { chains = 2, draws = 500, warm_up = 200 }"
        } else {
            short
        };
        let spec = Spec::parse(&text).unwrap().set(&format!("{length}\ndata.to = '{before}'")).unwrap();
        let old = SavedRun::create(folder.join("old"), &spec).unwrap();
        old.sample(&Sampler::new()).unwrap();
        old.update(folder.join("new"), &NewerData::new().file(file).to(last), &[]).unwrap();
        let new = SavedRun::open(folder.join("new")).unwrap().sample(&Sampler::new());
        let new = new.unwrap_or_else(|error| panic!("{family}: {error}"));
        assert_eq!(new.model().data().periods().last(), Some(&last), "{family}");
        let fresh = estimate(spec.set(&format!("data.to = '{last}'")).unwrap());
        // These data have no gaps, so a draw of the mixed-frequency VAR forgets the last one too.
        let is_direct =
            new.draws().are_independent() || ["wishart-var", "mixed-frequency-var"].contains(&family);
        assert_eq!(new.draws().values() == fresh.draws().values(), is_direct, "{family}");
    }
    // A random walk has moved little after one step, and a volatility's path lasts over a sweep.
    for (family, quantity) in [("trend-cycle", 0), ("stochastic-volatility", 2)] {
        let (text, folder) = (starter(family, "stood"), folder(&format!("started_{family}")));
        let file =
            text.lines().find_map(|line| line.strip_prefix("file = \"")).unwrap().split('"').next().unwrap();
        let spec = Spec::parse(&text)
            .unwrap()
            .set("sampler = { chains = 40, draws = 20, warm_up = 200 }\ndata.to = '2004Q3'");
        let old = SavedRun::create(folder.join("old"), &spec.unwrap()).unwrap();
        let ends =
            old.sample(&Sampler::new()).unwrap().draws().values().slice(s![.., -1, quantity]).to_owned();
        let new = old
            .update(folder.join("new"), &NewerData::new().file(file).to("2004Q4"), &["sampler.warm_up = 0"])
            .unwrap();
        let starts =
            new.sample(&Sampler::new()).unwrap().draws().values().slice(s![.., 0, quantity]).to_owned();
        let correlation =
            ((&ends - ends.mean().unwrap()) * &starts).mean().unwrap() / (ends.std(0.0) * starts.std(0.0));
        assert!(correlation > 0.4, "{family}: {correlation}");
    }
}

/// The US data up to a period, with some values of one series changed.
fn us_with(last: &str, series: &str, rows: usize, change: impl Fn(f64) -> f64) -> NewerData {
    let us = samples::us_quarterly().between("1959Q1", last).unwrap();
    let (mut values, column) =
        (us.values().to_owned(), us.names().iter().position(|own| own == series).unwrap());
    values.slice_mut(s![us.periods().len().saturating_sub(rows).., column]).mapv_inplace(change);
    NewerData::new().table(Dataset::new(us.names(), us.periods()[0], values).unwrap()).unwrap()
}

#[test]
fn a_regressors_new_path_is_news_and_its_units_are_checked() {
    let rest = "series = ['infl', 'unemp']\nto = '2008Q3'\nfrom = '1960Q1'\n[model]\nexogenous = ['tbilrate']\n[forecast]\nhorizon = 4";
    let estimate = estimate(spec("bvar", rest).unwrap());
    let raised = us_with("2009Q3", "tbilrate", 4, |x| x + 5.0).to("2008Q3");
    let news = estimate.news(&raised).unwrap();
    let means = [&estimate, &estimate.with_new_data(&raised).unwrap()]
        .map(|own| moments(&own.forecast().unwrap())[0][[0, 0]]);
    assert!(matches!(news.parts()[0].source(), NewsSource::Revision { series, .. } if series == "tbilrate"));
    assert!(
        (news.parts()[0].impact()[[0, 0]] - news.revision()[[0, 0]]).abs() < 1e-9
            && means[1] > means[0] + 0.5
    );
    assert!((news.before()[[0, 0]] - means[0]).abs() < 0.2 && (news.after()[[0, 0]] - means[1]).abs() < 0.2);
    let scaled = estimate.with_new_data(&us_with("2009Q3", "tbilrate", 1000, |x| 100.0 * x).to("2008Q3"));
    assert_error(scaled.unwrap().forecast(), &["\"tbilrate\" in other units"]);
}

#[test]
fn a_trend_follows_revised_values_and_stale_volatilities_are_named() {
    let rest = "series = ['infl']\nfrom = '1960Q1'\nto = '2005Q4'\n[sampler]\nchains = 1\ndraws = 300";
    let estimate = estimate(spec("trend-inflation", rest).unwrap());
    let shift = |rows, by| {
        let later = estimate.with_new_data(&us_with("2005Q4", "infl", rows, |x| x + by)).unwrap();
        let news = estimate.news(&us_with("2005Q4", "infl", rows, |x| x + by)).unwrap();
        (news.revision()[[0, 0]] / by, later.forecast().unwrap().warnings().to_vec())
    };
    let ((all, calm), (last, warned)) = (shift(1000, 0.5), shift(1, -12.0));
    assert!((all - 1.0).abs() < 1e-3 && (0.01..0.9).contains(&last), "{all}, {last}");
    assert!(calm.is_empty() && warned[0].contains("much revised"), "{calm:?}, {warned:?}");
}

#[test]
fn new_rows_alone_will_do_and_suspect_ones_get_a_warning() {
    let (estimate, us) = (us_var(""), samples::us_quarterly());
    let from = |newer: NewerData| estimate.with_new_data(&newer).unwrap().forecast();
    let rows = |first, last| NewerData::new().table(us.between(first, last).unwrap()).unwrap();
    assert_eq!(
        from(rows("2005Q3", "2005Q4")).unwrap().draws(),
        from(rows("1959Q1", "2005Q4")).unwrap().draws()
    );
    let jumped = from(us_with("2005Q4", "tbilrate", 1, |x| 100.0 * x)).unwrap();
    assert!(jumped.warnings()[0].contains("in 2005Q4 moved by over 10 times"), "{:?}", jumped.warnings());
}

#[test]
fn a_dated_path_keeps_its_dates_as_the_data_overtake_it() {
    let rest = "series = ['infl', 'tbilrate']\nfrom = '1960Q1'\nto = '2005Q4'\n[forecast.scenarios]\n\
                dated.conditions = [{ series = 'tbilrate', period = '2006Q1', path = [4.5, 4.75, 5] }]\n\
                moving.conditions = [{ series = 'tbilrate', path = [4.5] }]";
    let later = estimate(spec("bvar", rest).unwrap()).with_new_data(&NewerData::new().to("2006Q1")).unwrap();
    let [(_, dated), (_, moving)] = &later.scenarios().unwrap()[..] else { panic!("two scenarios") };
    assert!((dated.variable("tbilrate").unwrap().mean()[0] - 4.75).abs() < 1e-9);
    assert!(dated.warnings()[0].contains("overtaken what is assumed of \"tbilrate\" in 2006Q1"));
    assert!(moving.notes().iter().any(|note| note.contains("now starts in 2006Q2")));
}

/// Signs leave the impact on the rate as small as they like, and holding the rate then takes huge shocks.
#[test]
fn a_mean_that_weak_shocks_sway_gets_a_warning() {
    let rest = "series = ['infl', 'unemp', 'tbilrate']\nfrom = '1960Q1'\nto = '2005Q4'\n[forecast]\nhorizon = 8\n\
                conditions = [{ series = 'tbilrate', path = [5, 5, 5, 5, 5, 5] }]\nshocks = ";
    let signs = "['policy']\n[identification]\nrestrictions = [{ shock = 'policy', series = 'tbilrate', sign = '+' }]";
    let [weak, strong] = [signs, "['tbilrate']"]
        .map(|own| estimate(spec("bvar", &format!("{rest}{own}")).unwrap()).forecast().unwrap());
    let is_told = |own: &Forecast| own.warnings().iter().any(|warning| warning.contains("sway the mean"));
    assert!(is_told(&weak) && !is_told(&strong));
}
