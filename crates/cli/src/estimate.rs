//! `macrobayes estimate` and `macrobayes resume`.

use std::fmt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::ArgMatches;
use indicatif::{ProgressBar, ProgressStyle};
use macrobayes::prelude::{Cancellation, Model, Posterior, Sampler};
use macrobayes::workflow::{SavedRun, Spec};

use crate::{Result, defines, model_path, path, posterior, tell, tell_all};

/// A run in this folder was stopped by a signal, after its checkpoint.
#[derive(Debug)]
pub(crate) struct Interrupted(PathBuf);

impl fmt::Display for Interrupted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "stopped; go on with `macrobayes resume {}`", self.0.display())
    }
}

impl std::error::Error for Interrupted {}

/// The spec, with the flags in place of its own settings.
fn spec(options: &ArgMatches) -> Result<Spec> {
    let (path, defines) = (model_path(options), defines(options));
    let spec = match path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("toml")) {
        true => Spec::read(path)?,
        false => Spec::of_model_file(path)?,
    };
    let spec = defines.iter().try_fold(spec, |spec, (name, value)| spec.define(name, value))?;
    let counts = ["draws", "warm-up", "chains", "until-ess", "most-draws"]
        .map(|flag| (flag, options.get_one::<u32>(flag).map(u32::to_string)));
    let others = [
        ("seed", options.get_one::<u64>("seed").map(u64::to_string)),
        ("until-rhat", options.get_one::<f64>("until-rhat").map(|rhat| format!("{rhat:?}"))),
        ("method", options.get_one::<String>("sampler").map(|name| format!("{name:?}"))),
    ];
    let mut lines = counts
        .into_iter()
        .chain(others)
        .filter_map(|(flag, value)| Some(format!("sampler.{} = {}", flag.replace('-', "_"), value?)));
    Ok(lines.try_fold(spec, |spec, line| spec.set(&line))?)
}

/// Runs `work` with the threads of the flags and a progress bar.
fn watched<T>(options: &ArgMatches, work: impl FnOnce(Sampler) -> T) -> Result<T> {
    let bar = ProgressBar::new_spinner().with_message("starting");
    bar.enable_steady_tick(Duration::from_millis(120));
    let (shown, style) =
        (bar.clone(), ProgressStyle::with_template("sampling {wide_bar} {percent:>3}%, {eta} left")?);
    let control = Sampler::new().on_progress(move |progress| {
        if shown.length() != Some(progress.total) {
            shown.set_style(style.clone());
            shown.set_length(progress.total);
            shown.set_position(progress.done);
            shown.reset_eta();
        }
        shown.set_position(progress.done);
    });
    let result = work(
        options
            .get_one::<u32>("threads")
            .into_iter()
            .fold(control, |control, &count| control.threads(count as usize)),
    );
    bar.finish_and_clear();
    Ok(result)
}

pub(crate) fn begin(options: &ArgMatches) -> Result<String> {
    let spec = spec(options)?;
    let Some(folder) = options.get_one::<PathBuf>("out") else {
        let model = spec.build()?;
        tell_all("note", model.notes());
        let estimate = watched(options, |control| model.sample(&model.sampler().controlled_by(&control)))??;
        return Ok(posterior::describe(&estimate, options.get_flag("json"), &[]));
    };
    let run = if options.get_flag("overwrite") {
        SavedRun::overwrite(folder, &spec)
    } else {
        SavedRun::create(folder, &spec)
    }?;
    tell_all("note", run.model().notes());
    // Its inputs were read a moment ago, perhaps from a pipe.
    finish(run.with_stored_inputs(), folder, None, options)
}

pub(crate) fn resume(options: &ArgMatches) -> Result<String> {
    let (folder, draws) = (path(options), options.get_one::<u32>("draws").map(|&draws| draws as usize));
    let run = SavedRun::open(&folder)?;
    finish(
        if options.get_flag("stored-inputs") { run.with_stored_inputs() } else { run },
        &folder,
        draws,
        options,
    )
}

fn finish(run: SavedRun, folder: &Path, draws: Option<usize>, options: &ArgMatches) -> Result<String> {
    let mut run = options
        .get_one::<Duration>("checkpoint-every")
        .into_iter()
        .fold(run, |run, &time| run.checkpoint_every(time));
    let stop = Cancellation::new();
    let asked = stop.clone();
    ctrlc::set_handler(move || {
        if asked.is_cancelled() {
            std::process::exit(130);
        }
        asked.cancel();
        tell("stopping at the next checkpoint; interrupt again to stop at once");
    })?;
    let outcome = watched(options, |control| match draws {
        Some(draws) => run.extend(draws, &control.cancellation(&stop)),
        None => run.sample(&control.cancellation(&stop)),
    })?;
    if stop.is_cancelled() {
        // Too few draws are no fault here, but a checkpoint that failed is.
        outcome.inspect_err(|error| tell(&format!("note: {error}"))).ok();
        return Err(Interrupted(folder.into()).into());
    }
    // From here on there is nothing to save, so a signal ends the program.
    stop.cancel();
    let estimate = outcome?;
    if draws.is_some_and(|draws| draws < estimate.draws().per_chain()) {
        tell(&format!(
            "note: the run has {} draws a chain, and keeps them all",
            estimate.draws().per_chain()
        ));
    }
    let report = run.write_results(&estimate)?;
    let output = posterior::describe(&estimate, options.get_flag("json"), report.warnings());
    tell(&format!("the report is {}", folder.join("report.html").display()));
    Ok(output)
}
