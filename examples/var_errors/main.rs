//! A monthly VAR of the US through 2020 under each law of the errors.

use std::process::ExitCode;

use macrobayes::prelude::*;
use macrobayes_examples::{Example, warn};

fn main() -> ExitCode {
    Example::run("var_errors", |example| {
        // Growth rates of jobs, production and prices.
        let all = samples::us_panel().select(["PAYEMS", "INDPRO", "PCEPI"])?;
        let (data, later) = (all.between("2000M01", "2020M12")?, all.between("2021M01", "2021M12")?);
        let prior = || Minnesota::default().own_lag(0.0).deterministic_sd(10.0).independent(0.5);
        let var = || TvpVar::builder(&data).lags(3).constant_coefficients(prior());
        let (walk, reverting) = (VolatilityPrior::random_walk(), VolatilityPrior::autoregressive());
        let tails = Prior::gamma(10.0, 7.0)?.bounded(2.0, f64::INFINITY)?;
        let models = [
            ("normal", var()),
            ("Student t", var().student_errors(tails)),
            ("stochastic volatility", var().stochastic_volatility(walk)),
            ("and outliers", var().stochastic_volatility(walk).outliers()),
            ("common volatility", var().common_volatility(reverting)),
            ("factor volatility", var().factor_volatility(1, reverting)),
        ];
        let (mut evidence, mut posteriors) = (Vec::new(), Vec::new());
        println!("Mean log scores for 2021 of a VAR(3) of US jobs, production and prices, 2000 to 2020\n");
        for (label, model) in models {
            let posterior = model.build()?.sample(&example.sampler())?;
            warn(label, &posterior);
            println!("{label:24}{:8.2}", posterior.log_scores(&later)?.values().mean().unwrap_or(f64::NAN));
            evidence.push((label, posterior.marginal_likelihood()?));
            posteriors.push(posterior);
        }
        println!("\n{}", Comparison::new(evidence)?);

        let (plain, robust) = (&posteriors[2], &posteriors[3]);
        example.save(
            "outliers",
            robust.error_scales()?.plot().title("Sizes of the shocks, over their usual ones"),
        )?;
        let volatilities = robust.volatilities()?.plot().title("Usual sizes of the errors");
        example
            .save("volatilities", volatilities.compare("without outliers", &plain.volatilities()?.plot()))?;
        example.save(
            "forecast",
            robust.forecast(12)?.plot().compare("without outliers", &plain.forecast(12)?.plot()),
        )
    })
}
