//! US shocks that only their changing variances identify, by regimes and by stochastic volatility.

use std::process::ExitCode;

use macrobayes::prelude::*;
use macrobayes_examples::{Example, data, warn};

fn main() -> ExitCode {
    Example::run("heteroskedastic_svar", |example| {
        let data = data::quarterly()?;
        let prior = Minnesota::sims_zha(1.0, 0.3, 1.0, 2.0, 0.0, 0.0).own_lags(&[0.0, 0.8, 1.0]);
        // Every equation has every series. Each shock is named after the one that it is most its own.
        let (mut regimes, mut volatility) = (
            SwitchingSvar::builder(&data).lags(2).prior(prior.clone()),
            Svar::builder(&data).lags(2).prior(prior),
        );
        for shock in ["output", "prices", "policy"] {
            (regimes, volatility) =
                (regimes.equation(shock, data.names()), volatility.equation(shock, data.names()));
        }
        let regimes = regimes.build()?.sample(&example.sampler())?;
        let volatility = volatility.build_with_volatility(1.0)?.sample(&example.sampler())?;
        warn("regimes", &regimes);
        warn("stochastic volatility", &volatility);

        for (name, check) in [
            ("regimes", regimes.heteroskedasticity()?),
            ("stochastic volatility", volatility.heteroskedasticity()?),
        ] {
            println!("Under {name}\n\n{}", check.table());
            check.warnings().iter().for_each(|warning| println!("warning: {warning}\n"));
        }
        let evidence = [
            ("regimes", regimes.marginal_likelihood()?),
            ("stochastic volatility", volatility.marginal_likelihood()?),
        ];
        println!("{}", Comparison::new(evidence)?);

        let [calm, normal] =
            [regimes.identified(1)?, volatility.identified()?].map(|shocks| shocks.impulse_responses(17));
        example.save("responses", normal?.plot().compare("in the calm regime", &calm?.plot()))?;
        example.save("regimes", regimes.regimes()?.plot())?;
        example.save(
            "volatilities",
            volatility.volatilities()?.plot().title("Standard deviations of the shocks"),
        )
    })
}
