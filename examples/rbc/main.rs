//! Canova (2007), Examples 11.11 and 11.12: a real business cycle model on simulated data, first
//! from the model itself and then from one with habits that the estimation ignores.

use std::process::ExitCode;

use macrobayes::prelude::*;
use macrobayes::workflow::ModelFile;
use macrobayes_examples::Example;

const MODEL: &str = include_str!("rbc.mod");
const TRUTH: [(&str, f64); 2] = [("share", 0.36), ("beta", 0.99)];

fn main() -> ExitCode {
    Example::run("rbc", |example| {
        println!(
            "160 simulated quarters of consumption and the return on capital, with share 0.36 and beta 0.99"
        );
        let without_habit = ModelFile::parse(MODEL)?;
        for (name, habit) in [("correct", 0.0), ("habit_ignored", 0.8)] {
            let economy = ModelFile::reader().define("habit", habit).parse(MODEL)?.model()?;
            let data = economy.solve(&economy.values(&TRUTH)?)?.simulate(160, &mut Stream::new(0, 0))?;
            let posterior = without_habit.dsge_with(data)?.build()?.sample(&example.sampler())?;

            println!("\nData with habit {habit}, estimated with none\n{}", posterior.summary());
            example.save(name, posterior.plot_densities().mark("true value", &TRUTH))?;
        }
        Ok(())
    })
}
