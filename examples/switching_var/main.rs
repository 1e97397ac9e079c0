//! A VAR in which everything switches, and one in which only the mean growth rates do.

use std::process::ExitCode;

use macrobayes::prelude::*;
use macrobayes_examples::{Example, data, warn};

fn main() -> ExitCode {
    Example::run("switching_var", |example| {
        let data = data::quarterly()?;
        let prior = Minnesota::default().own_lags(&[0.0, 0.5, 1.0]).tightness(0.5).deterministic_sd(5.0);
        let linear = Bvar::builder(&data).lags(2).prior(prior.clone()).build()?.sample(&example.sampler())?;
        let regimes = Regimes::markov(2).ordered_by("covariance[rate, rate]");
        let model = || SwitchingVar::builder(&data).lags(2).regimes(regimes.clone());
        let posterior = model().prior(prior.clone()).build()?.sample(&example.sampler())?;
        let stationary =
            model().prior(prior.independent(0.5)).stationary().build()?.sample(&example.sampler())?;
        warn("switching VAR", &posterior);
        warn("stationary regimes", &stationary);
        let regimes = posterior.regimes()?;
        println!("Expected durations in quarters\n\n{}\n", regimes.durations().table());
        let counts = [
            ("1 regime", linear.marginal_likelihood()?),
            ("2 regimes", posterior.marginal_likelihood()?),
            ("2 stationary ones, independent prior", stationary.marginal_likelihood()?),
        ];
        println!("{}\n", Comparison::new(counts)?);
        example.save("regimes", regimes.plot())?;
        example.save("forecast", posterior.forecast(12)?.plot())?;
        let lasting = |regime: usize| posterior.regime(regime)?.identify(&Recursive)?.impulse_responses(17);
        let responses = posterior.generalised_responses(2, 17)?.plot().title("Shocks in the volatile regime");
        let responses = responses
            .compare("if it lasted", &lasting(2)?.plot())
            .compare("calm regime", &lasting(1)?.plot());
        example.save("responses", responses)?;

        let us = samples::us_quarterly();
        let rates = Dataset::from_series([
            ("output", us.series("realgdp")?.log()?.difference().scale(100.0)?),
            ("unemployment", us.series("unemp")?.difference()),
        ])?;
        let trend = SwitchingMean::builder(rates).build()?.sample(&example.sampler())?;
        println!("Only the mean growth rates switch\n\n{}", trend.summary());
        example.save("growth_regimes", trend.regimes()?.plot())
    })
}
