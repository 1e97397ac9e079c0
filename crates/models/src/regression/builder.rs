use macrobayes_data::{DataError, Dataset, IntoDataset};
use macrobayes_distributions::{InverseGammaVariance, Prior};
use macrobayes_linalg::Cholesky;
use ndarray::{Array1, Array2, ArrayRef1, ArrayRef2, Axis, array};

use super::Regression;
use super::averaging::Averaging;
use super::linear::{ResolvedPrior, Tails};
use crate::ModelError;
use crate::blocks::{ConjugateRegression, NormalRegression, Observations};
use crate::dense::gram;
use crate::design::{Design, Terms};
use crate::error::{Result, check_names, check_shape, position, require};
use crate::var::Hidden;

/// The prior of a [`Regression`]'s coefficients and error variance.
///
/// Coefficients are in the order: lags, constant, trend, regressors.
#[derive(Clone, Debug)]
pub struct RegressionPrior(Kind);

#[derive(Clone, Debug)]
enum Kind {
    Flat,
    Proper(Proper),
    /// With its `g`, if that is not the benchmark.
    Zellner(Option<f64>),
}

#[derive(Clone, Debug)]
struct Proper {
    mean: Array1<f64>,
    covariance: Array2<f64>,
    variance: InverseGammaVariance,
    conjugate: bool,
}

impl RegressionPrior {
    /// Flat in the coefficients and in the log of the variance. The default.
    pub fn flat() -> Self {
        Self(Kind::Flat)
    }

    /// Normal coefficients whose covariance is the error variance times `covariance`.
    pub fn conjugate(
        mean: &ArrayRef1<f64>,
        covariance: &ArrayRef2<f64>,
        variance: InverseGammaVariance,
    ) -> Self {
        Self(Kind::Proper(Proper {
            mean: mean.to_owned(),
            covariance: covariance.to_owned(),
            variance,
            conjugate: true,
        }))
    }

    /// Normal coefficients that are independent of the error variance.
    pub fn independent(
        mean: &ArrayRef1<f64>,
        covariance: &ArrayRef2<f64>,
        variance: InverseGammaVariance,
    ) -> Self {
        Self(Kind::Proper(Proper {
            mean: mean.to_owned(),
            covariance: covariance.to_owned(),
            variance,
            conjugate: false,
        }))
    }

    /// Zellner's conjugate prior, with the covariance `g (X' X)⁻¹`. The means are zero, but that of the constant
    /// is the response's. The variance's prior is worth one observation, at the response's variance.
    pub fn zellner(g: f64) -> Self {
        Self(Kind::Zellner(Some(g)))
    }

    /// The same with the `g` of Fernández, Ley and Steel (2001): the number of periods, or the squared number of
    /// regressors other than the constant if that is larger.
    pub fn benchmark() -> Self {
        Self(Kind::Zellner(None))
    }

    /// In numbers, unless it is flat.
    fn resolved(self, design: &Design, data: &Observations) -> Result<Option<Proper>> {
        let g = match self.0 {
            Kind::Flat => return Ok(None),
            Kind::Proper(proper) => return Ok(Some(proper)),
            Kind::Zellner(g) => g,
        };
        let (k, has_constant) = (design.regressors.len(), design.terms.constant);
        let g = g.unwrap_or(design.periods().max((k - usize::from(has_constant)).pow(2)) as f64);
        require(g > 0.0 && g.is_finite(), "`g` of Zellner's prior", "positive and finite")?;
        design.check_posterior(&ConjugateRegression::flat(k, 1).update(data)?)?;
        let level = if has_constant { design.y().sum() / data.count } else { 0.0 };
        let variance = (&design.y() - level).pow2().sum() / data.count;
        Ok(Some(Proper {
            mean: Array1::from_shape_fn(k, |row| if row == design.lags { level } else { 0.0 }),
            covariance: Cholesky::new(&gram(&data.x()))?.inverse() * g,
            variance: InverseGammaVariance::from_shape_scale(0.5, 0.5 * variance)?,
            conjugate: true,
        }))
    }
}

