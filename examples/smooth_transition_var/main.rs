//! A VAR that moves smoothly between its dynamics under low and under high inflation.

use std::process::ExitCode;

use macrobayes::prelude::*;
use macrobayes_examples::{Example, data, warn};

fn main() -> ExitCode {
    Example::run("smooth_transition_var", |example| {
        let prior = Minnesota::default().own_lags(&[0.0, 0.5, 1.0]).deterministic_sd(5.0);
        // The data all but rule out a delay of one quarter.
        let model =
            SmoothTransitionVar::builder(data::quarterly()?, "inflation").lags(2).delays(2..=2).prior(prior);
        let posterior = model.build()?.sample(&example.sampler())?;
        for name in ["threshold", "speed"] {
            println!("{name} (5%, 50%, 95%): {:.2?}", posterior.draws().quantiles(name, &[0.05, 0.5, 0.95])?);
        }
        println!("log marginal likelihood: {}", posterior.marginal_likelihood()?);
        warn("smooth transition", &posterior);
        example.save("regimes", posterior.regimes()?.plot().title("Weights of the regimes"))?;

        let from = |regime: usize| {
            posterior.generalised_responses(&Experiment::new(17).from_regime(regime).draws(200))
        };
        example.save(
            "responses",
            from(1)?
                .plot()
                .title("Generalised responses when inflation is low")
                .compare("when it is high", &from(2)?.plot()),
        )
    })
}
