//! Simulates a New Keynesian economy, estimates it with gensys, and compares with the truth.

mod model;

use std::process::ExitCode;

use macrobayes::prelude::*;
use macrobayes_examples::Example;

const TRUTH: [(&str, f64); 10] = [
    ("sigma", 1.0),
    ("delta", 1.5),
    ("alpha", 3.0),
    ("omega", 1.5),
    ("rho1", 0.7),
    ("rho2", 0.7),
    ("rho3", 0.7),
    ("sd1", 1.0),
    ("sd2", 1.0),
    ("sd3", 1.0),
];

fn main() -> ExitCode {
    Example::run("new_keynesian", |example| {
        println!("The New Keynesian model of Blake and Mumtaz (2017) on 200 simulated periods\n");
        let model = model::model()?;
        let values = model.values(&TRUTH)?;
        let economy = model.solve(&values)?;
        let data = economy.simulate(200, &mut Stream::new(2017, 0))?;
        let posterior = Dsge::builder(&data, &model).build()?.sample(&example.sampler())?;

        println!("{}\n", posterior.draws().with_derived("kappa", model::kappa)?.summary());
        let truth = TRUTH.map(|(name, value)| format!("{name} {value}")).join(", ");
        println!("true values: {truth}, kappa {:.4}", model::kappa(&values));
        println!("log marginal likelihood {}\n", posterior.marginal_likelihood()?);

        let observables = model.observables();
        let (estimated, actual) =
            (posterior.impulse_responses(20)?.select(observables)?, economy.impulse_responses(20)?);
        println!("{:<14} {:>8} {:>8} {:>8} {:>8}", "impact of", "true", "median", "5%", "95%");
        for (shock, variable) in
            model.shocks().iter().flat_map(|shock| observables.iter().map(move |variable| (shock, variable)))
        {
            let (name, truth) = (format!("{shock} on {variable}"), actual.of(variable, shock)?.mean()[0]);
            let q = estimated.of(variable, shock)?.quantiles(&[0.5, 0.05, 0.95])?;
            println!("{name:<14} {truth:>8.4} {:>8.4} {:>8.4} {:>8.4}", q[[0, 0]], q[[0, 1]], q[[0, 2]]);
        }

        example.save("data", data.plot().title("Simulated data"))?;
        example.save("posterior", posterior.plot_densities().mark("true value", &TRUTH))?;
        example.save("traces", posterior.plot_traces())?;
        example.save("responses", estimated.plot().compare("true response", &actual.plot()))
    })
}