/// Checks a [`Regression`].
#[derive(Debug)]
#[must_use]
pub struct RegressionBuilder {
    data: std::result::Result<Dataset, DataError>,
    response: String,
    regressors: Vec<String>,
    lags: usize,
    terms: Terms,
    prior: Option<RegressionPrior>,
    /// The regressors that may be left out, and the prior probability that each is in.
    uncertain: Option<(Vec<String>, f64)>,
    stationary: bool,
    error_lags: (usize, f64),
    tails: Tails,
}

impl Regression {
    /// A regression of the series `response` on a constant. The columns of a plain array are named
    /// `y1`, `y2`, ... Periods after the response ends hold the regressors for forecasts.
    pub fn builder(data: impl IntoDataset, response: &str) -> RegressionBuilder {
        RegressionBuilder {
            data: data.into_dataset(),
            response: response.into(),
            regressors: Vec::new(),
            lags: 0,
            terms: Terms::constant(),
            prior: None,
            uncertain: None,
            stationary: false,
            error_lags: (0, 1.0),
            tails: Tails::Normal,
        }
    }
}

impl RegressionBuilder {
    /// Sets the series on the right-hand side.
    pub fn regressors(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { regressors: names.into_iter().map(Into::into).collect(), ..self }
    }

    /// Adds lags of the response. As many first periods are conditioned on.
    pub fn lags(self, lags: usize) -> Self {
        Self { lags, ..self }
    }

    /// Leaves the constant out.
    pub fn without_constant(mut self) -> Self {
        self.terms.constant = false;
        self
    }

    /// Adds a linear trend, which is 0 in the first period of the data.
    pub fn trend(mut self) -> Self {
        self.terms.trend = true;
        self
    }

    /// Sets the prior.
    pub fn prior(self, prior: RegressionPrior) -> Self {
        Self { prior: Some(prior), ..self }
    }

    /// Averages over the models that leave out any of these regressors, which may be lags such as `gdp(-2)`.
    /// Each is in with this prior probability, and otherwise has a coefficient of zero.
    ///
    /// The prior must be proper, and is [`RegressionPrior::benchmark`] unless one is set. A smaller model has that
    /// prior given its zeros. The errors must be white and normal.
    pub fn average_over(
        self,
        regressors: impl IntoIterator<Item = impl Into<String>>,
        inclusion: f64,
    ) -> Self {
        Self { uncertain: Some((regressors.into_iter().map(Into::into).collect(), inclusion)), ..self }
    }

    /// Cuts the prior to lag coefficients whose roots are all inside the unit circle.
    pub fn stationary(self) -> Self {
        Self { stationary: true, ..self }
    }

    /// Makes the errors a stationary autoregression, whose coefficients are `N(0, prior_sd²)` cut
    /// to that region. As many further periods are conditioned on. The prior must be proper.
    pub fn autoregressive_errors(self, order: usize, prior_sd: f64) -> Self {
        Self { error_lags: (order, prior_sd), ..self }
    }

    /// Makes the innovations Student-t. The parameter `variance` is then the square of their scale.
    pub fn student_errors(self, degrees_of_freedom: f64) -> Self {
        Self { tails: Tails::Student(degrees_of_freedom), ..self }
    }

    /// The same, with a prior on the degrees of freedom.
    pub fn student_errors_with_prior(self, degrees_of_freedom: Prior) -> Self {
        Self { tails: Tails::Estimated(degrees_of_freedom), ..self }
    }

