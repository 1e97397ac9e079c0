//! Four currencies' betas on a latent market, as they move with US interest rates (Canova 2007,
//! section 11.1.2). The returns leave out interest, so they only illustrate the method.

use std::process::ExitCode;

use macrobayes::prelude::*;
use macrobayes_examples::{Example, data, warn};

fn main() -> ExitCode {
    Example::run("conditional_capm", |example| {
        let data = data::currencies()?;
        let model = |assets: &[&str]| ConditionalCapm::builder(&data, assets).instruments(["bill", "spread"]);
        let posterior = model(&["franc", "yen", "canadian", "pound"]).build()?.sample(&example.sampler())?;
        println!("{}", posterior.summary());

        let observed = || model(&["yen", "pound"]).market("franc");
        let plain = observed().build()?.sample(&example.sampler_from(Sampler::new().draws(2500)))?;
        let shocked = observed().alpha_shocks(0.2).build()?.sample(&example.sampler())?;
        warn("shocks to the alphas", &shocked);
        let models = [("no", plain.marginal_likelihood()?), ("yes", shocked.marginal_likelihood()?)];
        println!(
            "\nWith the franc as the market, have the alphas shocks of their own?\n\n{}",
            Comparison::new(models)?
        );
        example.save("betas", posterior.betas()?.plot().title("Betas"))?;
        example.save("premium", posterior.premium()?.plot().title("The market's expected return"))
    })
}
