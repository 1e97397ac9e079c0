//! `macrobayes estimate`.

use std::time::Duration;

use clap::ArgMatches;
use indicatif::{ProgressBar, ProgressStyle};
use macrobayes::models::dsge::DsgePosterior;
use macrobayes::prelude::{Model, Posterior, Sampler};
use macrobayes::workflow::ModelFile;
use serde_json::{Value, json};

use crate::{Result, tell};

fn sampler(options: &ArgMatches) -> Sampler {
    let setters = [
        ("draws", Sampler::draws as fn(Sampler, usize) -> Sampler),
        ("warm-up", Sampler::warm_up),
        ("chains", Sampler::chains),
        ("threads", Sampler::threads),
    ];
    let seeded = Sampler::new().seed(options.get_one("seed").copied().unwrap_or(0));
    setters.into_iter().fold(seeded, |sampler, (name, set)| match options.get_one::<u32>(name) {
        Some(&value) => set(sampler, value as usize),
        None => sampler,
    })
}

pub(crate) fn run(file: &ModelFile, options: &ArgMatches, json: bool) -> Result<String> {
    let dsge = file.dsge()?;
    let bar = ProgressBar::new_spinner().with_message("searching for the mode");
    bar.enable_steady_tick(Duration::from_millis(120));
    let (shown, style) =
        (bar.clone(), ProgressStyle::with_template("sampling {wide_bar} {percent:>3}%, {eta} left")?);
    let posterior = dsge.sample(&sampler(options).on_progress(move |progress| {
        if shown.length().is_none() {
            shown.set_style(style.clone());
            shown.set_length(progress.total);
            shown.reset_eta();
        }
        shown.set_position(progress.done);
    }));
    bar.finish_and_clear();
    Ok(if json { as_json(&posterior?) } else { as_text(&posterior?) })
}

fn as_json(posterior: &DsgePosterior) -> String {
    let summary = posterior.summary();
    summary.warnings().iter().for_each(|warning| tell(&format!("warning: {warning}")));
    let rows = summary.rows().iter();
    let parameters: Value = rows
        .map(|row| {
            (&row.name, json!({ "mean": row.mean, "sd": row.sd, "ess_bulk": row.ess_bulk, "rhat": row.rhat }))
        })
        .collect();
    let evidence =
        posterior.marginal_likelihood().inspect_err(|error| tell(&format!("warning: {error}"))).ok();
    let evidence = json!({
        "value": evidence.as_ref().map(|evidence| evidence.log_value()),
        "standard_error": evidence.and_then(|evidence| evidence.standard_error()),
    });
    json!({ "parameters": parameters, "log_marginal_likelihood": evidence }).to_string()
}

fn as_text(posterior: &DsgePosterior) -> String {
    let mode = posterior.mode();
    let width = mode.names().iter().map(String::len).max().unwrap_or(0);
    let mut text = format!("Mode, with log posterior {:.4}\n", mode.log_density());
    text.extend(
        mode.names().iter().zip(mode.point()).map(|(name, value)| format!("{name:width$}  {value:>12.6}\n")),
    );
    text += &format!("\nPosterior\n{}\n\nLog marginal likelihood\n", posterior.summary());
    for evidence in [posterior.marginal_likelihood(), mode.laplace().map_err(Into::into)] {
        text += &evidence.map_or_else(|error| format!("{error}\n"), |evidence| format!("{evidence}\n"));
    }
    text
}