    /// Checks the data and the prior.
    ///
    /// # Errors
    ///
    /// - [`Data`](ModelError::Data) if the response or a regressor is not in the data.
    /// - [`Missing`](ModelError::Missing), [`TooFewRows`](ModelError::TooFewRows) or
    ///   [`Collinear`](ModelError::Collinear) if the data cannot carry the regression.
    /// - [`Shape`](ModelError::Shape) unless the prior has a mean for each regressor.
    /// - [`Setting`](ModelError::Setting) without regressors, for autoregressive errors or averaging
    ///   under the flat prior, or for averaging with errors that are not white and normal.
    ///
    /// # Examples
    ///
    /// ```
    /// use macrobayes_data::{DataError, samples};
    /// use macrobayes_models::ModelError;
    /// use macrobayes_models::regression::Regression;
    ///
    /// let data = samples::us_quarterly().between("1960Q1", "2007Q4")?;
    /// let model = Regression::builder(&data, "infl").regressors(["unemp"]).lags(2).build()?;
    ///
    /// let mistyped = Regression::builder(&data, "inflation").build();
    /// assert!(matches!(mistyped, Err(ModelError::Data(DataError::UnknownSeries { .. }))));
    /// # Ok::<(), macrobayes_models::ModelError>(())
    /// ```
    pub fn build(self) -> Result<Regression> {
        let design =
            Design::of_response(&self.data?, self.response, &self.regressors, self.lags, self.terms)?;
        let ((order, error_sd), k) = (self.error_lags, design.regressors.len());
        require(k > 0, "number of regressors", "at least 1")?;
        require(error_sd > 0.0 && error_sd.is_finite(), "prior sd of the error lags", "positive and finite")?;
        if design.periods() <= order {
            return Err(ModelError::TooFewRows {
                found: design.end(),
                needed: order.saturating_add(self.lags + 1),
            });
        }
        let valid = match self.tails {
            Tails::Normal => true,
            Tails::Student(nu) => nu > 0.0 && nu.is_finite(),
            Tails::Estimated(prior) => prior.support().0 >= 0.0,
        };
        require(valid, "degrees of freedom", "positive and finite")?;
        let usual = if self.uncertain.is_some() { RegressionPrior::benchmark } else { RegressionPrior::flat };
        let observations = design.observations()?;
        let prior = self.prior.unwrap_or_else(usual).resolved(&design, &observations)?;
        // Near a unit root in the errors the data say nothing of the constant.
        require(order == 0 || prior.is_some(), "prior of a model with autoregressive errors", "proper")?;
        if let Some(prior) = &prior {
            check_shape("prior mean", prior.mean.shape(), &[k])?;
            check_shape("prior covariance of the coefficients", prior.covariance.shape(), &[k, k])?;
        }
        let averaging = |(names, inclusion): (Vec<String>, f64)| {
            let is_plain = order == 0 && self.tails == Tails::Normal;
            require(is_plain, "errors of an average over regressors", "white and normal")?;
            let Some(Proper { mean, covariance, variance, conjugate }) = &prior else {
                return Err(ModelError::setting("prior of an average over regressors", "proper"));
            };
            check_names("regressor", &names)?;
            let rows = names.iter().map(|name| position("regressor", &design.regressors, name));
            let models = (rows.collect::<Result<_>>()?, inclusion);
            Averaging::new(models, (mean, covariance, *conjugate), *variance, &observations)
        };
        let averaging = self.uncertain.map(averaging).transpose()?;
        let conjugate = |prior: ConjugateRegression| {
            let posterior = prior.update(&observations)?;
            design.check_posterior(&posterior).map(|()| ResolvedPrior::Conjugate { prior, posterior })
        };
        let law = match prior {
            None => conjugate(ConjugateRegression::flat(k, 1))?,
            Some(Proper { mean, covariance, variance, conjugate: true }) => {
                conjugate(ConjugateRegression::new(
                    &mean.insert_axis(Axis(1)),
                    &covariance,
                    &array![[2.0 * variance.scale()]],
                    2.0 * variance.shape(),
                )?)?
            }
            Some(Proper { mean, covariance, variance, .. }) => {
                let conditional = NormalRegression::new(&mean, &covariance, &observations)?;
                ResolvedPrior::Independent { mean, covariance, variance, conditional }
            }
        };
        let stationary = self.stationary && self.lags > 0;
        Ok(Regression {
            design,
            observations,
            law,
            averaging,
            stationary,
            order,
            error_sd,
            tails: self.tails,
            gaps: None,
        })
    }

    /// As [`build`](Self::build), for a response with gaps, which are drawn with the parameters. Without lags of the
    /// response, a period that lacks a regressor counts as such a gap.
    ///
    /// # Errors
    /// Those of `build`. With lags, a regressor still needs all its values, since nothing models them.
    pub fn build_with_gaps(self) -> Result<Regression> {
        let (guesses, gaps) =
            Hidden::guessed_response(self.data?, &self.response, &self.regressors, self.lags)?;
        let model = Self { data: Ok(guesses), ..self }.build()?;
        if let (Some(hidden), ResolvedPrior::Conjugate { prior, .. }) = (&gaps, &model.law) {
            hidden.check_proper(&model.design, prior)?;
        }
        Ok(Regression { gaps, ..model })
    }
}
