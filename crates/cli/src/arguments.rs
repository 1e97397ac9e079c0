//! The commands and their flags.

use std::path::PathBuf;

use clap::builder::{PossibleValue, PossibleValuesParser};
use clap::{Arg, ArgAction, ArgGroup, Command, value_parser};
use macrobayes::workflow::Spec;

/// The values of `--sampler`, with their descriptions.
pub(crate) const SAMPLERS: [(&str, &str); 7] = [
    ("nuts", "the No-U-Turn sampler"),
    ("rwmh", "random-walk Metropolis"),
    ("tarb", "tailored random blocks"),
    ("tarb-annealing", "random blocks tailored by annealing"),
    ("smc", "sequential Monte Carlo"),
    ("blocked", "a random walk on random blocks"),
    ("slice", "slice sampling"),
];

/// The options of reading a data file: name, value and description.
pub(crate) const READING: [(&str, &str, &str); 17] = [
    ("sheet", "NAME", "The sheet of a workbook, by name or number, or the matrix of a MATLAB file"),
    ("range", "B1:D200", "A part of the sheet"),
    ("header", "LINE", "The line that names the series, or none"),
    ("start", "PERIOD", "The first period of a file without dates, or with two-digit years"),
    ("frequency", "NAME", "Which of several in the file; or quarterly or monthly, for dates like 1959:1"),
    ("order", "NAME", "day-first or month-first, for dates like 01/02/2000"),
    ("decimal", "NAME", "point or comma"),
    ("separator", "NAME", "comma, semicolon, tab, space or a character"),
    ("encoding", "NAME", "Of text that is not UTF-8, like windows-1251"),
    ("gaps", "missing", "Take periods that the dates skip as missing values"),
    ("missing", "A,B", "Further marks for a missing value, like -999"),
    (
        "layout",
        "NAME",
        "down or across, as the dates run; long, an observation a row; calendar, a year a row",
    ),
    ("date-column", "COLUMN", "By name or number; two for years and quarters or months; or none"),
    ("key-columns", "A,B", "The columns of a long table that tell its series apart"),
    ("value-columns", "A,B", "The columns of a long table that hold its values"),
    ("skip-rows", "LINES", "Lines to leave out, like 1-3,7,90-"),
    ("skip-columns", "A,B", "Columns to leave out, by name or number, or a span like 2-5"),
];

const MOST_DRAWS: i64 = 100_000_000;

fn rhat(text: &str) -> Result<f64, String> {
    text.parse().ok().filter(|&rhat| rhat > 1.0).ok_or_else(|| "expected a number above 1".into())
}

fn seconds(text: &str) -> Result<std::time::Duration, String> {
    let seconds = text.parse().ok().and_then(|seconds| std::time::Duration::try_from_secs_f64(seconds).ok());
    seconds.ok_or_else(|| "expected a number of seconds".into())
}

fn definition(text: &str) -> Result<(String, String), String> {
    match text.split_once('=').unwrap_or((text, "1")) {
        ("", _) | (_, "") => Err("expected NAME=VALUE".into()),
        (name, value) => Ok((name.into(), value.into())),
    }
}

fn condition(text: &str) -> Result<(String, Vec<f64>), String> {
    let parse = |(name, path): (&str, &str)| {
        let number = |value: &str| value.trim().parse().ok().filter(|x: &f64| !x.is_infinite());
        Some((name.to_owned(), path.split(',').map(number).collect::<Option<_>>()?))
    };
    text.rsplit_once('=').and_then(parse).ok_or_else(|| "expected SERIES=VALUE,VALUE,..".into())
}

fn option(name: &'static str, value: &'static str, help: &'static str) -> Arg {
    Arg::new(name).long(name).value_name(value).help(help)
}

fn switch(name: &'static str, help: &'static str) -> Arg {
    Arg::new(name).long(name).action(ArgAction::SetTrue).help(help)
}

fn path(name: &'static str, value: &'static str, help: &'static str) -> Arg {
    option(name, value, help).value_parser(value_parser!(PathBuf))
}

fn operand(value: &'static str, help: &'static str) -> Arg {
    Arg::new("path").value_name(value).required(true).value_parser(value_parser!(PathBuf)).help(help)
}

