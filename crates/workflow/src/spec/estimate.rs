//! The posterior of a spec, whatever its family.

use std::any::Any;
use std::fmt;
use std::sync::{Arc, OnceLock};

use macrobayes_data::Dataset;
use macrobayes_distributions::Prior;
use macrobayes_mcmc::{Draws, MarginalLikelihood, Sampler};
use macrobayes_models::analysis::{Forecast, LabelledArray};
use macrobayes_models::capability::{
    Analysable, AnalysisSettings, Capabilities, Evidence, NamedResult, Results,
};
use macrobayes_models::forecasting::News;
use macrobayes_models::{Model, ModelError, Posterior, Replicates};
use macrobayes_report::Report;

use super::any_model::{AnyModel, AnyPosterior};
use super::families::Family;
use super::{Sources, Spec};
use crate::WorkflowError;
use crate::error::Result;

/// The checked model of a [`Spec`](super::Spec), of whatever family.
#[derive(Clone)]
pub struct SpecModel {
    pub(crate) family: &'static Family,
    pub(crate) model: Arc<dyn AnyModel>,
    pub(crate) data: Dataset,
    pub(crate) sampler: Sampler,
    pub(crate) settings: AnalysisSettings,
    pub(crate) title: String,
    /// The first facts of its report.
    pub(crate) assumptions: Vec<(&'static str, String)>,
    pub(crate) notes: Vec<String>,
    pub(crate) warnings: Vec<String>,
    /// What it was built from.
    pub(crate) origin: Arc<(Spec, Sources)>,
    /// The series that it takes from those sources, regressors among them.
    pub(crate) used_series: Vec<String>,
}

impl fmt::Debug for SpecModel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SpecModel").field("family", &self.family()).finish_non_exhaustive()
    }
}

impl SpecModel {
    /// The name of its family.
    pub fn family(&self) -> &'static str {
        self.family.name
    }

    /// The sample, after its transforms.
    pub fn data(&self) -> &Dataset {
        &self.data
    }

    /// What was skipped or assumed in reading its files.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// What in the spec or its files may not mean what it seems to. A report shows these too.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The spec's `[sampler]`.
    pub fn sampler(&self) -> Sampler {
        self.sampler.clone()
    }

    /// The spec's `[identification]`, `[forecast]` and `[report]`.
    pub fn settings(&self) -> &AnalysisSettings {
        &self.settings
    }

    /// Holds the moments of its [`data`](Self::data) against those of data that its prior simulates. It needs no sampling.
    ///
    /// # Errors
    /// If the prior is improper, or no simulation is finite.
    pub fn prior_check(&self) -> Result<Replicates> {
        Ok(self.model.prior_check(&self.data)?)
    }
}

impl Model for SpecModel {
    type Posterior = Estimate;

    fn sample(&self, sampler: &Sampler) -> std::result::Result<Estimate, ModelError> {
        Ok(Estimate {
            posterior: self.model.sample_any(sampler).map_err(|error| error.traced_to(&self.data))?,
            model: self.clone(),
            seed: sampler.current_seed(),
            evidence: OnceLock::new(),
        })
    }
}

/// The posterior of a [`Spec`](super::Spec), with the analyses that the spec asks for.
#[derive(Clone)]
pub struct Estimate {
    model: SpecModel,
    seed: u64,
    posterior: Arc<dyn AnyPosterior>,
    evidence: OnceLock<MarginalLikelihood>,
}

impl fmt::Debug for Estimate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Estimate").field("model", &self.model).finish_non_exhaustive()
    }
}

impl Posterior for Estimate {
    fn draws(&self) -> &Draws {
        self.posterior.draws()
    }

    fn summary(&self) -> macrobayes_mcmc::Summary {
        self.posterior.summary()
    }

    fn prior(&self, name: &str) -> Option<Prior> {
        self.posterior.prior(name)
    }
}

impl Analysable for Estimate {
    /// The spec's sample has any regressors too, but not the indicators of a DSGE model.
    fn observed(&self) -> &Dataset {
        let (sample, own) = (&self.model.data, self.posterior.observed());
        if own.names().iter().all(|name| sample.names().contains(name)) { sample } else { own }
    }

    fn capabilities(&self) -> Capabilities<'_> {
        let able = self.posterior.capabilities();
        if able.evidence.is_some() { able.with_evidence(self) } else { able }
    }

    fn usual_series(&self) -> Option<Vec<String>> {
        self.posterior.usual_series()
    }

    fn found_mode(&self) -> Option<&macrobayes_mcmc::Mode> {
        self.posterior.found_mode()
    }

    fn cautions(&self, settings: &AnalysisSettings) -> Vec<String> {
        self.posterior.cautions(settings)
    }

    fn prior_draws(&self) -> Option<Draws> {
        self.posterior.prior_draws()
    }

    fn prior_check(&self) -> std::result::Result<Replicates, ModelError> {
        self.model.model.prior_check(self.posterior.observed())
    }
}

/// It is estimated once.
impl Evidence for Estimate {
    fn evidence(&self) -> std::result::Result<MarginalLikelihood, ModelError> {
        if let Some(known) = self.evidence.get() {
            return Ok(known.clone());
        }
        let lacking = ModelError::NotOffered { result: "marginal likelihood" };
        let evidence = self.posterior.capabilities().evidence.ok_or(lacking)?.evidence()?;
        Ok(self.evidence.get_or_init(|| evidence).clone())
    }

    fn evidence_after(&self, training: usize) -> std::result::Result<MarginalLikelihood, ModelError> {
        let lacking = ModelError::NotOffered { result: "marginal likelihood" };
        self.posterior.capabilities().evidence.ok_or(lacking)?.evidence_after(training)
    }

