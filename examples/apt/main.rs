//! The pricing error of a one-factor APT for four currencies (Geweke and Zhou 1996; Canova 2007,
//! section 11.1.1). The returns leave out interest, so they only illustrate the method.

use std::process::ExitCode;

use macrobayes::prelude::*;
use macrobayes_examples::{Example, data, warn};

fn main() -> ExitCode {
    Example::run("apt", |example| {
        let returns = data::currencies()?.select(["franc", "yen", "canadian", "pound"])?;
        // The franc is nearly the factor itself, so the size of its own shocks mixes slowly.
        let sampler = example.sampler().thinning(6);
        let posterior = FactorModel::apt(&returns).build()?.sample(&sampler)?;
        println!("{}", posterior.summary());
        let own = posterior.variance_shares()?.shock("idiosyncratic")?;
        println!("\nThe idiosyncratic share of each currency's risk\n\n{}", own.table());

        let believed = FactorModel::apt(&returns).prior(FactorPrior::default().intercept_sd(0.02));
        let believed = believed.build()?.sample(&sampler)?;
        warn("tight prior", &believed);
        println!("\nThe root mean squared pricing error, in percent a month: median and 68% interval\n");
        for (name, posterior) in [("loose prior", &posterior), ("tight prior", &believed)] {
            let errors = posterior.draws().quantiles("pricing_error", &[0.5, 0.16, 0.84])?;
            println!("{name}  {:.3} ({:.3} to {:.3})", errors[0].sqrt(), errors[1].sqrt(), errors[2].sqrt());
        }
        example.save("factor", posterior.factors()?.plot().title("The dollar factor"))
    })
}
