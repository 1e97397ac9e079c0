//! An over-identified VAR with the Sims-Zha prior, by both of its samplers.

use std::process::ExitCode;

use macrobayes::prelude::*;
use macrobayes_examples::{Example, data};

fn main() -> ExitCode {
    Example::run("structural_var", |example| {
        let names = ["realgdp", "cpi", "unemp", "tbilrate", "m1"];
        let data = data::levels(&samples::us_quarterly(), &names, "1960Q1", "2007Q4")?;
        // A sluggish production block, a policy rule that sees neither money nor jobs, and money demand.
        let model = || {
            Svar::builder(&data)
                .lags(4)
                .prior(Minnesota::sims_zha(1.0, 0.5, 1.0, 1.0, 1.0, 1.0))
                .equation("output", ["realgdp"])
                .equation("prices", ["cpi", "realgdp"])
                .equation("labour", ["unemp", "realgdp", "cpi"])
                .equation("policy", ["tbilrate", "realgdp", "cpi"])
                .equation("money demand", ["m1", "tbilrate", "realgdp", "cpi"])
        };
        let gibbs = model().build()?.sample(&example.sampler())?;
        let metropolis = model().metropolis().build()?.sample(&example.sampler())?;

        let (first, second) = (gibbs.summary(), metropolis.summary());
        println!("{:42}{:>24}{:>24}", "mean (sd), effective draws", "Waggoner-Zha", "Metropolis");
        for (a, b) in
            first.rows().iter().zip(second.rows()).filter(|(a, _)| a.name.starts_with("contemporaneous"))
        {
            let [left, right] =
                [a, b].map(|row| format!("{:.2} ({:.2}), {:.0}", row.mean, row.sd, row.ess_bulk));
            println!("{:42}{left:>24}{right:>24}", a.name);
        }
        first.warnings().iter().chain(second.warnings()).for_each(|warning| println!("warning: {warning}"));

        let real_balances = model().restrict("money demand", &[("m1", 1.0), ("cpi", 1.0)]).build()?;
        let leaning = model()
            .contemporaneous_prior("policy", "tbilrate", 1.5, 0.5)
            .contemporaneous_prior("policy", "cpi", -0.5, 0.25);
        println!(
            "\nWith a demand for real balances it is globally identified: {}",
            real_balances.is_globally_identified()
        );
        let evidence = [
            ("zeros only", gibbs.marginal_likelihood()?),
            ("a demand for real balances", real_balances.sample(&example.sampler())?.marginal_likelihood()?),
            (
                "a prior that policy leans against prices",
                leaning.build()?.sample(&example.sampler())?.marginal_likelihood()?,
            ),
        ];
        println!("\n{}", Comparison::new(evidence)?);

        let responses = gibbs.identified()?.impulse_responses(21)?;
        example.save(
            "responses",
            responses.plot().compare("Metropolis", &metropolis.identified()?.impulse_responses(21)?.plot()),
        )
    })
}
