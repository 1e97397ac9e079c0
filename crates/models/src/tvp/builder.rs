use std::sync::Arc;

use macrobayes_data::{DataError, Dataset, IntoDataset};
use macrobayes_distributions::Prior;

use super::errors::TailLaw;
use super::recipe::{CoefficientLaw, Covariance, Recipe};
use super::training::Estimate;
use super::{TrainingSample, TvpVar};
use crate::blocks::{CoefficientPath, Shrinkage, VolatilityPrior};
use crate::dense::gram;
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
    /// Common or factor volatility, each time that it was asked for.
    shared_volatilities: Vec<Covariance>,
    degrees_of_freedom: Option<Prior>,
    /// With any prior of their chance.
    outliers: Option<Option<Prior>>,
    shrinkage: Option<Shrinkage>,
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
            shared_volatilities: Vec::new(),
            degrees_of_freedom: None,
            outliers: None,
            shrinkage: None,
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

    /// Makes the covariance `exp(h[t]) Sigma`, with one volatility for all errors (Carriero, Clark and Marcellino
    /// 2016). Unless `prior` has a level, an autoregressive `h` reverts to zero and a random walk starts at a standard
    /// normal value. `Sigma` has the prior of a constant covariance. The order of the variables does not matter.
    pub fn common_volatility(mut self, prior: VolatilityPrior) -> Self {
        self.shared_volatilities.push(Covariance::Common(prior.into()));
        self
    }

    /// Makes the errors `L f[t] + e[t]`, where each of so many `factors` and each element of `e` has a volatility
    /// with this `prior`. There must be fewer factors than series.
    ///
    /// Every loading is normal around zero, with the size of its series' error as its sd, so the order of the
    /// variables does not matter (Chan, Eisenstat and Yu 2022). The factors' log variances are centred as a
    /// [common](Self::common_volatility) one is. A level in `prior` is that of `e`; by default it has sd 2, around
    /// the log of half the error's variance.
    pub fn factor_volatility(mut self, factors: usize, prior: VolatilityPrior) -> Self {
        self.shared_volatilities.push(Covariance::Factor(factors, prior.into()));
        self
    }

    /// Makes each period's errors multivariate Student t, with this prior on their `degrees_of_freedom`. Any law of
    /// the covariance then gives their scale matrix.
    pub fn student_errors(self, degrees_of_freedom: Prior) -> Self {
        Self { degrees_of_freedom: Some(degrees_of_freedom), ..self }
    }

    /// Lets each orthogonal error be an outlier now and then: 2 to 20 times as large, in that period alone (Carriero,
    /// Clark, Marcellino and Mertens 2024). It needs [`stochastic_volatility`](Self::stochastic_volatility) or
    /// [`drifting_covariance`](Self::drifting_covariance).
    ///
    /// Each `outlier_probability` has a beta prior with a mean of once in four years, and the weight of ten years of
    /// data. Undated rows count as quarters.
    pub fn outliers(self) -> Self {
        Self { outliers: Some(None), ..self }
    }

    /// The same with another prior of the `probability`, which lies between 0 and 1.
    pub fn outliers_with_prior(self, probability: Prior) -> Self {
        Self { outliers: Some(Some(probability)), ..self }
    }

    /// Lets the data shrink single [constant coefficients](Self::constant_coefficients), as
    /// [in a VAR](crate::var::BvarBuilder::shrinkage). For those that drift, see [`TrainingSample::drift_shrinkage`].
    pub fn shrinkage(self, shrinkage: Shrinkage) -> Self {
        Self { shrinkage: Some(shrinkage), ..self }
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
    /// - [`Setting`](crate::ModelError::Setting) if the training sample does not fit the data, more than
    ///   2,000 coefficients drift, or two options do not go together.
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
    pub fn build(mut self) -> Result<TvpVar> {
        self.check_combination()?;
        self.covariance = self.shared_volatilities.pop().unwrap_or(self.covariance);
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
            !self.relations_drift || (n > 1 && self.covariance.has_own_volatilities()),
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
        let tails = match self.outliers {
            Some(None) => Some(TailLaw::usual_outliers(data.frequency())?),
            outliers => {
                outliers.flatten().map(TailLaw::Outliers).or(self.degrees_of_freedom.map(TailLaw::Student))
            }
        };
        let mut wishart = (gram(&estimate.root.t()), n as f64 + 2.0);
        let coefficients = match (constant, self.coefficients) {
            (Some(prior), _) => {
                let (prior, scale, degrees) = prior.independent_law(&Frame::of(&design))?;
                if self.training.is_none()
                    && (tails.is_some() || matches!(self.covariance, Covariance::Common(_)))
                {
                    wishart = (scale, degrees);
                }
                let shrinkage = self
                    .shrinkage
                    .map(|shrinkage| shrinkage.on(&prior, design.deterministic()))
                    .transpose()?;
                CoefficientLaw::Constant(prior.into(), shrinkage.map(Box::new))
            }
            (None, given) => {
                let block = match given {
                    Some(CoefficientPrior::Path(block)) => *block,
                    _ => estimate.coefficient_path()?,
                };
                let search = estimate.drift_search(&block)?.map(Box::new);
                let block = self.persistence.into_iter().try_fold(block, CoefficientPath::mean_reverting)?;
                CoefficientLaw::Drifting(block.into(), search)
            }
        };
        let recipe = Arc::new(Recipe {
            data,
            design,
            estimate,
            coefficients,
            persistence: self.persistence_prior,
            covariance: self.covariance,
            wishart,
            tails,
            relations_drift: self.relations_drift,
            stable: self.stable,
            is_regression: self.is_regression,
            reuses_training: training.reused,
            layout,
        });
        Ok(TvpVar { warnings, ..recipe.assemble(recipe.design.periods())? })
    }

    fn check_combination(&self) -> Result<()> {
        require(
            self.shared_volatilities.len() + usize::from(self.covariance.has_own_volatilities()) <= 1,
            "law of the volatilities",
            "only one of stochastic, drifting, common and factor volatility",
        )?;
        if self.outliers.is_some() {
            require(self.degrees_of_freedom.is_none(), "errors", "Student t or with outliers, not both")?;
            require(
                self.covariance.has_own_volatilities(),
                "model with outliers",
                "one with stochastic volatility or a drifting covariance, and not with common or factor volatility",
            )?;
        }
        require(
            self.shrinkage.is_none() || matches!(self.coefficients, Some(CoefficientPrior::Constant(_))),
            "coefficients under a search, a horseshoe or a normal-gamma prior",
            "constant; for those that drift, there is `drift_shrinkage`",
        )?;
        require(
            self.training.is_none_or(|training| training.drift_probability.is_none())
                || (self.coefficients.is_none() && self.persistence.is_none() && !self.stable),
            "coefficients whose drift is shrunk",
            "random walks with a prior from the training sample, and free to be unstable",
        )
    }
}