fn count(name: &'static str, value: &'static str, least: i64, most: i64, help: &'static str) -> Arg {
    option(name, value, help).value_parser(value_parser!(u32).range(least..=most))
}

fn json() -> Arg {
    switch("json", "Print one JSON object instead of tables")
}

fn define() -> Arg {
    let define = Arg::new("define").short('D').value_name("NAME=VALUE").action(ArgAction::Append);
    define.value_parser(definition).help("Set a macro variable, as in Dynare")
}

fn reading() -> impl Iterator<Item = Arg> {
    READING.into_iter().map(|(name, value, help)| {
        option(name, value, help).allow_hyphen_values(name == "missing").help_heading("Reading the data")
    })
}

fn threads() -> Arg {
    count("threads", "T", 1, 1024, "Threads; they do not change the results [default: one for each core]")
}

fn running() -> [Arg; 3] {
    [
        threads(),
        option("checkpoint-every", "SECONDS", "The time between checkpoints [default: 10]")
            .value_parser(seconds),
        json(),
    ]
}

fn on_a_run(name: &'static str, about: &'static str) -> Command {
    Command::new(name).about(about).arg(operand("DIR", "A folder that `estimate --out` made"))
}

fn other_spec() -> Arg {
    path("spec", "SPEC.toml", "Take [identification], [forecast] and [report] from this file")
}

/// The flags that give a run newer data.
fn newer_data() -> [Arg; 2] {
    [
        path("data", "FILE", "A newer version of a data file; repeat it for each that has one")
            .action(ArgAction::Append),
        option(
            "to",
            "PERIOD",
            "Use the new files, or else the run's own, up to this period [default: all that is new]",
        ),
    ]
}

fn news() -> Command {
    on_a_run("news", "Split the change in a forecast among new releases and revisions")
        .args(newer_data())
        .group(ArgGroup::new("newer").args(["data", "to"]).multiple(true).required(true))
        .args([
            path("since", "FILE", "The earlier version of a file [default: the run's own]")
                .action(ArgAction::Append),
            option("since-to", "PERIOD", "Leave out of the earlier data what comes after this period"),
            count("horizon", "H", 1, 1000, "Periods after the new data [default: the spec's]"),
            option("series", "A,B", "The forecasts to explain [default: all]").value_delimiter(','),
            other_spec(),
            path("out", "DIR", "Write the figure and the table to this new folder"),
            threads(),
            json(),
        ])
}

fn round() -> Command {
    let weights = option("weights", "W,W", "The runs' weights in the pool [default: equal]");
    Command::new("round")
        .about("Pool the forecasts of saved runs, with one report and one workbook")
        .args(newer_data())
        .args([
            operand("DIR", "Folders that `estimate --out` made").num_args(1..),
            weights.value_delimiter(',').value_parser(value_parser!(f64)),
            path("out", "DIR", "Write report.html and forecasts.xlsx to this new folder"),
            threads(),
            json(),
        ])
}

fn init() -> Command {
    let families = Spec::families().map(|(name, title)| PossibleValue::new(name).help(title));
    Command::new("init")
        .about("Print a commented spec that runs as it stands")
        .args([
            Arg::new("family")
                .value_name("FAMILY")
                .required(true)
                .value_parser(PossibleValuesParser::new(families))
                .help("The kind of model"),
            path("data", "FILE", "The data").required_unless_present("model"),
            option("series", "A,B", "The series to model [default: the first few]").value_delimiter(','),
            path("model", "MODEL.mod", "The Dynare file of a DSGE family"),
            path("out", "FILE", "Write the spec to this new file, with paths that start at its folder"),
            switch("overwrite", "Replace a file that is already there").requires("out"),
        ])
        .args(reading())
}

fn chains() -> [Arg; 3] {
    [
        count(
            "draws",
            "N",
            1,
            MOST_DRAWS,
            "Kept draws in each chain [default: by the sampler and the model]",
        ),
        count("warm-up", "N", 0, MOST_DRAWS, "Iterations of each chain before those [default: likewise]"),
        count("chains", "C", 1, 1024, "Chains [default: 4]"),
    ]
}

