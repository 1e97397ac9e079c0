//! A US policy rule that is at times passive, after Davig and Leeper (2007): in the second regime the rate
//! answers inflation by less than one for one, and agents expect the first to return.

use std::process::ExitCode;

use macrobayes::prelude::*;
use macrobayes_examples::policy::{self, Rule};
use macrobayes_examples::{Example, warn};

fn main() -> ExitCode {
    Example::run("switching_policy", |example| {
        println!("US output, inflation and interest rates, 1965Q1-1997Q4\n");
        let data = policy::dsge(Rule::Smoothing, "1965Q1", "1997Q4")?.data().demean();
        let dsge = ModelFile::parse(include_str!("policy.mod"))?.dsge_with(data)?.build()?;
        let model = SwitchingDsge::builder(&dsge)
            .switching_parameter("psi_pie", Prior::beta(0.7, 0.15)?)
            .switching_scale("policy", Prior::gamma(1.5, 0.7)?)
            .build()?;
        let posterior = model
            .sample(&example.sampler_from(Sampler::new().warm_up(4000).draws(20_000)))?
            .with_analysis_draws(300);
        let (regimes, solution) = (posterior.regimes()?, model.solve(posterior.mode().point())?);
        println!("{}\n\n{}\n", posterior.summary(), regimes.durations().table());
        println!(
            "At the mode the solution is {:?}: its stability radius is {:.3}, and that of sunspots {:.3}\n",
            solution.verdict(),
            solution.stability_radius()?,
            solution.sunspot_radius()?
        );

        // As in Dynare, neither prior is rescaled to where its model has a unique solution.
        let constant = dsge.sample(&example.sampler())?;
        warn("constant rule", &constant);
        let models =
            [("constant", constant.marginal_likelihood()?), ("switching", posterior.marginal_likelihood()?)];
        println!("{}", Comparison::new(models)?);

        let shown = dsge.data().names();
        let [active, passive] =
            [1, 2].map(|regime| posterior.regime(regime)?.impulse_responses(16)?.select(shown));
        let responses =
            passive?.plot().title("Responses while policy is passive").compare("active", &active?.plot());
        let expected = posterior.generalised_responses(2, 16)?.select(shown)?;
        example.save("responses", responses.compare("passive at first", &expected.plot()))?;
        example.save("regimes", regimes.plot())?;
        example.save("forecast", posterior.forecast(20)?.select(shown)?.plot())
    })
}