    fn is_costly(&self) -> bool {
        self.posterior.capabilities().evidence.is_some_and(Evidence::is_costly)
    }
}

impl Estimate {
    /// The model that was sampled.
    pub fn model(&self) -> &SpecModel {
        &self.model
    }

    pub(super) fn model_mut(&mut self) -> &mut SpecModel {
        &mut self.model
    }

    /// The series that the posterior explains.
    pub(super) fn own_sample(&self) -> &Dataset {
        self.posterior.observed()
    }

    /// The family's own posterior, such as a `BvarPosterior`, if it has that type.
    pub fn posterior<P: Posterior + 'static>(&self) -> Option<&P> {
        (&*self.posterior as &dyn Any).downcast_ref()
    }

    pub(super) fn naming_the_family(&self, error: ModelError) -> WorkflowError {
        match error {
            ModelError::NotOffered { result } => {
                WorkflowError::NotOffered { family: self.model.family(), result }
            }
            other => other.into(),
        }
    }

    /// The family's own estimate of the marginal likelihood.
    pub fn marginal_likelihood(&self) -> Result<MarginalLikelihood> {
        self.evidence().map_err(|error| self.naming_the_family(error))
    }

    /// The density of the later periods, given the first `training` of those that the marginal likelihood explains.
    ///
    /// # Errors
    /// Unless it is a regression or a VAR with a conjugate prior, or one whose coefficients or volatilities drift.
    pub fn predictive_likelihood(&self, training: usize) -> Result<MarginalLikelihood> {
        self.evidence_after(training).map_err(|error| self.naming_the_family(error))
    }

    /// The forecast of the spec's `[forecast]`.
    pub fn forecast(&self) -> Result<Forecast> {
        self.capabilities().forecast(&self.model.settings).map_err(|error| self.naming_the_family(error))
    }

    /// The name and the forecast of each of the spec's `[forecast.scenarios]`.
    ///
    /// # Errors
    /// Those of a forecast, under the scenario's name.
    pub fn scenarios(&self) -> Result<Vec<(String, Forecast)>> {
        let (settings, forecasts) =
            (&self.model.settings, self.capabilities().named_scenarios(&self.model.settings)?);
        Ok(settings.scenarios.iter().map(|(name, _)| name.clone()).zip(forecasts).collect())
    }

    /// Why the forecast without conditions moves from this estimate's data to the `newer` ones. Those of the estimate
    /// are its sample, unless it [has new data](Self::with_new_data) itself.
    ///
    /// # Errors
    /// Those of a forecast from new data.
    pub fn news(&self, newer: &super::NewerData) -> Result<News> {
        let later = self.with_new_data(newer)?;
        let own = self
            .capabilities()
            .new_data
            .ok_or(WorkflowError::NotOffered { family: self.model.family(), result: "news" })?;
        let settings = &later.model.settings;
        own.news(&self.model.settings.new_data, &settings.new_data, settings)
            .map_err(|error| self.naming_the_family(error))
    }

    /// The analyses that the spec asks for, by name. None is worked out until it is asked for.
    pub fn results(&self) -> Results<'_> {
        Results::new(self, &self.model.settings)
    }

    fn begun_report(&self, title: &str) -> Report {
        let (mut report, draws) = (Report::new(title), self.draws());
        self.model.warnings.iter().for_each(|warning| report.warn(warning));
        self.model.assumptions.iter().for_each(|(label, value)| report.fact(label, value));
        report
            .fact("Draws", format!("{} chains of {}, seed {}", draws.chains(), draws.per_chain(), self.seed));
        report
    }

    /// What was assumed and found, and then all [`results`](Self::results). One that fails is left out,
    /// and a warning says why.
    pub fn report(&self) -> Report {
        let mut report = self.begun_report(&self.model.title);
        report.add_results(self, &self.model.settings);
        self.model.notes.iter().for_each(|note| report.annotate("data", &format!("Note: {note}.")));
        report.fact("Made by", concat!("macrobayes ", env!("CARGO_PKG_VERSION")));
        report
    }

    /// A report of one `forecast` of this posterior, and of its events, scenarios and nowcasts.
    #[doc(hidden)]
    pub fn forecast_report(&self, forecast: &Forecast) -> Result<Report> {
        let (mut report, settings) = (self.short_report("Forecast"), &self.model.settings);
        report.add_result(&NamedResult::new("forecast", "Forecast", || Ok(forecast.clone())), settings)?;
        Results::of_forecasts(self, settings)
            .iter()
            .skip(1)
            .try_for_each(|result| report.add_result(result, settings))?;
        Ok(report)
    }

    /// A report of some `news` of this posterior.
    #[doc(hidden)]
    pub fn news_report(&self, news: &News) -> Result<Report> {
        let mut report = self.short_report("News");
        report.add_result(
            &NamedResult::new("news", "News", || Ok(LabelledArray::from(news))),
            &self.model.settings,
        )?;
        Ok(report)
    }

    /// The news of the nowcasts, and of the series and outputs that the results show.
    #[doc(hidden)]
    pub fn shown_news(&self, news: &News) -> Result<News> {
        let (results, all) = (self.results(), news.names());
        let is_nowcast =
            |name: &&String| name.starts_with("nowcast_") && !self.own_sample().names().contains(name);
        let others = results
            .shown_series()
            .unwrap_or(all)
            .iter()
            .filter(|name| all.contains(name) && !is_nowcast(name));
        Ok(news.select(all.iter().filter(is_nowcast).chain(others))?)
    }

    fn short_report(&self, title: &str) -> Report {
        let mut report = self.begun_report(title);
        self.draws().warnings().iter().for_each(|warning| report.warn(warning));
        report
    }
}
