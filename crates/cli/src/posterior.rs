//! What `estimate` and `resume` print.

use macrobayes::mcmc::{MarginalLikelihood, Summary};
use macrobayes::models::capability::Analysable;
use macrobayes::models::dsge::DsgePosterior;
use macrobayes::prelude::{Posterior, Tabulate};
use macrobayes::workflow::{Estimate, SAMPLING_METHODS, WorkflowError};
use serde_json::{Value, json};

use crate::arguments::SAMPLERS;
use crate::{tell, tell_all};

/// A longer summary is cut short on a terminal.
const MOST_ROWS: usize = 120;

/// Results that are printed after the summary, which cannot stand for them.
const PRINTED: [&str; 2] = ["cointegration", "inclusion"];

/// The flag's value and the description of the sampler that ran.
fn method(posterior: &DsgePosterior) -> (&'static str, &'static str) {
    let found = SAMPLING_METHODS.iter().find(|(_, method)| *method == posterior.run().method());
    SAMPLERS.into_iter().find(|(name, _)| found.is_some_and(|found| found.0 == *name)).unwrap_or_default()
}

/// The groups of parameters that the data cannot tell apart, with a warning if there are any.
fn unidentified(posterior: &DsgePosterior, warnings: &mut Vec<String>) -> Option<Vec<Vec<String>>> {
    let check = posterior.identification();
    let check =
        check.inspect_err(|error| warnings.push(format!("identification was not checked: {error}"))).ok()?;
    warnings.extend((!check.is_identified()).then(|| format!("{check}, so the prior decides there")));
    Some(check.groups().into())
}

/// The marginal likelihood, unless it is costly and was not asked for.
fn evidence(estimate: &Estimate) -> Option<Result<MarginalLikelihood, WorkflowError>> {
    let able = estimate.capabilities();
    if able.evidence.is_some() && able.wanted_evidence(estimate.model().settings()).is_none() {
        tell("note: `estimate --evidence` or `compare` gives the marginal likelihood, which takes longer");
        return None;
    }
    Some(estimate.marginal_likelihood())
}

pub(crate) fn evidence_as_json(evidence: Option<&MarginalLikelihood>) -> Value {
    json!({
        "value": evidence.map(MarginalLikelihood::log_value),
        "standard_error": evidence.and_then(MarginalLikelihood::standard_error),
        "warning": evidence.and_then(MarginalLikelihood::warning),
    })
}

/// Returns the output, and tells the warnings that it lacks, those of the `report` among them.
pub(crate) fn describe(estimate: &Estimate, is_json: bool, report: &[String]) -> String {
    let (dsge, mut warnings) = (estimate.posterior::<DsgePosterior>(), Vec::new());
    let summary = if is_json || dsge.is_some() {
        estimate.summary()
    } else {
        estimate.draws().summary_of_first(MOST_ROWS)
    };
    let unidentified = dsge.and_then(|posterior| unidentified(posterior, &mut warnings));
    let told = [summary.warnings(), estimate.model().warnings(), &warnings];
    let others = report.iter().filter(|warning| told.iter().all(|list| !list.contains(warning)));
    warnings.extend(others.cloned().collect::<Vec<_>>());
    tell_all("warning", &warnings);
    if is_json { as_json(estimate, &summary, unidentified) } else { as_text(estimate, &summary) }
}

fn as_json(estimate: &Estimate, summary: &Summary, unidentified: Option<Vec<Vec<String>>>) -> String {
    tell_all("warning", summary.warnings());
    let rows = summary.rows().iter();
    let parameters: Value = rows
        .map(|row| {
            let mut entry = json!({ "mean": row.mean, "median": row.median, "sd": row.sd, "ess_bulk": row.ess_bulk, "rhat": row.rhat });
            if let Some((_, value)) = estimate.found_mode().and_then(|mode| mode.names().iter().zip(mode.point()).find(|(name, _)| **name == row.name)) {
                entry["mode"] = json!(value);
                entry["prior"] = json!(estimate.prior(&row.name).map(|prior| json!({ "law": prior.to_string(), "mean": prior.mean(), "sd": prior.sd() })));
            }
            (&row.name, entry)
        })
        .collect();
    let evidence = evidence(estimate)
        .and_then(|found| found.inspect_err(|error| tell_all("warning", &[error.to_string()])).ok());
    tell_all(
        "warning",
        &Vec::from_iter(evidence.iter().filter_map(|found| found.warning()).map(String::from)),
    );
    json!({
        "parameters": parameters,
        "log_marginal_likelihood": evidence_as_json(evidence.as_ref()),
        "sampler": estimate.posterior().map(|dsge| method(dsge).0),
        "unidentified": unidentified,
    })
    .to_string()
}

fn as_text(estimate: &Estimate, summary: &Summary) -> String {
    let (mut evidence, whole) = (Vec::from_iter(evidence(estimate)), summary.to_string());
    let mut text = if let Some(dsge) = estimate.posterior::<DsgePosterior>() {
        let mode = dsge.mode();
        let width = mode.names().iter().map(String::len).max().unwrap_or(0);
        let rows: String = mode
            .names()
            .iter()
            .zip(mode.point())
            .map(|(name, value)| {
                let prior = dsge.prior(name).map_or(String::new(), |prior| format!("  prior {prior}"));
                format!("{name:width$}  {value:>12.6}{prior}\n")
            })
            .collect();
        evidence.push(mode.laplace().map_err(|error| WorkflowError::Model(error.into())));
        format!(
            "Mode, with log posterior {:.4}\n{rows}\nPosterior, by {}\n{whole}\n",
            mode.log_density(),
            method(dsge).1
        )
    } else {
        let (periods, mut lines) =
            (estimate.model().data().periods(), whole.lines().map(String::from).collect::<Vec<_>>());
        let shown = summary.rows().len();
        if let hidden @ 1.. = estimate.draws().names().len() - shown {
            lines.insert(shown + 1, format!("... and {hidden} more, which --json and --out give"));
        }
        format!(
            "Posterior, from the data of {} to {}\n{}\n",
            periods[0],
            periods[periods.len() - 1],
            lines.join("\n")
        )
    };
    for result in estimate.results().iter().filter(|result| PRINTED.contains(&result.name())) {
        if let Ok(table) = result.summary(&[]) {
            text += &format!("\n{}\n{}\n", result.title(), table.table());
            text.extend(table.notes().iter().map(|note| format!("{note}\n")));
        }
    }
    if !matches!(evidence.first(), None | Some(Err(WorkflowError::NotOffered { .. }))) {
        text += "\nLog marginal likelihood\n";
        text.extend(
            evidence
                .into_iter()
                .map(|one| one.map_or_else(|error| format!("{error}\n"), |one| format!("{one}\n"))),
        );
    }
    text
}
