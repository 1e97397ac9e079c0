//! A factor of quarterly US activity through the Great Moderation: with drifting dynamics (Blake and Mumtaz
//! 2017, chapter 7), and with drifting loadings (Del Negro and Otrok 2008).

use std::process::ExitCode;

use macrobayes::prelude::*;
use macrobayes_examples::{Example, data, warn};

fn main() -> ExitCode {
    Example::run("changing_factors", |example| {
        let names = ["INDPRO", "PAYEMS", "W875RX1", "CMRMTSPLx", "CE16OV", "CLAIMSx"];
        let data = data::quarterly_growth(&names, 1970, 2007)?;
        // The default prior lets a volatility sink to zero, where its series would be the factor. Here a log
        // variance moves by about 0.15 a quarter.
        let volatility = VolatilityPrior::random_walk().shock_variance(Prior::gamma(0.0225, 0.01)?);
        let model = || FactorModel::builder(&data).lags(2).stochastic_volatility(volatility);

        let dynamics =
            model().drifting_dynamics().build()?.sample(&example.sampler())?.with_analysis_draws(300);
        let volatility = dynamics.volatility("factor 1")?;
        let (early, late) = (volatility.median()[20], volatility.median()[100]);
        println!("The sd of the factor's shocks is {early:.2} in 1975 and {late:.2} in 1995.");
        example.save("volatility", volatility.plot().title("Standard deviation of the factor's shocks"))?;
        example.save(
            "persistence",
            dynamics.persistence("factor 1")?.plot().title("Sum of the factor's lags"),
        )?;
        example.save("shares", dynamics.variance_shares()?.plot())?;

        // Only the prior tells a larger loading from a more volatile factor, so these move slowly.
        let longer = example.sampler_from(Sampler::new().draws(20_000));
        let loadings = model().drifting_anchors().build()?.sample(&longer)?.with_analysis_draws(300);
        println!("\nWith drift in every loading\n\n{}", loadings.summary());
        warn("drifting dynamics", &dynamics);
        example.save("loading", loadings.loadings("PAYEMS")?.plot().title("The loading of payrolls"))
    })
}
