//! `macrobayes report` and `compare`, which read saved runs.

use std::path::{Path, PathBuf};

use clap::ArgMatches;
use macrobayes::mcmc::MarginalLikelihood;
use macrobayes::prelude::{Comparison, Posterior};
use macrobayes::workflow::{ComparisonSpec, Estimate, SavedRun, Spec, WorkflowError};
use serde_json::{Value, json};

use crate::posterior::evidence_as_json;
use crate::{Result, path, tell, tell_all};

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

/// The marginal likelihood of each run; if `common`, that of the periods which all of them explain.
/// With it comes the estimate, if that is `wanted`.
fn evidence_of_runs(
    folders: &[&PathBuf],
    common: bool,
    wanted: bool,
) -> Result<Vec<(MarginalLikelihood, Option<Estimate>)>> {
    let naming = |folder: &Path, error: WorkflowError| format!("{}: {error}", folder.display());
    let open = |folder: &Path| {
        let estimate = SavedRun::open(folder)?.estimate()?;
        tell_all(&format!("warning: {}", folder.display()), &run_warnings(&estimate));
        // Only then is it needed again, and runs can be large.
        Ok((estimate.marginal_likelihood()?, (common || wanted).then_some(estimate)))
    };
    let runs = folders.iter().map(|folder| open(folder).map_err(|error| naming(folder, error)));
    let runs = runs.collect::<std::result::Result<Vec<_>, _>>()?;
    let fewest = runs.iter().filter_map(|(evidence, _)| evidence.periods()).min().unwrap_or(0);
    let score = |(folder, (whole, estimate)): (&&PathBuf, (MarginalLikelihood, Option<Estimate>))| {
        let evidence = match (
            estimate.as_ref().filter(|_| common),
            whole.periods().map_or(0, |periods| periods - fewest),
        ) {
            (Some(estimate), training @ 1..) => {
                tell(&format!("note: {} is scored given its first {training} periods", folder.display()));
                estimate.predictive_likelihood(training).map_err(|error| naming(folder, error))?
            }
            _ => whole,
        };
        evidence.warning().inspect(|warning| tell(&format!("warning: {}: {warning}", folder.display())));
        Ok((evidence, estimate))
    };
    folders.iter().zip(runs).map(score).collect()
}

pub(crate) fn compare(options: &ArgMatches) -> Result<String> {
    let folders = Vec::from_iter(options.get_many::<PathBuf>("path").into_iter().flatten());
    let spec = options.get_one::<PathBuf>("spec").map(ComparisonSpec::read).transpose()?;
    let (each, estimates): (Vec<_>, Vec<_>) =
        evidence_of_runs(&folders, options.get_flag("common"), spec.is_some())?.into_iter().unzip();
    let hint = match each.iter().any(|evidence| evidence.periods() != each[0].periods()) {
        true => "; if they end together, `--common` scores the periods that all explain",
        false => "",
    };
    let comparison = Comparison::new(folders.iter().map(|folder| folder.display()).zip(each))
        .map_err(|error| format!("{error}{hint}"))?;
    let found = spec
        .map(|spec| spec.conclude(comparison.clone(), &Vec::from_iter(estimates.iter().flatten())))
        .transpose()?;
    if !options.get_flag("json") {
        return Ok(found.map_or_else(|| comparison.to_string(), |found| found.to_string()));
    }
    let comparison = found.as_ref().map_or(&comparison, |found| found.comparison());
    let models =
        comparison.models().iter().zip(comparison.probabilities()).map(|((run, evidence), probability)| {
            let evidence = evidence_as_json(Some(evidence));
            json!({ "run": run, "log_marginal_likelihood": evidence, "probability": probability })
        });
    let further = found.iter().flat_map(|found| found.json_fields());
    Ok(Value::from_iter([("models", Value::from_iter(models))].into_iter().chain(further)).to_string())
}
