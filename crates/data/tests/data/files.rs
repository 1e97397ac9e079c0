//! Excel's and MATLAB's files. The scripts in `files` wrote most of the binary ones; all numbers are invented.

use std::path::PathBuf;

use macrobayes_data::{DataError, Dataset, MatlabData};
use macrobayes_testing::{assert_close, assert_error, seeded};
use ndarray::array;
use proptest::prelude::*;

fn fixture(name: &str) -> PathBuf {
    PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("tests/files").join(name)
}

fn saved(name: &str, contents: impl AsRef<[u8]>) -> PathBuf {
    let path = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join(name);
    std::fs::write(&path, contents).unwrap();
    path
}

fn script(name: &str, text: &str) -> Result<MatlabData, DataError> {
    MatlabData::read(saved(name, text))
}

#[test]
fn scripts_of_arrays() {
    saved("table.dat", "% header\n1 10\n2 30\n3 80\n");
    for (text, expected) in [
        ("x = [1 -2, 3 - 1 ... on\n +4];", array![[1.0, -2.0, 2.0, 4.0]]),
        (
            "clear all\nNAMES__ = {'x'};\n%{\nx = 0\n%}\nx = [ % c\r\n1.5e1\r\nNaN;\r\n];",
            array![[15.0], [f64::NAN]],
        ),
        ("d = [1 2; 3 4; 5 6]; x = 2.*d(2:end, 2)' - -2^2;", array![[12.0, 16.0]]),
        (
            "load table.dat; t = (1990:0.25:1990.5)'; x = demean(table(t >= 1990.25, :));",
            array![[-0.5, -25.0], [0.5, 25.0]],
        ),
        ("x = [1 2]; for i = 2:3, x(i) = 2*x(i - 1) + 1; end", array![[1.0, 3.0, 7.0]]),
        ("y = [1 2 4]; x = diff(log(exp(y))) / mean(y(1:2));", array![[1.0 / 1.5, 2.0 / 1.5]]),
    ] {
        assert_close(script("arrays.m", text).unwrap().array("x").unwrap(), &expected, 1e-14, text);
    }
}

#[test]
fn what_a_script_cannot_compute_is_refused() {
    for (text, cause) in [
        ("for i = 1:2 end end", "expected a statement"),
        ("system('date')", "is not run"),
        ("load ../table.dat", "outside the folder"),
        ("x = hpfilter(x);", "`hpfilter`"),
        ("x = x * x;", "do not fit a product"),
        ("x = [x; 1];", "do not fit one below the other"),
        ("x = x(3);", "outside 1 to 2"),
        ("x = 1:1e12;", "10,000,000"),
        (&format!("x = {}", "(".repeat(999)), "nested"),
    ] {
        assert_error(script("refused.m", &format!("x = [1 2];\n{text}")), &["line 2", cause]);
    }
    let partly = script("partly.m", "x = [1 2];\ny = hpfilter(x);").unwrap();
    assert_eq!(partly.dataset(["x"]).unwrap().values(), array![[1.0], [2.0]]);
    assert_error(partly.dataset(["y"]), &["partly.m, line 2", "`hpfilter`"]);
    assert_error(Dataset::read(saved("partly.m", "x = [1 2];\ny = hpfilter(x);")), &["line 2", "`hpfilter`"]);
    assert_error(
        script("uneven.m", "x = [1 2]; y = 3;").unwrap().dataset(["x", "y"]),
        &["\"y\" has 1 values"],
    );
}

#[cfg(feature = "mat")]
#[test]
fn mat_files() {
    for name in ["plain.mat", "compressed.mat"] {
        let data = MatlabData::read(fixture(name)).unwrap();
        assert_eq!(data.dataset(["gdp", "rate"]).unwrap().values(), array![[1.5, -2.0], [2.5, 300.0]]);
        assert_eq!(data.array("table").unwrap(), array![[1.0, 2.0, 3.0], [4.0, 5.0, 6.0]]);
        assert!(data.texts("cells").unwrap() == ["rho", "e"] && data.texts("rows") == data.texts("cells"));
    }
    let table = Dataset::reader().sheet("table").start("2000Q1").read(fixture("plain.mat")).unwrap();
    assert_eq!(table.data().to_csv(), "date,y1,y2,y3\n2000Q1,1.0,2.0,3.0\n2000Q2,4.0,5.0,6.0\n");
    assert_error(Dataset::read(fixture("plain.mat")), &["`sheet`", "table (2 by 3)"]);
    let dated = Dataset::read(saved("dated.m", "time = [730486 730577]; y = [1; 2]; lags = 4;")).unwrap();
    assert_eq!(dated.to_csv(), "date,y\n2000Q1,1.0\n2000Q2,2.0\n");
    assert_error(MatlabData::read(saved("text.mat", "# Created by Octave")), &["save it with -v7"]);
}

