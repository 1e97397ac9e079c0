//! A dynamic factor model of 46 US series, under the normalisations of Del Negro and Schorfheide (2010, section 6.2).

use std::process::ExitCode;

use macrobayes::prelude::*;
use macrobayes_examples::{Example, warn};

fn main() -> ExitCode {
    Example::run("factor_panel", |example| {
        let panel = samples::us_panel().between("1984M01", "2019M12")?;
        println!("How many factors has the panel?\n\n{}", FactorCriteria::new(&panel, 8)?.table());
        // Three price indices vie to be the second factor, so the sizes of their own terms move slowly.
        let longer = example.sampler_from(Sampler::new().warm_up(500).draws(7500));
        let shown = ["INDPRO", "PAYEMS", "RETAILx", "CPIAUCSL", "OILPRICEx", "ACOGNO"];
        for (name, normalisation) in [
            ("unit_shocks", Normalisation::UnitShocks),
            ("unit_loadings", Normalisation::UnitLoadings),
            ("named_factors", Normalisation::NamedFactors),
        ] {
            let model = FactorModel::builder(&panel).factors(2).lags(2).anchors(["INDPRO", "CPIAUCSL"]);
            let posterior = model.normalisation(normalisation).build()?.sample(&longer)?;
            let posterior = posterior.select(shown)?.with_analysis_draws(500);
            let own = posterior.variance_shares()?.shock("idiosyncratic")?;
            println!("\nTwo factors with {name}: the idiosyncratic share of the variance\n\n{}", own.table());
            warn(name, &posterior);
            example.save(name, posterior.factors()?.plot())?;
        }
        Ok(())
    })
}
