//! Did US monetary policy change, or only the size of the shocks? After Sims and Zha (2006).

use std::process::ExitCode;

use macrobayes::prelude::*;
use macrobayes_examples::{Example, data, warn};

fn main() -> ExitCode {
    Example::run("switching_svar", |example| {
        let data =
            data::levels(&samples::us_quarterly(), &["realgdp", "cpi", "tbilrate"], "1960Q1", "2007Q4")?;
        let model = || {
            SwitchingSvar::builder(&data)
                .lags(2)
                .prior(Minnesota::sims_zha(1.0, 0.5, 1.0, 1.0, 1.0, 1.0))
                .equation("output", ["realgdp"])
                .equation("prices", ["cpi", "realgdp"])
                .equation("policy", ["tbilrate", "realgdp", "cpi"])
        };
        let ladder = Regimes::ladder(3).ordered_by("variance[policy]");
        let variances = model().regimes(ladder.clone()).build()?.sample(&example.sampler())?;
        let rule = |lags: LagSwitching| {
            let model =
                model().switching_equations(["policy"]).lag_switching(lags).regimes(Regimes::breaks(1));
            model.variance_regimes(ladder.clone()).build()?.sample(&example.sampler())
        };
        let [free, scaled, common] =
            [LagSwitching::Free, LagSwitching::Scaled, LagSwitching::Common].map(rule);

        let mut models = Vec::new();
        for (name, posterior) in [
            ("variances", &variances),
            ("and the policy rule", &free?),
            ("with scaled lags", &scaled?),
            ("with common lags", &common?),
        ] {
            warn(name, posterior);
            // Scaled lags have a curved posterior, whose marginal likelihood needs long chains.
            match posterior.marginal_likelihood() {
                Ok(evidence) => models.push((name, evidence)),
                Err(error) => println!("{name}: {error}"),
            }
        }
        let regimes = variances.regimes()?;
        println!(
            "{}\n\nExpected durations of the variance regimes\n\n{}",
            Comparison::new(models)?,
            regimes.durations().table()
        );
        example.save("regimes", regimes.plot())?;
        let [calm, volatile] = [1, 3].map(|regime| variances.identified(regime)?.impulse_responses(17));
        example.save("responses", volatile?.plot().compare("calm regime", &calm?.plot()))
    })
}
