//! A growth model solved to second order and estimated by particle Metropolis-Hastings, as in
//! Canova (2007, Algorithm 11.6).

use std::process::ExitCode;

use macrobayes::prelude::*;
use macrobayes_examples::Example;

const TRUTH: [(&str, f64); 3] = [("stderr technology", 0.04), ("gamma", 4.0), ("rho", 0.8)];

fn main() -> ExitCode {
    Example::run("nonlinear_growth", |example| {
        println!("80 periods simulated from the second-order solution\n");
        let model = ModelFile::parse(include_str!("growth.mod"))?.model()?;
        let truth = model.values(&TRUTH)?;
        let data = model.solve(&truth)?.second_order()?.simulate(80, &mut Stream::new(0, 0))?;
        let linear = Dsge::builder(data, &model).build()?;
        let nonlinear = NonlinearDsge::builder(&linear).build()?;

        println!("Log-likelihood at the true values\nfirst order: {:.3}", linear.log_likelihood(&truth)?);
        for method in [FilterMethod::Bootstrap, FilterMethod::Auxiliary, FilterMethod::ConditionallyOptimal] {
            println!("{method:?}: {}", nonlinear.log_likelihood(&truth, &ParticleFilter::new(method, 2000))?);
        }
        let posterior = nonlinear.sample(&example.sampler())?;
        println!("\n{}", posterior.summary());

        let response = |capital| {
            posterior.generalised_responses(30, -3.0, &[("k(-1)", capital)])?.select(model.observables())
        };
        let figure = response(-0.3)?.plot().compare("with much capital", &response(0.3)?.plot());
        example.save("responses", figure.title("Shocks of -3 sd, with little capital"))?;
        example.save("posterior", posterior.plot_densities().mark("true value", &TRUTH))?;
        example.save("forecast", posterior.forecast(20)?.select(model.observables())?.plot())
    })
}
