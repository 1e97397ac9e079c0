//! A DSGE model against VARs, after Del Negro and Schorfheide (2010, section 7): their
//! probabilities, an averaged forecast, and a decision under all of them.

#[path = "../ireland_2004/model.rs"]
mod ireland;
mod specs;

use std::process::ExitCode;

use macrobayes::prelude::*;
use macrobayes_examples::{Example, warn};

/// The longest VAR's lags, which no model is asked to explain.
const PRESAMPLE: usize = 4;

/// The further periods that make a flat prior proper.
const TRAINING: usize = 28;

fn main() -> ExitCode {
    Example::run("model_comparison", |example| {
        let (data, model) = (ireland::data()?, ireland::model(0.0)?);
        let dates = data.periods();
        let last = dates[dates.len() - 1];
        let var = |lags| {
            Ok::<_, ModelError>(Bvar::builder(data.between(dates[PRESAMPLE - lags], last)?).lags(lags))
        };
        let dsge = |end| Dsge::builder(data.between(dates[0], end)?, &model).presample(PRESAMPLE).build();

        println!("US growth, inflation and interest rates, {} to {last}\n", dates[PRESAMPLE]);
        let structural = dsge(last)?.sample(&example.sampler())?;
        warn("Ireland (2004)", &structural);
        let vars = [var(1)?.build()?, var(2)?.build()?, var(4)?.build()?];
        let whole = Comparison::new([
            ("Ireland (2004)", structural.marginal_likelihood()?),
            ("Minnesota VAR(1)", vars[0].marginal_likelihood()?),
            ("Minnesota VAR(2)", vars[1].marginal_likelihood()?),
            ("Minnesota VAR(4)", vars[2].marginal_likelihood()?),
        ])?;
        println!("{whole}\n");

        let first = PRESAMPLE + TRAINING;
        println!("After a training sample, from {}\n", dates[first]);
        let training = dsge(dates[first - 1])?.sample(&example.sampler())?;
        warn("training sample", &training);
        let flat = var(2)?.prior(VarPrior::flat()).build()?;
        let later = Comparison::new([
            ("Ireland (2004)", structural.marginal_likelihood()?.after(&training.marginal_likelihood()?)?),
            ("Minnesota VAR(2)", vars[1].predictive_likelihood(TRAINING)?),
            ("flat VAR(2)", flat.predictive_likelihood(TRAINING)?),
        ])?;
        println!("{later}\n");

        let mut forecasts = vec![structural.forecast(12)?.select(data.names())?];
        for var in &vars {
            forecasts.push(var.sample(&example.sampler())?.forecast(12)?);
        }
        let average = whole.average_forecasts(&forecasts)?.plot().title("Forecast averaged over the models");
        example.save("forecast", average.compare("Ireland (2004)", &forecasts[0].plot()))?;

        println!("Examples 7.2 and 7.3: how far to offset a cost shock, when the supply curve is in doubt\n");
        println!("sensitivity  response  probability of the flat curve  risk");
        let loss = |model: usize, delta: &f64| (delta * [0.1, 1.0][model] + 1.0).powi(2) + delta * delta;
        for sensitivity in [0.0, 1.0, 10.0, 100.0] {
            let options = (0..=1000).map(|i| -0.001 * f64::from(i));
            let best = Decision::robust(&[0.61, 0.39], sensitivity, options, loss)?;
            let (choice, flat, risk) = (best.choice(), best.probabilities()[0], best.risk());
            println!("{sensitivity:11}  {choice:8.2}  {flat:29.2}  {risk:4.2}");
        }
        specs::run(example)
    })
}
