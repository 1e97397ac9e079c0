//! The `macrobayes` command.

mod arguments;
mod estimate;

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
    tell(&format!("error: {error}"));
    if let Some(at) = error.downcast_ref::<WorkflowError>().and_then(WorkflowError::location) {
        let excerpt: String = at.text().trim().chars().filter(|c| !c.is_control()).take(160).collect();
        tell(&format!("{:>6} | {excerpt}", at.line()));
    }
    ExitCode::FAILURE
}

/// Writes to standard error, which may be closed.
fn tell(message: &str) {
    let _ = writeln!(io::stderr(), "{message}");
}

fn run(matches: &ArgMatches) -> Result<String> {
    let (command, options) = matches.subcommand().ok_or("no command was given")?;
    let defines = options.get_many::<(String, String)>("define").into_iter().flatten();
    let reader = defines.fold(ModelFile::reader(), |reader, (name, value)| reader.define(name, value));
    let path = options.get_one::<PathBuf>("model").ok_or("no model file was given")?;
    // As in Dynare, the extension may be left off.
    let completed =
        Some(path.with_added_extension("mod")).filter(|completed| !path.is_file() && completed.is_file());
    let file = reader.read(completed.as_ref().unwrap_or(path))?;
    file.notes().iter().for_each(|note| tell(&format!("note: {note}")));
    let is_second_order = command == "solve" && options.get_one::<String>("order").is_some_and(|n| n == "2");
    match (command, options.get_flag("json")) {
        ("solve", true) if is_second_order => Ok(file.to_second_order_json()?),
        ("solve", false) if is_second_order => Ok(file.second_order_report()?),
        ("solve", true) => Ok(file.to_json()?),
        ("solve", false) => Ok(file.report()?),
        (_, json) => estimate::run(&file, options, json),
    }
}
