//! Large VARs with few parameters (Del Negro and Schorfheide 2010, section 6.1): hard and soft
//! restrictions on US series, and on simulated countries the panel VAR of Canova and Ciccarelli (2009)
//! and the pooled VARs of Jarociński (2010).

use std::process::ExitCode;

use macrobayes::prelude::*;
use macrobayes_examples::{Example, countries, warn};

fn main() -> ExitCode {
    Example::run("panel_var", |example| {
        let names = ["PAYEMS", "USCONS", "MANEMP", "USTRADE", "IPCONGD", "IPBUSEQ", "IPDMAT", "IPNMAT"];
        let us = samples::us_panel().select(names)?.between("1985M01", "2019M12")?;
        let model = || {
            RestrictedVar::builder(&us, LinearRestrictions::new().own_lags().by_equation().by_lag()).lags(3)
        };
        let hard = model().build()?.sample(&example.sampler())?;
        let soft = model().looseness_prior(Prior::gamma(0.1, 0.1)?).build()?.sample(&example.sampler())?;
        warn("hard restrictions", &hard);
        warn("soft restrictions", &soft);
        println!("The data put the looseness of the restrictions at {:.3}.", soft.draws().mean("looseness")?);
        let mut evidence = vec![("hard".to_owned(), hard.marginal_likelihood()?)];
        for looseness in [0.03, 0.1] {
            let posterior = model().looseness(looseness).build()?.sample(&example.sampler())?;
            evidence.push((format!("looseness {looseness}"), posterior.marginal_likelihood()?));
        }
        println!("\n{}", Comparison::new(evidence)?);
        example.save(
            "us_forecast",
            soft.forecast(12)?.plot().compare("hard restrictions", &hard.forecast(12)?.plot()),
        )?;

        let panel = countries::simulated()?;
        let panel = panel.select(["A", "B", "D"].into_iter().flat_map(countries::series))?;
        let pooled = PooledVar::builder(&panel, ".").prior(Minnesota::default().own_lag(0.5));
        let pooled = pooled.build()?.sample(&example.sampler())?;
        warn("pooled VARs", &pooled);
        println!("\nThe countries' own VARs have a looseness of {:.3}.", pooled.draws().mean("looseness")?);
        let own = pooled.unit("A")?.identify(&Recursive)?.impulse_responses(12)?;
        let mean = pooled.identify_mean(&Recursive)?.impulse_responses(12)?;
        example.save("pooled_responses", own.plot().compare("mean VAR", &mean.plot()))?;

        let model = || PanelVar::builder(&panel, LinearRestrictions::new().panel("."));
        let constant = model().build()?.sample(&example.sampler())?;
        let drifting = model().drifting(0.01).build()?.sample(&example.sampler())?.with_analysis_draws(500);
        println!("\nThe factors of three simulated countries\n");
        for row in constant.summary().rows().iter().take(7) {
            println!("{:<24}{:>8.3} ({:.3})", row.name, row.mean, row.sd);
        }
        println!("\nThe log marginal likelihood is {}.", constant.marginal_likelihood()?);
        warn("constant factors", &constant);
        warn("drifting factors", &drifting);
        example.save("indicators", drifting.indicators()?.select(["common", "A", "B", "D"])?.plot())?;
        example.save("factors", drifting.parameters()?.select(["common", "A", "B", "D"])?.plot())?;
        let responses = drifting.identify_at("2010Q1", &Recursive)?.impulse_responses(12)?;
        example.save("responses", responses.select_shocks(["A.output"])?.plot())
    })
}
