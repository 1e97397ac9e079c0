//! Del Negro and Schorfheide (2010), sections 4.1 to 4.3: is the trend in technology deterministic?

use std::process::ExitCode;

use macrobayes::prelude::*;
use macrobayes::workflow::ModelFile;
use macrobayes_examples::{Example, Result};

const MODEL: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/stochastic_growth/growth.mod");

fn main() -> ExitCode {
    Example::run("stochastic_growth", |example| {
        println!("The stochastic growth model on US output and hours per head, 1959Q1-2006Q4");
        let estimate = |trend: &str| -> Result<_> {
            let file = ModelFile::reader().define("stochastic_trend", trend == "stochastic").read(MODEL)?;
            let posterior = file.dsge()?.sample(&example.sampler())?;
            let evidence = posterior.marginal_likelihood()?;
            println!("\nWith a {trend} trend\n{}", posterior.summary());
            example.save(&format!("posterior_{trend}"), posterior.plot_densities())?;
            example.save(
                &format!("forecast_{trend}"),
                posterior.forecast(40)?.select(["ln_gdp", "ln_hours"])?.plot(),
            )?;
            Ok((evidence, posterior.impulse_responses(40)?.select(["ln_gdp", "ln_hours"])?.plot()))
        };
        let (deterministic, stochastic) = (estimate("deterministic")?, estimate("stochastic")?);

        let models = [("deterministic trend", deterministic.0), ("stochastic trend", stochastic.0)];
        println!("\n{}", Comparison::new(models)?);
        example.save("responses", deterministic.1.compare("stochastic trend", &stochastic.1))
    })
}
