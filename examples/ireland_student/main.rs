//! Ireland's (2004) model with Student-t shocks, as in Chib and Ramamurthy (2014, section 3.2).

#[path = "../ireland_2004/model.rs"]
mod model;

use std::process::ExitCode;

use macrobayes::prelude::*;
use macrobayes_examples::{Example, warn};

fn main() -> ExitCode {
    Example::run("ireland_student", |example| {
        println!("Ireland (2004) on US data, 1980Q1-2003Q1, with normal and with Student-t shocks\n");
        let dsge = Dsge::builder(model::data()?, &model::model(0.0)?).build()?;
        let normal = dsge.sample(&example.sampler())?;
        warn("normal", &normal);
        let mut evidence = vec![("normal".to_owned(), normal.marginal_likelihood()?)];
        for degrees in [30.0, 15.0, 10.0, 5.0] {
            let student = MixtureDsge::builder(&dsge).all_shocks(ShockLaw::student(degrees)).build()?;
            // Of the other models we want only the marginal likelihood.
            let is_shown = degrees == 5.0;
            let sampler =
                example.sampler_from(Sampler::new().chains(if is_shown { 4 } else { 2 }).draws(9000));
            let (posterior, label) = (student.sample(&sampler)?, format!("{degrees} degrees of freedom"));
            match posterior.marginal_likelihood() {
                Ok(value) => evidence.push((label.clone(), value)),
                Err(error) => println!("{label}: {error}"),
            }
            if is_shown {
                println!("With {label}\n{}\n", posterior.summary());
                let title = "Periods of large shocks: the factor on each shock's scale";
                example.save("scales", posterior.scales()?.plot().title(title))?;
                example.save("forecast", posterior.forecast(12)?.select(["g", "pie", "r"])?.plot())?;
            } else {
                warn(&label, &posterior);
            }
        }
        println!("{}", Comparison::new(evidence)?);
        Ok(())
    })
}
