//! A coincident indicator of the US business cycle (Canova 2007, example 11.2), idiosyncratic terms that follow a
//! VAR, a common trend, and the number of factors.

use std::process::ExitCode;

use macrobayes::prelude::*;
use macrobayes_examples::{Example, data, warn};

fn main() -> ExitCode {
    Example::run("dynamic_factors", |example| {
        let panel = samples::us_panel().between("1984M01", "2019M12")?;
        let four = panel.select(["INDPRO", "PAYEMS", "W875RX1", "CMRMTSPLx"])?;
        let posterior = FactorModel::builder(&four).lags(2).build()?.sample(&example.sampler())?;
        println!("One factor in output, employment, income and sales\n\n{}", posterior.summary());
        let indicator = posterior.coincident_indicator("INDPRO")?.plot();
        example
            .save("indicator", indicator.title("Coincident indicator, in percent of production a month"))?;
        example.save("indicator_ahead", posterior.factor_forecast(24)?.plot())?;

        // Beside a VAR, only comovement within the period tells of the factor, and quarters have more of that.
        let five =
            data::quarterly_growth(&["INDPRO", "CE16OV", "W875RX1", "CMRMTSPLx", "CLAIMSx"], 1960, 2019)?;
        let (model, mut models) = (|| FactorModel::builder(&five).lags(2), Vec::new());
        for (name, model) in [("on their own", model()), ("as a VAR", model().idiosyncratic_var())] {
            let posterior = model.build()?.sample(&example.sampler())?;
            warn(name, &posterior);
            models.push((name, posterior.marginal_likelihood()?));
        }
        println!("\nHow do the idiosyncratic terms move?\n\n{}", Comparison::new(models)?);

        let levels =
            data::levels(&samples::us_quarterly(), &["realgdp", "realinv", "pop"], "1960Q1", "2007Q4")?;
        let trend = FactorModel::builder(levels).stochastic_trends().idiosyncratic_lags(2).build()?;
        let trend = trend.sample(&example.sampler())?;
        warn("common trend", &trend);
        example.save(
            "trend",
            trend.coincident_indicator("realgdp")?.plot().title("The common trend in output"),
        )?;

        // Prices, activity and exchange rates, with an anchor of each first.
        let nine = [
            "WPSID61",
            "INDPRO",
            "EXSZUSx",
            "CPIAUCSL",
            "WPSFD49207",
            "IPDMAT",
            "CMRMTSPLx",
            "EXJPUSx",
            "EXUSUKx",
        ];
        let nine = panel.select(nine)?.between("2000M01", "2019M12")?;
        let counts = FactorModel::builder(&nine)
            .compare_counts(1..=3, &example.sampler_from(Sampler::new().draws(4000)))?;
        println!(
            "\nHow many factors have nine series?\n\n{counts}\n\nBy the BIC\n\n{}",
            FactorCriteria::schwarz(&nine, 3)?
        );
        Ok(())
    })
}
