//! Chib and Ramamurthy (2014, section 3.1): which degrees of freedom does the marginal likelihood
//! choose for a small state-space model?

use std::process::ExitCode;

use macrobayes::prelude::*;
use macrobayes_examples::{Example, warn};

const TRUTH: [(&str, f64); 3] = [("g11", 0.6), ("g22", 0.6), ("variance", 1.0)];

fn model() -> Result<DsgeModel, ModelError> {
    let m = Equations::new();
    let [first, second] = m.variables(["first", "second"]);
    let root = Prior::normal(0.1, 2f64.sqrt())?.bounded(-1.0, 1.0)?;
    let [g11, g22] = ["g11", "g22"].map(|name| m.parameter(name, root));
    let variance = m.parameter("variance", Prior::lognormal(0.6, 0.95f64.sqrt())?);
    m.equation(first, g11 * first.lag(1) + 0.6 * second.lag(1));
    m.equation(second, g22 * second.lag(1) + m.shock("v", variance.sqrt()));
    // The mixture Kalman filter needs no measurement error.
    m.observe("y", first);
    m.build()
}

fn main() -> ExitCode {
    Example::run("student_state_space", |example| {
        println!("100 periods simulated with 5 degrees of freedom\n");
        let (model, rng) = (model()?, &mut Stream::new(2014, 0));
        let student = |data: &Dataset, degrees: f64| {
            let dsge = Dsge::builder(data, &model).build()?;
            // The paper's sampler for its main model, and the cheaper random walk for the others.
            let tailored = SamplingMethod::Tailored(Optimiser::QuasiNewton);
            let dsge = if degrees == 5.0 { dsge.sampled_by(tailored) } else { dsge };
            MixtureDsge::builder(&dsge).all_shocks(ShockLaw::student(degrees)).build()
        };
        // A draw from the prior is the parameters, then the scales.
        let economy = student(&model.solve(&model.values(&TRUTH)?)?.simulate(100, rng)?, 5.0)?;
        let state = [&model.values(&TRUTH)?, &economy.draw_prior(rng)?.values()[TRUTH.len()..]].concat();
        let data = economy.simulate(&state.into(), rng)?;

        let mut evidence = Vec::new();
        for degrees in [5.0, 10.0, 15.0, 30.0] {
            // The two roots can trade places, which takes even tailored blocks some sweeps.
            let sampler = if degrees == 5.0 { Sampler::new().draws(3000) } else { Sampler::new() };
            let posterior = student(&data, degrees)?.sample(&example.sampler_from(sampler))?;
            evidence.push((format!("{degrees} degrees of freedom"), posterior.marginal_likelihood()?));
            if degrees == 5.0 {
                println!("{}\n", posterior.summary());
                example.save("posterior", posterior.plot_densities().mark("true value", &TRUTH))?;
                example.save("scales", posterior.scales()?.plot().title("Scale of the shock"))?;
            } else {
                warn(&format!("{degrees} degrees of freedom"), &posterior);
            }
        }
        println!("{}", Comparison::new(evidence)?);
        println!("So short a sample tells them apart only if it happens to hold a very large shock.");
        Ok(())
    })
}
