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

        // Canova's (2007) equation 11.24: only the strength of the answer to inflation switches.
        let inflation = data.select(["inflation"])?;
        let before =
            Dataset::new(["before"], data.periods()[1], inflation.values().to_owned())?.series("before")?;
        let series =
            [("rate", data.series("rate")?), ("inflation", data.series("inflation")?), ("before", before)];
        let rule =
            SwitchingRegression::builder(Dataset::from_series(series)?, "rate").lags(2).common(["rate"]);
        let rule =
            rule.regressors(["inflation", "before"]).switching_factor("response", ["inflation", "before"]);
        let rule = rule.regimes(Regimes::markov(2).ordered_by("variance")).stationary().build()?;
        println!(
            "\nA policy rule with one switching factor on inflation\n\n{}",
            rule.sample(&example.sampler())?.summary()
        );
        example.save("regimes", regimes.plot())?;
        example.save("forecast", two.forecast(12)?.plot())
    })
}
