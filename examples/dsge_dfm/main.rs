//! A New Keynesian model whose output, inflation and interest rate have further indicators, after
//! Boivin and Giannoni (2006).

use std::process::ExitCode;

use macrobayes::ndarray::Axis;
use macrobayes::prelude::*;
use macrobayes_examples::policy::{self, Rule};
use macrobayes_examples::{Example, Result};

/// Quarterly means of some monthly series, and investment.
fn indicators() -> Result<Dataset> {
    let monthly = samples::us_monthly().between("1982-07", "2007-12")?;
    let means = monthly.values().to_shape((102, 3, monthly.names().len()))?.sum_axis(Axis(1)) / 3.0;
    let means = Dataset::new(monthly.names(), "1982Q3".parse()?, means)?;
    let investment = samples::us_quarterly().between("1982Q3", "2007Q4")?.series("realinv")?;
    let growth = |name| Ok::<_, ModelError>(means.series(name)?.log()?.difference().scale(400.0)?);
    Ok(Dataset::from_series([
        ("production", means.series("production")?.log()?.scale(100.0)?.detrend()),
        ("investment", investment.log()?.scale(100.0)?.detrend()),
        ("unemployment", means.series("unemployment")?),
        ("prices", growth("prices")?),
        ("commodities", growth("commodities")?),
        ("funds_rate", means.series("funds_rate")?),
    ])?)
}

fn main() -> ExitCode {
    Example::run("dsge_dfm", |example| {
        println!("Three observables and six indicators, 1982Q4-2007Q4\n");
        let model = DsgeDfm::builder(&policy::dsge(Rule::Smoothing, "1982Q4", "2007Q4")?, indicators()?)
            .indicator("prices", ["pie"])
            .indicator("commodities", ["pie", "z"])
            .indicator("funds_rate", ["r"])
            .other_indicators(["x", "g"])
            .build()?;
        let posterior = model.sample(&example.sampler())?;

        println!("{}", posterior.summary());
        match posterior.marginal_likelihood() {
            Ok(evidence) => println!("\nLog marginal likelihood of all nine series: {evidence}"),
            Err(error) => println!("\n{error}"),
        }
        let shown = ["production", "unemployment", "prices", "funds_rate"];
        example.save("responses", posterior.impulse_responses(16)?.select(shown)?.plot())?;
        example.save("history", posterior.historical_decomposition()?.select(shown)?.plot())
    })
}
