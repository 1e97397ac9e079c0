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
/// | `realinv` | Real gross private domestic investment, in the units of `realgdp` |
/// | `unemp` | Unemployment rate, percent |
/// | `m1` | Money stock M1 at the end of the quarter, billions of dollars |
pub fn us_quarterly() -> Dataset {
    Dataset::from_csv(include_bytes!("../samples/us_quarterly.csv")).expect("the shipped file is valid")
}

/// US monthly series, 1959M01 to 2026M07, from the August 2026 vintage of FRED-MD (McCracken and
/// Ng 2016).
///
/// | Name | FRED | Series |
/// |---|---|---|
/// | `production` | INDPRO | Industrial production index |
/// | `unemployment` | UNRATE | Unemployment rate, percent |
/// | `prices` | PCEPI | Price index of personal consumption expenditures |
/// | `commodities` | PPICMM | Producer price index of metals and metal products |
/// | `funds_rate` | FEDFUNDS | Federal funds rate, percent a year |
/// | `nonborrowed` | NONBORRES | Non-borrowed reserves, billions of dollars; negative in 2008 |
/// | `reserves` | TOTRESNS | Total reserves, billions of dollars |
pub fn us_monthly() -> Dataset {
    Dataset::from_csv(include_bytes!("../samples/us_monthly.csv")).expect("the shipped file is valid")
}

/// The Danish money-demand data of Johansen and Juselius (1990), 1974Q1 to 1987Q3 (public domain).
///
/// | Name | Series |
/// |---|---|
/// | `lrm` | Log of real money, M2 |
/// | `lry` | Log of real income |
/// | `ibo` | Bond rate, as a fraction |
/// | `ide` | Deposit rate, as a fraction |
pub fn danish_money() -> Dataset {
    Dataset::from_csv(include_bytes!("../samples/danish_money.csv")).expect("the shipped file is valid")
}

/// The `growth` of US real GNP that Hamilton (1989) uses: 100 times the change in its log, 1951Q2
/// to 1984Q4.
pub fn hamilton_gnp() -> Dataset {
    Dataset::from_csv(include_bytes!("../samples/hamilton_gnp.csv")).expect("the shipped file is valid")
}
