//! What the posteriors of models with hidden regimes can do.

use macrobayes_data::Dataset;
use macrobayes_distributions::Stream;
use macrobayes_mcmc::{Draws, MarginalLikelihood};

use super::SwitchingPosterior;
use super::equations::ShockSource;
use crate::analysis::Forecast;
use crate::capability::{
    Analysable, AnalysisSettings, Capabilities, Evidence, Forecasts, LatentPaths, NamedResult, Replicable,
    ShockAnalysis, ShockCase, Structural, completed_result, draw_at, draw_count, heteroskedasticity_result,
    regime_results, simulated_prior,
};
use crate::error::Result;

impl SwitchingPosterior {
    fn analysed_by(&self, settings: &AnalysisSettings) -> Self {
        self.with_analysis_draws(settings.draws.unwrap_or(self.wanted))
    }
}

impl Analysable for SwitchingPosterior {
    fn observed(&self) -> &Dataset {
        self.model.gaps.as_ref().map_or(&self.model.frame.design.data, |hidden| &hidden.data)
    }

    fn capabilities(&self) -> Capabilities<'_> {
        let able = Capabilities::new()
            .with_forecasts(self)
            .with_projections(self)
            .with_evidence(self)
            .with_latent_paths(self);
        self.model.frame.source.iter().fold(able.with_checks(self), |able, _| able.with_structural(self))
    }

    fn prior_draws(&self) -> Option<Draws> {
        simulated_prior(&self.model, |rng| self.model.draw_prior(rng))
    }
}

impl Forecasts for SwitchingPosterior {
    fn predict(&self, settings: &AnalysisSettings) -> Result<Forecast> {
        self.with_analysis_draws(settings.forecast_draws_or(self.wanted)).forecast(settings.forecast_horizon)
    }
}

impl Evidence for SwitchingPosterior {
    fn evidence(&self) -> Result<MarginalLikelihood> {
        self.marginal_likelihood()
    }
}

/// Each case is a regime that lasts for ever.
impl Structural for SwitchingPosterior {
    fn shock_cases<'a>(&'a self, settings: &'a AnalysisSettings) -> Vec<ShockCase<'a>> {
        let is_own = self.model.frame.source == Some(ShockSource::Equations);
        let how = match (is_own, self.model.identified_by_variances()) {
            (true, Some(_)) => "their switching variances",
            (true, None) => "the model's equations",
            (false, _) => settings.scheme.description(),
        };
        let of_regime = |name: String| {
            let (suffix, place) = (name.clone(), format!("in regime {name}"));
            let identify = move || match is_own {
                true => self.analysed_by(settings).identified(&name),
                false => self.analysed_by(settings).regime(&name)?.identify(&settings.scheme),
            };
            ShockCase::new(&ShockAnalysis::AHEAD, identify).identified_by(how).within(&suffix, &place)
        };
        let mut names = self.model.frame.state_names();
        names.sort();
        names.into_iter().map(of_regime).collect()
    }
}

impl LatentPaths for SwitchingPosterior {
    fn latent_paths<'a>(&'a self, settings: &'a AnalysisSettings) -> Vec<NamedResult<'a>> {
        let names = [
            ("regimes", "Regime probabilities"),
            ("variance_regimes", "Regime probabilities of the variances"),
        ];
        let each = self.model.chains.iter().zip(names).enumerate().flat_map(|(index, (chain, names))| {
            let has_breaks = chain.law.has_breaks && chain.law.count > 1;
            regime_results(names, has_breaks, move || self.analysed_by(settings).of_chain(index))
        });
        let completed = move || self.analysed_by(settings).completed_data();
        let check = self
            .model
            .identified_by_variances()
            .map(|_| heteroskedasticity_result(|| self.heteroskedasticity()));
        each.chain(check).chain(self.model.gaps.is_some().then(|| completed_result(completed))).collect()
    }
}

impl Replicable for SwitchingPosterior {
    fn replicable_draws(&self) -> usize {
        draw_count(&self.draws)
    }

    fn replicate(&self, draw: usize, rng: &mut Stream) -> Result<Dataset> {
        Ok(self.model.simulate(&draw_at(&self.draws, draw)?.into(), rng)?.select(self.observed().names())?)
    }
}
