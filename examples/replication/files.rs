//! The published files read as their cells say.

use calamine::{DataType, Reader};
use macrobayes::prelude::Dataset;

/// The numbers that are known, row by row.
fn numbers(data: &Dataset) -> Vec<f64> {
    data.values().iter().copied().filter(|x| !x.is_nan()).collect()
}

#[test]
#[ignore = "needs MACROBAYES_REFERENCE_DIR"]
fn fred_md_and_fred_qd_as_published() {
    for (name, heading, series, span) in [
        ("fred_md.csv", 2, 126, ["1959M01", "2024M11"]),
        ("fred_qd.csv", 3, 245, ["1959Q1", "2024Q3"]),
        ("fred_qd_older.csv", 3, 257, ["1959Q1", "2015Q3"]),
    ] {
        let file = Dataset::reader().read(crate::path(name)).unwrap();
        let (text, periods) = (std::fs::read_to_string(crate::path(name)).unwrap(), file.data().periods());
        let cells = text.lines().skip(heading).flat_map(|line| line.split(',').skip(1));
        let expected = cells.filter_map(|cell| cell.trim().parse().ok()).filter(|x: &f64| !x.is_nan());
        assert!(expected.eq(numbers(file.data())), "{name}");
        assert_eq!([periods[0], periods[periods.len() - 1]].map(|period| period.to_string()), span);
        assert_eq!(file.transformed().unwrap().names().len(), series);
    }
}

#[test]
#[ignore = "needs MACROBAYES_REFERENCE_DIR"]
fn blake_and_mumtazs_workbooks() {
    let paths = std::fs::read_dir(crate::path("blake_mumtaz")).unwrap().map(|entry| entry.unwrap().path());
    let mut count = 0;
    for path in paths.filter(|path| !path.ends_with("ch3_names.xls")) {
        let data = Dataset::read(&path).unwrap_or_else(|error| panic!("{error}"));
        let sheet = calamine::open_workbook_auto(&path).unwrap().worksheet_range_at(0).unwrap().unwrap();
        // Any dates stand before the series.
        let cells = sheet.rows().flat_map(|row| &row[row.len() - data.names().len()..]);
        assert!(cells.filter_map(|cell| cell.get_float()).eq(numbers(&data)), "{path:?}");
        count += 1;
    }
    assert_eq!(count, 12);
    assert_eq!(Dataset::reader().read_names(crate::path("blake_mumtaz/ch3_names.xls")).unwrap().len(), 40);
}
