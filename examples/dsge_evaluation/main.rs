//! Two policy rules held against a reference VAR: Schorfheide's (2000) risks and Geweke's (2010) odds.

use std::process::ExitCode;

use macrobayes::models::analysis::LabelledArray;
use macrobayes::prelude::*;
use macrobayes_examples::policy::{self, Rule};
use macrobayes_examples::{Example, Result, warn};

const CHOSEN: [&str; 2] = ["autocorrelation[inflation]", "correlation[inflation, rate]"];

/// Canova (2007, example 11.16) measures the persistence of inflation by its spectrum at frequency zero.
fn persistence(name: &str, spectrum: &LabelledArray) -> Result {
    let median = spectrum
        .at("frequency", "0.0000")?
        .at("series", "inflation")?
        .summary(&[])?
        .at("statistic", "q50")?;
    println!("{name}: the spectrum of inflation at frequency zero has median {:.2}", median.values().sum());
    spectrum.warnings().iter().for_each(|warning| println!("  warning: {warning}"));
    Ok(())
}

fn main() -> ExitCode {
    Example::run("dsge_evaluation", |example| {
        println!("US output, inflation and interest rates, 1982Q4-2007Q4\n");
        let data = policy::dsge(Rule::Smoothing, "1982Q4", "2007Q4")?.data().clone();
        let var = Bvar::builder(&data).lags(2).prior(Minnesota::default()).build()?;
        let posterior = var.sample(&example.sampler())?;
        let reference = Characteristics::var_moments(&posterior)?.select(CHOSEN)?;
        persistence("VAR", &posterior.spectrum(2)?)?;

        let (mut evidence, mut moments) =
            (vec![("VAR", posterior.marginal_likelihood()?)], vec![reference.clone()]);
        let (mut overlaps, mut posteriors) = (Vec::new(), Vec::new());
        for (name, rule) in [("smoothing", Rule::Smoothing), ("immediate", Rule::Immediate)] {
            // The presample makes the models explain the same periods as the VAR.
            let dsge =
                Dsge::builder(&data, &policy::model(rule)?).presample(2).renormalise_prior().build()?;
            let posterior = dsge.sample(&example.sampler())?;
            warn(name, &posterior);
            persistence(name, &posterior.spectrum(2)?)?;
            evidence.push((name, posterior.marginal_likelihood()?));
            moments.push(Characteristics::posterior_moments(&posterior)?.select(CHOSEN)?);
            match Characteristics::prior_moments(&dsge, 5000)?.select(CHOSEN)?.overlap(&reference) {
                Ok(overlap) => overlaps.push((name, overlap)),
                Err(error) => println!("{name}: {error}"),
            }
            example.save(name, posterior.impulse_responses(16)?.select(data.names())?.plot())?;
            posteriors.push(posterior);
        }
        let models = Comparison::new(evidence)?;
        println!("{models}");
        for loss in [Loss::Quadratic, Loss::Penalised, Loss::ChiSquared, Loss::ZeroOne(0.1)] {
            println!("\n{loss:?} loss\n{}", models.risks(&moments, &loss)?);
        }
        let best = models.least_risk(&moments, &Loss::Quadratic, &posteriors[1], |solution| {
            solution.observed_moments(CHOSEN)
        })?;
        println!("\nThe parameters of the immediate rule with the least quadratic risk\n{best}");
        println!("\nOdds from the priors' overlap with the VAR's posterior\n{}", Comparison::new(overlaps)?);
        Ok(())
    })
}
