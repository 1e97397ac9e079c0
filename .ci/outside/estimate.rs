//! A user's program: an estimation, a table and a figure.

use macrobayes::prelude::*;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let data = samples::us_quarterly().select(["infl", "unemp"])?.between("1960Q1", "2007Q4")?;
    let posterior = Bvar::builder(&data).lags(1).build()?.sample(&Sampler::new().draws(250))?;
    let persistence = posterior.draws().mean("coefficient[unemp(-1), unemp]")?;
    assert!((0.9..1.05).contains(&persistence), "{persistence}");
    assert!(posterior.forecast(4)?.plot().to_svg()?.contains("unemp"));
    println!("{}", posterior.summary().table());
    Ok(())
}
