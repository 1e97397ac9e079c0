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

/// 46 US monthly series, 1959M01 to 2026M07, from the same vintage and under their FRED-MD names.
///
/// Interest rates (`TB3MS`, `GS1`, `GS10`, `FEDFUNDS`), unemployment (`UNRATE`), capacity use
/// (`CUMFNS`) and weekly hours (`AWHMAN`) are as published. Housing starts and permits (`HOUST`,
/// `PERMIT`) are 100 times their log, and all others 100 times the change in their log. Some start
/// late, end early or have gaps.
///
/// | Columns | Series |
/// |---|---|
/// | 1 to 19 | Output, sales, income and the labour market, from `INDPRO` to `AWHMAN` |
/// | 20 to 29 | Prices and wages, from `CPIAUCSL` to `CES3000000008` |
/// | 30 to 38 | Housing, orders, money, credit and commodity prices, from `HOUST` to `PPICMM` |
/// | 39 to 42 | Exchange rates: `EXSZUSx`, `EXJPUSx` and `EXCAUSx` for a dollar, and dollars for a pound, `EXUSUKx` |
/// | 43 to 46 | Interest rates |
pub fn us_panel() -> Dataset {
    let levels = Dataset::from_csv(include_bytes!("../samples/us_panel.csv"));
    let transformed = levels.and_then(|levels| {
        let series = levels.names().iter().map(|name| {
            let series = levels.series(name)?;
            let series = match name.as_str() {
                "TB3MS" | "GS1" | "GS10" | "FEDFUNDS" | "UNRATE" | "CUMFNS" | "AWHMAN" => series,
                "HOUST" | "PERMIT" => series.log()?.scale(100.0)?,
                _ => series.log()?.difference().scale(100.0)?,
            };
            Ok((name, series))
        });
        Dataset::from_series(series.collect::<crate::error::Result<Vec<_>>>()?)
    });
    transformed.expect("the shipped file is valid")
}

/// US real `gdp`, 1959Q1 to 2026Q2, in billions of chained dollars at an annual rate: GDPC1 from
/// the August 2026 vintage of FRED-QD.
pub fn us_gdp() -> Dataset {
    Dataset::from_csv(include_bytes!("../samples/us_gdp.csv")).expect("the shipped file is valid")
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
