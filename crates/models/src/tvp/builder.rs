use std::sync::Arc;

use macrobayes_data::{DataError, Dataset, IntoDataset};
use macrobayes_distributions::Prior;

use super::recipe::{CoefficientLaw, Covariance, Recipe};
use super::training::Estimate;
use super::{TrainingSample, TvpVar};
use crate::blocks::{CoefficientPath, VolatilityPrior};
use crate::design::{Design, Terms};
use crate::error::{Result, require};
use crate::paths::{Layout, interpolated};
use crate::var::{Frame, VarPrior};

/// The most drifting coefficients. A sweep costs their cube, and a state holds their square.
const MOST_DRIFTING: usize = 2000;

/// Checks a [`TvpVar`].
#[derive(Debug)]
#[must_use]
pub struct TvpBuilder {
    data: std::result::Result<(Dataset, Terms), DataError>,
    lags: usize,
    training: Option<TrainingSample>,
    coefficients: Option<CoefficientPrior>,
    persistence: Option<f64>,
    persistence_prior: Option<Prior>,
    relations_drift: bool,
    covariance: Covariance,
    /// Whether a later call has put one law of the covariance in the place of another.
    has_two_laws: bool,
    is_regression: bool,
    stable: bool,
    kept: Option<usize>,
}

#[derive(Debug)]
enum CoefficientPrior {
    Path(Box<CoefficientPath>),
    Constant(Box<VarPrior>),
}

impl TvpVar {
    /// A VAR of all the series, with one lag and a constant. Its coefficients are random walks, its
    /// covariance is constant, and its prior comes from the first 40 periods.
    pub fn builder(data: impl IntoDataset) -> TvpBuilder {
        TvpBuilder {
            data: data.into_dataset().map(|data| (data, Terms::constant())),
            lags: 1,
            training: None,
            coefficients: None,
            persistence: None,
            persistence_prior: None,
            relations_drift: false,
            covariance: Covariance::Constant,
            has_two_laws: false,
            is_regression: false,
            stable: false,
            kept: None,
        }
    }

    /// The same for a regression of one series on a constant and `regressors`, with no lags. The
    /// regressors may have no gaps, and forecasts need them to go on after the response.
    pub fn regression(
        data: impl IntoDataset,
        response: &str,
        regressors: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> TvpBuilder {
        let (builder, regressors) = (Self::builder(data), Vec::from_iter(regressors));
        let data = builder.data.and_then(|(data, _)| response_and_terms(&data, response, &regressors));
        TvpBuilder { data, lags: 0, is_regression: true, ..builder }
    }
}

/// A response from its first value to its last, and a constant with the regressors.
pub(crate) fn response_and_terms(
    data: &Dataset,
    response: &str,
    regressors: &[impl AsRef<str>],
) -> std::result::Result<(Dataset, Terms), DataError> {
    let exogenous = (!regressors.is_empty()).then(|| data.select(regressors)).transpose()?;
    let (series, known) = (data.series(response)?, |x: &f64| !x.is_nan());
    let ends = [series.values().iter().position(known), series.values().iter().rposition(known)];
    let [first, last] = ends.map(|row| data.periods()[row.unwrap_or(0)]);
    Ok((data.select([response])?.between(first, last)?, Terms { exogenous, ..Terms::constant() }))
}

impl TvpBuilder {
    /// Sets the number of lags. As many first periods are conditioned on.
    pub fn lags(self, lags: usize) -> Self {
        Self { lags, ..self }
    }

    /// Leaves the constant out.
    pub fn without_constant(self) -> Self {
        Self { data: self.data.map(|(data, terms)| (data, Terms { constant: false, ..terms })), ..self }
    }

    /// Sets the periods, and the settings, that the prior comes from.
    pub fn training(self, training: TrainingSample) -> Self {
        Self { training: Some(training), ..self }
    }

    /// Gives the prior of the drifting coefficients in numbers, a regressor at a time as in
    /// [`ReducedForm`](crate::var::ReducedForm). The training sample then serves the covariance alone.
    pub fn coefficient_prior(self, prior: CoefficientPath) -> Self {
        Self { coefficients: Some(CoefficientPrior::Path(prior.into())), ..self }
    }

    /// Makes the coefficients a stationary AR(1) around an unknown mean, with this persistence.
    pub fn mean_reverting(self, persistence: f64) -> Self {
        Self { persistence: Some(persistence), persistence_prior: None, ..self }
    }

    /// The same with an unknown `coefficient_persistence`, whose prior lies between -1 and 1 (Canova 2007,
    /// exercise 11.14). It does not go with [`stable`](Self::stable).
    pub fn mean_reverting_with_prior(self, persistence: Prior) -> Self {
        Self { persistence: Some(0.0), persistence_prior: Some(persistence), ..self }
    }

    /// Holds the coefficients constant, under a prior such as
    /// [`Minnesota::independent`](crate::var::Minnesota::independent). They are drawn equation by
    /// equation, so the VAR may be large. Unless a training sample is set, there is none, and the
    /// covariance's prior is centred on uncorrelated errors of the Minnesota scales.
    pub fn constant_coefficients(self, prior: VarPrior) -> Self {
        Self { coefficients: Some(CoefficientPrior::Constant(prior.into())), ..self }
    }

    /// Gives each orthogonal error a volatility of its own, with constant relations between the
    /// errors (Cogley and Sargent 2005).
    pub fn stochastic_volatility(self, prior: VolatilityPrior) -> Self {
        let has_two_laws = self.has_two_laws || matches!(self.covariance, Covariance::Drifting);
        Self { covariance: Covariance::Stochastic(prior.into()), has_two_laws, ..self }
    }

