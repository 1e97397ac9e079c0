//! What to analyse, and how.

use std::fmt;
use std::sync::Arc;

use macrobayes_data::Dataset;

use crate::TurningPoints;
use crate::analysis::ANALYSIS_DRAWS;
use crate::error::{Result, require};
use crate::forecasting::{Outputs, Scenario, Window};
use crate::var::{Counterfactual, Identification, Identified, ProjectionPrior, Recursive, VarPosterior};

/// By default a VAR's historical decomposition has about this many numbers at most.
const USUAL_NUMBERS: usize = 40_000_000;

/// However large the model, the default is this many draws at least.
const LEAST_DRAWS: usize = 200;

/// The choices of all analyses. Start from the [`Default`], and set fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct AnalysisSettings {
    /// The periods that responses and variance shares cover; 20 by default.
    pub horizons: usize,
    /// The series that results show, in place of the posterior's [usual ones](super::Analysable::usual_series).
    pub variables: Option<Vec<String>>,
    /// Growth rates whose responses and variance shares are shown as levels.
    pub cumulated: Vec<String>,
    /// The draws that all but forecasts use. The default is 2,000, and down to 200 in a large model.
    pub draws: Option<usize>,
    /// How shocks are identified where the model leaves that open; recursively by default.
    pub scheme: Scheme,
    /// The dates of the responses of a model that drifts; the last period by default.
    pub dates: Option<Vec<String>>,
    /// The size of every shock in responses, in standard deviations; 1 by default.
    pub shock_size: f64,
    /// Shocks whose size is given by their impact instead.
    pub impacts: Vec<Impact>,
    /// Whether the results include each shock's share in the unconditional variance.
    pub unconditional_variance: bool,
    /// The number of frequencies, from 0 to pi, if the results are to include the spectrum.
    pub spectrum: Option<usize>,
    /// Whether they include a VAR's [generalised responses](VarPosterior::generalised_responses).
    pub generalised_responses: bool,
    /// The prior of [local projections](Identified::local_projections), if they are to include those.
    pub local_projections: Option<ProjectionPrior>,
    /// Other histories of a VAR's shocks, by name.
    pub counterfactuals: Vec<(String, Counterfactual)>,
    /// Whether they include the variables of a DSGE model given all the data.
    pub smoothed_variables: bool,
    /// Whether they include those variables given the data up to each period.
    pub filtered_variables: bool,
    /// Names, each with the shocks that it sums in a historical decomposition.
    pub shock_groups: Vec<(String, Vec<String>)>,
    /// The periods to forecast; 8 by default, and 0 for no forecast among the results.
    pub forecast_horizon: usize,
    /// The draws that a forecast uses, if not the family's usual number.
    pub forecast_draws: Option<usize>,
    /// Conditions on the forecast. Its own horizon counts.
    pub scenario: Option<Scenario>,
    /// The identified shocks that bring those about, if not all.
    pub scenario_shocks: Option<Vec<String>>,
    /// Whether the conditions count as data for the parameters too; see [`Bvar::forecast`](crate::var::Bvar::forecast).
    pub feedback: bool,
    /// Formulas of the series, and events, that every forecast has too.
    pub outputs: Outputs,
    /// Further scenarios by name, which the results hold against the forecast.
    pub scenarios: Vec<(String, Scenario)>,
    /// [Newer data](super::NewData) than the sample, which forecasts and nowcasts then go on from.
    pub new_data: Vec<Dataset>,
    /// The periods of each nowcast; 2 by default.
    pub nowcasts: usize,
    /// The probabilities of the bands in figures; 0.68 and 0.9 by default.
    pub bands: Vec<f64>,
    /// Names of series and shocks, each with what figures and printed tables call it.
    pub labels: Vec<(String, String)>,
    /// Whether the results include a posterior predictive check.
    pub checks: bool,
    /// Whether they include a prior one, which needs a posterior that [has one](super::Analysable::prior_check).
    pub prior_checks: bool,
    /// The turning points whose probabilities they include.
    pub turning_points: Vec<TurningPoints>,
    /// Whether a report has the marginal likelihood even where it is [costly](super::Evidence::is_costly).
    pub evidence: bool,
}

