//! One trait for each thing that a posterior may be able to do.

use std::fmt;

use macrobayes_data::Dataset;
use macrobayes_distributions::Stream;
use macrobayes_mcmc::{Draws, MarginalLikelihood};

use super::{AnalysisSettings, NamedResult, ShockCase};
use crate::analysis::Forecast;
use crate::error::Result;
use crate::forecasting::{News, Scenario};
use crate::{ModelError, Posterior, PredictiveCheck, Replicates};

/// A posterior that says what it can do.
pub trait Analysable: Posterior + Send + Sync {
    /// The data that it is of.
    fn observed(&self) -> &Dataset;

    /// What it can do, which may depend on the options of its model.
    fn capabilities(&self) -> Capabilities<'_>;

    /// The series to show unless the settings choose, if all would be too many.
    fn usual_series(&self) -> Option<Vec<String>> {
        None
    }

    /// Its mode, if its sampler has searched for one. The results then have it among the `priors`.
    fn found_mode(&self) -> Option<&macrobayes_mcmc::Mode> {
        None
    }

    /// Reasons to distrust its analyses, beyond the warnings of its summary.
    fn cautions(&self, _settings: &AnalysisSettings) -> Vec<String> {
        Vec::new()
    }

    /// Draws of the same quantities from the prior, if those are cheap. Figures show their density
    /// for a parameter without a [`prior`](Posterior::prior) of its own.
    fn prior_draws(&self) -> Option<Draws> {
        None
    }

    /// The [prior predictive check](PredictiveCheck::prior) of its model, if it keeps that, as the estimate of a spec does.
    ///
    /// # Errors
    /// [`ModelError::NotOffered`] by default.
    fn prior_check(&self) -> Result<Replicates> {
        Err(ModelError::NotOffered { result: "prior predictive check" })
    }
}

/// It forecasts. Give the forecast [a density](Forecast::with_normals) to have it scored exactly.
pub trait Forecasts: Sync {
    /// The predictive distribution over the settings' `forecast_horizon`, from any `forecast_draws`.
    fn predict(&self, settings: &AnalysisSettings) -> Result<Forecast>;

    /// Any forecasts at other frequencies.
    fn nowcasts<'a>(&'a self, _settings: &'a AnalysisSettings) -> Vec<NamedResult<'a>> {
        Vec::new()
    }
}

/// It forecasts under conditions.
pub trait Scenarios: Sync {
    /// The forecast given a scenario, which the settings' `scenario_shocks`, or else all, bring about.
    fn predict_given(&self, scenario: &Scenario, settings: &AnalysisSettings) -> Result<Forecast>;
}

/// It forecasts from newer data with the draws that it has, and says why its forecast moved.
///
/// Each of its series and regressors is sought by name in some tables, which may be revised and go on for longer.
/// Periods before a table begins are taken from the sample. No table at all stands for the sample itself.
pub trait NewData: Sync {
    /// The forecast after these `data`, given a scenario.
    ///
    /// # Errors
    /// [`ModelError::NewData`] if they lack a series, end before the sample does, or have a series in other units.
    /// [`ModelError::Contradiction`] if the conditions cannot all hold, and [`ModelError::Formula`] if an output is not
    /// defined.
    fn predict_from(
        &self,
        data: &[Dataset],
        scenario: &Scenario,
        settings: &AnalysisSettings,
    ) -> Result<Forecast>;

    /// One series at its own frequency, for the settings' `nowcasts` periods after its last value and given any
    /// `scenario` of theirs.
    ///
    /// # Errors
    /// The same.
    fn nowcast_from(&self, data: &[Dataset], series: &str, settings: &AnalysisSettings) -> Result<Forecast>;

    /// The change in the forecast without conditions from the `earlier` data to the `later`, and its parts.
    ///
    /// # Errors
    /// The same.
    fn news(&self, earlier: &[Dataset], later: &[Dataset], settings: &AnalysisSettings) -> Result<News>;
}

/// It has a marginal likelihood.
pub trait Evidence: Sync {
    /// The family's own estimate.
    fn evidence(&self) -> Result<MarginalLikelihood>;

    /// The density of the later periods, given the first `training` of those that the estimate explains.
    ///
    /// # Errors
    /// By default, [`ModelError::NotOffered`].
    fn evidence_after(&self, _training: usize) -> Result<MarginalLikelihood> {
        Err(ModelError::NotOffered { result: "marginal likelihood given its first periods" })
    }

