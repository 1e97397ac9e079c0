//! Estimates Smets and Wouters (2007) from a Dynare model file.

use std::process::ExitCode;

use macrobayes::prelude::*;
use macrobayes::workflow::ModelFile;
use macrobayes_examples::Example;

const MODEL: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/smets_wouters/smets_wouters.mod");

fn main() -> ExitCode {
    Example::run("smets_wouters", |example| {
        println!("Smets and Wouters (2007) on seven US series, 1966Q4-2004Q3 after a year's presample\n");
        let sampler = example.sampler_from(Sampler::new().chains(2));
        let posterior = ModelFile::read(MODEL)?.dsge()?.sample(&sampler)?.with_analysis_draws(500);

        println!("{}\n", posterior.summary());
        println!("log marginal likelihood {}", posterior.marginal_likelihood()?);
        println!("normal approximation at the mode {}", posterior.mode().laplace()?);

        let shown = ["y", "l", "pie", "r"];
        example.save("posterior", posterior.plot_densities())?;
        example.save("responses", posterior.impulse_responses(20)?.select(shown)?.plot())?;
        example.save("variance", posterior.variance_decomposition(40)?.select(shown)?.plot())?;
        example.save("history", posterior.historical_decomposition()?.select(["dy", "pinfobs"])?.plot())?;
        example.save("forecast", posterior.forecast(12)?.select(["dy", "labobs", "pinfobs", "robs"])?.plot())
    })
}
