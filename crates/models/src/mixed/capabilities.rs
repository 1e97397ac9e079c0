//! What the posterior of a mixed-frequency VAR can do.

use macrobayes_data::Dataset;
use macrobayes_mcmc::MarginalLikelihood;

use super::MixedFrequencyPosterior;
use crate::analysis::Forecast;
use crate::capability::{
    Analysable, AnalysisSettings, Capabilities, Evidence, Forecasts, LatentPaths, NamedResult,
    nowcast_results,
};
use crate::error::Result;

impl Analysable for MixedFrequencyPosterior {
    fn observed(&self) -> &Dataset {
        &self.hidden.data
    }

    fn capabilities(&self) -> Capabilities<'_> {
        (**self).capabilities().with_forecasts(self).with_evidence(self).with_latent_paths(self)
    }
}

impl Evidence for MixedFrequencyPosterior {
    fn evidence(&self) -> Result<MarginalLikelihood> {
        self.marginal_likelihood()
    }

    fn is_costly(&self) -> bool {
        let model = &self.of_guesses.model;
        !self.hidden.is_empty() || model.needs_draws() || model.stable.is_some()
    }
}

impl LatentPaths for MixedFrequencyPosterior {
    fn latent_paths<'a>(&'a self, settings: &'a AnalysisSettings) -> Vec<NamedResult<'a>> {
        (**self).latent_paths(settings).into_iter().chain(self.of_guesses.latent_paths(settings)).collect()
    }
}

impl Forecasts for MixedFrequencyPosterior {
    fn predict(&self, settings: &AnalysisSettings) -> Result<Forecast> {
        (**self).predict(settings)
    }

    fn nowcasts<'a>(&'a self, settings: &'a AnalysisSettings) -> Vec<NamedResult<'a>> {
        let draws = settings.forecast_draws_or(settings.draws_for(self.observed()));
        nowcast_results(&**self, &self.hidden.data, &self.hidden.aggregates, settings, draws)
    }
}
