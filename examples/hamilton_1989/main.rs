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
        example.save_table("regimes", regimes.table())?;
        example.save("regimes", regimes.plot())?;
        example.save("forecast", posterior.forecast(8)?.plot())
    })
}
