//! Canova (2007), Example 11.13: a sticky-price model, over the whole sample and on each side of 1982.

use std::process::ExitCode;

use macrobayes::prelude::*;
use macrobayes::workflow::ModelFile;
use macrobayes_examples::{Example, Result};

fn detrended(from: &str, to: &str) -> Result<Dataset> {
    let us = samples::us_quarterly().between(from, to)?;
    Ok(Dataset::from_series([
        ("gap", us.series("realgdp")?.log()?.scale(100.0)?.detrend()),
        ("inflation", us.series("infl")?.scale(0.25)?.detrend()),
        ("rate", us.series("tbilrate")?.scale(0.25)?.detrend()),
    ])?)
}

fn main() -> ExitCode {
    Example::run("sticky_prices", |example| {
        let file = ModelFile::parse(include_str!("sticky_prices.mod"))?;
        let estimate = |from, to| -> Result<_> {
            let posterior = file.dsge_with(detrended(from, to)?)?.build()?.sample(&example.sampler())?;
            println!("\nUS data, {from}-{to}\n{}", posterior.summary());
            println!("log marginal likelihood {}", posterior.marginal_likelihood()?);
            Ok(posterior)
        };
        println!("The data see `stickiness` and `labour` only through the slope of the Phillips curve.");
        let whole = estimate("1959Q2", "2002Q1")?;
        let (early, late) = (estimate("1959Q2", "1981Q4")?, estimate("1982Q1", "2002Q1")?);

        example.save("posterior", whole.plot_densities())?;
        example
            .save("responses", whole.impulse_responses(20)?.select(["gap", "inflation", "rate"])?.plot())?;
        let subsamples = early.plot_densities().compare("from 1982", &late.plot_densities());
        example.save("subsamples", subsamples.title("Posteriors up to 1981 and from 1982"))
    })
}
