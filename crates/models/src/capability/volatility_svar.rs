//! What the posterior of a structural VAR with stochastic volatility can do.

use macrobayes_data::Dataset;
use macrobayes_distributions::Stream;
use macrobayes_mcmc::{Draws, MarginalLikelihood};

use super::{
    Analysable, AnalysisSettings, Capabilities, Evidence, Forecasts, LatentPaths, NamedResult, Projects,
    Replicable, ShockAnalysis, ShockCase, Structural, completed_result, heteroskedasticity_result,
    simulated_prior,
};
use crate::Generative;
use crate::analysis::Forecast;
use crate::error::Result;
use crate::forecasting::Continues;
use crate::var::VolatilitySvarPosterior;

impl VolatilitySvarPosterior {
    fn analysed_by(&self, settings: &AnalysisSettings) -> Self {
        self.with_analysis_draws(settings.draws_for(self.observed()))
    }

    fn forecasting_by(&self, settings: &AnalysisSettings) -> Self {
        self.with_analysis_draws(settings.forecast_draws_or(self.kept.wanted))
    }
}

impl Analysable for VolatilitySvarPosterior {
    fn observed(&self) -> &Dataset {
        self.model.known_data()
    }

    fn capabilities(&self) -> Capabilities<'_> {
        let able = Capabilities::new().with_forecasts(self).with_projections(self).with_structural(self);
        able.with_evidence(self).with_latent_paths(self).with_checks(self)
    }

    fn prior_draws(&self) -> Option<Draws> {
        simulated_prior(&*self.model, |rng| self.model.draw_prior(rng))
    }
}

impl Forecasts for VolatilitySvarPosterior {
    fn predict(&self, settings: &AnalysisSettings) -> Result<Forecast> {
        self.forecasting_by(settings).forecast(settings.forecast_horizon)
    }
}

impl Projects for VolatilitySvarPosterior {
    fn projected<'a>(&'a self, settings: &'a AnalysisSettings) -> Result<Box<dyn Continues + 'a>> {
        Ok(Box::new(self.forecasting_by(settings)))
    }
}

impl Evidence for VolatilitySvarPosterior {
    fn evidence(&self) -> Result<MarginalLikelihood> {
        self.marginal_likelihood()
    }

    fn is_costly(&self) -> bool {
        true
    }
}

impl Structural for VolatilitySvarPosterior {
    fn shock_cases<'a>(&'a self, settings: &'a AnalysisSettings) -> Vec<ShockCase<'a>> {
        let how = if self.model.relies_on_volatility {
            "their stochastic volatility"
        } else {
            "the model's equations"
        };
        let case = ShockCase::new(&ShockAnalysis::ALL, || self.analysed_by(settings).identified())
            .identified_by(how);
        vec![
            case.noted(
                "Standard deviations are those of normal times, where each log variance is at its sample mean."
                    .into(),
            ),
        ]
    }
}

impl LatentPaths for VolatilitySvarPosterior {
    fn latent_paths<'a>(&'a self, settings: &'a AnalysisSettings) -> Vec<NamedResult<'a>> {
        let mut results = vec![
            NamedResult::new("volatilities", "Standard deviations of the shocks", || {
                self.analysed_by(settings).volatilities()
            }),
            heteroskedasticity_result(|| self.heteroskedasticity()),
        ];
        results.extend(
            self.model
                .gaps
                .as_ref()
                .map(|_| completed_result(|| self.analysed_by(settings).completed_data())),
        );
        results
    }
}

impl Replicable for VolatilitySvarPosterior {
    fn replicable_draws(&self) -> usize {
        self.kept.count()
    }

    fn replicate(&self, draw: usize, rng: &mut Stream) -> Result<Dataset> {
        self.model.simulate(&self.kept.checked(draw)?.to_vec().into(), rng)
    }
}
