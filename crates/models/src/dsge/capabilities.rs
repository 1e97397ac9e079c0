//! What the posteriors of DSGE models can do.

use macrobayes_data::Dataset;
use macrobayes_distributions::Stream;
use macrobayes_mcmc::MarginalLikelihood;

use super::analyses::{Analyses, Histories};
use super::{
    DsgeDfmPosterior, DsgePosterior, DsgeVarPosterior, IndeterminacyPosterior, MixtureDsgePosterior,
    NonlinearDsgePosterior, SwitchingDsgePosterior,
};
use crate::analysis::{
    Contributions, Forecast, ImpulseResponses, LabelledArray, Paths, StationarySystems, Systems,
    VarianceDecomposition,
};
use crate::capability::{
    Analysable, AnalysisSettings, Capabilities, Evidence, Forecasts, IdentifiedShocks, LatentPaths,
    NamedResult, OnlyResponses, Projects, Replicable, ShockAnalysis, ShockCase, Structural, draw_at,
    draw_count, regime_results,
};
use crate::error::Result;
use crate::forecasting::Continues;
use crate::{Generative, Posterior};

/// Each draw is solved and smoothed, so the analyses take fewer than those of a VAR.
const MOST_DRAWS: usize = 1000;

/// The same where each is a run of the particle filter.
const MOST_SWARMS: usize = 500;

/// The indicators that results show beside the observables, unless the settings choose.
const USUAL_INDICATORS: usize = 8;

fn analysed(posterior: &impl Analysable, settings: &AnalysisSettings) -> usize {
    settings.draws_up_to(MOST_DRAWS, posterior.observed())
}

fn observables(posterior: &impl Analysable) -> Option<Vec<String>> {
    Some(posterior.observed().names().into())
}

/// The shocks of a model that is linear given a draw.
struct LinearShocks(Box<dyn Histories + Send>);

impl IdentifiedShocks for LinearShocks {
    fn impulse_responses(&self, horizons: usize) -> Result<ImpulseResponses> {
        Analyses(&*self.0).responses(horizons)
    }

    fn variance_shares(&self, horizons: usize, cumulated: &[String]) -> Result<VarianceDecomposition> {
        Analyses(&*self.0).variance_shares(horizons, cumulated)
    }

    fn unconditional_variance_shares(&self) -> Result<LabelledArray> {
        Analyses(&*self.0).unconditional_variance_shares()
    }

    fn spectrum(&self, frequencies: usize) -> Result<LabelledArray> {
        Analyses(&*self.0).spectrum(frequencies)
    }

    fn contributions(&self) -> Result<Contributions<'_>> {
        Analyses(&*self.0).contributions()
    }

    fn shock_paths(&self) -> Result<Paths> {
        Analyses(&*self.0).smoothed_shocks()
    }

    fn smoothed_variables(&self) -> Result<Paths> {
        Analyses(&*self.0).smoothed_variables()
    }

    fn filtered_variables(&self) -> Result<Paths> {
        self.0.filtered()
    }
}

/// All analyses of the posterior that `thinned` gives.
fn linear_case<'a, P: Histories + Send + 'static>(
    thinned: impl Fn() -> P + Send + Sync + 'a,
) -> Vec<ShockCase<'a>> {
    let analyses =
        [&ShockAnalysis::ALL[..], &[ShockAnalysis::SmoothedVariables, ShockAnalysis::FilteredVariables]];
    let case = ShockCase::new(&analyses.concat(), move || Ok(LinearShocks(Box::new(thinned()))));
    vec![case.renamed(ShockAnalysis::Shocks, "shocks", "Smoothed shocks")]
}

/// Implements [`Forecasts`], and perhaps [`Evidence`], by the methods that these posteriors have by the same names.
macro_rules! delegate {
    ($($posterior:ty $(: $evidence:ident)?),*) => {$(
        impl Forecasts for $posterior {
            fn predict(&self, settings: &AnalysisSettings) -> Result<Forecast> {
                let thinned = settings.forecast_draws.map(|draws| self.clone().with_analysis_draws(draws));
                thinned.as_ref().unwrap_or(self).forecast(settings.forecast_horizon)
            }
        }

        $(impl $evidence for $posterior {
            fn evidence(&self) -> Result<MarginalLikelihood> {
                self.marginal_likelihood()
            }
        })?
    )*};
}