impl Default for AnalysisSettings {
    fn default() -> Self {
        Self {
            horizons: 20,
            variables: None,
            cumulated: Vec::new(),
            draws: None,
            scheme: Scheme::recursive(),
            dates: None,
            shock_size: 1.0,
            impacts: Vec::new(),
            unconditional_variance: false,
            spectrum: None,
            generalised_responses: false,
            local_projections: None,
            counterfactuals: Vec::new(),
            smoothed_variables: false,
            filtered_variables: false,
            shock_groups: Vec::new(),
            forecast_horizon: 8,
            forecast_draws: None,
            scenario: None,
            scenario_shocks: None,
            feedback: false,
            outputs: Outputs::new(),
            scenarios: Vec::new(),
            new_data: Vec::new(),
            nowcasts: 2,
            bands: vec![0.68, 0.9],
            labels: Vec::new(),
            checks: false,
            prior_checks: false,
            turning_points: Vec::new(),
            evidence: false,
        }
    }
}

impl AnalysisSettings {
    /// The [`draws`](Self::draws), or their default for a model of these data.
    pub fn draws_for(&self, data: &Dataset) -> usize {
        let affordable = USUAL_NUMBERS / (data.values().len() * (data.names().len() + 2)).max(1);
        self.draws.unwrap_or(affordable.clamp(LEAST_DRAWS, ANALYSIS_DRAWS))
    }

    /// The same, but the default is no more than `most`.
    pub(crate) fn draws_up_to(&self, most: usize, data: &Dataset) -> usize {
        self.draws.unwrap_or(self.draws_for(data).min(most))
    }

    /// The chosen shocks of a model whose forecasts have only its own or recursive ones.
    pub(crate) fn own_shocks_in(
        &self,
        window: &Window,
        names: &[String],
    ) -> Result<Option<ndarray::Array2<f64>>> {
        let is_plain = window.shocks.is_none() || self.scheme.is_recursive();
        require(
            is_plain,
            "shocks that meet a scenario where regimes or sizes change",
            "recursive, or the model's own",
        )?;
        window.drivers(names)
    }

    pub(crate) fn forecast_draws_or(&self, usual: usize) -> usize {
        self.forecast_draws.unwrap_or(usual)
    }
}

/// The size of a shock, as its effect on a series in the first period: 25 basis points, say.
#[derive(Clone, Debug, PartialEq)]
pub struct Impact {
    pub(super) shock: String,
    pub(super) series: String,
    pub(super) size: f64,
}

impl Impact {
    /// In every draw, `shock` moves `series` by `size`, in the units of that series.
    pub fn new(shock: &str, series: &str, size: f64) -> Self {
        Self { shock: shock.into(), series: series.into(), size }
    }
}

/// Any [`Identification`], with words for it.
#[derive(Clone)]
pub struct Scheme {
    description: String,
    /// `None` is recursive.
    other: Option<Arc<dyn Identification + Send + Sync>>,
}

impl fmt::Debug for Scheme {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Scheme").field(&self.description).finish()
    }
}

impl Scheme {
    /// The `description` follows "Shocks identified by".
    pub fn new(description: &str, identification: impl Identification + Send + Sync + 'static) -> Self {
        Self { description: description.into(), other: Some(Arc::new(identification)) }
    }

    /// By the order of the series.
    pub fn recursive() -> Self {
        Self { description: "the order of the series".into(), other: None }
    }

    /// The words for it.
    pub fn description(&self) -> &str {
        &self.description
    }

    pub(crate) fn is_recursive(&self) -> bool {
        self.other.is_none()
    }
}

impl Identification for Scheme {
    fn identify(&self, posterior: &VarPosterior) -> Result<Identified> {
        self.other.as_deref().unwrap_or(&Recursive).identify(posterior)
    }
}
