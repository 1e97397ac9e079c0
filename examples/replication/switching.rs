use macrobayes::distributions::functions::LN_TWO_PI;
use macrobayes::ndarray::{Array2, Array3, s};
use macrobayes::prelude::*;
use macrobayes::statespace::{Hamilton, MarkovChain};

use crate::read;

/// His transitions are logistic, so this goes through the filter itself.
#[test]
#[ignore = "needs MACROBAYES_REFERENCE_DIR"]
fn the_likelihood_of_filardo() {
    let data = read("filardo_1994.csv");
    let (y, z) = (data.values().slice_move(s![1.., 0]), data.values().slice_move(s![..-1, 1]));
    let (means, lags, log_sd) =
        ([0.517298, -0.865888], [0.189474, 0.079344, 0.110944, 0.122251], -0.362469f64);
    let logs = Array2::from_shape_fn((y.len() - 4, 32), |(t, history)| {
        let gap = |lag: usize| y[t + 4 - lag] - means[history >> lag & 1];
        let error = (gap(0) - (1..=4).map(|lag| lags[lag - 1] * gap(lag)).sum::<f64>()) / log_sd.exp();
        -0.5 * (LN_TWO_PI + error * error) - log_sd
    });
    let all = Array3::from_shape_fn((y.len(), 2, 2), |(t, i, j)| {
        let odds = [4.359417 + 1.770212 * z[t], -1.649394 + 0.994567 * z[t]][i].exp();
        [odds, 1.0][j] / (1.0 + odds)
    });
    let before = MarkovChain::varying(&all, None).unwrap();
    let chain = MarkovChain::varying(&all.slice(s![1.., .., ..]), Some(before.initial())).unwrap();
    let found = Hamilton::new().log_likelihood(&chain.with_memory(4).unwrap(), &logs).unwrap();
    println!("{found:.5}");
    assert!((found + 586.5718).abs() < 1e-3);
}

/// With a probit for his logit: a rising leading indicator prolongs expansions and ends recessions.
#[test]
#[ignore = "needs MACROBAYES_REFERENCE_DIR"]
fn the_leading_indicator_of_filardo() {
    let data = read("filardo_1994.csv");
    let growth = data.select(["dlip"]).unwrap().between("1948-03", "1991-04").unwrap();
    let regimes =
        Regimes::probit(&data.select(["dmdlleading"]).unwrap()).probit_prior(&[(1.5, 1.0), (0.0, 1.0)]);
    let model = SwitchingMean::builder(growth).lags(4).regimes(regimes).build().unwrap();
    let summary = model.sample(&Sampler::new().draws(2000)).unwrap().summary();
    println!("{summary}");
    let row = |name: &str| summary.row(name).unwrap();
    for (name, published) in
        [("mean[1, dlip]", -0.865888), ("mean[2, dlip]", 0.517298), ("variance", 0.484355)]
    {
        assert!((row(name).mean - published).abs() < row(name).sd, "{name}");
    }
    assert!(row("staying[1, dmdlleading]").mean < 0.0 && row("staying[2, dmdlleading]").interval.0 > 0.0);
}

/// Their section 5.3.4 prints no numbers. It finds the second regime in the 1980s and in 2008, and
/// that tighter financial conditions then cost more growth; here they do so in the next quarter, but
/// not over two years. It also finds that regime in the early 1990s, which needs a lower threshold
/// than the likelihood's peak.
#[test]
#[ignore = "needs MACROBAYES_REFERENCE_DIR"]
fn the_threshold_var_of_blake_and_mumtaz() {
    // The workbook has no dates; its GDP falls in 1974, 1982 and 2008 if it begins in 1973.
    let (book, first) = (read("blake_mumtaz/ch5_tvardata1.xlsx"), "1973Q1".parse::<Period>().unwrap());
    let book = Dataset::new(["gdp", "cpi", "rate", "nfci"], first, book.values().to_owned()).unwrap();
    let series = |name: &str| book.series(name).unwrap();
    let data = Dataset::from_series([
        ("growth", series("gdp").difference()),
        ("inflation", series("cpi").difference()),
        ("rate", series("rate")),
        ("nfci", series("nfci")),
    ]);
    let data = data.unwrap().between("1973Q2", "2014Q1").unwrap();
    let model = ThresholdVar::builder(&data, "nfci")
        .lags(2)
        .delays(2..=2)
        .prior(Minnesota::default().own_lags(&[0.0, 0.5, 1.0, 1.0]).tightness(1.0).deterministic_sd(10.0))
        .threshold_prior(Prior::normal(series("nfci").values().mean().unwrap(), 10f64.sqrt()).unwrap());
    let posterior = model.build().unwrap().sample(&Sampler::new().draws(500)).unwrap();
    let threshold = posterior.draws().quantiles("threshold", &[0.05, 0.5, 0.95]).unwrap();
    // Least squares at every split puts that peak between these two values of the index.
    assert!((0.37..0.4434).contains(&threshold[1]), "{threshold:?}");

    let regimes = posterior.regimes().unwrap();
    let tight = |date: &str| {
        let row = regimes.periods().iter().position(|period| period.to_string() == date);
        regimes.smoothed()[[row.unwrap(), 1]]
    };
    let next_growth = [1, 2].map(|regime| {
        let responses = posterior.identified(regime).unwrap().impulse_responses(2).unwrap();
        let median = |variable: &str| responses.of(variable, "nfci").unwrap().median();
        median("growth")[1] / median("nfci")[0]
    });
    println!(
        "threshold {threshold:.3?}; 1991Q2 {:.2}; growth after a unit rise {next_growth:.2?}",
        tight("1991Q2")
    );
    assert!(["1980Q3", "1982Q1", "2009Q1"].map(tight).iter().all(|&p| p > 0.5));
    assert!(["1977Q2", "1994Q1", "2005Q1", "2013Q4"].map(tight).iter().all(|&p| p < 0.5));
    assert!(next_growth[1] < next_growth[0] && next_growth[0] < 0.0);
}
