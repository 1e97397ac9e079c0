//! Ireland's (2004) model with stochastic volatility and Student-t shocks together, as in Cúrdia,
//! Del Negro and Greenwald (2014).

#[path = "../ireland_2004/model.rs"]
mod model;

use std::process::ExitCode;

use macrobayes::prelude::*;
use macrobayes_examples::Example;

fn main() -> ExitCode {
    Example::run("ireland_volatility", |example| {
        println!(
            "Ireland (2004) on US data, 1980Q1-2003Q1: lasting and passing changes in the size of shocks\n"
        );
        let dsge = Dsge::builder(model::data()?, &model::model(0.0)?).build()?;
        let lasting = VolatilityPrior::autoregressive()
            .persistence(Prior::beta(0.9, 0.05)?)
            .shock_variance(Prior::inverse_gamma_variance(0.1, 0.05)?);
        let law =
            ShockLaw::student_with_prior(Prior::gamma(8.0, 4.0)?.shifted(2.0)?).with_volatility(lasting);
        let posterior = MixtureDsge::builder(&dsge).all_shocks(law).build()?.sample(&example.sampler())?;

        println!("{}", posterior.summary());
        example.save("volatilities", posterior.volatilities()?.plot().title("Scale of each shock"))?;
        example.save("history", posterior.historical_decomposition()?.select(["g", "pie", "r"])?.plot())?;
        example.save("forecast", posterior.forecast(12)?.select(["g", "pie", "r"])?.plot())
    })
}
