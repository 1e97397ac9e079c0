//! A VAR whose dynamics depend on whether inflation has been high.

use std::process::ExitCode;

use macrobayes::prelude::*;
use macrobayes_examples::{Example, data, warn};

fn main() -> ExitCode {
    Example::run("threshold_var", |example| {
        let prior = Minnesota::default().own_lags(&[0.0, 0.5, 1.0]).tightness(0.5).deterministic_sd(5.0);
        let model =
            ThresholdVar::builder(data::quarterly()?, "inflation").lags(2).delays(1..=4).prior(prior.clone());
        let posterior = model.build()?.sample(&example.sampler())?;
        warn("threshold VAR", &posterior);
        println!(
            "threshold (5%, 50%, 95%): {:.2?}",
            posterior.draws().quantiles("threshold", &[0.05, 0.5, 0.95])?
        );
        println!("delays: {:.3?}", posterior.delay_probabilities()?);
        let by_slack =
            ThresholdVar::builder(data::quarterly()?, "unemp").variable_from(samples::us_quarterly());
        let by_slack = by_slack.lags(2).delays(1..=4).prior(prior).build()?;
        println!("log marginal likelihood: {}", posterior.marginal_likelihood()?);
        println!(
            "with unemployment, from outside the VAR, in place of inflation: {}\n",
            by_slack.marginal_likelihood()?
        );
        let regimes = posterior.regimes()?;
        println!("Mean lengths of the spells in quarters\n\n{}", regimes.durations().table());
        example.save("regimes", regimes.plot())?;
        example.save("forecast", posterior.forecast(12)?.plot())?;

        let from = |regime: usize| {
            posterior.generalised_responses(&Experiment::new(17).from_regime(regime).draws(200))
        };
        let responses = from(2)?.plot().title("Generalised responses when inflation is high");
        let lasting = posterior.identified(2)?.impulse_responses(17)?;
        example.save(
            "responses",
            responses
                .compare("when it is low", &from(1)?.plot())
                .compare("if it stayed high", &lasting.plot()),
        )
    })
}
