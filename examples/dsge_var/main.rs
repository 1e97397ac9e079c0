//! A New Keynesian model as the prior of a VAR, after Del Negro and Schorfheide (2004).

use std::process::ExitCode;

use macrobayes::prelude::*;
use macrobayes_examples::Example;
use macrobayes_examples::policy::{self, Rule};

fn main() -> ExitCode {
    Example::run("dsge_var", |example| {
        println!("US output, inflation and interest rates, 1982Q4-2007Q4, with two lags\n");
        let builder = DsgeVar::builder(&policy::dsge(Rule::Smoothing, "1982Q4", "2007Q4")?).lags(2);
        match builder.compare_weights(&[0.25, 0.75, 5.0], &example.sampler()) {
            Ok(weights) => println!("{weights}\n"),
            Err(error) => println!("no comparison of weights: {error}\n"),
        }
        let posterior =
            builder.weight_prior(Prior::uniform(0.15, 5.0)?).build()?.sample(&example.sampler())?;
        println!("With the weight estimated\n{}", posterior.summary());

        let model = posterior.model_responses(16)?.plot();
        example.save("responses", posterior.impulse_responses(16)?.plot().compare("DSGE model", &model))?;
        example.save("forecast", posterior.forecast(12)?.plot())
    })
}
