//! The analyses of a VAR whose shocks have been identified.

use std::sync::Arc;

use macrobayes_data::Dataset;
use macrobayes_linalg::Cholesky;
use macrobayes_mcmc::diagnostics::quantiles;
use ndarray::{Array, Array2, Array3, ArrayView3, Axis, Dimension, RemoveAxis, s};

use super::{ReducedForm, Scenario, VarDraws, VarPosterior};
use crate::analysis::{
    Forecast, HistoricalDecomposition, ImpulseResponses, Paths, ShockPaths, Timeline, VarianceDecomposition,
    collect, error_variances, pick, shares, with_remainder,
};
use crate::design::Design;
use crate::error::{Result, check_names, require};
use crate::forecasting::project;

/// Draws of a VAR, each with the impact of some uncorrelated shocks of unit variance.
///
/// If there are fewer shocks than variables, decompositions put the rest under [`Self::OTHER`].
#[derive(Clone, Debug)]
pub struct Identified {
    pub(super) posterior: VarPosterior,
    shocks: Vec<String>,
    /// The draw of the posterior behind each impact.
    pub(crate) places: Vec<usize>,
    impacts: Array3<f64>,
    pub(super) diagnostics: Vec<(&'static str, f64)>,
    pub(super) warnings: Vec<String>,
    /// By draw of the posterior, the steps from the guesses in any gaps, if the model has drawn them itself.
    pub(super) gap_steps: Option<Arc<Array2<f64>>>,
}

impl Identified {
    /// The name of all the shocks that were not identified.
    pub const OTHER: &str = "other shocks";

    /// From the `impact` for each of the `places` in turn.
    pub(crate) fn new(
        posterior: &VarPosterior,
        shocks: &[String],
        places: Vec<usize>,
        impact: impl Fn(usize) -> Result<Array2<f64>> + Sync,
    ) -> Result<Self> {
        let reserved =
            [Self::OTHER, HistoricalDecomposition::INITIAL, HistoricalDecomposition::DETERMINISTIC];
        check_names("shock", &[shocks, &reserved.map(String::from)].concat())?;
        let impacts = collect("identification", places.len(), impact)?;
        Ok(Self {
            posterior: posterior.clone(),
            shocks: shocks.into(),
            places,
            impacts,
            diagnostics: Vec::new(),
            warnings: Vec::new(),
            gap_steps: None,
        })
    }

    pub(crate) fn warned(mut self, warnings: &[String]) -> Self {
        self.warnings.extend_from_slice(warnings);
        self
    }

    /// The same draws, with other names for the shocks.
    pub fn named(self, shocks: impl IntoIterator<Item = impl Into<String>>) -> Result<Self> {
        let shocks: Vec<String> = shocks.into_iter().map(Into::into).collect();
        require(shocks.len() == self.shocks.len(), "number of names", "that of the shocks")?;
        self.subset(&shocks, (0..self.places.len()).collect())
    }

    fn subset(&self, shocks: &[String], kept: Vec<usize>) -> Result<Self> {
        let places = kept.iter().map(|&i| self.places[i]).collect();
        let subset = Self::new(&self.posterior, shocks, places, |i| {
            Ok(self.impacts.index_axis(Axis(0), kept[i]).to_owned())
        })?;
        Ok(Self {
            diagnostics: self.diagnostics.clone(),
            warnings: self.warnings.clone(),
            gap_steps: self.gap_steps.clone(),
            ..subset
        })
    }

    /// The names of the shocks.
    pub fn shocks(&self) -> &[String] {
        &self.shocks
    }

    /// The responses on impact, by draw, variable and shock.
    pub fn impacts(&self) -> ArrayView3<'_, f64> {
        self.impacts.view()
    }

    /// Named figures on how the identification went. Each scheme documents its own.
    pub fn diagnostics(&self) -> &[(&'static str, f64)] {
        &self.diagnostics
    }

    /// Reasons to distrust the result, such as a weak instrument or collapsed importance weights.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    fn over_draws<D>(
        &self,
        analysis: &'static str,
        analyse: impl Fn(usize, &ReducedForm, &Array2<f64>) -> Result<Array<f64, D>> + Sync,
    ) -> Result<Array<f64, D::Larger>>
    where
        D: Dimension,
        D::Larger: RemoveAxis,
    {
        collect(analysis, self.places.len(), |i| {
            analyse(
                self.places[i],
                &self.posterior.reduced_form(self.places[i])?,
                &self.impacts.index_axis(Axis(0), i).to_owned(),
            )
        })
    }

    pub(crate) fn design(&self) -> &Design {
        &self.posterior.design
    }

    /// The design at the draw with this place and reduced form.
    pub(super) fn design_at(&self, place: usize, form: &ReducedForm) -> Result<Arc<Design>> {
        match self.posterior.hidden.as_ref().zip(self.gap_steps.as_ref()) {
            Some((hidden, steps)) => {
                Ok(self.design().with_values(hidden.values_at(&steps.row(place).to_vec()))?.into())
            }
            None => self.posterior.design_at(place, form),
        }
    }

