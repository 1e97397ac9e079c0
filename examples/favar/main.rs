//! A monetary tightening in a FAVAR of 46 US series (Bernanke, Boivin and Eliasz 2005; Blake and
//! Mumtaz 2017, section 3.7).

use std::process::ExitCode;

use macrobayes::prelude::*;
use macrobayes_examples::{Example, warn};

fn main() -> ExitCode {
    Example::run("favar", |example| {
        let data = samples::us_panel().between("1960M01", "2007M12")?;
        let model = FactorModel::favar(&data, ["FEDFUNDS"]).factors(3).lags(7).idiosyncratic_lags(1);
        let model = model.slow(&data.names()[..29]).anchors(["INDPRO", "CPIAUCSL", "SRVPRD"]);
        // The bill rate is known to follow the funds rate closely.
        let model =
            model.loading_prior("TB3MS", "FEDFUNDS", 1.0, 0.2).prior(FactorPrior::default().own_lag(0.5));
        let posterior = model.build()?.sample(&example.sampler())?.with_analysis_draws(500);
        warn("FAVAR", &posterior);
        example.save("factors", posterior.factors()?.plot())?;

        let growth = ["INDPRO", "PAYEMS", "CPIAUCSL", "PPICMM", "M2SL"];
        let shocks = posterior
            .select(growth.into_iter().chain(["FEDFUNDS", "GS10", "CUMFNS", "HOUST"]))?
            .identify(&Recursive)?;
        let responses = shocks.impulse_responses(49)?.select_shocks(["FEDFUNDS"])?;
        let responses = responses.scaled("FEDFUNDS", "FEDFUNDS", 0.25)?.cumulated(growth)?;
        println!(
            "Median responses to 25 basis points, in percent or points\n\n{:<10}{:>10}{:>10}",
            "", "1 year", "4 years"
        );
        for path in responses.shock("FEDFUNDS")?.iter() {
            println!("{:<10}{:>10.3}{:>10.3}", path.name(), path.median()[12], path.median()[48]);
        }
        example.save("responses", responses.plot())?;
        example.save("variance_shares", shocks.variance_decomposition(48)?.plot())
    })
}
