//! The commands and their flags.

use std::path::PathBuf;

use clap::{Arg, ArgAction, Command, value_parser};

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
                .value_parser(["1"])
                .default_value("1")
                .help("The order of approximation"),
        );
    let estimate =
        on_a_model("estimate", "Find the mode, sample the posterior and estimate the marginal likelihood")
            .args([
                count(
                    "draws",
                    "N",
                    1,
                    100_000_000,
                    "Kept draws in each chain [default: by the number of parameters]",
                ),
                count(
                    "warm-up",
                    "N",
                    0,
                    100_000_000,
                    "Iterations of each chain before those [default: likewise]",
                ),
                count("chains", "C", 1, 1024, "Chains [default: 4]"),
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
            ]);
    Command::new("macrobayes")
        .version(env!("CARGO_PKG_VERSION"))
        .about("Solves and estimates DSGE models written for Dynare")
        .after_help("Results go to standard output; notes, progress and errors to standard error.\nThe exit status is 1 for bad input and 2 for bad usage.")
        .subcommand_required(true)
        .arg_required_else_help(true)
        .subcommands([solve, estimate])
}
