//! Danish money demand (Johansen and Juselius 1990), and the common trend of US output and investment.

use std::process::ExitCode;

use macrobayes::ndarray::array;
use macrobayes::prelude::*;
use macrobayes_examples::{Example, data, warn};

fn main() -> ExitCode {
    Example::run("vecm", |example| {
        let danish = || Vecm::builder(samples::danish_money()).restricted_constant().seasonal_dummies();
        println!("Danish money demand\n\n{}\n", danish().compare_ranks(0)?);
        let model = danish().build()?;
        let (johansen, posterior) = (model.johansen()?, model.sample(&example.sampler())?);
        warn("Danish money demand", &posterior);
        println!("{:10}{:>10}{:>10}{:>10}{:>10}", "beta", "Johansen", "5%", "median", "95%");
        for (name, estimate) in
            ["lry", "ibo", "ide", "constant"].iter().zip(johansen.cointegration().iter().skip(1))
        {
            let q = posterior.draws().quantiles(&format!("beta[{name}, 1]"), &[0.05, 0.5, 0.95])?;
            println!("{name:10}{estimate:10.2}{:10.2}{:10.2}{:10.2}", q[0], q[1], q[2]);
        }
        let regularised = danish().cointegration_prior(CointegrationPrior::kleibergen_paap()).build()?;
        let vectors = regularised.sample(&example.sampler())?.cointegration()?;
        println!("\nUnder Kleibergen and Paap's prior\n\n{}", vectors.table());
        example.save("danish_forecast", posterior.forecast(12)?.plot())?;

        // Del Negro and Schorfheide (2010, illustration 3.1) centre the vector on balanced growth.
        let us = data::levels(&samples::us_quarterly(), &["realinv", "realgdp"], "1959Q1", "2006Q4")?;
        let balanced = CointegrationPrior::normalised(&array![[-1.0]], &array![[0.1f64.sqrt()]]);
        let model = || Vecm::builder(&us).lags(4).cointegration_prior(balanced.clone());
        let speed = |share: f64| {
            model()
                .adjustment_mean(&array![[-share], [0.0]])
                .adjustment_sd(0.03)
                .build()?
                .marginal_likelihood(0)
        };
        let speeds = Comparison::new([("a tenth", speed(0.1)?), ("a third", speed(1.0 / 3.0)?)])?;
        println!("\nThe share of a gap that US investment makes up in a quarter\n\n{speeds}");
        let model = model().adjustment_sd(f64::INFINITY).short_run_prior(VarPrior::flat());
        let posterior = model.build()?.sample(&example.sampler())?;
        println!("\nUS investment and output\n\n{}", posterior.summary());
        example.save(
            "trends",
            posterior.common_trends()?.plot().title("Common trend").compare("data", &us.plot()),
        )?;
        example.save("cycles", posterior.cycles()?.plot().title("Cycles"))
    })
}
