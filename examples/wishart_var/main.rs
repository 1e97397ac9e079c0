//! Uhlig's (1997) VAR with a Wishart volatility, for the US (Canova 2007, example 11.7).

use std::process::ExitCode;

use macrobayes::prelude::*;
use macrobayes_examples::{Example, data};

fn main() -> ExitCode {
    Example::run("wishart_var", |example| {
        let prior = Minnesota::default().own_lags(&[0.3, 0.8, 1.0]);
        let model = WishartVar::builder(data::quarterly()?).lags(2).prior(prior).build()?;
        let posterior = model.sample(&example.sampler())?;
        let weights = posterior.weights();
        println!("{}\n", posterior.summary());
        println!("{} weighted draws are worth {:.0}", weights.weights().len(), weights.effective_size());
        example.save(
            "volatilities",
            posterior.volatilities()?.plot().title("Standard deviations of the errors"),
        )?;
        example.save(
            "recursions",
            model.recursions("rate")?.plot().title("Recursive estimates for the bill rate"),
        )?;
        example.save("forecast", posterior.forecast(12)?.plot())
    })
}
