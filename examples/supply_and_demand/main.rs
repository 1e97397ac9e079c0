//! US supply and demand shocks: by signs, with bounds on a slope, and with priors on the slopes of both curves.

use std::process::ExitCode;

use macrobayes::models::var::Identified;
use macrobayes::prelude::*;
use macrobayes_examples::{Example, Result, data, warn};

fn report(example: &Example, name: &str, shocks: &Identified) -> Result {
    let shares = shocks.variance_decomposition(8)?.of("growth", "supply")?.quantiles(&[0.16, 0.5, 0.84])?;
    let [low, median, high] = [0, 1, 2].map(|k| 100.0 * shares[[7, k]]);
    println!("{name}: supply explains {median:.0}% of growth ({low:.0}% to {high:.0}%)");
    shocks.diagnostics().iter().for_each(|(name, value)| println!("  {name} {value:.3e}"));
    shocks.warnings().iter().for_each(|warning| println!("  warning: {warning}"));
    example.save(name, shocks.impulse_responses(13)?.cumulated(["growth"])?.plot())
}

fn main() -> ExitCode {
    Example::run("supply_and_demand", |example| {
        let data = data::quarterly()?.select(["growth", "inflation"])?;
        let prior = Minnesota::default().own_lags(&[0.0, 0.8]);
        let posterior =
            Bvar::builder(&data).lags(4).prior(prior.clone()).build()?.sample(&example.sampler())?;
        let signs = Restrictions::new()
            .positive("supply", "growth", 0..=0)
            .negative("supply", "inflation", 0..=0)
            .positive("demand", "growth", 0..=0)
            .positive("demand", "inflation", 0..=0);
        report(example, "signs", &posterior.identify(&signs)?)?;

        // A demand shock traces out the supply curve. The last bounds are too tight for rejection, so splitting takes over.
        let slope = |bounds| signs.clone().ratio_within("demand", ["inflation", "growth"], 0..=0, bounds);
        report(example, "flat_supply", &posterior.identify(&slope(0.0..=0.2))?)?;
        let bounded = signs.clone().response_within("supply", "growth", 0..=0, 1.0..=2.0).share_within(
            "demand",
            "inflation",
            8..=8,
            0.0..=0.5,
        );
        report(example, "sizes_and_shares", &posterior.identify(&bounded)?)?;
        report(example, "known_slope", &posterior.identify(&slope(0.2..=0.200_01))?)?;

        // Baumeister and Hamilton (2015) state such beliefs as priors.
        let positive = |mode, scale| Prior::student(mode, scale, 3.0)?.bounded(0.0, f64::INFINITY);
        let model = ParametricSvar::builder(&data)
            .lags(4)
            .prior(prior)
            .parameter("supply_slope", positive(0.2, 0.2)?)
            .parameter("demand_slope", positive(1.0, 1.0)?)
            .equation("supply", |p| vec![p[0], -1.0])
            .equation("demand", |p| vec![1.0, p[1]]);
        let posterior = model.build()?.sample(&example.sampler())?;
        warn("priors on the slopes", &posterior);
        for row in &posterior.summary().rows()[..2] {
            println!(
                "{} is {:.2} ({:.2}), from {:.0} effective draws",
                row.name, row.mean, row.sd, row.ess_bulk
            );
        }
        report(example, "priors", &posterior.identified()?)
    })
}
