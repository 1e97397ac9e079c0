//! `macrobayes estimate`.

use std::time::Duration;

use clap::ArgMatches;
use indicatif::{ProgressBar, ProgressStyle};
use macrobayes::models::dsge::DsgePosterior;
use macrobayes::prelude::{Model, Posterior, Sampler};
use macrobayes::workflow::ModelFile;
use serde_json::{Value, json};

use crate::arguments::SAMPLERS;
use crate::{Result, tell};

fn sampler(options: &ArgMatches) -> Sampler {
    let setters = [
        ("draws", Sampler::draws as fn(Sampler, usize) -> Sampler),
        ("warm-up", Sampler::warm_up),
        ("chains", Sampler::chains),
        ("threads", Sampler::threads),
    ];
    let seeded = Sampler::new().seed(options.get_one("seed").copied().unwrap_or(0));
    let count = |name| options.get_one::<u32>(name).map(|&value| value as usize);
    let sampler =
        setters.into_iter().fold(seeded, |sampler, (name, set)| count(name).into_iter().fold(sampler, set));
    match (count("until-ess"), options.get_one::<f64>("until-rhat")) {
        (None, None) => sampler,
        (ess, rhat) => sampler.until(
            ess.unwrap_or(1) as f64,
            rhat.copied().unwrap_or(1.01),
            count("most-draws").unwrap_or(1_000_000),
        ),
    }
}

/// The flag's value and the description of the sampler that ran.
fn method(posterior: &DsgePosterior) -> (&'static str, &'static str) {
    let found = SAMPLERS.into_iter().find(|(_, method, _)| *method == posterior.run().method());
    found.map_or(("", ""), |(name, _, description)| (name, description))
}

/// The groups of parameters that the data cannot tell apart, with a warning if there are any.
fn unidentified(posterior: &DsgePosterior) -> Option<Vec<Vec<String>>> {
    let check = posterior.identification();
    let check =
        check.inspect_err(|error| tell(&format!("warning: identification was not checked: {error}"))).ok()?;
    if !check.is_identified() {
        tell(&format!("warning: {check}, so the prior decides there"));
    }
    Some(check.groups().into())
}

pub(crate) fn run(file: &ModelFile, options: &ArgMatches, json: bool) -> Result<String> {
    let chosen = options.get_one::<String>("sampler");
    let chosen = SAMPLERS.into_iter().filter(|(name, ..)| chosen.is_some_and(|chosen| chosen == name));
    let dsge = chosen.fold(file.dsge()?, |dsge, (_, method, _)| dsge.sampled_by(method));
    let bar = ProgressBar::new_spinner().with_message("searching for the mode");
    bar.enable_steady_tick(Duration::from_millis(120));
    let (shown, style) =
        (bar.clone(), ProgressStyle::with_template("sampling {wide_bar} {percent:>3}%, {eta} left")?);
    let posterior = dsge.sample(&sampler(options).on_progress(move |progress| {
        if shown.length() != Some(progress.total) {
            shown.set_style(style.clone());
            shown.set_length(progress.total);
            shown.reset_eta();
        }
        shown.set_position(progress.done);
    }));
    bar.finish_and_clear();
    let posterior = posterior?;
    let unidentified = unidentified(&posterior);
    Ok(if json { as_json(&posterior, unidentified) } else { as_text(&posterior) })
}

fn as_json(posterior: &DsgePosterior, unidentified: Option<Vec<Vec<String>>>) -> String {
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
    json!({
        "parameters": parameters,
        "log_marginal_likelihood": evidence,
        "sampler": method(posterior).0,
        "unidentified": unidentified,
    })
    .to_string()
}

fn as_text(posterior: &DsgePosterior) -> String {
    let mode = posterior.mode();
    let width = mode.names().iter().map(String::len).max().unwrap_or(0);
    let mut text = format!("Mode, with log posterior {:.4}\n", mode.log_density());
    text.extend(
        mode.names().iter().zip(mode.point()).map(|(name, value)| format!("{name:width$}  {value:>12.6}\n")),
    );
    text += &format!(
        "\nPosterior, by {}\n{}\n\nLog marginal likelihood\n",
        method(posterior).1,
        posterior.summary()
    );
    for evidence in [posterior.marginal_likelihood(), mode.laplace().map_err(Into::into)] {
        text += &evidence.map_or_else(|error| format!("{error}\n"), |evidence| format!("{evidence}\n"));
    }
    text
}
