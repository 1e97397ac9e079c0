//! The capabilities of the VARs with constant parameters, on which those of other families build.

use macrobayes_data::Dataset;
use macrobayes_distributions::Stream;
use macrobayes_mcmc::{Draws, MarginalLikelihood, Sampler};

use super::{
    Analysable, AnalysisSettings, Capabilities, Evidence, Forecasts, LatentPaths, NamedResult, Projects,
    Replicable, ShockAnalysis, ShockCase, Structural, completed_result, simulated_prior,
};
use crate::analysis::Forecast;
use crate::error::Result;
use crate::forecasting::Continues;
use crate::var::{BvarPosterior, Identified, Scenario, SteadyStatePosterior, VarDraws, VarPosterior};
use crate::{Generative, Posterior};

/// The chains of a forecast with feedback, which is a run of its own.
const FEEDBACK_CHAINS: usize = 2;

impl VarPosterior {
    /// With the draws that the settings give to all but forecasts.
    pub(crate) fn analysed_by(&self, settings: &AnalysisSettings) -> Self {
        self.with_analysis_draws(settings.draws_for(&self.design.data))
    }

    /// With the draws of a forecast. Its shocks are given by `identify`.
    pub(crate) fn projected_with<'a>(
        &self,
        settings: &AnalysisSettings,
        identify: impl Fn(&Self) -> Result<Identified> + Sync + 'a,
    ) -> Box<dyn Continues + 'a> {
        let posterior = self.with_analysis_draws(settings.forecast_draws_or(self.wanted));
        Box::new(VarDraws { posterior, identify: Box::new(identify) })
    }
}

impl Analysable for VarPosterior {
    fn observed(&self) -> &Dataset {
        self.hidden.as_ref().map_or(&self.design.data, |hidden| &hidden.data)
    }

    fn capabilities(&self) -> Capabilities<'_> {
        let able = Capabilities::new().with_forecasts(self).with_projections(self).with_structural(self);
        let able = able.with_checks(self);
        if self.hidden.is_some() { able.with_latent_paths(self) } else { able }
    }
}

impl Forecasts for VarPosterior {
    fn predict(&self, settings: &AnalysisSettings) -> Result<Forecast> {
        self.with_analysis_draws(settings.forecast_draws_or(self.wanted)).forecast(settings.forecast_horizon)
    }
}

impl Projects for VarPosterior {
    fn projected<'a>(&'a self, settings: &'a AnalysisSettings) -> Result<Box<dyn Continues + 'a>> {
        Ok(self.projected_with(settings, |var| var.identify(&settings.scheme)))
    }
}

impl Structural for VarPosterior {
    fn shock_cases<'a>(&'a self, settings: &'a AnalysisSettings) -> Vec<ShockCase<'a>> {
        let identify = || self.analysed_by(settings).identify(&settings.scheme);
        vec![ShockCase::new(&ShockAnalysis::ALL, identify).identified_by(settings.scheme.description())]
    }
}

impl LatentPaths for VarPosterior {
    fn latent_paths<'a>(&'a self, settings: &'a AnalysisSettings) -> Vec<NamedResult<'a>> {
        vec![completed_result(|| self.analysed_by(settings).completed_data())]
    }
}

impl Replicable for VarPosterior {
    fn replicable_draws(&self) -> usize {
        self.count()
    }

    fn replicate(&self, draw: usize, rng: &mut Stream) -> Result<Dataset> {
        let form = self.reduced_form(draw)?;
        match &self.hidden {
            Some(hidden) => hidden.simulate(&self.design, &form, rng),
            None => form.simulate(&self.design, rng),
        }
    }
}

impl BvarPosterior {
    fn has_search(&self) -> bool {
        self.model.shrinkage.as_ref().is_some_and(|shrinkage| shrinkage.search().is_some())
    }
}

impl Analysable for BvarPosterior {
    fn observed(&self) -> &Dataset {
        self.var.observed()
    }

    fn capabilities(&self) -> Capabilities<'_> {
        let able = self.var.capabilities().with_projections(self).with_evidence(self);
        if self.has_search() { able.with_latent_paths(self) } else { able }
    }

    /// A prior that is cut to stable VARs rejects nearly all its draws.
    fn prior_draws(&self) -> Option<Draws> {
        let model = Some(&self.model).filter(|model| model.stable.is_none())?;
        simulated_prior(model, |rng| model.draw_prior(rng))
    }
}

impl Evidence for BvarPosterior {
    fn evidence(&self) -> Result<MarginalLikelihood> {
        self.marginal_likelihood()
    }

    fn evidence_after(&self, training: usize) -> Result<MarginalLikelihood> {
        self.model.predictive_likelihood(training)
    }

    fn is_costly(&self) -> bool {
        self.model.shrinkage.is_some()
    }
}

impl LatentPaths for BvarPosterior {
    fn latent_paths<'a>(&'a self, _: &'a AnalysisSettings) -> Vec<NamedResult<'a>> {
        let inclusion =
            NamedResult::new("inclusion", "Inclusion probabilities", || self.inclusion_probabilities());
        Vec::from_iter(self.has_search().then_some(inclusion))
    }
}

impl Projects for BvarPosterior {
    fn projected<'a>(&'a self, settings: &'a AnalysisSettings) -> Result<Box<dyn Continues + 'a>> {
        self.var.projected(settings)
    }

    fn predict_with_feedback(&self, scenario: &Scenario, settings: &AnalysisSettings) -> Result<Forecast> {
        let draws = settings.forecast_draws_or(self.wanted).div_ceil(FEEDBACK_CHAINS);
        // Another seed for the posterior gives another here too.
        let seed = self.draws().values().first().map_or(0, |value| value.to_bits());
        let (mut forecast, run) =
            self.model.forecast(scenario, &Sampler::new().seed(seed).chains(FEEDBACK_CHAINS).draws(draws))?;
        let told =
            |warning| format!("in the forecast with feedback, whose length is `forecast.draws`, {warning}");
        forecast.warnings.extend(run.warnings().into_iter().map(told));
        Ok(forecast)
    }
}

impl Evidence for SteadyStatePosterior {
    fn evidence(&self) -> Result<MarginalLikelihood> {
        self.marginal_likelihood()
    }

    fn is_costly(&self) -> bool {
        true
    }
}

impl Analysable for SteadyStatePosterior {
    fn observed(&self) -> &Dataset {
        (**self).observed()
    }

    fn capabilities(&self) -> Capabilities<'_> {
        (**self).capabilities().with_evidence(self)
    }
}
