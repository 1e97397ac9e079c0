use std::fmt;
use std::sync::Arc;

use macrobayes_distributions::Stream;
use macrobayes_mcmc::Draws;
use ndarray::{Array2, Axis, s};

use super::FactorModel;
use super::builder::owned;
use super::equation::Regressors;
use super::errors::ErrorLaw;
use crate::analysis::{Forecast, Path, Paths, Timeline, stream_of_draw};
use crate::calendar::without_sums;
use crate::error::{Result, position, require};
use crate::paths::{Analysis, Kept};
use crate::{ModelError, Posterior};

/// The posterior of a [`FactorModel`].
///
/// Its [draws](Posterior::draws) hold what is constant, and the last period of what is not. The
/// analyses use 2,000 evenly spaced paths and cover every series, which for a wide panel takes much
/// memory; see [`select`](Self::select) and [`with_analysis_draws`](Self::with_analysis_draws).
#[derive(Clone)]
pub struct FactorPosterior {
    pub(super) model: Arc<FactorModel>,
    draws: Arc<Draws>,
    pub(super) kept: Kept,
    /// The series that the analyses cover, and their columns.
    pub(super) names: Vec<String>,
    pub(super) columns: Vec<usize>,
}

impl fmt::Debug for FactorPosterior {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("FactorPosterior").field("factors", &self.model.plan.factors).finish_non_exhaustive()
    }
}

impl Posterior for FactorPosterior {
    fn draws(&self) -> &Draws {
        &self.draws
    }
}

impl FactorPosterior {
    /// The name of a series' own part in a decomposition.
    pub const IDIOSYNCRATIC: &str = "idiosyncratic";

    pub(super) fn new(model: FactorModel, draws: Draws, kept: Kept) -> Self {
        let names = model.plan.data.names().to_vec();
        Self { model: model.into(), draws: draws.into(), kept, columns: (0..names.len()).collect(), names }
    }

    /// A copy, which shares the draws, whose analyses use this many: from 1 to ten million.
    #[must_use]
    pub fn with_analysis_draws(&self, count: usize) -> Self {
        Self { kept: self.kept.wanting(count), ..self.clone() }
    }

