//! The Great Moderation as a break in the variance of growth, and breaks in inflation (Chib 1998).

use std::process::ExitCode;

use macrobayes::prelude::*;
use macrobayes_examples::{Example, data, warn};

fn main() -> ExitCode {
    Example::run("structural_breaks", |example| {
        let data = data::quarterly()?;
        // The mean follows the business cycle, while the variance breaks once.
        let growth = SwitchingRegression::builder(&data, "growth").variance_regimes(Regimes::breaks(1));
        let growth = growth.build()?.sample(&example.sampler())?;
        let dates = growth.variance_regimes()?.break_dates()?;
        let (early, late) = (dates.quantile(0.05)?[0], dates.quantile(0.95)?[0]);
        println!(
            "{}\n\nThe variance falls in {} (90%: {early} to {late})\n",
            growth.summary(),
            dates.modes()[0]
        );
        example.save("cycle", growth.regimes()?.plot())?;
        example.save("moderation", dates.plot())?;

        let mut models = Vec::new();
        for breaks in 0..=3 {
            let model =
                SwitchingRegression::builder(&data, "inflation").lags(1).regimes(Regimes::breaks(breaks));
            // A break that is not needed wanders slowly over the sample.
            let posterior = model.build()?.sample(&example.sampler_from(Sampler::new().draws(25_000)))?;
            warn(&format!("{breaks} break(s)"), &posterior);
            models.push((format!("{breaks} break(s) in inflation"), posterior.marginal_likelihood()?));
            if breaks == 3 {
                example.save("inflation", posterior.regimes()?.break_dates()?.plot())?;
            }
        }
        println!("{}", Comparison::new(models)?);
        Ok(())
    })
}
