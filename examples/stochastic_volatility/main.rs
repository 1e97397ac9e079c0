//! The volatility of US industrial production, after Canova (2007, section 11.2).

use std::process::ExitCode;

use macrobayes::prelude::*;
use macrobayes_examples::Example;

fn main() -> ExitCode {
    Example::run("stochastic_volatility", |example| {
        let growth = samples::us_monthly().series("production")?.log()?.difference().scale(100.0)?;
        let growth = Dataset::from_series([("growth", growth)])?.between("1975M01", "2024M12")?.demean();
        let rate = samples::us_monthly().series("funds_rate")?;
        let data = Dataset::from_series([("growth", growth.series("growth")?), ("rate", rate)])?;
        let data = data.between("1975M01", "2024M12")?;
        let model = || StochasticVolatility::builder(&data, "growth");

        let normal = model().build()?.sample(&example.sampler())?;
        println!("Monthly growth of production, with an AR(1) log variance\n\n{}\n", normal.summary());
        let single =
            model().single_move().build()?.sample(&example.sampler_from(Sampler::new().thinning(4)))?;
        println!(
            "The same by single moves, which mix far more slowly: of four sweeps, one is kept\n\n{}\n",
            single.summary()
        );
        let student = model().prior(VolatilityPrior::random_walk()).student_errors(Prior::gamma(10.0, 7.0)?);
        let student = student.build()?.sample(&example.sampler())?;
        println!("A random-walk log variance, and Student-t errors\n\n{}", student.summary());
        let richer =
            model().volatility_lags(2).volatility_regressors(["rate"]).build()?.sample(&example.sampler())?;
        println!("\nTwo lags, and shocks whose size depends on the funds rate\n\n{}", richer.summary());
        let models =
            [("AR(1)", &normal), ("random walk, Student t", &student), ("AR(2) with the rate", &richer)];
        let models =
            models.map(|(name, posterior)| posterior.marginal_likelihood().map(|evidence| (name, evidence)));
        println!("\n{}", Comparison::new(models.into_iter().collect::<Result<Vec<_>, _>>()?)?);

        let figure = normal.volatility()?.plot().title("Volatility of production growth, percent a month");
        example
            .save("volatility", figure.compare("random walk, Student t", &student.volatility()?.plot()))?;
        example.save("volatility_forecast", normal.volatility_forecast(24)?.plot())?;
        example.save("parameters", normal.plot_densities())
    })
}