    /// A copy, which shares the draws, whose analyses cover these series, in this order.
    pub fn select(&self, series: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Self> {
        let (names, data) = (owned(series), &self.model.plan.data);
        data.select(&names)?;
        let columns =
            names.iter().map(|name| position("series", data.names(), name)).collect::<Result<_>>()?;
        Ok(Self { names, columns, ..self.clone() })
    }

    pub(super) fn timeline(&self) -> Timeline {
        Timeline::Periods(self.model.plan.data.periods().into())
    }

    fn over_sample(&self, names: &[String], analyse: impl Analysis) -> Result<Paths> {
        self.kept.paths(names, self.timeline(), analyse)
    }

    fn latent(&self) -> &[String] {
        &self.model.plan.factors[..self.model.plan.latent()]
    }

    fn by_period(&self, regressors: &Regressors, first: usize) -> Array2<f64> {
        Array2::from_shape_fn((regressors[0].len() - first, self.latent().len()), |(t, j)| {
            regressors[j][first + t]
        })
    }

    /// The latent factors.
    pub fn factors(&self) -> Result<Paths> {
        self.over_sample(self.latent(), |state, _| Ok(self.by_period(&self.model.plan.stored(state), 0)))
    }

    /// Each series without its idiosyncratic term.
    pub fn common_components(&self) -> Result<Paths> {
        self.over_sample(&self.names, |state, rng| {
            let regressors = self.model.plan.stored(state);
            self.model.in_units(&self.columns, &regressors, |e| {
                Ok(self.model.common_part(e, state, &regressors, rng))
            })
        })
    }

    /// The common component of one series: the factors as an indicator in its units.
    pub fn coincident_indicator(&self, series: &str) -> Result<Path> {
        self.select([series])?.common_components()?.variable(series)
    }

    /// The data, with draws where they are missing. At a ragged end those are nowcasts.
    pub fn completed_data(&self) -> Result<Paths> {
        self.over_sample(&self.names, |state, rng| self.completed(state, rng))
    }

    pub(super) fn completed(&self, state: &[f64], rng: &mut Stream) -> Result<Array2<f64>> {
        let plan = &self.model.plan;
        let known = without_sums(&plan.data, &plan.aggregates)?.values().select(Axis(1), &self.columns);
        if known.iter().all(|x| !x.is_nan()) {
            return Ok(known);
        }
        let mut values = self.model.draw_series(&self.columns, true, (state, &plan.stored(state)), rng)?;
        values.zip_mut_with(&known, |to, from| *to = if from.is_nan() { *to } else { *from });
        Ok(values)
    }

    /// The unit of each chosen series, as a column.
    pub(super) fn scales(&self) -> Array2<f64> {
        Array2::from_shape_fn((self.columns.len(), 1), |(row, _)| self.model.plan.units[self.columns[row]].1)
    }

    /// The place of the equation of a series, or of a factor that has one.
    fn equation(&self, name: &str) -> Result<usize> {
        let plan = &self.model.plan;
        position("equation", &owned(plan.equations.iter().map(|equation| plan.name(equation.subject))), name)
    }

    /// The autoregression of the same.
    fn law(&self, name: &str) -> Result<&ErrorLaw> {
        let (e, in_var) =
            (self.equation(name)?, self.model.plan.error_var.as_ref().map_or(0, |var| var.size()));
        require(
            e >= in_var,
            "term whose own law is asked for",
            "outside the idiosyncratic VAR; see the draws",
        )?;
        Ok(&self.model.laws[e])
    }

    /// The loadings of one standardised series over time, named by factor.
    pub fn loadings(&self, series: &str) -> Result<Paths> {
        let plan = &self.model.plan;
        let equation = &plan.equations[self.equation(series)?];
        let own: Vec<_> = equation
            .loadings
            .iter()
            .filter(|(j, _)| plan.factors.get(*j).is_some_and(|name| name != series))
            .collect();
        if own.is_empty() {
            return Err(ModelError::setting(
                "series whose loadings are asked for",
                &format!("one that has some, not {series:?}"),
            ));
        }
        self.over_sample(&owned(own.iter().map(|(j, _)| &plan.factors[*j])), |state, _| {
            Ok(Array2::from_shape_fn((plan.periods(), own.len()), |(t, a)| own[a].1.weight(state).at(t)))
        })
    }

    /// The standard deviation of the shocks to a standardised series' idiosyncratic term, or to a
    /// factor that has its own autoregression.
    pub fn volatility(&self, name: &str) -> Result<Path> {
        let (law, data) = (self.law(name)?, &self.model.plan.data);
        self.kept.path(name, data, |state, _| {
            Ok(Array2::from_shape_fn((data.periods().len(), 1), |(t, _)| law.sd(state, t)))
        })
    }

    /// The sum of the autoregressive coefficients of the same.
    pub fn persistence(&self, name: &str) -> Result<Path> {
        let (law, data) = (self.law(name)?, &self.model.plan.data);
        self.kept.path(name, data, |state, _| {
            Ok(Array2::from_shape_fn((data.periods().len(), 1), |(t, _)| {
                state[law.coefficients(t)][..law.order].iter().sum()
            }))
        })
    }

    fn regressors_ahead(&self, state: &[f64], horizon: usize, rng: &mut Stream) -> Result<Vec<Vec<f64>>> {
        let mut regressors = self.model.plan.stored(state);
        self.model.extend_factors(state, &mut regressors, horizon, rng).map(|()| regressors)
    }

    /// The predictive distribution of the series for `horizon` periods after the last row of the
    /// data. Whatever changes in the sample goes on changing.
    pub fn forecast(&self, horizon: usize) -> Result<Forecast> {
        let plan = &self.model.plan;
        let forecast = self.kept.forecast(
            &without_sums(&plan.data, &plan.aggregates)?.select(&self.names)?,
            horizon,
            |state, rng| {
                let regressors = self.regressors_ahead(state, horizon, rng)?;
                Ok(self
                    .model
                    .draw_series(&self.columns, true, (state, &regressors), rng)?
                    .slice_move(s![plan.periods().., ..]))
            },
        )?;
        let own = self.clone();
        Ok(forecast.with_moments(move |draw| {
            let state = own.kept.spaced_at(draw, own.kept.wanted);
            own.model.predictive_moments(&own.columns, state, horizon, &mut stream_of_draw(draw))
        }))
    }

    /// The same for the latent factors.
    pub fn factor_forecast(&self, horizon: usize) -> Result<Paths> {
        let plan = &self.model.plan;
        self.kept.paths_ahead(self.latent(), &plan.data, horizon, |state, rng| {
            Ok(self.by_period(&self.regressors_ahead(state, horizon, rng)?, plan.periods()))
        })
    }
}
