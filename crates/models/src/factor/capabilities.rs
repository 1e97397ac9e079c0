//! What the posterior of a factor model can do.

use macrobayes_data::Dataset;
use macrobayes_distributions::Stream;
use macrobayes_mcmc::MarginalLikelihood;

use super::{FactorCriteria, FactorPosterior, FactorShocks};
use crate::Generative;
use crate::analysis::{
    Contributions, Forecast, ImpulseResponses, LabelledArray, Paths, ResultKind, VarianceDecomposition,
};
use crate::capability::{
    Analysable, AnalysisSettings, Capabilities, Evidence, Forecasts, IdentifiedShocks, LatentPaths,
    NamedResult, NewData, Replicable, ShockAnalysis, ShockCase, Structural, nowcast_results,
};
use crate::error::Result;

/// The series that results show, unless the settings choose.
const USUAL_SERIES: usize = 12;

/// The most factors that the criteria try.
const MOST_FACTORS: usize = 8;

impl FactorPosterior {
    fn analysed_by(&self, settings: &AnalysisSettings) -> Self {
        self.with_analysis_draws(settings.draws_for(self.observed()))
    }

    fn shown_series<'a>(&'a self, settings: &'a AnalysisSettings) -> &'a [String] {
        settings.variables.as_deref().unwrap_or(&self.names[..self.names.len().min(USUAL_SERIES)])
    }

    fn shown(&self, settings: &AnalysisSettings) -> Result<Self> {
        self.analysed_by(settings).select(self.shown_series(settings))
    }
}

impl Analysable for FactorPosterior {
    fn observed(&self) -> &Dataset {
        &self.model.plan.data
    }

    fn capabilities(&self) -> Capabilities<'_> {
        let able = Capabilities::new()
            .with_forecasts(self)
            .with_projections(self)
            .with_latent_paths(self)
            .with_checks(self);
        let able = if self.model.plan.aggregates.is_empty() { able.with_evidence(self) } else { able };
        if self.model.has_var() { able.with_structural(self) } else { able }
    }

    fn usual_series(&self) -> Option<Vec<String>> {
        Some(self.shown_series(&AnalysisSettings::default()).into())
    }
}

impl Forecasts for FactorPosterior {
    fn predict(&self, settings: &AnalysisSettings) -> Result<Forecast> {
        let draws = settings.forecast_draws_or(settings.draws_for(self.observed()));
        self.with_analysis_draws(draws).forecast(settings.forecast_horizon)
    }

    fn nowcasts<'a>(&'a self, settings: &'a AnalysisSettings) -> Vec<NamedResult<'a>> {
        let (plan, draws) =
            (&self.model.plan, settings.forecast_draws_or(settings.draws_for(self.observed())));
        nowcast_results(self, &plan.data, &plan.aggregates, settings, draws)
    }
}

impl FactorPosterior {
    /// The predictive distribution of a series at its own frequency, for `count` periods after its last value. It
    /// rests on all the data, including those of a period that is under way.
    ///
    /// # Errors
    /// [`UnknownName`](crate::ModelError::UnknownName) if the model has no such series.
    pub fn nowcast(&self, series: &str, count: usize) -> Result<Forecast> {
        let settings = AnalysisSettings {
            nowcasts: count,
            forecast_draws: Some(self.kept.wanted),
            ..Default::default()
        };
        self.nowcast_from(&[], series, &settings)
    }
}

impl Evidence for FactorPosterior {
    fn evidence(&self) -> Result<MarginalLikelihood> {
        self.marginal_likelihood()
    }

    fn is_costly(&self) -> bool {
        true
    }
}

impl Structural for FactorPosterior {
    fn shock_cases<'a>(&'a self, settings: &'a AnalysisSettings) -> Vec<ShockCase<'a>> {
        let identify = || self.shown(settings)?.identify(&settings.scheme);
        vec![ShockCase::new(&ShockAnalysis::ALL, identify).identified_by(settings.scheme.description())]
    }
}

impl IdentifiedShocks for FactorShocks {
    fn impulse_responses(&self, horizons: usize) -> Result<ImpulseResponses> {
        self.impulse_responses(horizons)
    }

    fn variance_shares(&self, horizons: usize, cumulated: &[String]) -> Result<VarianceDecomposition> {
        self.cumulated_variance_decomposition(horizons, cumulated)
    }

    fn contributions(&self) -> Result<Contributions<'_>> {
        self.parts_by_draw()
    }

    fn shock_paths(&self) -> Result<Paths> {
        self.structural_shocks()
    }

    fn diagnostics(&self) -> &[(&'static str, f64)] {
        self.diagnostics()
    }

    fn warnings(&self) -> &[String] {
        self.warnings()
    }
}

impl From<FactorCriteria> for LabelledArray {
    fn from(criteria: FactorCriteria) -> Self {
        let rows = (0..criteria.explained().len()).map(|k| {
            (k + 1, [criteria.explained()[k], criteria.bai_ng()[k], criteria.eigenvalue_ratios()[k]])
        });
        Self::table(ResultKind::Table, "factors", ["explained", "bai_ng", "eigenvalue_ratio"], rows)
    }
}

impl LatentPaths for FactorPosterior {
    fn latent_paths<'a>(&'a self, settings: &'a AnalysisSettings) -> Vec<NamedResult<'a>> {
        let (plan, data) = (&*self.model.plan, self.observed());
        let mut results =
            vec![NamedResult::new("factors", "Factors", || self.analysed_by(settings).factors())];
        let most =
            ((data.names().len() - 1) / 2).min(MOST_FACTORS).min(data.periods().len().saturating_sub(3));
        // The criteria are for stationary series.
        if let Some(criteria) = FactorCriteria::new(data, most).ok().filter(|_| !plan.trends) {
            results.push(NamedResult::new("criteria", "How many factors?", move || Ok(criteria.clone())));
            let schwarz = move || Ok(LabelledArray::from(&FactorCriteria::schwarz(data, most)?));
            results.extend(
                settings
                    .evidence
                    .then(|| NamedResult::new("schwarz", "How many factors, by the BIC?", schwarz)),
            );
        }
        for name in plan.factors.iter().filter(|_| plan.changes.volatility) {
            let title = format!("Standard deviation of the shocks to {name}");
            results.push(NamedResult::new(format!("volatility_{name}"), title, || {
                self.analysed_by(settings).volatility(name)
            }));
        }
        for name in plan.factors.iter().filter(|_| plan.changes.dynamics) {
            let title = format!("Persistence of {name}");
            results.push(NamedResult::new(format!("persistence_{name}"), title, || {
                self.analysed_by(settings).persistence(name)
            }));
        }
        for name in self.shown_series(settings).iter().filter(|_| plan.changes.loadings) {
            let title = format!("Loadings of {name}");
            results.push(NamedResult::new(format!("loadings_{name}"), title, || {
                self.analysed_by(settings).loadings(name)
            }));
        }
        let components = || self.shown(settings)?.common_components();
        results.push(NamedResult::new("common_components", "Common components", components));
        let shares = || self.shown(settings)?.variance_shares();
        results
            .extend((!plan.trends).then(|| NamedResult::new("variance_shares", "Variance shares", shares)));
        results
    }
}

impl Replicable for FactorPosterior {
    fn replicable_draws(&self) -> usize {
        self.kept.count()
    }

    fn replicate(&self, draw: usize, rng: &mut Stream) -> Result<Dataset> {
        self.model.simulate(&self.kept.checked(draw)?.to_vec().into(), rng)
    }
}
