//! What the posteriors of drifting models can do.

use macrobayes_data::Dataset;
use macrobayes_distributions::Stream;
use macrobayes_mcmc::{Draws, MarginalLikelihood};

use super::history::{DriftingVar, Drifts, ThroughTime, dated_cases, last_period};
use super::{IdentifiedAt, TvpPosterior, WishartPosterior};
use crate::analysis::{Forecast, HistoricalDecomposition};
use crate::capability::{
    Analysable, AnalysisSettings, Capabilities, Evidence, Forecasts, LatentPaths, NamedResult, Replicable,
    ShockCase, Structural,
};
use crate::design::Design;
use crate::error::Result;
use crate::var::Identification;

impl TvpPosterior {
    fn analysed_by(&self, settings: &AnalysisSettings) -> Self {
        self.with_analysis_draws(settings.draws_for(self.observed()))
    }

    /// The sources of each variable's path, which sum to the data. Each period's own parameters carry
    /// the parts forward. The shocks are the same rotation of the recursive ones throughout: the one
    /// that is [identified](Self::identify_at) in the last period.
    ///
    /// # Errors
    /// If the model has no lags, the identification fails, or the draws do not fit in memory.
    pub fn historical_decomposition(&self, scheme: &impl Identification) -> Result<HistoricalDecomposition> {
        ThroughTime { posterior: self, last: self.identify_at(last_period(self), scheme)?.0 }
            .historical_decomposition()
    }
}

impl Drifts for TvpPosterior {
    fn design(&self) -> &Design {
        &self.places.design
    }

    fn var_over_time(&self, place: usize) -> Result<DriftingVar> {
        let (places, state) = (&*self.places, self.kept.state(place));
        let periods = (0..places.design.periods())
            .map(|t| [places.coefficients_at(state, t), places.root_at(state, t)]);
        Ok(DriftingVar {
            design: places.design.with_values(places.completed(state))?,
            periods: periods.collect(),
        })
    }

    fn shocks_at(&self, date: &str, settings: &AnalysisSettings) -> Result<IdentifiedAt> {
        self.analysed_by(settings).identify_at(date, &settings.scheme)
    }
}

impl Analysable for TvpPosterior {
    fn observed(&self) -> &Dataset {
        &self.places.data
    }

    fn capabilities(&self) -> Capabilities<'_> {
        let able = Capabilities::new()
            .with_forecasts(self)
            .with_projections(self)
            .with_evidence(self)
            .with_latent_paths(self)
            .with_checks(self);
        if self.places.is_regression { able } else { able.with_structural(self) }
    }

    fn prior_draws(&self) -> Option<Draws> {
        (self.prior_draws.as_ref()?)()
    }
}

impl Forecasts for TvpPosterior {
    fn predict(&self, settings: &AnalysisSettings) -> Result<Forecast> {
        self.with_analysis_draws(settings.forecast_draws_or(self.kept.wanted))
            .forecast(settings.forecast_horizon)
    }
}

impl Evidence for TvpPosterior {
    fn evidence(&self) -> Result<MarginalLikelihood> {
        self.marginal_likelihood()
    }

    fn evidence_after(&self, training: usize) -> Result<MarginalLikelihood> {
        self.predictive_likelihood(training)
    }

    fn is_costly(&self) -> bool {
        true
    }
}

impl Structural for TvpPosterior {
    fn shock_cases<'a>(&'a self, settings: &'a AnalysisSettings) -> Vec<ShockCase<'a>> {
        dated_cases(self, settings)
    }
}

impl LatentPaths for TvpPosterior {
    fn latent_paths<'a>(&'a self, settings: &'a AnalysisSettings) -> Vec<NamedResult<'a>> {
        let volatilities = || self.analysed_by(settings).volatilities();
        let drifting = self.places.design.names().iter().filter(|_| self.places.coefficients.stride > 0);
        let coefficients = drifting.map(|name| {
            let title = format!("Coefficients in the equation of {name}");
            NamedResult::new(format!("coefficients_{name}"), title, || {
                self.analysed_by(settings).coefficients(name)
            })
        });
        let (scales, has_tails) = (|| self.analysed_by(settings).error_scales(), self.places.tails.is_some());
        let title = if has_tails { "Usual sizes of the errors" } else { "Standard deviations of the errors" };
        let (inclusion, constancy) = (|| self.inclusion_probabilities(), || self.constancy_probabilities());
        let optional = [
            has_tails.then(|| {
                NamedResult::new("error_scales", "Sizes of the shocks, over their usual ones", scales)
            }),
            self.searches_coefficients()
                .then(|| NamedResult::new("inclusion", "Inclusion probabilities", inclusion)),
            self.searches_drift()
                .then(|| NamedResult::new("constancy", "Probabilities of being constant", constancy)),
        ];
        [NamedResult::new("volatilities", title, volatilities)]
            .into_iter()
            .chain(optional.into_iter().flatten())
            .chain(coefficients)
            .collect()
    }
}

impl Replicable for TvpPosterior {
    fn replicable_draws(&self) -> usize {
        self.kept.count()
    }

    fn replicate(&self, draw: usize, rng: &mut Stream) -> Result<Dataset> {
        self.places.simulate(self.kept.checked(draw)?, rng)
    }
}

impl Analysable for WishartPosterior {
    fn observed(&self) -> &Dataset {
        (**self).observed()
    }

    fn capabilities(&self) -> Capabilities<'_> {
        (**self).capabilities().with_evidence(self)
    }
}

impl Evidence for WishartPosterior {
    fn evidence(&self) -> Result<MarginalLikelihood> {
        self.marginal_likelihood()
    }

    /// A restriction needs draws from the prior.
    fn is_costly(&self) -> bool {
        self.is_restricted
    }
}
