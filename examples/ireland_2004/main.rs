//! Estimates Ireland's (2004) New Keynesian model on US data, solved by Klein's method.

mod model;

use std::process::ExitCode;

use macrobayes::prelude::*;
use macrobayes_examples::Example;

fn main() -> ExitCode {
    Example::run("ireland_2004", |example| {
        println!("Ireland (2004) on US growth, inflation and interest rates, 1980Q1-2003Q1\n");
        let dsge = Dsge::builder(model::data()?, &model::model(0.0)?).build()?;
        let posterior = dsge.sample(&example.sampler())?;

        println!("{}\n", posterior.summary());
        println!("log marginal likelihood {}", posterior.marginal_likelihood()?);
        println!("normal approximation at the mode {}", posterior.mode().laplace()?);

        let shown = ["g", "pie", "r", "x"];
        example.save("posterior", posterior.plot_densities())?;
        example.save("traces", posterior.plot_traces())?;
        example.save("responses", posterior.impulse_responses(17)?.select(shown)?.plot())?;
        example.save("variance", posterior.variance_decomposition(20)?.select(shown)?.plot())?;
        example.save("history", posterior.historical_decomposition()?.select(shown)?.plot())?;
        example.save("shocks", posterior.smoothed_shocks()?.plot().title("Smoothed shocks"))?;
        example.save("forecast", posterior.forecast(12)?.select(["g", "pie", "r"])?.plot())
    })
}
