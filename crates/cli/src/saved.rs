//! `macrobayes report`, `forecast` and `compare`, which read saved runs.

use std::path::{Path, PathBuf};

use clap::ArgMatches;
use macrobayes::prelude::{Comparison, Posterior, Tabulate};
use macrobayes::workflow::{Estimate, SavedRun, Spec, WorkflowError};
use serde_json::{Value, json};

use crate::posterior::evidence_as_json;
use crate::{Result, check_empty, path, tell, tell_all};

/// What casts doubt on every result of a run: its spec's warnings and its draws'.
pub(crate) fn run_warnings(estimate: &Estimate) -> Vec<String> {
    [estimate.model().warnings(), &estimate.draws().warnings()].concat()
}

/// The run, with the analyses of `--spec` and then these settings.
pub(crate) fn open(options: &ArgMatches, settings: &[String]) -> Result<SavedRun> {
    let run = SavedRun::open(path(options))?;
    if let Err(change) = run.check_inputs() {
        tell(&format!("warning: {change}; these results are from the copy that it keeps"));
    }
    let other = options.get_one::<PathBuf>("spec").map(Spec::read).transpose()?;
    if other.is_none() && settings.is_empty() {
        return Ok(run);
    }
    let other =
        settings.iter().try_fold(other.map_or_else(|| Spec::parse(""), Ok)?, |spec, line| spec.set(line))?;
    Ok(run.analysed_as(&other)?)
}

pub(crate) fn report(options: &ArgMatches) -> Result<String> {
    let run = open(options, &[])?;
    tell_all("warning", run.write_results(&run.estimate()?)?.warnings());
    Ok(path(options).join("report.html").display().to_string())
}

pub(crate) fn forecast(options: &ArgMatches) -> Result<String> {
    let conditions = options.get_many::<(String, Vec<f64>)>("condition").map(|all| {
        let items: Vec<String> =
            all.map(|(name, path)| format!("{{ series = {}, path = {path:?} }}", json!(name))).collect();
        format!("forecast.conditions = [{}]", items.join(", "))
    });
    let horizon = options.get_one::<u32>("horizon").map(|periods| format!("forecast.horizon = {periods}"));
    let folder = options.get_one::<PathBuf>("out");
    folder.map_or(Ok(()), |folder| check_empty(folder))?;
    let estimate = open(options, &Vec::from_iter(horizon.into_iter().chain(conditions)))?.estimate()?;
    let forecast = estimate.forecast()?;
    let warnings = run_warnings(&estimate);
    tell_all("warning", &warnings);
    if let Some(folder) = folder {
        estimate.forecast_report(&forecast)?.save(folder)?;
    }
    if !options.get_flag("json") {
        return Ok(forecast.table().to_string());
    }
    let mut series = serde_json::Map::new();
    for path in forecast.iter() {
        let quantiles = path.quantiles(&[0.05, 0.16, 0.5, 0.84, 0.95])?;
        let columns = ["q05", "q16", "q50", "q84", "q95"]
            .into_iter()
            .zip(quantiles.columns().into_iter().map(|column| column.to_vec()));
        series.insert(path.name().into(), columns.chain([("mean", path.mean().to_vec())]).collect());
    }
    Ok(json!({ "periods": forecast.timeline().labels(), "series": series }).to_string())
}

pub(crate) fn compare(options: &ArgMatches) -> Result<String> {
    let evidence = |folder: &Path| -> std::result::Result<_, WorkflowError> {
        let estimate = SavedRun::open(folder)?.estimate()?;
        let warnings = run_warnings(&estimate);
        tell_all(&format!("warning: {}", folder.display()), &warnings);
        let evidence = estimate.marginal_likelihood()?;
        tell_all(
            &format!("warning: {}", folder.display()),
            &Vec::from_iter(evidence.warning().map(String::from)),
        );
        Ok(evidence)
    };
    let each =
        options.get_many::<PathBuf>("path").into_iter().flatten().map(|folder| match evidence(folder) {
            Ok(evidence) => Ok((folder.display(), evidence)),
            Err(error) => Err(format!("{}: {error}", folder.display())),
        });
    let comparison = Comparison::new(each.collect::<std::result::Result<Vec<_>, _>>()?)?;
    if !options.get_flag("json") {
        return Ok(comparison.to_string());
    }
    let models =
        comparison.models().iter().zip(comparison.probabilities()).map(|((run, evidence), probability)| {
            let evidence = evidence_as_json(Some(evidence));
            json!({ "run": run, "log_marginal_likelihood": evidence, "probability": probability })
        });
    Ok(json!({ "models": Value::from_iter(models) }).to_string())
}
