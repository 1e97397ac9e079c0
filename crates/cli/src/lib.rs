//! The `macrobayes` command, for its binary and for the Python package. Its API may change.

mod arguments;
mod control;
mod data;
mod estimate;
mod evaluate;
mod forecast;
mod news;
mod posterior;
mod ranks;
mod results;
mod run;
mod saved;

use std::error::Error;
use std::ffi::OsString;
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use clap::ArgMatches;
use macrobayes::mcmc::Cluster;
use macrobayes::workflow::{ModelFile, ModelFileReader, WorkflowError};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// Runs a command line, whose first word is the program's name, and returns the exit status. It is for one call in
/// a process of its own, since it takes over the signals and may exit.
#[doc(hidden)]
pub fn main(words: Vec<OsString>) -> u8 {
    let matches = arguments::command().get_matches_from(words);
    match ranks::join() {
        // The cluster outlives the last message, since the first rank to exit with an error ends the job.
        Ok(Some(cluster)) => conclude(cluster.agree(run(&matches, Some(&cluster)))),
        Ok(None) => conclude(run(&matches, None)),
        Err(error) => conclude(Err(error)),
    }
}

/// Prints the output or the error.
fn conclude(outcome: Result<String>) -> u8 {
    let print =
        |output: String| match (!ranks::is_mute()).then(|| writeln!(io::stdout(), "{}", output.trim_end())) {
            Some(Err(error)) if error.kind() != ErrorKind::BrokenPipe => Err(error.into()),
            _ => Ok(()),
        };
    let Err(error) = outcome.and_then(print) else { return 0 };
    if error.is::<control::Interrupted>() {
        tell(&error.to_string());
        return 130;
    }
    let cause = error.downcast_ref::<WorkflowError>();
    let advice = match cause {
        Some(WorkflowError::Taken { holds_run: true, .. }) => {
            "; go on with `macrobayes resume`, or replace it with --overwrite"
        }
        Some(WorkflowError::Exists { .. }) => "; replace it with --overwrite",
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
    1
}

/// Writes to standard error, which may be closed.
fn tell(message: &str) {
    if !ranks::is_mute() {
        let _ = writeln!(io::stderr(), "{message}");
    }
}

fn tell_all(kind: &str, messages: &[String]) {
    messages.iter().for_each(|message| tell(&format!("{kind}: {message}")));
}

/// Fails unless `folder` is new or empty.
fn check_empty(folder: &Path) -> Result<()> {
    if let Some(file) = folder.ancestors().find(|path| path.is_file()) {
        return Err(WorkflowError::NotAFolder { path: file.into() }.into());
    } else if folder.read_dir().is_ok_and(|mut entries| entries.next().is_some()) {
        return Err(WorkflowError::Taken { folder: folder.into(), holds_run: false }.into());
    }
    Ok(())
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

fn reader(options: &ArgMatches) -> ModelFileReader {
    let allowed = options.get_many::<PathBuf>("allow").into_iter().flatten();
    let reader = allowed.fold(ModelFile::reader(), ModelFileReader::allow);
    defines(options).iter().fold(reader, |reader, (name, value)| reader.define(name, value))
}

fn solve(options: &ArgMatches) -> Result<String> {
    let file = reader(options).read(model_path(options))?;
    tell_all("note", file.notes());
    Ok(match (options.get_one::<String>("order").is_some_and(|order| order == "2"), options.get_flag("json"))
    {
        (true, true) => file.to_second_order_json(),
        (true, false) => file.second_order_report(),
        (false, true) => file.to_json(),
        (false, false) => file.report(),
    }?)
}

fn run(matches: &ArgMatches, cluster: Option<&Cluster>) -> Result<String> {
    let (command, options) = matches.subcommand().ok_or("no command was given")?;
    control::limit_threads(options)?;
    match (command, options) {
        ("estimate", options) => estimate::begin(options, cluster),
        ("resume", options) => estimate::resume(options, cluster),
        ("update", options) => estimate::update(options, cluster),
        ("evaluate", options) => evaluate::evaluate(options, cluster),
        _ if !cluster.is_none_or(Cluster::is_root) => Ok(String::new()),
        ("run", options) => run::run(options),
        ("data", options) => data::show(options),
        ("init", options) => data::init(options),
        ("report", options) => saved::report(options),
        ("results", options) => results::list(options),
        ("export", options) => results::export(options),
        ("forecast", options) => forecast::forecast(options),
        ("news", options) => news::news(options),
        ("round", options) => forecast::round(options),
        ("compare", options) => saved::compare(options),
        (_, options) => solve(options),
    }
}
