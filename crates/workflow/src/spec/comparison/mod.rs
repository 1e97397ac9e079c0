//! What to conclude from several estimates: their probabilities, a decision, and their risks against a reference.

mod decision;
mod reference;

use std::fmt;
use std::path::Path;

use macrobayes_models::dsge::{LeastRisk, Risks};
use macrobayes_models::{Comparison, Decision};
use serde_json::{Value, json};

use self::reference::Appraised;
use super::Estimate;
use super::keys::Node;
use crate::WorkflowError;
use crate::error::Result;

/// An estimate with its label.
type Run<'a> = (String, &'a Estimate);

/// A comparison of estimates, described in TOML: their `prior` probabilities, a `[decision]`, and an
/// evaluation against a `[reference]` VAR. Each part is optional.
///
/// ```
/// use macrobayes_models::Model;
/// use macrobayes_workflow::{ComparisonSpec, Spec};
///
/// let spec = Spec::parse("family = 'bvar'\ndata = { file = '../data/samples/us_quarterly.csv', series = ['unemp'] }")?;
/// let [tight, loose] = [0.1, 1.0].map(|tightness| {
///     let model = spec.clone().set(&format!("prior.tightness = {tightness}"))?.build()?;
///     Ok::<_, Box<dyn std::error::Error>>(model.sample(&model.sampler())?)
/// });
/// let text = "decision = { options = [6, 8, 10], loss = '(option - forecast(unemp, 4))^2' }";
/// let found = ComparisonSpec::parse(text)?.compare([("tight", &tight?), ("loose", &loose?)])?;
/// assert_eq!(found.decisions()[0].1.choice(), &10.0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub struct ComparisonSpec {
    text: String,
}

/// What a [`ComparisonSpec`] finds. It prints as tables.
#[derive(Clone, Debug, PartialEq)]
pub struct Conclusions {
    comparison: Comparison,
    decisions: Vec<(f64, Decision<f64>)>,
    appraised: Option<Appraised>,
}

impl ComparisonSpec {
    /// Reads a file.
    ///
    /// # Errors
    /// If it cannot be read, or as for [`parse`](Self::parse).
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let text = macrobayes_modfile::read_text(path.as_ref());
        Self::parse(&text.map_err(|message| WorkflowError::Spec { line: None, message })?)
    }

    /// Reads text.
    ///
    /// # Errors
    /// If it is not TOML, or has an unknown key.
    pub fn parse(text: &str) -> Result<Self> {
        let spec = Self { text: text.trim_start_matches('\u{feff}').into() };
        spec.keys().map(|_| spec)
    }

    fn keys(&self) -> Result<Node> {
        let keys = Node::parse(&self.text, true)?;
        if let Some(found) = keys.get("format")?.filter(|&found: &u64| found != super::FORMAT) {
            return Err(WorkflowError::Format { what: "the spec", found, known: super::FORMAT });
        }
        keys.only(&["format", "prior", "decision", "reference"])?;
        keys.at("decision").map(|table| table.only(decision::KEYS)).transpose()?;
        keys.at("reference").map(|table| table.only(reference::KEYS)).transpose()?;
        Ok(keys)
    }

    /// Compares labelled estimates. The spec's lists follow their order.
    ///
    /// # Errors
    /// If an estimate has no marginal likelihood, two explain different data, or a setting does not suit them.
    pub fn compare<'a>(
        &self,
        runs: impl IntoIterator<Item = (impl ToString, &'a Estimate)>,
    ) -> Result<Conclusions> {
        let (labels, estimates): (Vec<_>, Vec<_>) =
            runs.into_iter().map(|(label, run)| (label.to_string(), run)).unzip();
        let evidence = labels
            .iter()
            .zip(&estimates)
            .map(|(label, run)| Ok((label, of_run(label, run.marginal_likelihood())?)));
        self.conclude(Comparison::new(evidence.collect::<Result<Vec<_>>>()?)?, &estimates)
    }

    /// The same from a `comparison` of your own, such as one after a training sample, with an estimate for each of its models.
    ///
    /// # Errors
    /// If their numbers differ, or a setting does not suit them.
    pub fn conclude(&self, mut comparison: Comparison, estimates: &[&Estimate]) -> Result<Conclusions> {
        if estimates.len() != comparison.models().len() {
            let message = "a comparison needs one estimate for each of its models".into();
            return Err(WorkflowError::Spec { line: None, message });
        }
        let labels = comparison.models().iter().map(|(label, _)| label.clone());
        let (keys, runs) = (self.keys()?, Vec::from_iter(labels.zip(estimates.iter().copied())));
        let prior = keys.get::<Vec<f64>>("prior")?;
        if let Some(prior) = &prior {
            comparison = comparison.with_prior(prior)?;
        }
        let decisions =
            keys.at("decision").map(|table| decision::decide(table, &runs, &comparison)).transpose()?;
        let appraised = keys
            .at("reference")
            .map(|table| reference::appraise(table, &runs, &comparison, prior.as_deref()))
            .transpose()?;
        Ok(Conclusions { comparison, decisions: decisions.unwrap_or_default(), appraised })
    }
}

