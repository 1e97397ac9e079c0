//! An autoregression for US inflation with GARCH errors (Canova 2007, example 11.8).

use std::process::ExitCode;

use macrobayes::prelude::*;
use macrobayes_examples::{Example, data};

fn main() -> ExitCode {
    Example::run("garch", |example| {
        let model = Garch::builder(data::quarterly()?, "inflation").lags(3).build()?;
        let posterior = model.sample(&example.sampler())?;
        println!("An AR(3) for inflation with GARCH(1,1) errors\n\n{}", posterior.summary());
        println!("\nLog marginal likelihood: {}", posterior.marginal_likelihood()?);
        example
            .save("volatility", posterior.volatility()?.plot().title("Standard deviation of the errors"))?;
        example.save("forecast", posterior.forecast(12)?.plot())
    })
}
