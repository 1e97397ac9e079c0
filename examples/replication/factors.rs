use calamine::{DataType, Reader, open_workbook_auto};
use macrobayes::models::analysis::ImpulseResponses;
use macrobayes::ndarray::Array2;
use macrobayes::prelude::*;

use crate::{path, read};

/// The responses to a rise of 25 basis points in `rate`, with growth rates summed to levels.
fn tightening(model: FactorModel, rate: &str, growth: &[&str], horizons: usize) -> ImpulseResponses {
    let posterior = model.sample(&Sampler::new().chains(2).warm_up(500).draws(1500)).unwrap();
    println!("{:#?}", posterior.summary().warnings());
    let shocks = posterior.select(growth.iter().chain([&rate])).unwrap().identify(&Recursive).unwrap();
    shocks.impulse_responses(horizons).unwrap().scaled(rate, rate, 0.25).unwrap().cumulated(growth).unwrap()
}

/// The 16%, 50% and 84% quantiles.
fn band(responses: &ImpulseResponses, series: &str, rate: &str, horizon: usize) -> Vec<f64> {
    let band =
        responses.of(series, rate).unwrap().quantiles(&[0.16, 0.5, 0.84]).unwrap().row(horizon).to_vec();
    println!("{series} after {horizon}: {band:.5?}");
    band
}

/// Their one-step model, with three factors and 13 lags. The data are in logs, not percent.
#[test]
#[ignore = "needs MACROBAYES_REFERENCE_DIR"]
fn a_tightening_lowers_output_and_then_prices_in_bernanke_boivin_and_eliasz() {
    let data = read("bernanke_boivin_eliasz_2005.csv");
    let (rate, production, prices) = ("x077", "x016", "x108");
    let slow = data.names()[..53].iter().chain(&data.names()[102..119]);
    let model = FactorModel::favar(&data, [rate])
        .factors(3)
        .lags(13)
        .slow(slow)
        .anchors([production, prices, "x026"]);
    let responses = tightening(model.build().unwrap(), rate, &[production, prices], 49);
    assert!(band(&responses, production, rate, 18)[2] < 0.0);
    assert!(band(&responses, prices, rate, 48)[2] < 0.0);
}

/// The cells of a workbook that has no header, row by row.
fn cells(name: &str) -> calamine::Range<calamine::Data> {
    let mut book = open_workbook_auto(path(&format!("blake_mumtaz/ch3_{name}.xls"))).unwrap();
    book.worksheet_range_at(0).unwrap().unwrap()
}

/// Their example 4 of chapter 3. Its index marks log differences by 1, differences by 3, and fast series.
#[test]
#[ignore = "needs MACROBAYES_REFERENCE_DIR"]
fn blake_and_mumtazs_favar_of_the_uk() {
    let [levels, index, rate] = ["datain", "index", "baserate"].map(cells);
    let number = |sheet: &calamine::Range<calamine::Data>, at: (usize, usize)| sheet[at].as_f64().unwrap();
    let mut names: Vec<String> = cells("names").rows().map(|row| row[0].to_string().trim().into()).collect();
    let slow: Vec<String> =
        (0..40).filter(|&i| number(&index, (i, 1)) == 0.0).map(|i| names[i].clone()).collect();
    let values = Array2::from_shape_fn((levels.height() - 1, 41), |(t, i)| {
        if i == 40 {
            return number(&rate, (t + 1, 0));
        }
        let (before, now) = (number(&levels, (t, i)), number(&levels, (t + 1, i)));
        match number(&index, (i, 0)) {
            1.0 => 100.0 * (now / before).ln(),
            3.0 => now - before,
            _ => now,
        }
    });
    names.push("rate".into());
    let data = Dataset::new(names, "1970Q2".parse().unwrap(), values).unwrap();
    let model =
        FactorModel::favar(data, ["rate"]).factors(3).lags(2).slow(slow).anchors(["GDP", "RPI", "M4 Total"]);
    let responses = tightening(model.build().unwrap(), "rate", &["GDP", "Consumption", "CPI"], 21);
    band(&responses, "CPI", "rate", 8);
    assert!(
        band(&responses, "GDP", "rate", 8)[2] < 0.0 && band(&responses, "Consumption", "rate", 8)[2] < 0.0
    );
}
