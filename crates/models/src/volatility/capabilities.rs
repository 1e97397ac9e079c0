//! What the posteriors of one series' volatility can do.

use macrobayes_data::Dataset;
use macrobayes_distributions::Stream;
use macrobayes_mcmc::{Draws, MarginalLikelihood};

use super::{GarchPosterior, VolatilityPosterior};
use crate::Generative;
use crate::analysis::Forecast;
use crate::capability::{
    Analysable, AnalysisSettings, Capabilities, Evidence, Forecasts, LatentPaths, NamedResult, Projects,
    Replicable, simulated_prior,
};
use crate::error::Result;
use crate::forecasting::Continues;

impl Analysable for VolatilityPosterior {
    fn observed(&self) -> &Dataset {
        &self.model.data
    }

    fn capabilities(&self) -> Capabilities<'_> {
        Capabilities::new()
            .with_forecasts(self)
            .with_projections(self)
            .with_evidence(self)
            .with_latent_paths(self)
            .with_checks(self)
    }

    fn prior_draws(&self) -> Option<Draws> {
        simulated_prior(&self.model, |rng| self.model.draw_prior(rng))
    }
}

impl Projects for VolatilityPosterior {
    fn projected<'a>(&'a self, settings: &'a AnalysisSettings) -> Result<Box<dyn Continues + 'a>> {
        Ok(Box::new(self.with_analysis_draws(settings.forecast_draws_or(self.kept.wanted))))
    }
}

impl Forecasts for VolatilityPosterior {
    fn predict(&self, settings: &AnalysisSettings) -> Result<Forecast> {
        self.with_analysis_draws(settings.forecast_draws_or(self.kept.wanted))
            .forecast(settings.forecast_horizon)
    }
}

impl LatentPaths for VolatilityPosterior {
    fn latent_paths<'a>(&'a self, settings: &'a AnalysisSettings) -> Vec<NamedResult<'a>> {
        let volatility = || self.with_analysis_draws(settings.draws.unwrap_or(self.kept.wanted)).volatility();
        vec![NamedResult::new("volatility", "Standard deviation", volatility)]
    }
}

impl Replicable for VolatilityPosterior {
    fn replicable_draws(&self) -> usize {
        self.kept.count()
    }

    fn replicate(&self, draw: usize, rng: &mut Stream) -> Result<Dataset> {
        Ok(self
            .model
            .simulate(&self.kept.checked(draw)?.to_vec().into(), rng)?
            .select(self.observed().names())?)
    }
}

impl Analysable for GarchPosterior {
    fn observed(&self) -> &Dataset {
        self.response()
    }

    fn capabilities(&self) -> Capabilities<'_> {
        Capabilities::new()
            .with_forecasts(self)
            .with_projections(self)
            .with_evidence(self)
            .with_latent_paths(self)
            .with_checks(self)
    }
}

impl Projects for GarchPosterior {
    fn projected<'a>(&'a self, settings: &'a AnalysisSettings) -> Result<Box<dyn Continues + 'a>> {
        Ok(Box::new(self.with_analysis_draws(settings.forecast_draws_or(self.kept.wanted))))
    }
}

impl Forecasts for GarchPosterior {
    fn predict(&self, settings: &AnalysisSettings) -> Result<Forecast> {
        self.with_analysis_draws(settings.forecast_draws_or(self.kept.wanted))
            .forecast(settings.forecast_horizon)
    }
}

impl LatentPaths for GarchPosterior {
    fn latent_paths<'a>(&'a self, settings: &'a AnalysisSettings) -> Vec<NamedResult<'a>> {
        let volatility = || self.with_analysis_draws(settings.draws.unwrap_or(self.kept.wanted)).volatility();
        vec![NamedResult::new("volatility", "Standard deviation", volatility)]
    }
}

impl Replicable for GarchPosterior {
    fn replicable_draws(&self) -> usize {
        self.kept.count()
    }

    fn replicate(&self, draw: usize, rng: &mut Stream) -> Result<Dataset> {
        self.simulated_response(self.kept.checked(draw)?, rng)
    }
}

impl Evidence for VolatilityPosterior {
    fn evidence(&self) -> Result<MarginalLikelihood> {
        self.marginal_likelihood()
    }

    fn is_costly(&self) -> bool {
        true
    }
}

impl Evidence for GarchPosterior {
    fn evidence(&self) -> Result<MarginalLikelihood> {
        self.marginal_likelihood()
    }

    fn is_costly(&self) -> bool {
        true
    }
}
