//! The shipped series, as the VAR examples use them.

use macrobayes::ndarray::Axis;
use macrobayes::prelude::{Dataset, samples};

use crate::Result;

/// Annualised GDP `growth`, `inflation` and the bill `rate`, 1960Q1 to 2007Q4.
pub fn quarterly() -> Result<Dataset> {
    let us = samples::us_quarterly();
    let growth = us.series("realgdp")?.log()?.difference().scale(400.0)?;
    let series = [("growth", growth), ("inflation", us.series("infl")?), ("rate", us.series("tbilrate")?)];
    Ok(Dataset::from_series(series)?.between("1960Q1", "2007Q4")?)
}

/// Some series over some periods: rates as they are, and all others as 100 times their log.
pub fn levels(data: &Dataset, names: &[&str], from: &str, to: &str) -> Result<Dataset> {
    let data = data.between(from, to)?;
    let level = |&name: &&str| {
        let is_rate = ["funds_rate", "unemployment", "tbilrate", "unemp"].contains(&name);
        Ok((
            name.to_owned(),
            if is_rate { data.series(name)? } else { data.series(name)?.log()?.scale(100.0)? },
        ))
    };
    Ok(Dataset::from_series(names.iter().map(level).collect::<Result<Vec<_>>>()?)?)
}

/// The monthly gains of four currencies against the dollar in percent, without interest, and the US
/// `bill` rate and term `spread`, 1974 to 2019.
pub fn currencies() -> Result<Dataset> {
    let us = samples::us_panel().between("1974M01", "2019M12")?;
    let mut values =
        us.select(["EXSZUSx", "EXJPUSx", "EXCAUSx", "EXUSUKx", "TB3MS", "GS10"])?.values().to_owned();
    for mut row in values.rows_mut() {
        (0..3).for_each(|i| row[i] = -row[i]);
        row[5] -= row[4];
    }
    Ok(Dataset::new(["franc", "yen", "canadian", "pound", "bill", "spread"], us.periods()[0], values)?)
}

/// The quarterly growth in percent of some growth rates of the monthly panel, over whole years.
pub fn quarterly_growth(names: &[&str], first_year: u32, last_year: u32) -> Result<Dataset> {
    let monthly =
        samples::us_panel().select(names)?.between(format!("{first_year}M01"), format!("{last_year}M12"))?;
    let months = monthly.values().to_shape((monthly.periods().len() / 3, 3, names.len()))?.into_owned();
    Ok(Dataset::new(names.iter().copied(), format!("{first_year}Q1").parse()?, months.sum_axis(Axis(1)))?)
}
