//! US inflation with a level and a variance that switch, and how many regimes it needs.

use std::process::ExitCode;

use macrobayes::prelude::*;
use macrobayes_examples::{Example, data, warn};

fn main() -> ExitCode {
    Example::run("switching_regression", |example| {
        let data = data::quarterly()?;
        let fit = |count: usize| {
            let model = SwitchingRegression::builder(&data, "inflation").lags(2).common(["inflation"]);
            model.regimes(Regimes::markov(count).ordered_by("variance")).build()?.sample(&example.sampler())
        };
        let [one, two, three] = [fit(1)?, fit(2)?, fit(3)?];
        warn("1 regime", &one);
        warn("3 regimes", &three);
        println!("Two regimes, with common lags\n\n{}\n", two.summary());
        let regimes = two.regimes()?;
        println!("Expected durations in quarters\n\n{}\n", regimes.durations().table());
        let counts = [
            ("1 regime", one.marginal_likelihood()?),
            ("2 regimes", two.marginal_likelihood()?),
            ("3 regimes", three.marginal_likelihood()?),
        ];
        println!("{}", Comparison::new(counts)?);
        example.save("regimes", regimes.plot())?;
        example.save("forecast", two.forecast(12)?.plot())
    })
}
