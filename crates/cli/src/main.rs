//! The `macrobayes` command.

mod arguments;
mod data;
mod estimate;
mod posterior;
mod saved;

use std::error::Error;
use std::io::{self, ErrorKind, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use clap::ArgMatches;
use macrobayes::workflow::{ModelFile, WorkflowError};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

fn main() -> ExitCode {
    let outcome = run(&arguments::command().get_matches()).and_then(|output| {
        match writeln!(io::stdout(), "{}", output.trim_end()) {
            Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(error.into()),
            _ => Ok(()),
        }
    });
    let Err(error) = outcome else { return ExitCode::SUCCESS };
    if error.is::<estimate::Interrupted>() {
        tell(&error.to_string());
        return ExitCode::from(130);
    }
    let cause = error.downcast_ref::<WorkflowError>();
    let advice = match cause {
        Some(WorkflowError::Taken { holds_run: true, .. }) => {
            "; go on with `macrobayes resume`, or replace it with --overwrite"
        }
        Some(WorkflowError::Changed { .. }) => {
            "; restore it, or go on from the run's own copy with --stored-inputs"
        }
        _ => "",
    };
    tell(&format!("error: {error}{advice}"));
    if let Some(at) = cause.and_then(WorkflowError::location) {
        let excerpt: String = at.text().trim().chars().filter(|c| !c.is_control()).take(160).collect();
        tell(&format!("{:>6} | {excerpt}", at.line()));
    }
    ExitCode::FAILURE
}

/// Writes to standard error, which may be closed.
fn tell(message: &str) {
    let _ = writeln!(io::stderr(), "{message}");
}

fn tell_all(kind: &str, messages: &[String]) {
    messages.iter().for_each(|message| tell(&format!("{kind}: {message}")));
}

fn path(options: &ArgMatches) -> PathBuf {
    options.get_one::<PathBuf>("path").cloned().unwrap_or_default()
}

/// As in Dynare, the extension of a model file may be left off.
fn model_path(options: &ArgMatches) -> PathBuf {
    let path = path(options);
    Some(path.with_added_extension("mod"))
        .filter(|completed| !path.is_file() && completed.is_file())
        .unwrap_or(path)
}

fn defines(options: &ArgMatches) -> Vec<(String, String)> {
    options.get_many("define").into_iter().flatten().cloned().collect()
}

fn solve(options: &ArgMatches) -> Result<String> {
    let reader =
        defines(options).iter().fold(ModelFile::reader(), |reader, (name, value)| reader.define(name, value));
    let file = reader.read(model_path(options))?;
    tell_all("note", file.notes());
    Ok(match (options.get_one::<String>("order").is_some_and(|order| order == "2"), options.get_flag("json"))
    {
        (true, true) => file.to_second_order_json(),
        (true, false) => file.second_order_report(),
        (false, true) => file.to_json(),
        (false, false) => file.report(),
    }?)
}

fn run(matches: &ArgMatches) -> Result<String> {
    match matches.subcommand().ok_or("no command was given")? {
        ("data", options) => data::show(options),
        ("init", options) => data::init(options),
        ("estimate", options) => estimate::begin(options),
        ("resume", options) => estimate::resume(options),
        ("report", options) => saved::report(options),
        ("forecast", options) => saved::forecast(options),
        ("compare", options) => saved::compare(options),
        (_, options) => solve(options),
    }
}
