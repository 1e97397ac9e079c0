//! The volatility of US industrial production, after Canova (2007, section 11.2).

use std::process::ExitCode;

use macrobayes::prelude::*;
use macrobayes_examples::Example;

fn main() -> ExitCode {
    Example::run("stochastic_volatility", |example| {
        let growth = samples::us_monthly().series("production")?.log()?.difference().scale(100.0)?;
        let data = Dataset::from_series([("growth", growth)])?.between("1975M01", "2024M12")?.demean();
        let model = || StochasticVolatility::builder(&data, "growth");

        let normal = model().build()?.sample(&example.sampler())?;
        println!("Monthly growth of production, with an AR(1) log variance\n\n{}\n", normal.summary());
        let single = model().single_move().build()?.sample(&example.sampler())?;
        println!("The same by single moves, which mix more slowly\n\n{}\n", single.summary());
        let student = model().prior(VolatilityPrior::random_walk()).student_errors(Prior::gamma(10.0, 7.0)?);
        let student = student.build()?.sample(&example.sampler())?;
        println!("A random-walk log variance, and Student-t errors\n\n{}", student.summary());

        let figure = normal.volatility()?.plot().title("Volatility of production growth, percent a month");
        example
            .save("volatility", figure.compare("random walk, Student t", &student.volatility()?.plot()))?;
        example.save("volatility_forecast", normal.volatility_forecast(24)?.plot())?;
        example.save("parameters", normal.plot_densities())
    })
}
