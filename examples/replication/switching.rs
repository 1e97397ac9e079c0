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

/// Their section 5.3.4: the second regime holds in the early 1980s and in 2008, and a tightening of
/// financial conditions then costs more growth.
#[test]
#[ignore = "needs MACROBAYES_REFERENCE_DIR"]
fn the_threshold_var_of_blake_and_mumtaz() {
    let book = read("blake_mumtaz/ch5_tvardata1.xlsx");
    println!(
        "{:?} {:?}\n{}\n{}",
        book.names(),
        book.periods()[0],
        book.values(),
        read("blake_mumtaz/ch5_tvardata.xlsx").values()
    );
}
