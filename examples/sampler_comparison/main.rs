//! Six samplers on one DSGE posterior, after Chib and Ramamurthy (2010), and the diagnostics that
//! tell them apart.

#[path = "../ireland_2004/model.rs"]
mod ireland;
mod race;

use std::process::ExitCode;

use macrobayes::mcmc::diagnostics::Spread;
use macrobayes::mcmc::{Blocked, bridge_sampling, importance_sampling};
use macrobayes::prelude::*;
use macrobayes_examples::{Example, warn};
use race::{HEADING, METHODS, Race};

fn main() -> ExitCode {
    Example::run("sampler_comparison", |example| {
        println!("Ireland (2004) by each sampler. Times include the mode search and the warm-up.\n");
        let dsge = Dsge::builder(ireland::data()?, &ireland::model(0.0)?).build()?;
        println!("{:8}{HEADING}", "sampler");
        let (mut posteriors, two_chains) = (Vec::new(), || Sampler::new().chains(2));
        for (name, method) in METHODS {
            // A tailored chain is short by default, and two are too few for the tails.
            let sampler = if name == "tarb" { two_chains().draws(3000) } else { two_chains() };
            let race = Race::run(&dsge, method, &example.sampler_from(sampler))?;
            println!("{name:8}{race}");
            warn(name, &race.posterior);
            posteriors.push(race.posterior);
        }

        let (nuts, walk) = (&posteriors[0], &posteriors[1]);
        println!("\nOther estimates of the log marginal likelihood");
        // Chib and Jeliazkov's estimate takes a run for each block, and one more.
        let short = example.sampler_from(two_chains().draws(5000));
        for estimate in [
            bridge_sampling(&dsge, nuts.draws(), 0),
            Blocked::random_walk(&dsge, nuts.mode())?.chib_jeliazkov(&short),
            importance_sampling(&dsge, nuts.mode(), 6.0, 20_000, 0)?.integral(),
            nuts.mode().laplace(),
        ] {
            println!("{}", estimate.map_or_else(|error| error.to_string(), |estimate| estimate.to_string()));
        }
        println!("\nConvergence of the random walk\n{}", walk.convergence_table());

        let memory = walk.plot_autocorrelations(60).title("Autocorrelations of the random walk");
        example.save("autocorrelations", memory.compare("NUTS", &nuts.plot_autocorrelations(60)))?;
        example.save("recursive_means", walk.plot_recursive_means())?;
        example.save("cusum", walk.plot_cusum())?;
        example.save("gelman_rubin", walk.plot_gelman_rubin())?;
        for (name, spread) in [("interval", Spread::Interval), ("m2", Spread::M2), ("m3", Spread::M3)] {
            example.save(&format!("brooks_gelman_{name}"), walk.plot_brooks_gelman(spread))?;
        }
        example.save("multivariate", walk.plot_multivariate())
    })
}
