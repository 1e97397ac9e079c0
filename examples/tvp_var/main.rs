//! US VARs with drifting coefficients: with a constant covariance (Blake and Mumtaz 2017, section
//! 3.6), with stochastic volatility (Cogley and Sargent 2005), and with drifting relations too (Blake and
//! Mumtaz, section 5.5).

use std::process::ExitCode;

use macrobayes::prelude::*;
use macrobayes_examples::{Example, data, warn};

fn main() -> ExitCode {
    Example::run("tvp_var", |example| {
        let data = data::quarterly()?;
        let constant = TvpVar::builder(&data).build()?.sample(&example.sampler())?.with_analysis_draws(400);
        warn("constant covariance", &constant);
        let signs =
            Restrictions::new().positive("policy", "rate", 0..=0).negative("policy", "inflation", 0..=0);
        let shocks = constant.identify_at("1981Q3", &signs.negative("policy", "growth", 0..=0))?;
        example.save("policy_1981", shocks.impulse_responses(20)?.plot())?;

        // The default prior lets the coefficients hardly move.
        let model = TvpVar::builder(&data).training(TrainingSample::new(40).coefficient_drift(0.05));
        let model = model.stochastic_volatility(VolatilityPrior::random_walk()).stable();
        let posterior = model.build()?.sample(&example.sampler())?.with_analysis_draws(400);
        println!(
            "A stable VAR with drifting coefficients and stochastic volatility\n\n{}",
            posterior.summary()
        );
        let plain = Bvar::builder(&data).lags(1).build()?;
        let relations =
            TvpVar::builder(&data).stochastic_volatility(VolatilityPrior::random_walk()).drifting_relations();
        let relations = relations.build()?.sample(&example.sampler())?;
        warn("drifting relations", &relations);
        let models = Comparison::new([
            // It learns from the 40 periods that train the others.
            ("nothing", plain.predictive_likelihood(40)?),
            ("coefficients", constant.marginal_likelihood()?),
            ("coefficients and volatilities", posterior.marginal_likelihood()?),
            ("relations too", relations.marginal_likelihood()?),
        ])?;
        println!("\nWhat changes?\n\n{models}");
        let volatilities = posterior.volatilities()?.plot().title("Standard deviations of the errors");
        example.save(
            "volatilities",
            volatilities.compare("constant covariance", &constant.volatilities()?.plot()),
        )?;
        example.save("long_run_means", posterior.long_run_means()?.plot().title("Long-run means"))?;
        let spectrum =
            |date| posterior.identify_at(date, &Recursive)?.spectrum(65)?.select("series", ["inflation"]);
        example.save(
            "spectrum",
            spectrum("1979Q4")?
                .plot()
                .title("Spectrum in 1979Q4")
                .compare("1999Q4", &spectrum("1999Q4")?.plot()),
        )?;
        example.save("persistence", posterior.persistence()?.plot().title("Largest root"))
    })
}
