//! What a model implies before and after it sees the data (Del Negro and Schorfheide 2010, section
//! 4.7.2), and how much of that is the prior's doing (Canova 2007, section 11.4).

#[path = "../ireland_2004/model.rs"]
mod ireland;

use std::process::ExitCode;

use macrobayes::prelude::*;
use macrobayes_examples::{Example, warn};

fn main() -> ExitCode {
    Example::run("predictive_checks", |example| {
        let (data, model) = (ireland::data()?, ireland::model(0.0)?);
        let dsge = Dsge::builder(&data, &model).build()?;
        let posterior = dsge.sample(&example.sampler())?;
        warn("Ireland (2004)", &posterior);
        println!("Ireland (2004): {}\n", posterior.identification()?);

        let check = PredictiveCheck::new(&data)?;
        let (before, after) = (check.prior(&dsge)?, check.posterior(&dsge, posterior.draws())?);
        println!("Data from the prior\n{before}\n\nData from the posterior\n{after}\n");
        example.save("prior", before.plot().title("Prior predictive check"))?;
        example.save("posterior", after.plot().title("Posterior predictive check"))?;

        let var = Bvar::builder(&data).lags(2).build()?;
        // A VAR keeps its first lags as observed, so they are left out.
        let worst_quarter = |data: &Dataset| {
            Ok(data.between("1980Q3", "2003Q1")?.series("g")?.values().fold(0.0, |low: f64, &x| low.min(x)))
        };
        let tails = check.statistic("least growth", worst_quarter);
        println!("Normal shocks and the worst quarter, in the DSGE model");
        println!("{}\n\nand in a VAR(2)", tails.posterior(&dsge, posterior.draws())?);
        println!("{}\n", tails.posterior(&var, var.sample(&example.sampler())?.draws())?);

        let looser = posterior.under_priors(&[("rho_pi", Prior::gamma(0.4, 0.15)?)])?;
        println!(
            "The mean of rho_pi is {:.3}. Under a higher and looser prior:",
            posterior.draws().mean("rho_pi")?
        );
        println!("{looser}\n");

        let believing = Dsge::builder(&data, &model)
            .belief("sd of the output gap", 0.02, 0.01, |solution| {
                Ok(solution.standard_deviations()?[solution.index_of("x")?])
            })
            .build()?;
        println!("With a belief that the output gap has a standard deviation near 2%");
        println!("{}", believing.sample(&example.sampler())?.summary());
        Ok(())
    })
}
