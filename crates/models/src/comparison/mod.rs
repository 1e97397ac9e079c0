//! Choosing among models of any families, averaging over them, and deciding under all of them.

mod average;
mod decision;

pub(crate) use average::{mixed_draws, shared_names};
use std::fmt;

pub use decision::Decision;
use macrobayes_distributions::functions::log_sum_exp;
use macrobayes_mcmc::MarginalLikelihood;

use crate::ModelError;
use crate::analysis::{LabelledArray, ResultKind};
use crate::error::{Result, check_shape, position, require};

/// Posterior probabilities of models. It prints as a table.
#[derive(Clone, Debug, PartialEq)]
pub struct Comparison {
    models: Vec<(String, MarginalLikelihood)>,
    log_priors: Vec<f64>,
}

impl Comparison {
    /// From a label and a marginal likelihood for each model, all equally likely beforehand.
    ///
    /// It is an error if two [cannot be compared](MarginalLikelihood::log_bayes_factor).
    pub fn new(models: impl IntoIterator<Item = (impl ToString, MarginalLikelihood)>) -> Result<Self> {
        let models: Vec<_> = models.into_iter().map(|(label, value)| (label.to_string(), value)).collect();
        let finite = models.iter().all(|(_, value)| value.log_value().is_finite());
        require(finite && !models.is_empty(), "marginal likelihoods to compare", "finite, and at least one")?;
        for (i, (second, b)) in models.iter().enumerate() {
            for (first, a) in &models[..i] {
                a.log_bayes_factor(b).map_err(|cause| ModelError::Incomparable {
                    first: first.clone(),
                    second: second.clone(),
                    cause: cause.into(),
                })?;
            }
        }
        Ok(Self { log_priors: vec![0.0; models.len()], models })
    }

    /// Sets the models' prior probabilities, or numbers in proportion to them.
    pub fn with_prior(self, probabilities: &[f64]) -> Result<Self> {
        check_shape("list of prior probabilities", &[probabilities.len()], &[self.models.len()])?;
        let log_priors: Vec<f64> = probabilities.iter().map(|p| p.ln()).collect();
        require(log_priors.iter().all(|log| log.is_finite()), "prior probability of a model", "positive")?;
        Ok(Self { log_priors, ..self })
    }

    /// The labels and marginal likelihoods.
    pub fn models(&self) -> &[(String, MarginalLikelihood)] {
        &self.models
    }

    /// The log of the Bayes factor in favour of the first of two models, and its standard error.
    pub fn log_bayes_factor(&self, first: &str, second: &str) -> Result<(f64, f64)> {
        let labels: Vec<String> = self.models.iter().map(|(label, _)| label.clone()).collect();
        let find = |label| position("model", &labels, label).map(|i| &self.models[i].1);
        let ratio = find(first)?.clone().divided_by(find(second)?);
        Ok((ratio.log_value(), ratio.standard_error().unwrap_or(0.0)))
    }

    fn log_odds(&self) -> Vec<f64> {
        self.models
            .iter()
            .zip(&self.log_priors)
            .map(|((_, value), prior)| value.log_value() + prior)
            .collect()
    }

    /// The probability of each model.
    pub fn probabilities(&self) -> Vec<f64> {
        let logs = self.log_odds();
        let total = log_sum_exp(&logs);
        logs.iter().map(|log| (log - total).exp()).collect()
    }

    /// The place of the most probable model.
    pub fn best(&self) -> usize {
        let logs = self.log_odds();
        (0..logs.len()).max_by(|&a, &b| logs[a].total_cmp(&logs[b])).unwrap_or(0)
    }
}

impl From<&Comparison> for LabelledArray {
    fn from(comparison: &Comparison) -> Self {
        let rows = comparison.models.iter().zip(comparison.probabilities()).map(
            |((label, evidence), probability)| {
                (label, [probability, evidence.log_value(), evidence.standard_error().unwrap_or(0.0)])
            },
        );
        Self::table(
            ResultKind::Table,
            "model",
            ["probability", "log_marginal_likelihood", "standard_error"],
            rows,
        )
    }
}

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let width = self.models.iter().map(|(label, _)| label.chars().count()).fold(5, usize::max);
        write!(f, "{:width$}  probability  log marginal likelihood", "model")?;
        let mut rows = self.models.iter().zip(self.probabilities());
        rows.try_for_each(|((label, value), probability)| {
            write!(f, "\n{label:width$}  {probability:11.4}  {value}")
        })
    }
}
