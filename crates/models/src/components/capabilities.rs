//! What the posteriors of unobserved components can do.

use macrobayes_data::Dataset;
use macrobayes_distributions::Stream;
use macrobayes_mcmc::{Draws, MarginalLikelihood};

use super::{StateSpacePosterior, TrendInflationPosterior};
use crate::Generative;
use crate::analysis::Forecast;
use crate::capability::{
    Analysable, AnalysisSettings, Capabilities, Evidence, Forecasts, LatentPaths, NamedResult, Projects,
    Replicable, simulated_prior,
};
use crate::error::Result;
use crate::forecasting::Continues;

impl Analysable for StateSpacePosterior {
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
}

impl Projects for StateSpacePosterior {
    fn projected<'a>(&'a self, settings: &'a AnalysisSettings) -> Result<Box<dyn Continues + 'a>> {
        Ok(Box::new(self.with_analysis_draws(settings.forecast_draws_or(self.kept.wanted))))
    }
}

impl Forecasts for StateSpacePosterior {
    fn predict(&self, settings: &AnalysisSettings) -> Result<Forecast> {
        self.with_analysis_draws(settings.forecast_draws_or(self.kept.wanted))
            .forecast(settings.forecast_horizon)
    }
}

impl Evidence for StateSpacePosterior {
    fn evidence(&self) -> Result<MarginalLikelihood> {
        self.marginal_likelihood()
    }
}

impl LatentPaths for StateSpacePosterior {
    fn latent_paths<'a>(&'a self, settings: &'a AnalysisSettings) -> Vec<NamedResult<'a>> {
        let states = || self.with_analysis_draws(settings.draws.unwrap_or(self.kept.wanted)).states();
        vec![NamedResult::new("states", "States", states)]
    }
}

impl Replicable for StateSpacePosterior {
    fn replicable_draws(&self) -> usize {
        self.kept.count()
    }

    fn replicate(&self, draw: usize, rng: &mut Stream) -> Result<Dataset> {
        self.model.simulate(&self.kept.checked(draw)?.to_vec(), rng)
    }
}

impl Analysable for TrendInflationPosterior {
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

impl Projects for TrendInflationPosterior {
    fn projected<'a>(&'a self, settings: &'a AnalysisSettings) -> Result<Box<dyn Continues + 'a>> {
        Ok(Box::new(self.with_analysis_draws(settings.forecast_draws_or(self.kept.wanted))))
    }
}

impl Forecasts for TrendInflationPosterior {
    fn predict(&self, settings: &AnalysisSettings) -> Result<Forecast> {
        self.with_analysis_draws(settings.forecast_draws_or(self.kept.wanted))
            .forecast(settings.forecast_horizon)
    }
}

impl LatentPaths for TrendInflationPosterior {
    fn latent_paths<'a>(&'a self, settings: &'a AnalysisSettings) -> Vec<NamedResult<'a>> {
        let analysed = move || self.with_analysis_draws(settings.draws.unwrap_or(self.kept.wanted));
        vec![
            NamedResult::new("trend", "Trend", move || analysed().trend()),
            NamedResult::new("volatilities", "Standard deviations", move || analysed().volatilities()),
        ]
    }
}

impl Replicable for TrendInflationPosterior {
    fn replicable_draws(&self) -> usize {
        self.kept.count()
    }

    fn replicate(&self, draw: usize, rng: &mut Stream) -> Result<Dataset> {
        self.model.simulate(&self.kept.checked(draw)?.to_vec().into(), rng)
    }
}

impl Evidence for TrendInflationPosterior {
    fn evidence(&self) -> Result<MarginalLikelihood> {
        self.marginal_likelihood()
    }

    fn is_costly(&self) -> bool {
        true
    }
}