    /// The data, with their gaps.
    pub(super) fn known_data(&self) -> &Dataset {
        self.posterior.hidden.as_ref().map_or(&self.design().data, |hidden| &hidden.known)
    }

    pub(crate) fn reduced_forms(&self) -> &VarPosterior {
        &self.posterior
    }

    pub(super) fn is_partial(&self) -> bool {
        self.shocks.len() < self.posterior.design.variables()
    }

    pub(super) fn sources(&self) -> Vec<String> {
        self.shocks.iter().cloned().chain(self.is_partial().then(|| Self::OTHER.into())).collect()
    }

    /// The responses over `horizons` periods, the first being that of the shock.
    pub fn impulse_responses(&self, horizons: usize) -> Result<ImpulseResponses> {
        let timeline = Timeline::horizons(0, horizons)?;
        let draws =
            self.over_draws("impulse response", |_, form, impact| Ok(form.responses(impact, horizons)))?;
        Ok(ImpulseResponses(ShockPaths::new(self.posterior.design.names(), &self.shocks, timeline, draws)))
    }

    /// The shares in forecast errors 1 to `horizons` periods ahead.
    pub fn variance_decomposition(&self, horizons: usize) -> Result<VarianceDecomposition> {
        self.cumulated_variance_decomposition(horizons, &[""; 0])
    }

    /// The same, but for the growth rates in `cumulated` the shares are those of their levels.
    pub fn cumulated_variance_decomposition(
        &self,
        horizons: usize,
        cumulated: &[impl AsRef<str>],
    ) -> Result<VarianceDecomposition> {
        let timeline = Timeline::horizons(1, horizons)?;
        let levels = pick("variable", self.posterior.design.names(), cumulated)?.1;
        let draws = self.over_draws("variance decomposition", |_, form, impact| {
            let mut variances = error_variances(form.responses(impact, horizons), &levels);
            if self.is_partial() {
                variances = with_remainder(
                    variances,
                    &error_variances(form.responses(&form.root()?, horizons), &levels),
                );
            }
            Ok(shares(variances))
        })?;
        Ok(VarianceDecomposition(ShockPaths::new(
            self.posterior.design.names(),
            &self.sources(),
            timeline,
            draws,
        )))
    }

    /// The shocks over the sample, in standard deviations of normal times.
    pub fn structural_shocks(&self) -> Result<Paths> {
        let draws = self.over_draws("structural shock", |place, form, impact| {
            shocks_of(&self.posterior.errors(place, form)?, form, impact)
        })?;
        Ok(Paths::new(self.shocks.clone(), self.posterior.design.timeline(), draws))
    }

    /// The one draw whose responses over `horizons` periods are nearest to their pointwise medians,
    /// each in its own standard deviations (Fry and Pagan 2011). Unlike the medians, it is a model.
    pub fn closest_to_median(&self, horizons: usize) -> Result<Self> {
        let (responses, mut distances) = (self.impulse_responses(horizons)?, vec![0.0; self.places.len()]);
        for cell in responses.draws().lanes(Axis(0)) {
            let (median, sd) = (quantiles(&cell, &[0.5])?[0], cell.std(0.0));
            // A response that is restricted to zero varies by rounding alone.
            if sd > 1e-10 * self.impacts.slice(s![0, .., ..]).fold(0.0, |top: f64, x| top.max(x.abs())) {
                distances.iter_mut().zip(cell).for_each(|(sum, x)| *sum += ((x - median) / sd).powi(2));
            }
        }
        let nearest = (0..distances.len()).min_by(|&a, &b| distances[a].total_cmp(&distances[b]));
        self.subset(&self.shocks, nearest.into_iter().collect())
    }

    /// The forecast given a scenario that only the named shocks bring about. All others keep their
    /// distribution (Antolín-Díaz, Petrella and Rubio-Ramírez 2021).
    pub fn conditional_forecast(
        &self,
        scenario: &Scenario,
        shocks: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Result<Forecast> {
        let shocks = Vec::from_iter(shocks.into_iter().map(|name| name.as_ref().to_owned()));
        pick("shock", &self.shocks, &shocks)?;
        require(!shocks.is_empty(), "number of shocks that meet a scenario", "at least 1")?;
        let draws = VarDraws { posterior: self.posterior.clone(), identify: Box::new(|_| Ok(self.clone())) };
        project(&draws, &[], &scenario.clone().by_shocks(shocks))
    }
}

/// The shocks with this `impact` behind some errors, by period.
pub(super) fn shocks_of(
    errors: &Array2<f64>,
    form: &ReducedForm,
    impact: &Array2<f64>,
) -> Result<Array2<f64>> {
    Ok(errors.dot(&Cholesky::new(&form.covariance)?.solve(impact)?))
}
