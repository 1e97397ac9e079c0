//! A coincident indicator of the US business cycle (Canova 2007, example 11.2), and a dynamic factor
//! model of 46 series under the normalisations of Del Negro and Schorfheide (2010, section 6.2).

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

        let shorter = example.sampler_from(Sampler::new().draws(2500));
        let spillovers = FactorModel::builder(&four).lags(2).idiosyncratic_var().build()?.sample(&shorter)?;
        warn("idiosyncratic VAR", &spillovers);
        let models = [
            ("on their own", posterior.marginal_likelihood()?),
            ("as a VAR", spillovers.marginal_likelihood()?),
        ];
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

        let seven =
            panel.select(["INDPRO", "CPIAUCSL", "PAYEMS", "PCEPI", "IPBUSEQ", "MANEMP", "WPSID61"])?;
        let counts = FactorModel::builder(&seven).compare_counts(1..=3, &shorter)?;
        println!(
            "\nHow many factors have seven series?\n\n{counts}\n\nBy the BIC\n\n{}",
            FactorCriteria::schwarz(&seven, 3)?
        );
        println!("\nHow many factors has the whole panel?\n\n{}", FactorCriteria::new(&panel, 8)?.table());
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
