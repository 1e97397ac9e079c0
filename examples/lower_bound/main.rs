//! A New Keynesian model on US data through the years at the lower bound, by the piecewise Kalman filter.

use std::process::ExitCode;

use macrobayes::ndarray::{Axis, array};
use macrobayes::prelude::*;
use macrobayes_examples::{Example, Result};

/// Quarterly means: the output gap that Okun's law reads from unemployment, PCE inflation and the funds rate.
fn data() -> Result<Dataset> {
    let us = samples::us_monthly();
    let inflation = us.series("prices")?.log()?.difference().scale(1200.0)?;
    let monthly =
        [("gap", us.series("unemployment")?), ("inflation", inflation), ("rate", us.series("funds_rate")?)];
    let monthly = Dataset::from_series(monthly)?.between("1985M01", "2015M12")?;
    let months = monthly.values().to_shape((monthly.periods().len() / 3, 3, 3))?.into_owned();
    let quarters = (months.sum_axis(Axis(1)) / 3.0 - array![5.75, 0.0, 0.0]) * array![-2.0, 1.0, 1.0];
    Ok(Dataset::new(monthly.names(), "1985Q1".parse()?, quarters)?)
}

fn main() -> ExitCode {
    Example::run("lower_bound", |example| {
        println!("US data, 1985Q1 to 2015Q4. A funds rate up to 0.25% counts as at the bound.\n");
        let linear = ModelFile::parse(include_str!("model.mod"))?.dsge_with(data()?)?.build()?;
        let sampler = example.sampler_from(Sampler::new().chains(2).warm_up(6000).draws(30_000));
        let posterior = ConstrainedDsge::builder(&linear).build()?.sample(&sampler)?;
        println!("{}\n", posterior.summary());

        let (smoothed, spells) = (posterior.smoothed_variables()?, posterior.spells()?);
        let (shadow, expected) =
            (smoothed.variable("shadow_rate")?.median(), spells.variable("lower_bound")?.median());
        println!("{:<8} {:>12} {:>32}", "quarter", "shadow rate", "quarters expected at the bound");
        for (t, period) in linear.data().periods().iter().enumerate().skip(96).step_by(4) {
            println!("{:<8} {:>12.2} {:>32}", period.to_string(), shadow[t], expected[t]);
        }
        example.save("shadow_rate", smoothed.select(["rate", "shadow_rate"])?.plot())?;
        example.save("spells", spells.plot().title("Quarters for which the bound was expected to bind"))?;

        let (observed, forecast) = (linear.model().observables(), posterior.forecast(12)?);
        forecast.warnings().iter().for_each(|warning| println!("warning: {warning}"));
        example.save("forecast", forecast.select(observed)?.plot())?;

        let slump =
            posterior.experiment(&ShockExperiment::piecewise_linear(40).shock("e_demand", 1..=3, -0.15))?;
        slump.warnings().iter().for_each(|warning| println!("warning: {warning}"));
        example.save("slump", slump.paths().select(observed)?.plot().title("Three quarters of weak demand"))
    })
}
