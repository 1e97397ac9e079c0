//! The US output gap (Blake and Mumtaz 2017, section 3.2) and trend inflation (Stock and Watson 2007).

use std::process::ExitCode;

use macrobayes::prelude::*;
use macrobayes_examples::{Example, data};

fn main() -> ExitCode {
    Example::run("unobserved_components", |example| {
        let output = data::levels(&samples::us_quarterly(), &["realgdp"], "1959Q1", "2007Q4")?;
        let model = || TrendCycle::builder(&output, "realgdp");
        let apart = model().build()?.sample(&example.sampler())?;
        // This posterior has a second mode, in which the trend takes most of the movement, and warns of it.
        // The chains need longer to weigh the two.
        let related =
            model().correlated().build()?.sample(&example.sampler_from(Sampler::new().thinning(5)))?;
        println!("Trend and cycle of US output\n\n{}\n", apart.summary());
        println!("With correlated shocks\n\n{}\n", related.summary());
        let evidence =
            [("uncorrelated", apart.marginal_likelihood()?), ("correlated", related.marginal_likelihood()?)];
        println!("{}\n", Comparison::new(evidence)?);
        let gap = apart.states()?.variable("cycle")?.plot().title("Output gap, percent");
        example.save("output_gap", gap.compare("correlated shocks", &related.states()?.plot()))?;

        let inflation = TrendInflation::builder(data::quarterly()?, "inflation").build()?;
        let posterior = inflation.sample(&example.sampler())?;
        println!("Trend inflation with stochastic volatility\n\n{}", posterior.summary());
        example
            .save("trend_inflation", posterior.trend()?.plot().title("Trend inflation, percent a year"))?;
        example.save("volatilities", posterior.volatilities()?.plot().title("Standard deviations"))
    })
}
