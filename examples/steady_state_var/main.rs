//! Villani's (2009) VAR, with a prior on where US growth, inflation and the bill rate settle.

use std::process::ExitCode;

use macrobayes::prelude::*;
use macrobayes_examples::{Example, data};

fn main() -> ExitCode {
    Example::run("steady_state_var", |example| {
        let (data, minnesota) = (data::quarterly()?, Minnesota::default().own_lags(&[0.0, 0.9, 0.9]));
        let model = || {
            SteadyStateVar::builder(&data)
                .lags(4)
                .prior(minnesota.clone().independent(0.5))
                .mean("growth", 3.5, 1.0)
                .trend("growth", 0.0, 0.01)
                .mean("inflation", 2.0, 0.25)
                .mean("rate", 4.0, 0.5)
        };
        let posterior = model().build()?.sample(&example.sampler())?;
        println!("{}", posterior.summary());
        let free = model().nonstationary().build()?.sample(&example.sampler())?;
        let evidence = [
            ("stable deviations", posterior.marginal_likelihood()?),
            ("any deviations", free.marginal_likelihood()?),
        ];
        println!("\n{}", Comparison::new(evidence)?);

        let usual = Bvar::builder(&data).lags(4).prior(minnesota).build()?.sample(&example.sampler())?;
        example.save(
            "forecast",
            posterior.forecast(40)?.plot().compare("no prior on the mean", &usual.forecast(40)?.plot()),
        )
    })
}
