//! Pools of forecasts against the mixtures that they stand for.

use macrobayes_data::{Dataset, samples};
use macrobayes_models::analysis::{Forecast, LabelledArray};
use macrobayes_testing::assert_error;
use ndarray::{Array3, array};

fn data(names: &[&str], to: &str) -> Dataset {
    samples::us_quarterly().select(names).unwrap().between("1990Q1", to).unwrap()
}

/// A normal of unit variance, around `level` plus the periods ahead plus ten times the series' place.
fn around(history: &Dataset, level: f64, horizon: usize) -> Forecast {
    let shape = (7, horizon, history.names().len());
    let means = Array3::from_shape_fn(shape, |(_, t, i)| level + (t + 1 + 10 * i) as f64);
    Forecast::new(history, means.clone()).unwrap().with_normals(means, Array3::ones(shape)).unwrap()
}

#[test]
fn a_pool_mixes_the_shared_series_over_the_shared_periods() {
    let early = around(&data(&["infl", "unemp"], "2000Q4"), 0.0, 4);
    let late = around(&data(&["unemp", "tbilrate"], "2001Q2"), 11.0, 8);
    let pooled = Forecast::pool(&[early, late], &[1.0, 3.0]).unwrap();
    assert!(pooled.names() == ["unemp"] && pooled.timeline().labels() == ["2001Q3", "2001Q4"]);
    assert_eq!(pooled.history().periods().last().unwrap().to_string(), "2001Q2");
    assert_eq!(pooled.variable("unemp").unwrap().mean(), array![12.25, 13.25]);

    let outcome = Dataset::new(["unemp"], "2001Q4".parse().unwrap(), array![[14.5]]).unwrap();
    let normal = |z: f64| (-0.5 * z * z).exp() / std::f64::consts::TAU.sqrt();
    let score = pooled.log_scores(outcome).unwrap().values()[[1, 0]];
    assert!((score - (0.25 * normal(0.5) + 0.75 * normal(1.5)).ln()).abs() < 1e-12);
    assert!(LabelledArray::from(pooled).warnings().is_empty());
}

#[test]
fn a_pool_of_unlike_forecasts_says_so() {
    let history = data(&["unemp"], "2000Q4");
    let with = |other: Forecast, weights: &[f64]| Forecast::pool(&[around(&history, 0.0, 4), other], weights);
    let demeaned = LabelledArray::from(with(around(&history.demean(), 0.0, 4), &[1.0, 1.0]).unwrap());
    assert!(demeaned.warnings()[0].contains("history of \"unemp\" in forecast 2"));
    assert_error(with(around(&data(&["infl"], "2000Q4"), 0.0, 4), &[1.0, 1.0]), &["series to pool"]);
    assert_error(with(around(&data(&["unemp"], "2001Q4"), 0.0, 4), &[1.0, 1.0]), &["common period"]);
    assert_error(with(around(&history, 0.0, 4), &[1.0, -0.5]), &["not negative"]);
    assert_error(with(around(&history, 0.0, 4), &[1.0]), &["weights"]);
    assert_error(Forecast::pool(&[], &[]), &["positive sum"]);
}
