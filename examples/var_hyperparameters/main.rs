//! Lets the data choose a VAR's lags and shrinkage, and the volatility of 2020.

use std::process::ExitCode;

use macrobayes::prelude::*;
use macrobayes_examples::{Example, data, warn};

fn main() -> ExitCode {
    Example::run("var_hyperparameters", |example| {
        let quarterly = data::levels(
            &samples::us_quarterly(),
            &["realgdp", "cpi", "tbilrate", "m1"],
            "1965Q1",
            "2005Q1",
        )?;
        let mut grid = Vec::new();
        for lambda in [0.01, 0.1, 0.5, 1.0, 2.0, 5.0] {
            let prior = Minnesota::del_negro_schorfheide([lambda, 1.0, 1.0, 1.0, 1.0]);
            grid.push((
                format!("lambda1 = {lambda}"),
                Bvar::builder(&quarterly).lags(4).prior(prior).build()?.marginal_likelihood()?,
            ));
        }
        println!(
            "Shrinkage on a grid, as in Del Negro and Schorfheide (2010)\n\n{}\n",
            Comparison::new(grid)?
        );
        println!("Lags\n\n{}\n", Bvar::builder(&quarterly).compare_lags(6, &example.sampler())?);

        // The gamma priors of Giannone, Lenza and Primiceri (2015): modes 0.2, 1 and 1.
        let unit = Prior::gamma_shape_scale(2.618, 0.618)?;
        let prior = Minnesota::default()
            .hyperprior(Hyperparameter::Tightness, Prior::gamma_shape_scale(1.640, 0.312)?)
            .hyperprior(Hyperparameter::SumOfCoefficients, unit)
            .hyperprior(Hyperparameter::CoPersistence, unit);
        let monthly = data::levels(
            &samples::us_monthly(),
            &["production", "unemployment", "prices"],
            "1989M01",
            "2021M05",
        )?;
        let var = || Bvar::builder(&monthly).lags(6).prior(prior.clone());
        let (plain, scaled) = (var().build()?, var().volatility_from("2020M03").build()?);
        let posterior = scaled.sample(&example.sampler())?;
        println!("Sampled hyperparameters, with the volatility of Lenza and Primiceri (2022)\n");
        let summary = posterior.summary();
        for row in summary
            .rows()
            .iter()
            .filter(|row| !row.name.starts_with("coefficient") && !row.name.starts_with("covariance"))
        {
            println!("{:22}{:8.3}  ({:.3} to {:.3})", row.name, row.mean, row.interval.0, row.interval.1);
        }
        summary.warnings().iter().for_each(|warning| println!("warning: {warning}"));

        let responses = |model: &macrobayes::models::var::VarPosterior| {
            model
                .identify(&Recursive)?
                .impulse_responses(49)?
                .scaled("unemployment", "unemployment", 1.0)?
                .select_shocks(["unemployment"])
        };
        let unscaled = plain.sample(&example.sampler())?;
        warn("no rescaling", &unscaled);
        let unscaled = responses(&unscaled)?;
        example.save(
            "responses",
            responses(&posterior)?.plot().compare("constant volatility", &unscaled.plot()),
        )?;
        example.save("forecast", posterior.forecast(24)?.plot())
    })
}
