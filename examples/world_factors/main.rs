//! World, regional and national factors in a simulated panel: side by side (Kose, Otrok and Whiteman
//! 2003), and as a hierarchy (Moench, Ng and Potter 2013).

use std::process::ExitCode;

use macrobayes::prelude::*;
use macrobayes_examples::countries::{REGIONS, series, simulated};
use macrobayes_examples::{Example, warn};

fn main() -> ExitCode {
    Example::run("world_factors", |example| {
        let data = simulated()?;
        let (mut flat, mut nested) =
            (FactorModel::builder(&data).factors(0), FactorModel::builder(&data).factors(0));
        flat = flat.group("world", data.names());
        for (region, countries) in REGIONS {
            flat = flat.group(region, countries.iter().flat_map(|country| series(country)));
            for country in countries {
                flat = flat.group(country, series(country));
                nested = nested.group(country, series(country));
            }
            nested = nested.group(region, countries);
        }
        let nested = nested.group("world", REGIONS.map(|(region, _)| region));

        println!(
            "The data are simulated, with shares of 0.41 for the world, 0.16 for a region and 0.27 for a country."
        );
        for (name, model) in [("side_by_side", flat), ("hierarchy", nested)] {
            let posterior = model.build()?.sample(&example.sampler())?.with_analysis_draws(500);
            let shares = posterior.variance_shares()?;
            let mean = |sources: &[&str]| -> Result<f64, ModelError> {
                let each =
                    sources.iter().map(|source| Ok(shares.shock(source)?.draws().mean().unwrap_or(0.0)));
                each.sum()
            };
            let (world, regions) = (mean(&["world"])?, mean(&REGIONS.map(|(region, _)| region))?);
            let countries = mean(&REGIONS.map(|(_, countries)| countries).concat())?;
            println!("\n{name}: mean shares of {world:.2}, {regions:.2} and {countries:.2}");
            warn(name, &posterior);
            example.save(name, posterior.factors()?.plot())?;
        }
        Ok(())
    })
}