    /// Whether it may cost more than a fifth of the run. A report then leaves it out, unless the settings
    /// ask for [`evidence`](AnalysisSettings::evidence).
    fn is_costly(&self) -> bool {
        false
    }
}

/// It has structural shocks.
pub trait Structural: Sync {
    /// The one set of shocks of a constant model, or one for each date or regime.
    fn shock_cases<'a>(&'a self, settings: &'a AnalysisSettings) -> Vec<ShockCase<'a>>;
}

/// It has unobserved quantities, such as trends, volatilities, factors or regimes.
pub trait LatentPaths: Sync {
    /// Each of them, not yet worked out.
    fn latent_paths<'a>(&'a self, settings: &'a AnalysisSettings) -> Vec<NamedResult<'a>>;
}

/// It simulates data like its own, for [posterior predictive checks](PredictiveCheck::replicated).
pub trait Replicable: Sync {
    /// The number of draws that it can simulate from.
    fn replicable_draws(&self) -> usize;

    /// Data with the names, dates and gaps of the model's own, from one of those draws.
    fn replicate(&self, draw: usize, rng: &mut Stream) -> Result<Dataset>;
}

impl PredictiveCheck {
    /// Simulates with evenly spaced draws of any posterior that is [`Replicable`]. Latent paths that
    /// the model counts among its parameters, such as volatilities and factors, stay as they were drawn.
    ///
    /// # Errors
    /// If there is no draw, or no simulation gives a finite statistic.
    pub fn replicated(&self, posterior: &dyn Replicable) -> Result<Replicates> {
        self.over_draws(posterior.replicable_draws(), &|draw, rng| posterior.replicate(draw, rng))
    }
}

/// The traits that a posterior implements.
#[derive(Clone, Copy, Default)]
#[non_exhaustive]
#[must_use]
#[allow(missing_docs, reason = "each field is described by its trait")]
pub struct Capabilities<'a> {
    pub forecasts: Option<&'a dyn Forecasts>,
    pub scenarios: Option<&'a dyn Scenarios>,
    pub evidence: Option<&'a dyn Evidence>,
    pub structural: Option<&'a dyn Structural>,
    pub latent_paths: Option<&'a dyn LatentPaths>,
    pub checks: Option<&'a dyn Replicable>,
    pub new_data: Option<&'a dyn NewData>,
}

impl fmt::Debug for Capabilities<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Capabilities").field(&self.names()).finish()
    }
}

impl<'a> Capabilities<'a> {
    /// None yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds forecasts.
    pub fn with_forecasts(self, forecasts: &'a dyn Forecasts) -> Self {
        Self { forecasts: Some(forecasts), ..self }
    }

    /// Adds conditional forecasts.
    pub fn with_scenarios(self, scenarios: &'a dyn Scenarios) -> Self {
        Self { scenarios: Some(scenarios), ..self }
    }

    /// Adds forecasts from new data, and news.
    pub fn with_new_data(self, new_data: &'a dyn NewData) -> Self {
        Self { new_data: Some(new_data), ..self }
    }

    /// Adds a marginal likelihood.
    pub fn with_evidence(self, evidence: &'a dyn Evidence) -> Self {
        Self { evidence: Some(evidence), ..self }
    }

    /// Adds structural shocks.
    pub fn with_structural(self, structural: &'a dyn Structural) -> Self {
        Self { structural: Some(structural), ..self }
    }

    /// Adds latent paths.
    pub fn with_latent_paths(self, latent_paths: &'a dyn LatentPaths) -> Self {
        Self { latent_paths: Some(latent_paths), ..self }
    }

    /// Adds posterior predictive checks.
    pub fn with_checks(self, checks: &'a dyn Replicable) -> Self {
        Self { checks: Some(checks), ..self }
    }

    /// The names of the fields that are set.
    pub fn names(&self) -> Vec<&'static str> {
        let all = [
            ("forecasts", self.forecasts.is_some()),
            ("scenarios", self.scenarios.is_some()),
            ("evidence", self.evidence.is_some()),
            ("structural", self.structural.is_some()),
            ("latent_paths", self.latent_paths.is_some()),
            ("checks", self.checks.is_some()),
            ("new_data", self.new_data.is_some()),
        ];
        all.into_iter().filter_map(|(name, is_set)| is_set.then_some(name)).collect()
    }

    /// Its evidence, unless that is costly and the settings do not ask for it.
    #[doc(hidden)]
    pub fn wanted_evidence(&self, settings: &AnalysisSettings) -> Option<&'a dyn Evidence> {
        self.evidence.filter(|evidence| settings.evidence || !evidence.is_costly())
    }
}
