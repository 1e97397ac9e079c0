//! US inflation as an autoregression with drifting coefficients and stochastic volatility (Blake and
//! Mumtaz 2017, section 5.4.1).

use std::process::ExitCode;

use macrobayes::prelude::*;
use macrobayes_examples::{Example, data};

fn main() -> ExitCode {
    Example::run("tvp_ar", |example| {
        let model = TvpVar::builder(data::quarterly()?.select(["inflation"])?)
            .training(TrainingSample::new(20).coefficient_drift(0.2))
            .stochastic_volatility(VolatilityPrior::random_walk())
            .stable()
            .build()?;
        let posterior = model.sample(&example.sampler())?.with_analysis_draws(500);
        println!("A time-varying AR(1) for inflation\n\n{}", posterior.summary());
        let reverting = TvpVar::builder(data::quarterly()?.select(["inflation"])?)
            .training(TrainingSample::new(20).coefficient_drift(0.2))
            .stochastic_volatility(VolatilityPrior::random_walk())
            .mean_reverting_with_prior(Prior::beta(0.8, 0.1)?);
        let reverting = reverting.build()?.sample(&example.sampler())?;
        println!(
            "\nCoefficients that revert to a mean (Canova 2007, exercise 11.14)\n\n{}",
            reverting.summary()
        );
        example.save("coefficients", posterior.coefficients("inflation")?.plot().title("Coefficients"))?;
        example
            .save("volatility", posterior.volatilities()?.plot().title("Standard deviation of the error"))?;
        example.save("long_run_mean", posterior.long_run_means()?.plot().title("Long-run mean"))?;
        example.save("forecast", posterior.forecast(12)?.plot())
    })
}
