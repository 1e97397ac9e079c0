//! What the posterior of a threshold or smooth-transition VAR can do.

use macrobayes_data::Dataset;
use macrobayes_distributions::Stream;
use macrobayes_mcmc::{Draws, MarginalLikelihood};

use super::{Experiment, ThresholdPosterior};
use crate::analysis::Forecast;
use crate::capability::{
    Analysable, AnalysisSettings, Capabilities, Evidence, Forecasts, LatentPaths, NamedResult, OnlyResponses,
    Replicable, ShockAnalysis, ShockCase, Structural, completed_result, draw_at, draw_count, regime_results,
    simulated_prior,
};
use crate::error::Result;

impl ThresholdPosterior {
    fn analysed_by(&self, settings: &AnalysisSettings) -> Self {
        self.with_analysis_draws(settings.draws.unwrap_or(self.wanted))
    }
}

impl Analysable for ThresholdPosterior {
    fn observed(&self) -> &Dataset {
        self.model.gaps.as_ref().map_or(&self.model.split.data, |hidden| &hidden.data)
    }

    fn capabilities(&self) -> Capabilities<'_> {
        let able = Capabilities::new()
            .with_forecasts(self)
            .with_projections(self)
            .with_evidence(self)
            .with_structural(self);
        able.with_latent_paths(self).with_checks(self)
    }

    fn cautions(&self, settings: &AnalysisSettings) -> Vec<String> {
        Vec::from_iter((!settings.scheme.is_recursive()).then(|| {
            format!(
                "the generalised responses, in which the regime may change, are left out: they need recursive shocks, \
                 but these are identified by {}",
                settings.scheme.description()
            )
        }))
    }

    fn prior_draws(&self) -> Option<Draws> {
        simulated_prior(&self.model, |rng| self.model.draw_prior(rng))
    }
}

impl Forecasts for ThresholdPosterior {
    fn predict(&self, settings: &AnalysisSettings) -> Result<Forecast> {
        self.with_analysis_draws(settings.forecast_draws_or(self.wanted)).forecast(settings.forecast_horizon)
    }
}

impl Evidence for ThresholdPosterior {
    fn evidence(&self) -> Result<MarginalLikelihood> {
        self.marginal_likelihood()
    }
}

/// Each regime as if it lasted for ever, and then as a start from which it may change.
impl Structural for ThresholdPosterior {
    fn shock_cases<'a>(&'a self, settings: &'a AnalysisSettings) -> Vec<ShockCase<'a>> {
        let lasting = [1, 2].map(|regime: usize| {
            let identify = move || self.analysed_by(settings).regime(regime)?.identify(&settings.scheme);
            (ShockCase::new(&ShockAnalysis::AHEAD, identify).identified_by(settings.scheme.description()))
                .within(&regime.to_string(), &format!("in regime {regime}"))
        });
        let generalised = (1..=2).filter(|_| settings.scheme.is_recursive()).map(|regime: usize| {
            let responses = move |horizons: usize| {
                let experiment = Experiment::new(horizons).from_regime(regime).size(settings.shock_size);
                self.generalised_responses(&settings.draws.into_iter().fold(experiment, Experiment::draws))
            };
            (ShockCase::new(&[ShockAnalysis::Responses], move || Ok(OnlyResponses(responses))).nonlinear())
                .renamed(ShockAnalysis::Responses, "generalised_responses", "Generalised responses")
                .within(&regime.to_string(), &format!("from regime {regime}"))
        });
        lasting.into_iter().chain(generalised).collect()
    }
}

impl LatentPaths for ThresholdPosterior {
    fn latent_paths<'a>(&'a self, settings: &'a AnalysisSettings) -> Vec<NamedResult<'a>> {
        let regimes = regime_results(("regimes", "Regime probabilities"), false, || {
            self.analysed_by(settings).regimes()
        });
        let completed = move || self.analysed_by(settings).completed_data();
        regimes.into_iter().chain(self.model.gaps.is_some().then(|| completed_result(completed))).collect()
    }
}

impl Replicable for ThresholdPosterior {
    fn replicable_draws(&self) -> usize {
        draw_count(&self.draws)
    }

    fn replicate(&self, draw: usize, rng: &mut Stream) -> Result<Dataset> {
        self.model.simulate(&draw_at(&self.draws, draw)?.into(), rng)
    }
}
