//! Data sets that ship with the library. `samples/README.md` gives their origin and terms.

use crate::Dataset;

/// US quarterly series, 1959Q1 to 2009Q3, as published in December 2009 (public domain).
///
/// | Name | Series |
/// |---|---|
/// | `realgdp` | Real GDP, billions of chained 2005 dollars at an annual rate |
/// | `pop` | Population at the end of the quarter, millions |
/// | `cpi` | Consumer price index at the end of the quarter, 1982-84 = 100 |
/// | `infl` | 400 times the log change of `cpi`; missing in the first quarter |
/// | `tbilrate` | Three-month Treasury bill rate, percent a year |
pub fn us_quarterly() -> Dataset {
    Dataset::from_csv(include_bytes!("../samples/us_quarterly.csv")).expect("the shipped file is valid")
}
