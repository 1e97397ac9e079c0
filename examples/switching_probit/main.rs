//! Recessions whose start and end depend on the interest rate and on investment, through a probit.

use std::process::ExitCode;

use macrobayes::prelude::*;
use macrobayes_examples::{Example, data, warn};

fn main() -> ExitCode {
    Example::run("switching_probit", |example| {
        let (data, us) = (data::quarterly()?, samples::us_quarterly());
        let drivers = Dataset::from_series([
            ("rate", us.series("tbilrate")?),
            ("investment", us.series("realinv")?.log()?.difference_over(4).scale(100.0)?),
        ])?;
        let fit = |regimes: Regimes| {
            let model = SwitchingRegression::builder(&data, "growth").switching_variance(false);
            model.regimes(regimes).build()?.sample(&example.sampler())
        };
        let (probit, constant) = (fit(Regimes::probit(&drivers))?, fit(Regimes::markov(2))?);
        warn("constant probabilities", &constant);
        let regimes = probit.regimes()?;
        println!(
            "{}\n\nExpected durations at the drivers' means\n\n{}\n",
            probit.summary(),
            regimes.durations().table()
        );
        let models =
            [("probit", probit.marginal_likelihood()?), ("constant", constant.marginal_likelihood()?)];
        println!("{}", Comparison::new(models)?);
        example.save("regimes", regimes.plot().title("Regimes under a probit"))?;
        // The drivers go on after the sample, so the forecast is conditional on them.
        example.save("forecast", probit.forecast(7)?.plot())
    })
}
