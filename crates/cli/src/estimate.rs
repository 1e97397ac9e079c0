//! `macrobayes estimate`, `resume` and `update`.

use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::ArgMatches;
use macrobayes::mcmc::Cluster;
use macrobayes::prelude::{Model, Posterior};
use macrobayes::workflow::{SavedRun, Spec};

use crate::control::{Interrupted, stop_on_signals, watched};
use crate::forecast::{NEWER, newer_data};
use crate::{Result, defines, model_path, path, posterior, ranks, tell, tell_all};

/// The spec at `path`, with the flags in place of its own settings.
pub(crate) fn spec(path: &Path, options: &ArgMatches) -> Result<Spec> {
    let defines = defines(options);
    let spec = match path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("toml")) {
        true => Spec::read(path)?,
        false => Spec::of_model_file(path)?,
    };
    let spec = defines.iter().try_fold(spec, |spec, (name, value)| spec.define(name, value))?;
    Ok(sampler_settings(options).iter().try_fold(spec, |spec, line| spec.set(line))?)
}

/// The flags of sampling, as lines of TOML.
fn sampler_settings(options: &ArgMatches) -> Vec<String> {
    let counts = ["draws", "warm-up", "chains", "until-ess", "most-draws"]
        .map(|flag| (flag, options.get_one::<u32>(flag).map(u32::to_string)));
    let others = [
        ("seed", options.get_one::<u64>("seed").map(u64::to_string)),
        ("until-rhat", options.get_one::<f64>("until-rhat").map(|rhat| format!("{rhat:?}"))),
        ("method", options.get_one::<String>("sampler").map(|name| format!("{name:?}"))),
    ];
    let lines = counts
        .into_iter()
        .chain(others)
        .filter_map(|(flag, value)| Some(format!("sampler.{} = {}", flag.replace('-', "_"), value?)));
    lines.collect()
}

pub(crate) fn begin(options: &ArgMatches, cluster: Option<&Cluster>) -> Result<String> {
    let spec = spec(&model_path(options), options)?;
    let spec = if options.get_flag("evidence") { spec.set("report.evidence = true")? } else { spec };
    let Some(folder) = options.get_one::<PathBuf>("out") else {
        let model = spec.build()?;
        tell_all("note", model.notes());
        tell_all("warning", model.warnings());
        let estimate = watched(cluster, |control| model.sample(&model.sampler().controlled_by(&control)))??;
        let describe = || posterior::describe(&estimate, options.get_flag("json"), &[]);
        return Ok(cluster.is_none_or(Cluster::is_root).then(describe).unwrap_or_default());
    };
    let create = || match options.get_flag("overwrite") {
        true => Ok(SavedRun::overwrite(folder, &spec)?),
        false => Ok(SavedRun::create(folder, &spec)?),
    };
    let run = ranks::root_first(cluster, create, || Ok(SavedRun::open(folder)?))?;
    tell_all("note", run.model().notes());
    // Its inputs were read a moment ago, perhaps from a pipe.
    finish(run.with_stored_inputs(), folder, None, options, cluster)
}

pub(crate) fn resume(options: &ArgMatches, cluster: Option<&Cluster>) -> Result<String> {
    let (folder, draws) = (path(options), options.get_one::<u32>("draws").map(|&draws| draws as usize));
    let run = SavedRun::open(&folder)?;
    finish(
        if options.get_flag("stored-inputs") { run.with_stored_inputs() } else { run },
        &folder,
        draws,
        options,
        cluster,
    )
}

pub(crate) fn update(options: &ArgMatches, cluster: Option<&Cluster>) -> Result<String> {
    let folder = options.get_one::<PathBuf>("out").ok_or("no folder was given")?;
    if !defines(options).is_empty() {
        return Err("-D would change the model; estimate it anew".into());
    }
    let (newer, settings) = (newer_data(options, NEWER).unwrap_or_default(), sampler_settings(options));
    let settings = Vec::from_iter(settings.iter().map(|line| &**line));
    let create = || Ok(SavedRun::open(path(options))?.update(folder, &newer, &settings)?);
    let run = ranks::root_first(cluster, create, || Ok(SavedRun::open(folder)?))?;
    tell_all("note", run.model().notes());
    finish(run.with_stored_inputs(), folder, None, options, cluster)
}

fn finish(
    run: SavedRun,
    folder: &Path,
    draws: Option<usize>,
    options: &ArgMatches,
    cluster: Option<&Cluster>,
) -> Result<String> {
    let mut run = options
        .get_one::<Duration>("checkpoint-every")
        .into_iter()
        .fold(run, |run, &time| run.checkpoint_every(time));
    tell_all("warning", run.model().warnings());
    let stop = stop_on_signals()?;
    let outcome = watched(cluster, |control| match draws {
        Some(draws) => run.extend(draws, &control.cancellation(&stop)),
        None => run.sample(&control.cancellation(&stop)),
    })?;
    if stop.is_cancelled() {
        // Too few draws are no fault here, but a checkpoint that failed is.
        outcome.inspect_err(|error| tell(&format!("note: {error}"))).ok();
        return Err(
            Interrupted(format!("stopped; go on with `macrobayes resume {}`", folder.display())).into()
        );
    }
    // From here on there is nothing to save, so a signal ends the program.
    stop.cancel();
    let estimate = outcome?;
    if !cluster.is_none_or(Cluster::is_root) {
        return Ok(String::new());
    }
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
