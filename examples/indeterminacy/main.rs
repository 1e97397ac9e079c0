//! Was US monetary policy too passive to pin inflation down? After Lubik and Schorfheide (2004).

use std::process::ExitCode;

use macrobayes::prelude::*;
use macrobayes_examples::Example;
use macrobayes_examples::policy::{self, Rule};

fn main() -> ExitCode {
    Example::run("indeterminacy", |example| {
        let sunspots =
            Sunspots::new(["pie"], Prior::inverse_gamma_sd(0.25, 0.13)?).centred_at("psi_pie", 1.01);
        for (name, from, to) in [("before", "1960Q1", "1979Q2"), ("after", "1982Q4", "1997Q4")] {
            let (mut dsge, mut sampler) = (policy::dsge(Rule::Smoothing, from, to)?, Sampler::new());
            if name == "before" {
                // Each region then has several modes, which particles weight rightly.
                (dsge, sampler) = (dsge.sampled_by(SamplingMethod::Smc), sampler.draws(250));
            }
            let posterior = Indeterminacy::new(&dsge, &sunspots)?.sample(&example.sampler_from(sampler))?;

            println!("\n{from}-{to}, in the more probable region\n{}\n", posterior.summary());
            match posterior.comparison() {
                Ok(regions) => println!("{regions}"),
                Err(error) => println!("no probability of determinacy: {error}"),
            }
            let [unique, free] = [posterior.determinate(), posterior.indeterminate()]
                .map(|region| region.impulse_responses(16)?.select(["output", "inflation", "rate"]));
            let figure = free?.plot().compare("under determinacy", &unique?.plot());
            example.save(name, figure.title(format!("Responses under indeterminacy, {from}-{to}")))?;
        }
        Ok(())
    })
}
