//! An inflation target that switches between two levels, after Schorfheide (2005), with larger
//! policy shocks under the higher one.

use std::process::ExitCode;

use macrobayes::prelude::*;
use macrobayes_examples::Example;
use macrobayes_examples::policy::{self, Rule};

fn main() -> ExitCode {
    Example::run("inflation_target", |example| {
        println!("US output, inflation and interest rates, 1965Q1-1997Q4\n");
        let model = SwitchingDsge::builder(&policy::dsge(Rule::MovingTarget, "1965Q1", "1997Q4")?)
            .switching_mean("target", Prior::gamma(4.0, 1.5)?)
            .switching_scale("policy", Prior::gamma(2.0, 0.7)?)
            .build()?;
        let posterior = model.sample(&example.sampler())?;
        let regimes = posterior.regimes()?;

        println!("{}\n\n{}", posterior.summary(), regimes.durations().table());
        example.save("regimes", regimes.plot())?;
        example
            .save("history", posterior.historical_decomposition()?.select(["inflation", "rate"])?.plot())?;
        example.save("forecast", posterior.forecast(20)?.select(["inflation", "rate"])?.plot())
    })
}
