//! A simulated panel of countries, since none that is in the public domain is at hand.

use macrobayes::distributions::standard_normal;
use macrobayes::ndarray::Array2;
use macrobayes::prelude::{Dataset, Stream};

use crate::Result;

/// The countries of each region.
pub const REGIONS: [(&str, [&str; 3]); 3] =
    [("north", ["A", "B", "C"]), ("east", ["D", "E", "F"]), ("south", ["G", "H", "I"])];

/// The names of a country's series.
pub fn series(country: &str) -> [String; 3] {
    ["output", "consumption", "investment"].map(|variable| format!("{country}.{variable}"))
}

/// Quarterly growth rates for 1990 to 2019. Each series is the sum of a
/// world, a regional, a national and its own AR(1), with 41%, 16%, 27% and 16% of its variance.
/// Country F starts ten years late.
pub fn simulated() -> Result<Dataset> {
    let (periods, rng) = (120, &mut Stream::new(2003, 0));
    let mut cycle = |persistence: f64, variance: f64| {
        let mut now = standard_normal(rng);
        let next = |_| {
            now = persistence * now + (1.0 - persistence * persistence).sqrt() * standard_normal(rng);
            variance.sqrt() * now
        };
        (0..periods).map(next).collect::<Vec<f64>>()
    };
    let (world, mut names, mut columns) = (cycle(0.7, 0.41), Vec::new(), Vec::new());
    for (_, countries) in REGIONS {
        let region = cycle(0.5, 0.16);
        for country in countries {
            let nation = cycle(0.5, 0.27);
            for name in series(country) {
                let own = cycle(0.2, 0.16);
                let value = |t: usize| {
                    if country == "F" && t < 40 {
                        f64::NAN
                    } else {
                        world[t] + region[t] + nation[t] + own[t]
                    }
                };
                columns.push((0..periods).map(value).collect::<Vec<f64>>());
                names.push(name);
            }
        }
    }
    let values = Array2::from_shape_fn((periods, names.len()), |(t, i)| columns[i][t]);
    Ok(Dataset::new(names, "1990Q1".parse()?, values)?)
}
