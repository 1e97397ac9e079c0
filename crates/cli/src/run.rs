//! `macrobayes run`.

use std::io::Write;
use std::path::PathBuf;

use clap::ArgMatches;
use macrobayes::prelude::Sampler;

use crate::control::watched;
use crate::{Result, check_empty, model_path, reader, tell, tell_all};

fn sampler(options: &ArgMatches, control: Sampler) -> Sampler {
    type Setter = fn(Sampler, usize) -> Sampler;
    let settings: [(&str, Setter); 3] =
        [("draws", Sampler::draws), ("warm-up", Sampler::warm_up), ("chains", Sampler::chains)];
    let sampler =
        settings.into_iter().fold(control, |sampler, (flag, set)| match options.get_one::<u32>(flag) {
            Some(&count) => set(sampler, count as usize),
            None => sampler,
        });
    options.get_one::<u64>("seed").copied().into_iter().fold(sampler, Sampler::seed)
}

/// What came before a failure is still printed and saved, except as JSON.
pub(crate) fn run(options: &ArgMatches) -> Result<String> {
    let (folder, is_json) = (options.get_one::<PathBuf>("out"), options.get_flag("json"));
    folder.map_or(Ok(()), |folder| check_empty(folder))?;
    let pinned = options.get_many::<(String, f64)>("set").into_iter().flatten();
    let runner = pinned.fold(reader(options).runner(), |runner, (name, value)| runner.set(name, *value));
    let runner = if options.get_flag("skip-estimation") { runner.skip_estimation() } else { runner };
    let (run, failure) = watched(None, |control| {
        runner.sampler(sampler(options, control)).run_as_far_as_possible(&model_path(options))
    })?;
    tell_all("note", run.notes());
    tell_all("warning", run.warnings());
    if let Some(folder) = folder.filter(|_| !run.commands().is_empty()) {
        run.save(folder)?;
        tell(&format!("the report is {}", folder.join("report.html").display()));
    }
    match failure {
        None => Ok(if is_json { run.to_json() } else { run.to_string() }),
        Some(failure) => {
            if !is_json {
                // The failure is what must be told, even if the output is closed.
                let _ = write!(std::io::stdout(), "{run}");
            }
            Err(failure.into())
        }
    }
}
