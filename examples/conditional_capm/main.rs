//! Four currencies' betas on a latent market, as they move with US interest rates (Canova 2007,
//! section 11.1.2). The returns leave out interest, so they only illustrate the method.

use std::process::ExitCode;

use macrobayes::prelude::*;
use macrobayes_examples::{Example, data};

fn main() -> ExitCode {
    Example::run("conditional_capm", |example| {
        let model = ConditionalCapm::builder(data::currencies()?, ["franc", "yen", "canadian", "pound"]);
        let posterior = model.instruments(["bill", "spread"]).build()?.sample(&example.sampler())?;
        println!("{}", posterior.summary());
        example.save("betas", posterior.betas()?.plot().title("Betas"))?;
        example.save("premium", posterior.premium()?.plot().title("The market's expected return"))
    })
}
