//! The commands and their flags.

use std::path::PathBuf;

use clap::builder::{PossibleValue, PossibleValuesParser};
use clap::{Arg, ArgAction, ArgGroup, Command, value_parser};
use macrobayes::mcmc::Optimiser;
use macrobayes::models::dsge::SamplingMethod;

/// The values of `--sampler`, with their descriptions.
pub(crate) const SAMPLERS: [(&str, SamplingMethod, &str); 7] = [
    ("nuts", SamplingMethod::Nuts, "the No-U-Turn sampler"),
    ("rwmh", SamplingMethod::RandomWalk, "random-walk Metropolis"),
    ("tarb", SamplingMethod::Tailored(Optimiser::QuasiNewton), "tailored random blocks"),
    ("tarb-annealing", SamplingMethod::Tailored(Optimiser::Annealing), "random blocks tailored by annealing"),
    ("smc", SamplingMethod::Smc, "sequential Monte Carlo"),
    ("blocked", SamplingMethod::BlockedRandomWalk, "a random walk on random blocks"),
    ("slice", SamplingMethod::Slice, "slice sampling"),
];

fn rhat(text: &str) -> Result<f64, String> {
    text.parse().ok().filter(|&rhat| rhat > 1.0).ok_or_else(|| "expected a number above 1".into())
}

fn definition(text: &str) -> Result<(String, String), String> {
    match text.split_once('=').unwrap_or((text, "1")) {
        ("", _) | (_, "") => Err("expected NAME=VALUE".into()),
        (name, value) => Ok((name.into(), value.into())),
    }
}

fn on_a_model(name: &'static str, about: &'static str) -> Command {
    Command::new(name).about(about).args([
        Arg::new("model")
            .value_name("MODEL.mod")
            .required(true)
            .value_parser(value_parser!(PathBuf))
            .help("A Dynare model file"),
        Arg::new("define")
            .short('D')
            .value_name("NAME=VALUE")
            .action(ArgAction::Append)
            .value_parser(definition)
            .help("Set a macro variable, as in Dynare"),
        Arg::new("json")
            .long("json")
            .action(ArgAction::SetTrue)
            .help("Print one JSON object instead of tables"),
    ])
}

fn count(name: &'static str, value: &'static str, least: i64, most: i64, help: &'static str) -> Arg {
    Arg::new(name)
        .long(name)
        .value_name(value)
        .value_parser(value_parser!(u32).range(least..=most))
        .help(help)
}

pub(crate) fn command() -> Command {
    let solve = on_a_model("solve", "Print the steady state, roots, moments, decompositions and responses")
        .arg(
            Arg::new("order")
                .long("order")
                .value_name("N")
                .value_parser(["1", "2"])
                .default_value("1")
                .help("The order of approximation"),
        );
    let estimate =
        on_a_model("estimate", "Find the mode, sample the posterior and estimate the marginal likelihood")
            .args([
                Arg::new("sampler")
                    .long("sampler")
                    .value_name("NAME")
                    .value_parser(PossibleValuesParser::new(
                        SAMPLERS.map(|(name, _, help)| PossibleValue::new(name).help(help)),
                    ))
                    .help("The sampler [default: nuts, or rwmh under a diffuse filter]"),
                count(
                    "draws",
                    "N",
                    1,
                    100_000_000,
                    "Kept draws in each chain [default: by the sampler and the number of parameters]",
                ),
                count(
                    "warm-up",
                    "N",
                    0,
                    100_000_000,
                    "Iterations of each chain before those [default: likewise]",
                ),
                count("chains", "C", 1, 1024, "Chains [default: 4]"),
                count("until-ess", "N", 1, 100_000_000, "Go on until every effective sample size is N"),
                Arg::new("until-rhat")
                    .long("until-rhat")
                    .value_name("R")
                    .value_parser(rhat)
                    .help("Go on until every R-hat is at most R [default: 1.01 with --until-ess]"),
                count(
                    "most-draws",
                    "N",
                    1,
                    100_000_000,
                    "Give those up at N draws a chain [default: 1000000]",
                )
                .requires("goal"),
                Arg::new("seed")
                    .long("seed")
                    .value_name("S")
                    .value_parser(value_parser!(u64))
                    .help("Seed of the random numbers [default: 0]"),
                count(
                    "threads",
                    "T",
                    1,
                    1024,
                    "Threads; they do not change the draws [default: one for each core]",
                ),
            ])
            .group(ArgGroup::new("goal").args(["until-ess", "until-rhat"]).multiple(true));
    Command::new("macrobayes")
        .version(env!("CARGO_PKG_VERSION"))
        .about("Solves and estimates DSGE models written for Dynare")
        .after_help("Results go to standard output; notes, progress and errors to standard error.\nThe exit status is 1 for bad input and 2 for bad usage.")
        .subcommand_required(true)
        .arg_required_else_help(true)
        .subcommands([solve, estimate])
}
