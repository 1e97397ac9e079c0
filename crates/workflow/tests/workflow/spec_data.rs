//! The data of a spec: how its files are read and its series named, and what a new spec says of them.

use std::fs;
use std::path::Path;

use macrobayes_models::Model;
use macrobayes_testing::{assert_close, assert_error};
use macrobayes_workflow::{Spec, SpecModel, Starter, WorkflowError};

use crate::specs::folder;

/// Forty quarters from 2000Q1, each written by `row` from its date and number.
fn quarters(header: &str, row: impl Fn(String, usize) -> String) -> String {
    (0..40).fold(format!("{header}\n"), |text, t| {
        text + &row(format!("{}Q{}", 2000 + t / 4, t % 4 + 1), t) + "\n"
    })
}

fn noise(t: usize) -> f64 {
    (t * t % 11) as f64
}

/// A VAR of one lag; `data` are the keys of `[data]`, and any tables after it.
fn build(folder: &Path, data: &str) -> Result<SpecModel, WorkflowError> {
    fs::write(folder.join("spec.toml"), format!("family = 'bvar'\nsampler.draws = 50\n[data]\n{data}"))
        .unwrap();
    Spec::read(folder.join("spec.toml"))?.set("model.lags = 1")?.build()
}

#[test]
fn a_formula_on_a_coded_series_warns_and_raw_gives_the_files_own() {
    let folder = folder("coded");
    let text = quarters("sasdate,gdp\ntransform,5", |date, t| format!("{date},{}", noise(t).exp()));
    fs::write(folder.join("fred.csv"), text).unwrap();
    let with = |formula: &str| {
        build(
            &folder,
            &format!("file = 'fred.csv'\nfred_transforms = true\nseries = ['g']\ntransforms.g = '{formula}'"),
        )
    };
    // The value in 2000Q4, where the log is 9 after 4 and 1.
    for (formula, expected, warns) in
        [("diff(gdp)", 2.0, true), ("diff(log(raw(gdp)))", 5.0, false), ("fred(raw(gdp), 5)", 5.0, false)]
    {
        let model = with(formula).unwrap();
        assert_close(
            &model.data().between("2000Q4", "2000Q4").unwrap().values(),
            &ndarray::array![[expected]],
            1e-12,
            formula,
        );
        let report = model.sample(&model.sampler()).unwrap().report();
        let is_of_code =
            |warning: &String| warning.contains("log difference") && warning.contains("raw(gdp)");
        assert_eq!(report.warnings().iter().any(is_of_code), warns, "{formula}");
    }
    assert_error(with("raw(2 * gdp)"), &["data.transforms.g", "only the name"]);
    let starter = Starter::new("bvar").data(folder.join("fred.csv")).to_toml().unwrap();
    assert!(
        starter.contains("\nfred_transforms = true") && starter.contains("diff(raw(`gdp`))"),
        "{starter}"
    );
}

#[test]
fn a_name_that_two_files_have_is_qualified_by_its_file() {
    let folder = folder("shared_names");
    fs::create_dir(folder.join("old")).unwrap();
    for (file, shift) in [("us.csv", 0), ("uk.csv", 1), ("old/us.csv", 2)] {
        fs::write(folder.join(file), quarters("date,rate", |date, t| format!("{date},{}", noise(t + shift))))
            .unwrap();
    }
    let with = |other: &str, rest: &str| {
        build(&folder, &format!("file = 'us.csv'\nmore = [{{ file = '{other}' }}]\n{rest}"))
    };
    assert_error(with("uk.csv", "series = ['rate']"), &["two files", "`us.rate` or `uk.rate`"]);
    let model = with("uk.csv", "series = ['uk.rate', 'rate']\ntransforms.rate = 'us.rate'").unwrap();
    assert_eq!(model.data().values().row(2).to_vec(), [9.0, 4.0]);
    assert_error(with("old/us.csv", "series = ['rate']"), &["`file1.rate` or `file2.rate`"]);
    assert_eq!(with("old/us.csv", "series = ['file2.rate']").unwrap().data().values()[[0, 0]], 4.0);
}

#[test]
fn the_layout_of_a_file_is_set_by_keys() {
    let folder = folder("layout");
    let row = |date, t| format!("{date},a,{},0\n{date},b,{},0", noise(t), noise(t + 1));
    fs::write(folder.join("long.csv"), quarters("1,2,3,4\nwhen,who,x,y", row)).unwrap();
    let keys = "file = 'long.csv'\nlayout = 'long'\nskip_rows = 1\ndate_column = 'when'\nkey_columns = [2]\n\
                value_columns = ['x']\nskip_columns = ['y']\nmissing = [-999]";
    let model = build(&folder, keys).unwrap();
    assert!(model.data().to_csv().starts_with("date,a,b\n2000Q1,0.0,1.0\n2000Q2,1.0,4.0\n"));
}

#[test]
fn a_table_that_nothing_is_taken_from_gets_a_warning() {
    let us = macrobayes_data::samples::us_quarterly();
    let warnings = |series: &str| {
        let spec = Spec::parse(&format!("family = 'bvar'\n[data]\nfrom = '1960-02-15'\n{series}")).unwrap();
        let spec =
            spec.with_data(us.select(["infl"]).unwrap()).unwrap().with_data(us.select(["unemp"]).unwrap());
        let model = spec.unwrap().build().unwrap();
        assert_eq!(model.data().periods()[0].to_string(), "1960Q1");
        model.warnings().to_vec()
    };
    assert!(warnings("")[0].contains("table 2 of the data, with \"unemp\", is not used"));
    assert!(warnings("series = ['infl', 'unemp']").is_empty());
}
