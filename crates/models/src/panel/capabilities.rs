//! What the posteriors of restricted and panel VARs can do.

use macrobayes_data::Dataset;
use macrobayes_distributions::Stream;
use macrobayes_mcmc::MarginalLikelihood;

use super::{PanelPosterior, RestrictedPosterior};
use crate::Generative;
use crate::analysis::{Forecast, HistoricalDecomposition};
use crate::capability::{
    Analysable, AnalysisSettings, Capabilities, Evidence, Forecasts, LatentPaths, NamedResult, Replicable,
    ShockCase, Structural,
};
use crate::dense::lower_root;
use crate::design::Design;
use crate::error::Result;
use crate::tvp::{DriftingVar, Drifts, IdentifiedAt, ThroughTime, dated_cases, last_period};
use crate::var::Identification;

impl Analysable for RestrictedPosterior {
    fn observed(&self) -> &Dataset {
        (**self).observed()
    }

    fn capabilities(&self) -> Capabilities<'_> {
        (**self).capabilities().with_evidence(self)
    }
}

impl Evidence for RestrictedPosterior {
    fn evidence(&self) -> Result<MarginalLikelihood> {
        self.marginal_likelihood()
    }

    fn is_costly(&self) -> bool {
        true
    }
}

impl Evidence for PanelPosterior {
    fn evidence(&self) -> Result<MarginalLikelihood> {
        self.marginal_likelihood()
    }

    fn is_costly(&self) -> bool {
        true
    }
}

impl PanelPosterior {
    fn analysed_by(&self, settings: &AnalysisSettings) -> Self {
        self.with_analysis_draws(settings.draws_for(self.observed()))
    }

    /// The sources of each variable's path, as [in a drifting VAR](crate::tvp::TvpPosterior::historical_decomposition).
    /// Deviations from the restrictions count among the shocks.
    ///
    /// # Errors
    /// If the identification fails, or the draws do not fit in memory.
    pub fn historical_decomposition(&self, scheme: &impl Identification) -> Result<HistoricalDecomposition> {
        ThroughTime { posterior: self, last: self.identify_at(last_period(self), scheme)?.0 }
            .historical_decomposition()
    }
}

impl Drifts for PanelPosterior {
    fn design(&self) -> &Design {
        &self.model.pooling.design
    }

    fn var_over_time(&self, place: usize) -> Result<DriftingVar> {
        let (model, state) = (&*self.model, self.kept.state(place));
        let (design, spread) = (self.design().with_values(model.completed(state))?, model.spread(state));
        let (root, inflation) =
            (lower_root(&spread.covariance)?, spread.inflation(&model.sizes(&design.rows)));
        let in_period = |(t, inflation): (usize, &f64)| {
            [model.pooling.terms.coefficients(model.parameters(state, t)), &root * inflation.sqrt()]
        };
        Ok(DriftingVar { periods: inflation.iter().enumerate().map(in_period).collect(), design })
    }

    fn shocks_at(&self, date: &str, settings: &AnalysisSettings) -> Result<IdentifiedAt> {
        self.analysed_by(settings).identify_at(date, &settings.scheme)
    }
}

impl Analysable for PanelPosterior {
    fn observed(&self) -> &Dataset {
        &self.model.pooling.hidden.data
    }

    fn capabilities(&self) -> Capabilities<'_> {
        Capabilities::new()
            .with_forecasts(self)
            .with_projections(self)
            .with_evidence(self)
            .with_structural(self)
            .with_latent_paths(self)
            .with_checks(self)
    }
}

impl Forecasts for PanelPosterior {
    fn predict(&self, settings: &AnalysisSettings) -> Result<Forecast> {
        self.with_analysis_draws(settings.forecast_draws_or(self.kept.wanted))
            .forecast(settings.forecast_horizon)
    }
}

impl Structural for PanelPosterior {
    fn shock_cases<'a>(&'a self, settings: &'a AnalysisSettings) -> Vec<ShockCase<'a>> {
        dated_cases(self, settings)
    }
}

impl LatentPaths for PanelPosterior {
    fn latent_paths<'a>(&'a self, settings: &'a AnalysisSettings) -> Vec<NamedResult<'a>> {
        let mut results =
            vec![NamedResult::new("indicators", "Indicators", || self.analysed_by(settings).indicators())];
        if self.model.drift.is_some() {
            results.push(NamedResult::new("parameters", "Drifting parameters", || {
                self.analysed_by(settings).parameters()
            }));
        }
        results
    }
}

impl Replicable for PanelPosterior {
    fn replicable_draws(&self) -> usize {
        self.kept.count()
    }

    fn replicate(&self, draw: usize, rng: &mut Stream) -> Result<Dataset> {
        self.model.simulate(&self.kept.checked(draw)?.to_vec().into(), rng)
    }
}