/// Names the run in an error.
fn of_run<T>(label: &str, outcome: Result<T>) -> Result<T> {
    outcome.map_err(|cause| WorkflowError::Spec { line: None, message: format!("{label}: {cause}") })
}

impl Conclusions {
    /// The posterior probabilities.
    pub fn comparison(&self) -> &Comparison {
        &self.comparison
    }

    /// Each `sensitivity`, with its decision.
    pub fn decisions(&self) -> &[(f64, Decision<f64>)] {
        &self.decisions
    }

    /// The risks against the reference.
    pub fn risks(&self) -> Option<&Risks> {
        self.appraised.as_ref().map(|found| &found.risks)
    }

    /// The odds of the DSGE models from their priors' overlap with the reference.
    pub fn overlap(&self) -> Option<&Comparison> {
        self.appraised.as_ref()?.overlap.as_ref()
    }

    /// The label of each DSGE model, with its parameters of least risk.
    pub fn least_risks(&self) -> &[(String, LeastRisk)] {
        self.appraised.as_ref().map_or(&[], |found| &found.least_risks)
    }

    /// All but the comparison itself, as fields of the command's JSON.
    #[doc(hidden)]
    pub fn json_fields(&self) -> Vec<(&'static str, Value)> {
        let named = |values: &[(String, f64)]| Value::from_iter(values.iter().cloned());
        let decisions = self.decisions.iter().map(|(sensitivity, best)| {
            json!({ "sensitivity": sensitivity, "option": best.choice(), "risk": best.risk(), "probabilities": best.probabilities() })
        });
        let risks = self.risks().into_iter().flat_map(|risks| {
            risks.models().iter().enumerate().map(move |(k, run)| {
                let prediction =
                    Value::from_iter(risks.names().iter().cloned().zip(risks.predictions().row(k).to_vec()));
                json!({ "run": run, "risk": risks.values()[k], "prediction": prediction })
            })
        });
        let overlaps =
            self.overlap().into_iter().flat_map(|odds| odds.models().iter().zip(odds.probabilities()));
        let overlaps = overlaps.map(|((run, overlap), probability)| {
            json!({ "run": run, "log_overlap": overlap.log_value(), "standard_error": overlap.standard_error(), "probability": probability })
        });
        let least = self.least_risks().iter().map(|(run, best)| {
            json!({ "run": run, "risk": best.risk(), "prediction": named(best.prediction()), "parameters": named(best.parameters()) })
        });
        let all: [(_, Vec<Value>); 4] = [
            ("decisions", decisions.collect()),
            ("risks", risks.collect()),
            ("overlaps", overlaps.collect()),
            ("least_risks", least.collect()),
        ];
        all.into_iter().filter(|(_, list)| !list.is_empty()).map(|(name, list)| (name, list.into())).collect()
    }
}

impl fmt::Display for Conclusions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.comparison)?;
        if !self.decisions.is_empty() {
            write!(f, "\n\nDecision\nsensitivity      option        risk  probabilities")?;
        }
        for (sensitivity, best) in &self.decisions {
            let [option, risk] = [*best.choice(), best.risk()].map(macrobayes_mcmc::figure);
            write!(f, "\n{sensitivity:11}  {option:>10}  {risk:>10} ")?;
            best.probabilities().iter().try_for_each(|probability| write!(f, " {probability:.4}"))?;
        }
        self.risks().map_or(Ok(()), |risks| write!(f, "\n\nRisks\n{risks}"))?;
        self.overlap()
            .map_or(Ok(()), |odds| write!(f, "\n\nOverlap of the priors with the reference\n{odds}"))?;
        self.least_risks().iter().try_for_each(|(run, best)| write!(f, "\n\nLeast risk of {run}\n{best}"))
    }
}
