//! One VAR of US growth, inflation and the bill rate under each kind of prior.

use std::process::ExitCode;

use macrobayes::ndarray::array;
use macrobayes::prelude::*;
use macrobayes_examples::{Example, data, warn};

fn main() -> ExitCode {
    Example::run("var_priors", |example| {
        let data = data::quarterly()?;
        let var = || Bvar::builder(&data).lags(4);
        // One prior for the constant in all models, or that would decide the comparison.
        let persistent = |prior: Minnesota| prior.own_lags(&[0.0, 0.9, 0.9]).deterministic_sd(10.0);
        let minnesota = || persistent(Minnesota::default());
        let independent = || var().prior(minnesota().independent(0.5));
        // Growth, a common nominal trend, and the real rate.
        let fisher = array![[1.0, 0.0, 0.0], [0.0, 1.0, 1.0], [0.0, -1.0, 1.0]];
        let models = [
            ("conjugate", var().prior(minnesota())),
            ("conjugate, with a trend", var().prior(minnesota()).trend()),
            ("conjugate and stable", var().prior(minnesota()).stable()),
            ("fixed covariance", var().prior(minnesota().fixed_covariance(0.5))),
            ("independent", independent()),
            ("asymmetric conjugate", var().prior(minnesota().asymmetric(0.5))),
            ("horseshoe", independent().shrinkage(Shrinkage::horseshoe())),
            ("normal-gamma", independent().shrinkage(Shrinkage::normal_gamma(0.1))),
            ("for the long run", var().prior(minnesota().long_run(&fisher, &[1.0]))),
            (
                "the rate moves nothing else",
                independent().exclude("growth", "rate").exclude("inflation", "rate"),
            ),
            (
                "Blake-Mumtaz dummies",
                var().prior(persistent(Minnesota::blake_mumtaz(0.2, 1.0, 10.0, 1.0, 1.0))),
            ),
            (
                "Del Negro-Schorfheide dummies",
                var().prior(persistent(Minnesota::del_negro_schorfheide([5.0, 1.0, 1.0, 1.0, 1.0]))),
            ),
        ];
        let mut evidence = Vec::new();
        for (label, model) in models {
            let posterior = model.build()?.sample(&example.sampler())?;
            warn(label, &posterior);
            evidence.push((label, posterior.marginal_likelihood()?));
        }
        println!(
            "A VAR(4) of US growth, inflation and the bill rate, 1960Q1-2007Q4\n\n{}",
            Comparison::new(evidence)?
        );

        // A search needs a loose prior, or the data could not tell an included coefficient from zero.
        let loose = var().prior(minnesota().tightness(0.3).decay(0.0).independent(1.0));
        let searched =
            loose.shrinkage(Shrinkage::stochastic_search(0.5, 0.01)).build()?.sample(&example.sampler())?;
        warn("stochastic search", &searched);
        let included = searched.inclusion_probabilities()?.at("equation", "rate")?;
        println!(
            "\nA stochastic search has the log marginal likelihood {}.",
            searched.marginal_likelihood()?
        );
        println!("The probability of each regressor in the equation of the rate\n\n{}", included.table());

        let responses = |prior: VarPrior| {
            var()
                .prior(prior)
                .build()?
                .sample(&example.sampler())?
                .identify(&Recursive)?
                .impulse_responses(21)
        };
        let (shrunk, flat) = (responses(minnesota().into())?, responses(VarPrior::flat())?);
        example.save_table("responses", shrunk.table())?;
        example.save("responses", shrunk.plot().compare("flat prior", &flat.plot()))
    })
}
