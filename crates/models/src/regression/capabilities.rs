//! What the posteriors of regressions can do.

use macrobayes_data::Dataset;
use macrobayes_distributions::Stream;
use macrobayes_mcmc::{Draws, MarginalLikelihood};

use super::{NonlinearPosterior, RegressionPosterior};
use crate::Generative;
use crate::analysis::Forecast;
use crate::capability::{
    Analysable, AnalysisSettings, Capabilities, Evidence, Forecasts, LatentPaths, NamedResult, Replicable,
    completed_result, draw_at, draw_count, simulated_prior,
};
use crate::error::Result;

impl Analysable for RegressionPosterior {
    fn observed(&self) -> &Dataset {
        self.model.gaps.as_ref().map_or(&self.model.design.data, |hidden| &hidden.data)
    }

    fn capabilities(&self) -> Capabilities<'_> {
        let able = Capabilities::new()
            .with_forecasts(self)
            .with_projections(self)
            .with_evidence(self)
            .with_checks(self);
        if self.model.averaging.is_some() || self.model.gaps.is_some() {
            able.with_latent_paths(self)
        } else {
            able
        }
    }

    fn prior_draws(&self) -> Option<Draws> {
        simulated_prior(&self.model, |rng| self.model.draw_prior(rng))
    }
}

impl Forecasts for RegressionPosterior {
    fn predict(&self, settings: &AnalysisSettings) -> Result<Forecast> {
        self.with_analysis_draws(settings.forecast_draws_or(self.wanted)).forecast(settings.forecast_horizon)
    }
}

impl Evidence for RegressionPosterior {
    fn evidence(&self) -> Result<MarginalLikelihood> {
        self.marginal_likelihood()
    }

    fn evidence_after(&self, training: usize) -> Result<MarginalLikelihood> {
        self.model.predictive_likelihood(training)
    }

    fn is_costly(&self) -> bool {
        !self.model.is_plain() || self.model.gaps.is_some()
    }
}

impl LatentPaths for RegressionPosterior {
    fn latent_paths<'a>(&'a self, settings: &'a AnalysisSettings) -> Vec<NamedResult<'a>> {
        let inclusion =
            NamedResult::new("inclusion", "Inclusion probabilities", || self.inclusion_probabilities());
        let completed =
            move || self.with_analysis_draws(settings.draws.unwrap_or(self.wanted)).completed_data();
        let completed = self.model.gaps.is_some().then(|| completed_result(completed));
        self.model.averaging.is_some().then_some(inclusion).into_iter().chain(completed).collect()
    }
}

impl Replicable for RegressionPosterior {
    fn replicable_draws(&self) -> usize {
        draw_count(&self.draws)
    }

    fn replicate(&self, draw: usize, rng: &mut Stream) -> Result<Dataset> {
        Ok(self.model.simulate(&draw_at(&self.draws, draw)?.into(), rng)?.select(self.observed().names())?)
    }
}

impl Analysable for NonlinearPosterior {
    fn observed(&self) -> &Dataset {
        &self.model.data
    }

    fn capabilities(&self) -> Capabilities<'_> {
        Capabilities::new().with_evidence(self).with_checks(self)
    }
}

impl Evidence for NonlinearPosterior {
    fn evidence(&self) -> Result<MarginalLikelihood> {
        self.marginal_likelihood()
    }
}

impl Replicable for NonlinearPosterior {
    fn replicable_draws(&self) -> usize {
        draw_count(&self.draws)
    }

    fn replicate(&self, draw: usize, rng: &mut Stream) -> Result<Dataset> {
        self.model.simulate(&draw_at(&self.draws, draw)?, rng)
    }
}