delegate!(
    DsgePosterior: Evidence,
    MixtureDsgePosterior: Evidence,
    SwitchingDsgePosterior: Evidence,
    IndeterminacyPosterior: Evidence,
    DsgeVarPosterior: Evidence,
    NonlinearDsgePosterior: Evidence,
    DsgeDfmPosterior
);

impl Analysable for DsgePosterior {
    fn observed(&self) -> &Dataset {
        &self.dsge.data
    }

    fn capabilities(&self) -> Capabilities<'_> {
        Capabilities::new()
            .with_forecasts(self)
            .with_projections(self)
            .with_evidence(self)
            .with_structural(self)
            .with_checks(self)
    }

    fn usual_series(&self) -> Option<Vec<String>> {
        observables(self)
    }

    fn found_mode(&self) -> Option<&macrobayes_mcmc::Mode> {
        Some(self.mode())
    }

    fn cautions(&self, _: &AnalysisSettings) -> Vec<String> {
        match self.identification() {
            Ok(check) if check.is_identified() => Vec::new(),
            Ok(check) => vec![format!("{check}, so the prior decides there")],
            Err(cause) => vec![format!("identification was not checked: {cause}")],
        }
    }
}

impl Structural for DsgePosterior {
    fn shock_cases<'a>(&'a self, settings: &'a AnalysisSettings) -> Vec<ShockCase<'a>> {
        linear_case(|| self.clone().with_analysis_draws(analysed(self, settings)))
    }
}

impl Replicable for DsgePosterior {
    fn replicable_draws(&self) -> usize {
        draw_count(self.draws())
    }

    fn replicate(&self, draw: usize, rng: &mut Stream) -> Result<Dataset> {
        self.dsge.simulate(&draw_at(&self.draws, draw)?, rng)
    }
}

impl Analysable for MixtureDsgePosterior {
    fn observed(&self) -> &Dataset {
        &self.dsge().data
    }

    fn capabilities(&self) -> Capabilities<'_> {
        let able = Capabilities::new()
            .with_forecasts(self)
            .with_projections(self)
            .with_evidence(self)
            .with_structural(self);
        able.with_latent_paths(self).with_checks(self)
    }

    fn usual_series(&self) -> Option<Vec<String>> {
        observables(self)
    }
}

impl Structural for MixtureDsgePosterior {
    fn shock_cases<'a>(&'a self, settings: &'a AnalysisSettings) -> Vec<ShockCase<'a>> {
        linear_case(|| self.clone().with_analysis_draws(analysed(self, settings)))
    }
}

impl LatentPaths for MixtureDsgePosterior {
    fn latent_paths<'a>(&'a self, settings: &'a AnalysisSettings) -> Vec<NamedResult<'a>> {
        let thinned = move || self.clone().with_analysis_draws(analysed(self, settings));
        let scales =
            NamedResult::new("scales", "The factor on each shock's scale", move || thinned().scales());
        let volatilities = (self.has_volatilities()).then(|| {
            NamedResult::new("volatilities", "Volatilities of the shocks", move || thinned().volatilities())
        });
        [scales].into_iter().chain(volatilities).collect()
    }
}

impl Replicable for MixtureDsgePosterior {
    fn replicable_draws(&self) -> usize {
        self.sampled.kept.count()
    }

    fn replicate(&self, draw: usize, rng: &mut Stream) -> Result<Dataset> {
        self.model.simulate(&self.sampled.kept.checked(draw)?.to_vec().into(), rng)
    }
}

impl Analysable for SwitchingDsgePosterior {
    fn observed(&self) -> &Dataset {
        &self.dsge().data
    }

    fn capabilities(&self) -> Capabilities<'_> {
        let able = Capabilities::new()
            .with_forecasts(self)
            .with_projections(self)
            .with_evidence(self)
            .with_structural(self);
        able.with_latent_paths(self).with_checks(self)
    }

    fn usual_series(&self) -> Option<Vec<String>> {
        observables(self)
    }
}