/// Adds the flags that override a spec's settings, and those of running and saving.
fn sampling(command: Command) -> Command {
    let samplers =
        PossibleValuesParser::new(SAMPLERS.map(|(name, help)| PossibleValue::new(name).help(help)));
    command
        .args([option(
            "sampler",
            "NAME",
            "The sampler of a DSGE model [default: nuts, or rwmh under a diffuse filter]",
        )
        .value_parser(samplers)])
        .args(chains())
        .args([
            count("until-ess", "N", 1, MOST_DRAWS, "Go on until every effective sample size is N"),
            option(
                "until-rhat",
                "R",
                "Go on until every R-hat is at most R [default: 1.01 with --until-ess]",
            )
            .value_parser(rhat),
            count("most-draws", "N", 1, MOST_DRAWS, "Give those up at N draws a chain [default: 1000000]")
                .requires("goal"),
            option("seed", "S", "Seed of the random numbers [default: 0]").value_parser(value_parser!(u64)),
            define(),
        ])
        .args(running())
        .mut_arg("checkpoint-every", |argument| argument.requires("out"))
        .group(ArgGroup::new("goal").args(["until-ess", "until-rhat"]).multiple(true))
}

fn estimate() -> Command {
    sampling(Command::new("estimate").about("Sample the posterior of a spec or a Dynare file").args([
        operand("SPEC.toml|MODEL.mod", "A spec, or a Dynare model file"),
        path("out", "DIR", "Save the run, its draws and its report in this new folder"),
        switch("overwrite", "Delete a run that is already there").requires("out"),
        switch("evidence", "Give the marginal likelihood even where it is costly"),
    ]))
}

fn update() -> Command {
    sampling(on_a_run("update", "Estimate a saved run's spec on newer data, from where its chains stood"))
        .args(newer_data())
        .group(ArgGroup::new("newer").args(["data", "to"]).multiple(true).required(true))
        .mut_arg("define", |argument| argument.hide(true))
        .arg(path("out", "DIR", "Save the new run in this new folder").required(true))
}

fn evaluate() -> Command {
    sampling(
        Command::new("evaluate")
            .about("Score the out-of-sample forecasts of specs against a benchmark")
            .args([
                operand("SPEC.toml", "The specs, or Dynare model files").num_args(1..),
                path(
                    "benchmark",
                    "SPEC.toml",
                    "A spec, or random-walk [default: the first spec; for only one, random-walk]",
                ),
                option(
                    "first-origin",
                    "PERIOD",
                    "The end of the first window [default: the middle of the sample]",
                ),
                option(
                    "last-origin",
                    "PERIOD",
                    "No window ends later [default: the last period with an outcome]",
                ),
                count("step", "N", 1, MOST_DRAWS, "Periods from one origin to the next [default: 1]"),
                count(
                    "rolling",
                    "N",
                    1,
                    MOST_DRAWS,
                    "Keep only N periods in each window [default: windows expand]",
                ),
                count("horizons", "H,H", 0, 1000, "Periods ahead to score; 0 is a nowcast [default: 1,4]")
                    .value_delimiter(','),
                option("series", "A,B", "The series to score [default: those that all specs forecast]")
                    .value_delimiter(','),
                option("leave-out", "FROM..TO", "Periods whose outcomes are not scored").value_delimiter(',').action(ArgAction::Append),
                option("publication-lags", "SERIES=N", "Periods by which the files' series come out late; * for all others")
                    .value_delimiter(',')
                    .action(ArgAction::Append)
                    .value_parser(crate::evaluate::publication_lag),
                path("vintages", "DIR", "The data as they stood, in files named by date").conflicts_with("publication-lags"),
                count("release", "N", 1, 1000, "Score against each value's Nth release [default: the specs' data]").requires("vintages"),
                option("tests", "LOSS", "Also test equal accuracy and calibration [default: squared-error]")
                    .value_parser(["squared-error", "log-score", "crps"])
                    .num_args(0..=1)
                    .require_equals(true)
                    .default_missing_value("squared-error"),
                path(
                    "out",
                    "DIR",
                    "Write the report here, and checkpoints from which the same command goes on",
                ),
                switch("pool", "Also find the mixture of the predictive densities that scores best, and score the equal one"),
                switch("overwrite", "Delete an evaluation that is already there").requires("out"),
            ]),
    )
}