    /// Makes the relations under [`stochastic_volatility`](Self::stochastic_volatility) random walks, while
    /// the volatilities stay independent (Blake and Mumtaz 2017, section 5.5). The prior of their drift comes
    /// from the training sample.
    pub fn drifting_relations(self) -> Self {
        Self { relations_drift: true, ..self }
    }

    /// Makes the relations and the log variances random walks (Primiceri 2005). Their prior comes from
    /// the training sample, so this and [`stochastic_volatility`](Self::stochastic_volatility) replace
    /// each other, with a warning.
    pub fn drifting_covariance(self) -> Self {
        let has_two_laws = self.has_two_laws || matches!(self.covariance, Covariance::Stochastic(_));
        Self { covariance: Covariance::Drifting, has_two_laws, ..self }
    }

    /// Cuts the joint prior to coefficients that are stable in every period.
    pub fn stable(self) -> Self {
        Self { stable: true, ..self }
    }

    /// Sets the most paths that a chain keeps; see [`ChainState`](crate::ChainState).
    pub fn kept_paths(self, most: usize) -> Self {
        Self { kept: Some(most), ..self }
    }

    /// Checks the data, and finds the prior.
    ///
    /// # Errors
    ///
    /// - [`EmptySeries`](crate::ModelError::EmptySeries),
    ///   [`ConstantSeries`](crate::ModelError::ConstantSeries) or
    ///   [`TooFewRows`](crate::ModelError::TooFewRows) if the data cannot carry the regression. Gaps are
    ///   allowed.
    /// - [`Setting`](crate::ModelError::Setting) if the training sample does not fit the data, or more than
    ///   2,000 coefficients drift.
    ///
    /// # Examples
    ///
    /// ```
    /// use macrobayes_data::samples;
    /// use macrobayes_models::Requirement;
    /// use macrobayes_models::tvp::TvpVar;
    ///
    /// let data = samples::us_quarterly().select(["infl", "unemp"])?.between("1960Q1", "2007Q4")?;
    /// let model = TvpVar::builder(&data).lags(2).drifting_covariance().build()?;
    ///
    /// let error = TvpVar::builder(&data).lags(0).stable().build().unwrap_err();
    /// assert_eq!(error.requirement(), Some(Requirement::AtLeast(1)));
    /// # Ok::<(), macrobayes_models::ModelError>(())
    /// ```
    pub fn build(self) -> Result<TvpVar> {
        let ((data, terms), mut warnings) = (self.data?, Vec::new());
        warnings.extend(self.has_two_laws.then(|| match self.covariance {
            Covariance::Drifting => "the volatility prior is not used: under `drifting_covariance` the log variances \
                                     are random walks with a prior from the training sample; keep one of the two"
                .into(),
            _ => "`drifting_covariance` is not used, since `stochastic_volatility` replaces it".into(),
        }));
        let whole = Design::checked(interpolated(&data)?, self.lags, terms.clone())?;
        let ((k, n), layout) = (whole.shape(), Layout::keeping(self.kept)?);
        require(k > 0, "number of regressors", "at least 1")?;
        require(self.lags > 0 || !self.stable, "number of lags of a stable VAR", "at least 1")?;
        let constant = match &self.coefficients {
            Some(CoefficientPrior::Constant(prior)) => Some(prior.clone().resolved(&whole, whole.periods())?),
            _ => None,
        };
        require(
            constant.is_some() || k * n <= MOST_DRIFTING,
            "number of drifting coefficients",
            "at most 2,000",
        )?;
        require(
            constant.is_none() || self.persistence.is_none(),
            "coefficients",
            "constant or mean reverting, not both",
        )?;
        if let Some((lower, upper)) = self.persistence_prior.map(|prior| prior.support()) {
            require(
                lower >= -1.0 && upper <= 1.0,
                "prior of the coefficients' persistence",
                "between -1 and 1",
            )?;
            require(!self.stable, "persistence of coefficients that must be stable", "known")?;
        }
        require(
            !self.relations_drift || (n > 1 && !matches!(self.covariance, Covariance::Constant)),
            "model with drifting relations",
            "one of several series with stochastic volatility",
        )?;

        let training = self.training.unwrap_or(TrainingSample::new(if constant.is_some() { 0 } else { 40 }));
        let estimate = match (&constant, self.training) {
            (Some(prior), None) => match prior.minnesota() {
                Some(minnesota) => Estimate::of_scales(training, &minnesota.scales),
                None => Estimate::of_scales(training, &whole.residual_scales(whole.periods())?.to_vec()),
            },
            _ => training.fit(&data, &whole, &mut warnings)?,
        };
        let first = whole.period(if training.reused { 0 } else { training.periods });
        let design =
            Design::new(whole.data.between(first, whole.period(whole.end() - 1))?, self.lags, terms)?;
        let coefficients = match (constant, self.coefficients) {
            (Some(prior), _) => {
                CoefficientLaw::Constant(prior.independent_law(&Frame::of(&design))?.0.into())
            }
            (None, given) => {
                let block = match given {
                    Some(CoefficientPrior::Path(block)) => *block,
                    _ => estimate.coefficient_path()?,
                };
                CoefficientLaw::Drifting(
                    self.persistence.into_iter().try_fold(block, CoefficientPath::mean_reverting)?.into(),
                )
            }
        };
        let recipe = Arc::new(Recipe {
            data,
            design,
            estimate,
            coefficients,
            persistence: self.persistence_prior,
            covariance: self.covariance,
            relations_drift: self.relations_drift,
            stable: self.stable,
            is_regression: self.is_regression,
            reuses_training: training.reused,
            layout,
        });
        Ok(TvpVar { warnings, ..recipe.assemble(recipe.design.periods())? })
    }
}