/// Where parameters switch: each regime as if it lasted, then as a start from which it may change, and the sample.
impl Structural for SwitchingDsgePosterior {
    fn shock_cases<'a>(&'a self, settings: &'a AnalysisSettings) -> Vec<ShockCase<'a>> {
        let thinned = move || self.clone().with_analysis_draws(analysed(self, settings));
        if self.regimes_of_slopes().is_empty() {
            return linear_case(thinned);
        }
        let lasting = self.regimes_of_slopes().map(|regime| {
            ShockCase::new(&ShockAnalysis::AHEAD, move || {
                Ok(LinearShocks(Box::new(thinned().regime(regime)?)))
            })
            .within(&regime.to_string(), &format!("in regime {regime}"))
        });
        let generalised = self.regimes_of_slopes().map(|regime| {
            let responses = move |horizons: usize| thinned().generalised_responses(regime, horizons);
            ShockCase::new(&[ShockAnalysis::Responses], move || Ok(OnlyResponses(responses)))
                .renamed(ShockAnalysis::Responses, "generalised_responses", "Generalised responses")
                .within(&regime.to_string(), &format!("from regime {regime}"))
        });
        let sample =
            ShockCase::new(&ShockAnalysis::OVER_THE_SAMPLE, move || Ok(LinearShocks(Box::new(thinned()))));
        lasting
            .chain(generalised)
            .chain([sample.renamed(ShockAnalysis::Shocks, "shocks", "Smoothed shocks")])
            .collect()
    }
}

impl LatentPaths for SwitchingDsgePosterior {
    fn latent_paths<'a>(&'a self, settings: &'a AnalysisSettings) -> Vec<NamedResult<'a>> {
        let regimes = || self.clone().with_analysis_draws(analysed(self, settings)).regimes();
        regime_results(("regimes", "Regime probabilities"), false, regimes).into()
    }
}

impl Replicable for SwitchingDsgePosterior {
    fn replicable_draws(&self) -> usize {
        draw_count(self.draws())
    }

    fn replicate(&self, draw: usize, rng: &mut Stream) -> Result<Dataset> {
        self.model.simulate(&draw_at(self.draws(), draw)?, rng)
    }
}

/// Its checks, like its draws, are those of the more probable region.
impl Analysable for IndeterminacyPosterior {
    fn observed(&self) -> &Dataset {
        self.determinate().observed()
    }

    fn capabilities(&self) -> Capabilities<'_> {
        let able = Capabilities::new()
            .with_forecasts(self)
            .with_projections(self)
            .with_evidence(self)
            .with_structural(self);
        able.with_latent_paths(self).with_checks(self.likelier_region())
    }

    fn usual_series(&self) -> Option<Vec<String>> {
        observables(self)
    }
}

impl Structural for IndeterminacyPosterior {
    fn shock_cases<'a>(&'a self, settings: &'a AnalysisSettings) -> Vec<ShockCase<'a>> {
        let of_region = |(name, region): (&str, &'a DsgePosterior)| {
            let shocks = move || {
                Ok(LinearShocks(Box::new(region.clone().with_analysis_draws(analysed(self, settings)))))
            };
            ShockCase::new(&ShockAnalysis::AHEAD, shocks).within(name, &format!("under {name}"))
        };
        [("determinacy", self.determinate()), ("indeterminacy", self.indeterminate())].map(of_region).into()
    }
}

impl LatentPaths for IndeterminacyPosterior {
    fn latent_paths<'a>(&'a self, _: &'a AnalysisSettings) -> Vec<NamedResult<'a>> {
        let note = "The parameters are those of the more probable region; the forecast mixes both.";
        let regions = move || Ok(LabelledArray::from(&self.comparison()?).with_note(note));
        vec![NamedResult::new("regions", "Probability of determinacy", regions)]
    }
}

impl Analysable for DsgeVarPosterior {
    fn observed(&self) -> &Dataset {
        self.inner.observed()
    }

    fn capabilities(&self) -> Capabilities<'_> {
        let able = Capabilities::new().with_forecasts(self).with_projections(self).with_evidence(self);
        able.with_structural(self).with_checks(self)
    }
}

impl Projects for DsgeVarPosterior {
    fn projected<'a>(&'a self, settings: &'a AnalysisSettings) -> Result<Box<dyn Continues + 'a>> {
        let own = settings.forecast_draws.into_iter().fold(self.clone(), Self::with_analysis_draws);
        Ok(own.var()?.projected_with(settings, move |_| own.identified()))
    }
}

