//! A US monetary policy shock under each identification scheme, and supply and demand shocks.

use std::process::ExitCode;

use macrobayes::models::var::{Identified, VarPosterior};
use macrobayes::prelude::*;
use macrobayes_examples::{Example, Result, data, warn};

fn report(example: &Example, scheme: &str, shocks: &Identified) -> Result {
    println!("{scheme}");
    shocks.diagnostics().iter().for_each(|(name, value)| println!("  {name} {value:.3}"));
    shocks.warnings().iter().for_each(|warning| println!("  warning: {warning}"));
    let responses = shocks.impulse_responses(49)?.select_shocks(["policy"])?;
    let fan = responses.of("production", "policy")?.quantiles(&[0.16, 0.5, 0.84])?;
    println!(
        "  production after two years: {:.2} ({:.2} to {:.2})",
        fan[[24, 1]],
        fan[[24, 0]],
        fan[[24, 2]]
    );
    let closest = shocks.closest_to_median(49)?.impulse_responses(49)?;
    example.save_table(scheme, responses.table())?;
    example.save(scheme, responses.plot().compare("closest to the median", &closest.plot()))
}

fn monetary_policy(example: &Example) -> Result {
    let names = ["production", "prices", "commodities", "funds_rate", "nonborrowed", "reserves"];
    let data = data::levels(&samples::us_monthly(), &names, "1965M01", "2003M12")?;
    let posterior = Bvar::builder(&data).lags(12).build()?.sample(&example.sampler())?;

    let recursive =
        posterior.identify(&Recursive)?.named(names.map(|name| name.replace("funds_rate", "policy")))?;
    report(example, "recursive", &recursive)?;

    // Uhlig (2005) leaves production free.
    let falling = ["prices", "commodities", "nonborrowed"].into_iter();
    let signs = falling.fold(Restrictions::new().positive("policy", "funds_rate", 0..=5), |all, name| {
        all.negative("policy", name, 0..=5)
    });
    let by_signs = posterior.identify(&signs)?;
    report(example, "signs", &by_signs)?;
    let central = posterior.with_analysis_draws(200).identify(&signs.clone().most_central(25))?;
    report(example, "central_rotation", &central)?;
    report(example, "zeros", &posterior.identify(&signs.clone().zero("policy", "production", 0..=0))?)?;
    // Antolín-Díaz and Rubio-Ramírez (2018) add the tightening of October 1979.
    let volcker = signs.positive_shock("policy", "1979M10").overwhelming_contribution(
        "policy",
        "funds_rate",
        "1979M10",
        "1979M10",
    );
    report(example, "narrative", &posterior.identify(&volcker)?)?;

    // No series of policy surprises can ship, so these are made up: noisy copies of the recursive shock.
    let shock = recursive.structural_shocks()?.variable("policy")?.median();
    let mut rng = Stream::new(1, 0);
    let mut surprises = || {
        let noisy = shock.mapv(|x| x + 2.0 * macrobayes::distributions::standard_normal(&mut rng));
        Dataset::new(["surprise"], data.periods()[12], noisy.insert_axis(macrobayes::ndarray::Axis(1)))?
            .series("surprise")
    };
    let instrument = Instrument::new("policy", surprises()?, "funds_rate");
    report(example, "simulated_instrument", &posterior.identify(&instrument)?)?;
    report(example, "two_instruments", &posterior.identify(&instrument.clone().and_series(surprises()?))?)?;
    let proxy = ProxyVar::builder(&data, instrument).lags(12).build()?.sample(&example.sampler())?;
    warn("instrument in the likelihood", &proxy);
    report(example, "instrument_in_the_likelihood", &proxy.identified()?)?;
    report(
        example,
        "largest_share",
        &posterior.identify(&LargestShare::new("policy", "funds_rate", 1..=6))?,
    )?;

    let bands = by_signs.impulse_responses(49)?.component_bands(0, 0.68)?;
    example.save_table("sims_zha", bands.table())?;
    example.save("sims_zha", bands.plot())?;
    beside_the_responses(example, &posterior, &recursive)
}

fn beside_the_responses(example: &Example, posterior: &VarPosterior, shocks: &Identified) -> Result {
    example
        .save("generalised", posterior.generalised_responses(49)?.select_shocks(["funds_rate"])?.plot())?;
    let [of_var, projected] =
        [shocks.impulse_responses(37), shocks.local_projections(37, ProjectionPrior::Var)]
            .map(|all| all?.select_shocks(["policy"]));
    example.save("local_projections", of_var?.plot().compare("local projection", &projected?.plot()))?;

    let volcker = || Counterfactual::new().from("1979M10").to("1982M12");
    example.save("no_policy_shocks", shocks.counterfactual(&volcker().without("policy"))?.plot())?;
    let pegged = shocks.counterfactual(&volcker().holding("funds_rate", &[11.5], "policy"))?;
    pegged.warnings().iter().for_each(|warning| println!("warning: {warning}"));
    example.save("pegged_rate", pegged.plot())
}

/// Blanchard and Quah (1989): only supply moves the level of output for good.
fn supply_and_demand(example: &Example) -> Result {
    let us = samples::us_quarterly();
    let series = [
        ("output", us.series("realgdp")?.log()?.difference().scale(100.0)?),
        ("unemployment", us.series("unemp")?),
    ];
    let data = Dataset::from_series(series)?.between("1960Q1", "2007Q4")?;
    let model = Bvar::builder(data).lags(8).prior(VarPrior::flat()).stable().build()?;
    let shocks = model.sample(&example.sampler())?.identify(&LongRun)?.named(["supply", "weak demand"])?;
    example.save("long_run", shocks.impulse_responses(41)?.cumulated(["output"])?.plot())?;
    example.save("variance", shocks.variance_decomposition(40)?.plot())?;
    println!("\nShares in the unconditional variance\n\n{}", shocks.unconditional_variance_shares()?.table());
    example.save("history", shocks.historical_decomposition()?.plot())?;
    example.save("shocks", shocks.structural_shocks()?.plot().title("Structural shocks"))
}

fn main() -> ExitCode {
    Example::run("var_identification", |example| {
        monetary_policy(example).and_then(|()| supply_and_demand(example))
    })
}
