//! `macrobayes results` and `macrobayes export`.

use std::path::PathBuf;

use clap::ArgMatches;
use macrobayes::models::capability::Analysable;
use macrobayes::workflow::Export;
use serde_json::json;

use crate::forecast::{NEWER, with_new_data};
use crate::saved::{open, run_warnings};
use crate::{Result, tell, tell_all};

pub(crate) fn list(options: &ArgMatches) -> Result<String> {
    let estimate = with_new_data(open(options, &[])?.estimate()?, options, NEWER)?;
    tell_all("warning", estimate.model().warnings());
    let (results, mut found) = (estimate.results(), Vec::new());
    for result in results.iter() {
        match result.layout() {
            Ok(layout) => found.push((result, layout)),
            Err(cause) => tell(&format!("warning: {} is left out: {cause}", result.name())),
        }
    }
    if options.get_flag("json") {
        // Written in turn, since a JSON map would sort them.
        let entries = found.into_iter().map(|(result, layout)| {
            let (dims, shape): (Vec<String>, Vec<usize>) = layout.into_iter().unzip();
            format!(
                "{}:{}",
                json!(result.name()),
                json!({ "dims": dims, "shape": shape, "title": result.title() })
            )
        });
        return Ok(format!("{{\"results\":{{{}}}}}", Vec::from_iter(entries).join(",")));
    }
    let rows = Vec::from_iter(found.iter().map(|(result, layout)| {
        let axes = Vec::from_iter(layout.iter().map(|(name, length)| format!("{name} {length}")));
        [result.name().to_owned(), axes.join(", "), result.title().to_owned()]
    }));
    let [first, second] = [0, 1].map(|j| rows.iter().map(|row| row[j].chars().count()).max().unwrap_or(0));
    Ok(rows.iter().map(|[name, axes, title]| format!("{name:first$}  {axes:second$}  {title}\n")).collect())
}

pub(crate) fn export(options: &ArgMatches) -> Result<String> {
    let (estimate, file) = (
        with_new_data(open(options, &[])?.estimate()?, options, NEWER)?,
        options.get_one::<PathBuf>("file").ok_or("no file")?,
    );
    let export = options.get_many::<String>("results").into_iter().fold(estimate.export(), Export::only);
    let own = if options.get_flag("overwrite") { export.overwriting() } else { export }.save(file)?;
    let mut warnings = [run_warnings(&estimate), estimate.cautions(estimate.model().settings())].concat();
    warnings.extend(Vec::from_iter(own.into_iter().filter(|warning| !warnings.contains(warning))));
    tell_all("warning", &warnings);
    Ok(file.display().to_string())
}