impl Structural for DsgeVarPosterior {
    fn shock_cases<'a>(&'a self, settings: &'a AnalysisSettings) -> Vec<ShockCase<'a>> {
        let thinned = move || self.clone().with_analysis_draws(analysed(self, settings));
        let of_model = move || Ok(OnlyResponses(move |horizons| thinned().model_responses(horizons)));
        vec![
            ShockCase::new(&ShockAnalysis::ALL, move || thinned().identified())
                .identified_by("the DSGE model's rotation"),
            ShockCase::new(&[ShockAnalysis::Responses], of_model).renamed(
                ShockAnalysis::Responses,
                "model_responses",
                "Responses of the DSGE model",
            ),
        ]
    }
}

impl Replicable for DsgeVarPosterior {
    fn replicable_draws(&self) -> usize {
        draw_count(self.draws())
    }

    fn replicate(&self, draw: usize, rng: &mut Stream) -> Result<Dataset> {
        self.simulate_var(&draw_at(self.draws(), draw)?, rng)
    }
}

impl Analysable for NonlinearDsgePosterior {
    fn observed(&self) -> &Dataset {
        self.inner.observed()
    }

    fn capabilities(&self) -> Capabilities<'_> {
        Capabilities::new()
            .with_forecasts(self)
            .with_projections(self)
            .with_evidence(self)
            .with_structural(self)
            .with_checks(self)
    }

    fn usual_series(&self) -> Option<Vec<String>> {
        observables(self)
    }
}

/// With their size in standard deviations.
struct NonlinearShocks(NonlinearDsgePosterior, f64);

impl IdentifiedShocks for NonlinearShocks {
    fn impulse_responses(&self, horizons: usize) -> Result<ImpulseResponses> {
        self.0.generalised_responses(horizons, self.1, &[])
    }

    fn shock_paths(&self) -> Result<Paths> {
        self.0.smoothed_shocks()
    }
}

impl Structural for NonlinearDsgePosterior {
    fn shock_cases<'a>(&'a self, settings: &'a AnalysisSettings) -> Vec<ShockCase<'a>> {
        let draws = settings.draws_up_to(MOST_SWARMS, self.observed());
        let shocks =
            move || Ok(NonlinearShocks(self.clone().with_analysis_draws(draws), settings.shock_size));
        let case = ShockCase::new(&[ShockAnalysis::Responses, ShockAnalysis::Shocks], shocks).nonlinear();
        let case = case.renamed(ShockAnalysis::Responses, "responses", "Generalised impulse responses");
        vec![case.renamed(ShockAnalysis::Shocks, "shocks", "Smoothed shocks")]
    }
}

impl Replicable for NonlinearDsgePosterior {
    fn replicable_draws(&self) -> usize {
        draw_count(self.draws())
    }

    fn replicate(&self, draw: usize, rng: &mut Stream) -> Result<Dataset> {
        self.inner.dsge.simulate_to_second_order(&draw_at(self.draws(), draw)?, rng)
    }
}

impl Analysable for DsgeDfmPosterior {
    fn observed(&self) -> &Dataset {
        &self.dsge().data
    }

    fn capabilities(&self) -> Capabilities<'_> {
        Capabilities::new()
            .with_forecasts(self)
            .with_projections(self)
            .with_evidence(self)
            .with_structural(self)
            .with_checks(self)
    }

    fn usual_series(&self) -> Option<Vec<String>> {
        let shown = self.model.base.data.names().len() + USUAL_INDICATORS;
        Some(self.observed().names().iter().take(shown).cloned().collect())
    }
}

impl Evidence for DsgeDfmPosterior {
    fn evidence(&self) -> Result<MarginalLikelihood> {
        self.marginal_likelihood()
    }

    fn is_costly(&self) -> bool {
        true
    }
}

impl Structural for DsgeDfmPosterior {
    fn shock_cases<'a>(&'a self, settings: &'a AnalysisSettings) -> Vec<ShockCase<'a>> {
        linear_case(|| {
            self.clone().with_analysis_draws(settings.draws_up_to(MOST_DRAWS, &self.model.base.data))
        })
    }
}

impl Replicable for DsgeDfmPosterior {
    fn replicable_draws(&self) -> usize {
        draw_count(self.draws())
    }

    fn replicate(&self, draw: usize, rng: &mut Stream) -> Result<Dataset> {
        self.dsge().simulate(&draw_at(self.draws(), draw)?, rng)
    }
}
