//! Structural analysis with the parameters of one date.

use std::ops::Deref;

use ndarray::{Array4, Axis, s};

use super::TvpPosterior;
use crate::analysis::{ImpulseResponses, LabelledArray, ShockPaths, VarianceDecomposition};
use crate::error::{Result, require};
use crate::spacing::spaced;
use crate::var::{Identification, Identified, VarPosterior};

/// The most draws at each date of [`ResponsesOverTime`].
const MOST_OVER_TIME: usize = 500;

/// The shocks at one date. Their analyses hold the parameters at their values of that date.
#[derive(Clone, Debug)]
pub struct IdentifiedAt(pub(crate) Identified);

impl IdentifiedAt {
    /// The responses over `horizons` periods, to shocks of that date's standard deviation.
    pub fn impulse_responses(&self, horizons: usize) -> Result<ImpulseResponses> {
        self.0.impulse_responses(horizons)
    }

    /// The shares in forecast errors 1 to `horizons` periods ahead.
    pub fn variance_decomposition(&self, horizons: usize) -> Result<VarianceDecomposition> {
        self.0.variance_decomposition(horizons)
    }

    /// The same, but for the growth rates in `cumulated` the shares are those of their levels.
    pub fn cumulated_variance_decomposition(
        &self,
        horizons: usize,
        cumulated: &[impl AsRef<str>],
    ) -> Result<VarianceDecomposition> {
        self.0.cumulated_variance_decomposition(horizons, cumulated)
    }

    /// The [shares in the unconditional variance](Identified::unconditional_variance_shares).
    ///
    /// # Errors
    /// If no draw is stationary at this date.
    pub fn unconditional_variance_shares(&self) -> Result<LabelledArray> {
        self.0.unconditional_variance_shares()
    }

    /// The [spectrum](VarPosterior::spectrum), as in Cogley and Sargent (2002).
    ///
    /// # Errors
    /// If no draw is stationary at this date, or the frequencies are not from 2 to 1,000.
    pub fn spectrum(&self, frequencies: usize) -> Result<LabelledArray> {
        self.0.spectrum_of_draws(frequencies)
    }

    /// Named figures on how the identification went.
    pub fn diagnostics(&self) -> &[(&'static str, f64)] {
        self.0.diagnostics()
    }

    /// Reasons to distrust the result.
    pub fn warnings(&self) -> &[String] {
        self.0.warnings()
    }
}

/// The responses at one horizon to shocks at each date of the sample. It dereferences to its paths.
#[derive(Clone, Debug, PartialEq)]
pub struct ResponsesOverTime {
    paths: ShockPaths,
    horizon: usize,
    warnings: Vec<String>,
}

impl ResponsesOverTime {
    /// The periods from the shock to the response.
    pub fn horizon(&self) -> usize {
        self.horizon
    }

    /// The identification's warnings, each with its date.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

impl Deref for ResponsesOverTime {
    type Target = ShockPaths;

    fn deref(&self) -> &ShockPaths {
        &self.paths
    }
}

impl TvpPosterior {
    fn identify_in(&self, t: usize, wanted: usize, scheme: &impl Identification) -> Result<Identified> {
        require(self.places.design.lags > 0, "number of lags for structural shocks", "at least 1")?;
        let (own, other) = (self.clone(), self.clone());
        let form = move |draw: usize| own.places.form_at(own.kept.state(draw), t);
        let errors = move |draw: usize| {
            let state = other.kept.state(draw);
            other.places.shocks(state).dot(&other.places.root_at(state, t).t())
        };
        let var = VarPosterior::at_a_date(self.places.design.clone(), self.kept.count(), form, errors)?;
        var.with_analysis_draws(wanted).identify(scheme)
    }

    /// The structural shocks at a date of the sample, under any scheme.
    ///
    /// Instruments and narrative restrictions draw on other dates. They take the shocks to be the
    /// same rotation of the recursive ones throughout, and judge contributions by this date's VAR.
    pub fn identify_at(&self, date: impl ToString, scheme: &impl Identification) -> Result<IdentifiedAt> {
        let design = &self.places.design;
        let row = design.row_of(&date.to_string(), design.lags..design.end())?;
        self.identify_in(row - design.lags, self.kept.wanted, scheme).map(IdentifiedAt)
    }

    /// The responses `horizon` periods after a shock at each date, from at most 500 draws. Each
    /// date is [identified](Self::identify_at) on its own, so under sign restrictions the bands
    /// are right but the draws are not joint over dates.
    pub fn responses_over_time(
        &self,
        scheme: &impl Identification,
        horizon: usize,
    ) -> Result<ResponsesOverTime> {
        let (design, count) = (&self.places.design, self.kept.analysed().len().min(MOST_OVER_TIME));
        let (mut draws, mut shocks, mut warnings) = (Array4::zeros((0, 0, 0, 0)), Vec::new(), Vec::new());
        for t in 0..design.periods() {
            let identified = self.identify_in(t, count, scheme)?;
            let responses = identified.impulse_responses(horizon.saturating_add(1))?;
            if t == 0 {
                shocks = identified.shocks().to_vec();
                draws = Array4::zeros((count, design.periods(), design.variables(), shocks.len()));
            }
            let found = responses.draws().index_axis_move(Axis(1), horizon);
            draws
                .slice_mut(s![.., t, .., ..])
                .assign(&found.select(Axis(0), &Vec::from_iter(spaced(found.dim().0, count))));
            let date = design.period(design.lags + t);
            warnings.extend(identified.warnings().iter().map(|warning| format!("{date}: {warning}")));
        }
        Ok(ResponsesOverTime {
            paths: ShockPaths::new(design.names(), &shocks, design.timeline(), draws),
            horizon,
            warnings,
        })
    }
}
