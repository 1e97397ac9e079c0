//! Monthly US GDP, and a nowcast from the ragged end of mid-December 2008 (Schorfheide and Song 2015;
//! Blake and Mumtaz 2017, section 3.8). The data are today's, not those known at the time.

use std::process::ExitCode;

use macrobayes::prelude::*;
use macrobayes_examples::{Example, warn};

fn main() -> ExitCode {
    Example::run("mixed_frequency", |example| {
        let panel = samples::us_panel();
        let until =
            |name: &'static str, last: &str| Ok((name, panel.between("1985M01", last)?.series(name)?));
        let series =
            [until("INDPRO", "2008M11"), until("PAYEMS", "2008M11"), until("DPCERA3M086SBEA", "2008M10")];
        let monthly = Dataset::from_series(series.into_iter().collect::<Result<Vec<_>, ModelError>>()?)?;

        // The monthly series are growth rates. Summed, they are 100 times log levels, like GDP.
        let mut levels = monthly.values().to_owned();
        levels.accumulate_axis_inplace(macrobayes::ndarray::Axis(0), |before, now| *now += before);
        let monthly = Dataset::new(["production", "payrolls", "consumption"], monthly.periods()[0], levels)?;
        let gdp = Dataset::from_series([("gdp", samples::us_gdp().series("gdp")?.log()?.scale(100.0)?)])?;

        let model =
            MixedFrequencyVar::builder(&monthly).join(gdp.between("1985Q1", "2008Q3")?, Aggregation::Average);
        let posterior = model.lags(3).build()?.sample(&example.sampler())?.with_analysis_draws(1000);
        warn("mixed frequencies", &posterior);
        println!("The log density of what was observed is {}.\n", posterior.marginal_likelihood()?);
        let nowcast = posterior.nowcast("gdp", 3)?;
        println!("100 times log GDP\n\n{}", nowcast.table());
        println!("\nIt turned out to be\n\n{}", gdp.between("2008Q3", "2009Q2")?.to_csv());
        example.save("nowcast", nowcast.plot().title("GDP, seen from December 2008"))?;
        example.save("monthly_gdp", posterior.interpolated("gdp")?.plot().title("Monthly GDP"))?;

        // An ordinary VAR takes the ragged end in the same way.
        let ordinary = Bvar::builder(&monthly).lags(3).build_with_gaps()?.sample(&example.sampler())?;
        warn("VAR with gaps", &ordinary);
        example.save("forecast", ordinary.forecast(12)?.plot())
    })
}