fn allow() -> Arg {
    path("allow", "DIR", "Let the file's MATLAB code read below this folder too").action(ArgAction::Append)
}

fn run() -> Command {
    let setting = |text: &str| {
        let parse = |(name, value): (&str, &str)| {
            Some((name.to_owned(), value.parse::<f64>().ok().filter(|x| x.is_finite())?))
        };
        text.split_once('=').and_then(parse).ok_or("expected NAME=NUMBER")
    };
    Command::new("run")
        .about("Carry out every command of a Dynare file")
        .args([
            operand("MODEL.mod", "A Dynare model file"),
            path("out", "DIR", "Write the report, all results and any mode to this new folder"),
            json(),
            switch(
                "skip-estimation",
                "Leave out `estimation`; later commands see its mode file or initial values",
            ),
            option("set", "NAME=VALUE", "Give a parameter this value in place of the file's")
                .action(ArgAction::Append)
                .value_parser(setting),
            define(),
            allow(),
            option("seed", "S", "Seed of the random numbers [default: 0]").value_parser(value_parser!(u64)),
            threads(),
        ])
        .args(chains())
}

pub(crate) fn command() -> Command {
    let data = Command::new("data")
        .about("Show what is read from a data file")
        .args([operand("FILE", "A table, a workbook or a MATLAB file"), json()])
        .args(reading())
        .arg(option("names", "A,B", "Name the series").value_delimiter(',').help_heading("Reading the data"));
    let resume = on_a_run("resume", "Finish or extend a saved run")
        .arg(count("draws", "N", 1, MOST_DRAWS, "Go on until each chain has N draws"))
        .arg(switch(
            "stored-inputs",
            "Use the run's own copy of the data and model, though the files have changed",
        ))
        .args(running());
    let report = on_a_run("report", "Write the report of a saved run again, without sampling")
        .args([other_spec(), threads()]);
    let forecast = on_a_run("forecast", "Forecast from a saved run, without sampling").args([
        threads(),
        count("horizon", "H", 1, 1000, "Periods after the data [default: the spec's]"),
        option("condition", "SERIES=V1,V2", "Hold a series or a linear output on a path")
            .action(ArgAction::Append)
            .value_parser(condition),
        other_spec(),
        path("out", "DIR", "Write the fan chart and the table to this new folder"),
        json(),
    ]);
    let results = on_a_run("results", "List the results of a saved run, with their axes").args([
        other_spec(),
        threads(),
        json(),
    ]);
    let export =
        on_a_run("export", "Write the results of a saved run for Python, Excel, MATLAB or R").args([
            operand("FILE", "Draws go to .npz, .mat or .csv, and their means and quantiles to .xlsx")
                .id("file"),
            option("results", "A,B", "Only these [default: all that `results` lists]").value_delimiter(','),
            switch("overwrite", "Replace a file that is no earlier export"),
            other_spec(),
            threads(),
        ]);
    let compare = Command::new("compare").about("Compare saved runs by their marginal likelihoods").args([
        operand("DIR", "Folders that `estimate --out` made").num_args(1..),
        switch("common", "Score only the last periods, which all runs explain, given those before"),
        path(
            "spec",
            "FILE.toml",
            "Prior probabilities, a decision, or an evaluation against a reference VAR",
        ),
        threads(),
        json(),
    ]);
    let solve = Command::new("solve")
        .about("Print a Dynare model's steady state, roots, moments, decompositions and responses")
        .args([
            operand("MODEL.mod", "A Dynare model file"),
            define(),
            allow(),
            json(),
            option("order", "N", "The order of approximation").value_parser(["1", "2"]).default_value("1"),
        ]);
    Command::new("macrobayes")
        .version(env!("CARGO_PKG_VERSION"))
        .about("Bayesian macroeconometrics, from a data file to a report")
        .after_help("Results go to standard output; notes, progress and errors to standard error.\nThe exit status is 1 for bad input, 2 for bad usage and 130 for a run that was interrupted.")
        .subcommand_required(true)
        .arg_required_else_help(true)
        .subcommands([data, init(), estimate(), resume, update(), report, results.args(newer_data()), export.args(newer_data()), forecast.args(newer_data()), news(), round(), compare, evaluate(), solve, run()])
}
