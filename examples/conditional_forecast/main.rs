//! Fan charts for the US economy from the end of 2007, and what a lower bill rate would do to them.

use std::process::ExitCode;

use macrobayes::prelude::*;
use macrobayes_examples::{Example, data};

fn main() -> ExitCode {
    Example::run("conditional_forecast", |example| {
        let model = Bvar::builder(data::quarterly()?)
            .lags(4)
            .prior(Minnesota::default().own_lags(&[0.0, 0.9, 0.9]))
            .build()?;
        let posterior = model.sample(&example.sampler())?;
        let cuts = Scenario::new(12).path("rate", &[2.0, 1.5, 1.0, 0.5]);
        let calm = cuts.clone().range("inflation", "2008Q4", 1.0, 3.0);
        let (with_feedback, draws) = model.forecast(&cuts, &example.sampler())?;
        draws.summary().warnings().iter().for_each(|warning| println!("warning: {warning}"));

        let free = posterior.forecast(12)?;
        let forecasts = [
            ("any_shocks", posterior.conditional_forecast(&cuts)?),
            ("policy_shocks", posterior.identify(&Recursive)?.conditional_forecast(&cuts, ["rate"])?),
            ("inflation_range", posterior.conditional_forecast(&calm)?),
            ("feedback", with_feedback),
        ];
        println!(
            "The forecast with no conditions\n\n{}\n\nMean growth in 2008 if the bill rate falls to 0.5%",
            free.variable("growth")?.table()
        );
        for (name, forecast) in forecasts {
            println!(
                "  {name:16}{:6.2}",
                forecast.variable("growth")?.mean().iter().take(4).sum::<f64>() / 4.0
            );
            example.save(name, forecast.plot().compare("no conditions", &free.plot()))?;
        }
        example.save_table("forecast", free.table())?;
        example.save("forecast", free.plot())
    })
}
