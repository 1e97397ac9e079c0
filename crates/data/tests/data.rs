//! Files as people save them, transforms, and the errors of both.

use macrobayes_data::{Dataset, Frequency, IntoDataset, Period, samples};
use macrobayes_testing::{assert_close, assert_error, reference_path, seeded};
use ndarray::{Array2, array};
use proptest::prelude::*;

const CLEAN: &str = "date,gdp,rate\n1999Q4,1.5,-2.0\n2000Q1,,0.25\n2000Q2,1000.0,3.0\n";

fn csv(contents: impl AsRef<[u8]>) -> String {
    Dataset::from_csv(contents).unwrap().to_csv()
}

#[test]
fn variants_of_a_file_give_the_same_data() {
    assert_eq!(csv(CLEAN), CLEAN);
    let dated = |dates: [&str; 3]| {
        CLEAN.replace("1999Q4", dates[0]).replace("2000Q1", dates[1]).replace("2000Q2", dates[2])
    };
    for variant in [
        format!("\u{feff}{CLEAN}"),
        format!("\n{CLEAN},,\n\n"),
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r"),
        CLEAN.replace('\n', "\n\n"),
        CLEAN.replace('\n', ",,\n"),
        CLEAN.replace(',', ";"),
        CLEAN.replace(',', "\t"),
        CLEAN.replace(',', " , "),
        CLEAN.replace("date", ""),
        CLEAN.replace("date", "when"),
        CLEAN.replace(",,", ",#N/A,").replace("1000.0", "\"1e3\"").replace('-', "\u{2212}"),
        dated(["1999-Q4", "2000 q1", "Q2 2000"]),
        dated(["1999-10-01", "2000-01-01", "2000-04-01"]),
        dated(["1999-12-31 00:00:00", "2000-03-31 00:00:00", "2000-06-30 00:00:00"]),
        "date,gdp,rate\n2000Q2,1000,3\n2000Q1,NA,.25\n1999Q4,1.5,-2".into(),
    ] {
        assert_eq!(csv(&variant), CLEAN, "{variant:?}");
    }
    assert_eq!(
        csv(format!("\u{feff}{CLEAN}").encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>()),
        CLEAN
    );
}

#[test]
fn frequencies_are_inferred() {
    for (text, frequency, first) in [
        ("year,x\n1871,1\n1872,2", Frequency::Annual, "1871"),
        ("DATE,x\n1871-01-01,1\n1872-01-01,2", Frequency::Annual, "1871"),
        (",x\n1959-12,1\n1960-01,2", Frequency::Monthly, "1959M12"),
        (",x\n0,1\n1,2", Frequency::Undated, "0"),
        ("x\n1120\n1160", Frequency::Undated, "1"),
    ] {
        let data = Dataset::from_csv(text).unwrap();
        assert_eq!(
            (data.frequency(), &*data.periods()[0].to_string(), data.names()),
            (frequency, first, &["x".to_owned()][..])
        );
    }
}

#[test]
fn bad_files_name_the_line_and_the_cause() {
    let read = |from: &str, to: &str| Dataset::from_csv(CLEAN.replace(from, to));
    assert_error(read("0.25", "n.a."), &["line 3", "\"rate\"", "\"n.a.\""]);
    assert_error(read("\n2000Q1,,0.25", "\n\n2000Q1,,\"0,25\""), &["line 4", "\"0,25\""]);
    assert_error(read("0.25", "inf"), &["\"rate\" is infinite in 2000Q1"]);
    assert_error(read("2000Q2", "2000Q3"), &["line 4", "2000Q3 follows 2000Q1"]);
    assert_error(read("2000Q1", "1999Q4"), &["line 3", "1999Q4 follows 1999Q4"]);
    assert_error(read("2000Q1", "2000Q5"), &["line 3", "not a date"]);
    assert_error(read(",0.25", ""), &["line 3 has 2 cell(s)"]);
    assert_error(read("rate", "gdp"), &["\"gdp\"", "twice"]);
    assert_error(read("date,gdp,rate\n", ""), &["first row must name the series"]);
    assert_error(Dataset::from_csv("x\n1\n\n3\n"), &["line 3"]);
    assert_error(Dataset::from_csv(b"date,pr\xe9cio\n2000,1"), &["line 1", "UTF-8"]);
    assert_error(Dataset::from_csv("date,x\n"), &["no data"]);
    assert_error(Dataset::read("no/such.csv"), &["no/such.csv"]);
}

#[test]
fn transforms_rebuild_the_reference_samples() {
    let us = samples::us_quarterly().between("1984Q1", "2007Q4").unwrap();
    let gap = us.series("realgdp").unwrap().log().unwrap().scale(100.0).unwrap().detrend();
    let data = Dataset::from_series([
        ("x", gap),
        ("pie", us.series("infl").unwrap()),
        ("i", us.series("tbilrate").unwrap()),
    ])
    .unwrap()
    .demean();
    let expected = Dataset::read(reference_path("dsge/nk_us_data.csv")).unwrap();
    assert_eq!((data.names(), data.periods()), (expected.names(), expected.periods()));
    assert_close(&data.values(), &expected.values(), 1e-11, "values");
}

#[test]
fn series_line_up_by_date_and_keep_their_gaps() {
    let data = Dataset::from_csv(CLEAN).unwrap();
    let [gdp, rate] = ["gdp", "rate"].map(|name| data.series(name).unwrap());
    let change = rate.clone().difference();
    let ratio = rate.clone().divide(&change).unwrap();
    let joined =
        Dataset::from_series([("change", change), ("ratio", ratio), ("gdp", gdp.clone().demean())]).unwrap();
    let nan = f64::NAN;
    assert_close(
        &joined.values(),
        &array![[nan, nan, -499.25], [2.25, 0.25 / 2.25, nan], [2.75, 3.0 / 2.75, 499.25]],
        1e-15,
        "values",
    );

    assert_error(rate.log(), &["logarithm", "-2", "\"rate\" in 1999Q4"]);
    assert_error(data.select(["cpi"]), &["\"cpi\"", "gdp, rate"]);
    assert_error(data.between("1999Q3", "2000Q1"), &["1999Q3", "run from 1999Q4 to 2000Q2"]);
    assert_error(data.between("2000M01", "2000M02"), &["monthly", "quarterly"]);
    let plain = array![[1.0], [2.0]].into_dataset().unwrap();
    assert_eq!(plain.between(2, 2).unwrap().values(), array![[2.0]]);
    assert_error(gdp.divide(&plain.series("y1").unwrap()), &["quarterly", "undated"]);
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn no_text_panics_the_reader(text in "([a-c]|date|row|[0-9]{1,4}|19[0-9]{2}(Q[0-5]|-0[0-9](-01)?)|[,;\t\n\r\" .-]|\n|,|é){0,30}") {
        if let Ok(data) = Dataset::from_csv(text) {
            prop_assert_eq!(data.values().dim(), (data.periods().len(), data.names().len()));
        }
    }

    #[test]
    fn written_files_read_back_exactly(values in prop::collection::vec(any::<f64>(), 6), first in "1959|1959Q3|1959M11|7") {
        let first = first.parse().unwrap_or(Period::undated(7));
        let data = Dataset::new(["a, \"b\"", "c;d"], first, Array2::from_shape_vec((3, 2), values).unwrap()).unwrap();
        prop_assert_eq!(Dataset::from_csv(data.to_csv()).unwrap(), data);
    }
}