#[cfg(feature = "excel")]
#[test]
fn workbooks() {
    let path = fixture("book.xlsx");
    assert_eq!(Dataset::read(&path).unwrap().to_csv(), "date,gdp,rate\n1999Q4,1.5,-2.0\n2000Q1,,0.25\n");
    assert_eq!(
        Dataset::read_sheet(&path, Some("notes"), Some("B3:B5")).unwrap().values(),
        array![[7.0], [8.0]]
    );
    assert_error(Dataset::read_sheet(&path, Some("other"), None), &["no sheet \"other\"", "notes"]);
    assert_error(Dataset::read_sheet(&path, None, Some("B3")), &["not a range"]);
    assert_error(Dataset::read(saved("cut.xlsx", b"PK\x03\x04")), &["not a readable workbook"]);
    assert_error(Dataset::read(saved("old.xls", [9, 2, 6, 0, 2, 0, 16, 0])), &["Excel 2"]);
    assert_error(Dataset::read(saved("page.xls", "<html><table>")), &["web page"]);
    assert_eq!(Dataset::read(saved("text.xls", "a\tb\n1\t2")).unwrap().values(), array![[1.0, 2.0]]);
}

#[cfg(feature = "excel")]
#[test]
fn each_kind_of_workbook_is_read_past_its_notes() {
    for name in ["titled.xls", "titled.xlsx", "titled.ods"] {
        let file = Dataset::reader().read(fixture(name)).unwrap();
        assert_eq!(
            file.data().to_csv(),
            "date,gdp,rate\n1999Q4,1.234,-2.0\n2000Q1,,0.25\n2000Q2,1000.0,3.0\n",
            "{name}"
        );
        assert!(
            file.notes()[0].contains("\"figures\" was read") && file.notes()[1].contains("skipped"),
            "{file:?}"
        );
        assert_eq!(Dataset::reader().sheet("3").read_names(fixture(name)).unwrap(), ["output", "interest"]);
        assert_error(Dataset::reader().sheet("names").read(fixture(name)), &["only text", "`names`"]);
    }
    // Its two cells lie at opposite corners of the sheet.
    assert_error(Dataset::read(fixture("vast.xlsx")), &["cells"]);
}

#[cfg(feature = "excel")]
#[test]
fn workbooks_of_vendors() {
    let haver = Dataset::read(fixture("haver.xlsx")).unwrap().to_csv();
    assert!(haver.starts_with("date,GDPH@USECON,PCU@USECON\n2018Q1,100.25,110.25\n"), "{haver}");
    assert!(haver.ends_with("\n2020Q4,111.25,121.25\n"), "{haver}");
    let later = Dataset::reader().read(fixture("later_sheet.xlsx")).unwrap();
    assert!(later.data().to_csv().starts_with("date,gdp,infl\n2018Q1,1100.25,-5.25\n"), "{later:?}");
    assert!(later.notes()[0].contains("\"Sheet\" was read"), "{later:?}");
}

#[cfg(feature = "excel")]
#[test]
fn formulas_need_their_results() {
    let path = fixture("formula_without_value.xlsx");
    assert_error(Dataset::read(&path), &["cell C5", "formula"]);
    for reader in [Dataset::reader().skip_columns(["C"]), Dataset::reader().range("A1:B9")] {
        assert_eq!(reader.read(&path).unwrap().data().names(), ["a"]);
    }
}

#[cfg(feature = "mat")]
#[test]
fn accents_and_tables_in_mat_files() {
    assert_eq!(Dataset::read(fixture("accented_names.mat")).unwrap().names(), ["BIP é", "infla"]);
    let path = fixture("table_object.mat");
    assert_error(Dataset::read(&path), &["\"T\" is a MATLAB table", "writetable"]);
    assert_error(MatlabData::read(&path).unwrap().dataset(["gdp"]), &["MATLAB table"]);
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn damaged_files_never_panic(place: prop::sample::Index, byte: u8) {
        let text = b"d = [1 -2; 3e1 4]'; x = 2.*log(d(1:end, 1)) >= 3^-1; % c\n".to_vec();
        let read = |name| (name, std::fs::read(fixture(name)).unwrap());
        for (name, mut bytes) in ["plain.mat", "compressed.mat", "book.xlsx", "titled.xls", "titled.ods"].map(read).into_iter().chain([("script.m", text)]) {
            *place.get_mut(&mut bytes) = byte;
            let path = saved(&format!("damaged_{name}"), bytes);
            let error = Dataset::read(path).err();
            prop_assert!(error.is_none_or(|error| error.to_string().contains(name)));
        }
    }
}
