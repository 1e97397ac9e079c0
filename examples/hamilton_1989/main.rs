//! Hamilton's (1989) AR(4) for US GNP growth, whose mean switches between recession and expansion.

use std::process::ExitCode;

use macrobayes::prelude::*;
use macrobayes_examples::{Example, warn};

fn main() -> ExitCode {
    Example::run("hamilton_1989", |example| {
        let model = || {
            let regimes = Regimes::markov(2).ordered_by("mean[growth]");
            SwitchingMean::builder(samples::hamilton_gnp()).lags(4).regimes(regimes)
        };
        let posterior = model().build()?.sample(&example.sampler())?;
        let regimes = posterior.regimes()?;
        println!(
            "{}\n\nExpected durations in quarters\n\n{}\n",
            posterior.summary(),
            regimes.durations().table()
        );
        let quarters = regimes.periods().iter().zip(regimes.smoothed().column(0).to_vec());
        let recessions: Vec<String> =
            quarters.filter(|(_, p)| *p > 0.5).map(|(t, _)| t.to_string()).collect();
        println!("Likely in recession: {}\n", recessions.join(" "));

        let both = model().switching_variance(true).build()?.sample(&example.sampler())?;
        warn("switching variance", &both);
        let models =
            [("mean", posterior.marginal_likelihood()?), ("mean and variance", both.marginal_likelihood()?)];
        println!("{}", Comparison::new(models)?);

        let forecast = posterior.forecast(8)?;
        let turns = TurningPoints::of("growth").cumulated().probabilities(&forecast)?;
        println!("\nTurning points in the level of GNP\n\n{}", turns.table());

        let us = samples::us_quarterly().between("1975Q1", "1999Q4")?;
        let output = Dataset::from_series([("output", us.series("realgdp")?.log()?.scale(100.0)?)])?;
        let trend = SwitchingMean::builder(output).lags(2).switching_trend().stationary().build()?;
        // The regimes of this short sample are hard to tell apart.
        let trend = trend.sample(&example.sampler_from(Sampler::new().draws(25_000)))?;
        println!("\nLog GDP, 1975-1999, around a trend whose growth and level switch\n\n{}", trend.summary());

        let okun = Dataset::from_series([("unemployment", us.series("unemp")?.difference())])?;
        let growth =
            Dataset::from_series([("growth", us.series("realgdp")?.log()?.difference().scale(100.0)?)])?;
        let okun = SwitchingMean::builder(okun).regressors(growth).build()?.sample(&example.sampler())?;
        println!("\nOkun's law with a switching mean\n\n{}", okun.summary());
        example.save("trend_regimes", trend.regimes()?.plot())?;
        example.save_table("regimes", regimes.table())?;
        example.save("regimes", regimes.plot())?;
        example.save("forecast", forecast.plot())
    })
}
