use macrobayes_data::{DataError, Dataset, IntoDataset};
use macrobayes_mcmc::{Sampler, Target};

use super::bvar::Method;
use super::hierarchy::{FittedHierarchy, Hierarchy};
use super::law::Law;
use super::{Bvar, Frame, Hidden, LeastSquares, Minnesota, VarPrior};
use crate::blocks::{IndependentRegression, Shrinkage, ShrinkageBlock};
use crate::design::{Design, Terms};
use crate::error::{Result, position, require};
use crate::{Comparison, Model, ModelError};

/// Checks a [`Bvar`].
#[derive(Debug)]
#[must_use]
pub struct BvarBuilder {
    data: std::result::Result<(Dataset, Terms), DataError>,
    settings: Settings,
}

#[derive(Clone, Debug)]
struct Settings {
    lags: usize,
    prior: VarPrior,
    stable: bool,
    excluded: Vec<(String, String)>,
    outbreak: Option<String>,
    shrinkage: Option<Shrinkage>,
}

impl Bvar {
    /// A VAR of all the series, with one lag, a constant and the default [`Minnesota`] prior.
    pub fn builder(data: impl IntoDataset) -> BvarBuilder {
        let prior = Minnesota::default().into();
        BvarBuilder {
            data: data.into_dataset().map(|data| (data, Terms::constant())),
            settings: Settings {
                lags: 1,
                prior,
                stable: false,
                excluded: Vec::new(),
                outbreak: None,
                shrinkage: None,
            },
        }
    }
}

impl BvarBuilder {
    fn terms(mut self, change: impl FnOnce(&mut Terms)) -> Self {
        if let Ok((_, terms)) = &mut self.data {
            change(terms);
        }
        self
    }

    /// Sets the number of lags. As many first periods are conditioned on.
    pub fn lags(mut self, lags: usize) -> Self {
        self.settings.lags = lags;
        self
    }

    /// Leaves the constant out.
    pub fn without_constant(self) -> Self {
        self.terms(|terms| terms.constant = false)
    }

    /// Adds a linear trend, which is 0 in the first period of the data.
    pub fn trend(self) -> Self {
        self.terms(|terms| terms.trend = true)
    }

    /// Adds centred dummies for all quarters or months but the last.
    pub fn seasonal_dummies(self) -> Self {
        self.terms(|terms| terms.seasonal = true)
    }

    /// Adds the current values of other series, lined up by date. Forecasts need them to go on
    /// after the data.
    pub fn exogenous(self, series: impl IntoDataset) -> Self {
        match series.into_dataset() {
            Ok(series) => self.terms(|terms| terms.exogenous = Some(series)),
            Err(error) => Self { data: Err(error), ..self },
        }
    }

    /// Sets the prior.
    pub fn prior(mut self, prior: impl Into<VarPrior>) -> Self {
        self.settings.prior = prior.into();
        self
    }

    /// Cuts the prior to coefficients whose companion roots are all inside the unit circle. With
    /// hyperparameters it is their joint prior that is cut, which favours values under which a VAR tends to be stable.
    pub fn stable(mut self) -> Self {
        self.settings.stable = true;
        self
    }

    /// Holds a regressor such as `gdp(-2)` at zero in one variable's equation; a variable's name
    /// stands for all its lags. The prior must not be conjugate.
    pub fn exclude(mut self, equation: &str, regressor: &str) -> Self {
        self.settings.excluded.push((equation.into(), regressor.into()));
        self
    }

    /// Lets the data shrink single coefficients of the lags and of exogenous series. The prior must
    /// not be conjugate; each kind of [`Shrinkage`] says what becomes of it.
    ///
    /// ```
    /// use macrobayes_data::samples;
    /// use macrobayes_mcmc::Sampler;
    /// use macrobayes_models::Model;
    /// use macrobayes_models::blocks::Shrinkage;
    /// use macrobayes_models::var::{Bvar, Minnesota};
    ///
    /// let data = samples::us_quarterly().select(["infl", "unemp"])?.between("1960Q1", "2007Q4")?;
    /// let model = Bvar::builder(&data).lags(2).prior(Minnesota::default().tightness(0.5).independent(1.0));
    /// let model = model.shrinkage(Shrinkage::stochastic_search(0.5, 0.01)).build()?;
    /// let found = model.sample(&Sampler::new().chains(1).draws(500))?.inclusion_probabilities()?;
    /// assert!(found.at("regressor", "unemp(-2)")?.at("equation", "unemp")?.values().sum() > 0.99);
    /// # Ok::<(), macrobayes_models::ModelError>(())
    /// ```
    pub fn shrinkage(mut self, shrinkage: Shrinkage) -> Self {
        self.settings.shrinkage = Some(shrinkage);
        self
    }

    /// Scales all errors from this period on, as Lenza and Primiceri (2022) do for March 2020. The
    /// scale is free for three periods and then decays to 1. The prior must be a conjugate Minnesota.
    pub fn volatility_from(mut self, period: impl ToString) -> Self {
        self.settings.outbreak = Some(period.to_string());
        self
    }

    /// Checks the data and the prior, and finds the mode of any hyperparameters.
    ///
    /// # Errors
    ///
    /// - [`Missing`](ModelError::Missing) if the data have a gap;
    ///   [`build_with_gaps`](Self::build_with_gaps) allows those.
    /// - [`TooFewRows`](ModelError::TooFewRows), [`ConstantSeries`](ModelError::ConstantSeries) or
    ///   [`Collinear`](ModelError::Collinear) if the data cannot carry the regression.
    /// - [`UnknownName`](ModelError::UnknownName) if an exclusion names no variable or regressor.
    /// - [`Setting`](ModelError::Setting) without lags, or for options that the prior does not allow.
    ///
    /// # Examples
    ///
    /// ```
    /// use macrobayes_data::samples;
    /// use macrobayes_models::ModelError;
    /// use macrobayes_models::var::{Bvar, Minnesota};
    ///
    /// let data = samples::us_quarterly().select(["infl", "unemp"])?.between("1960Q1", "2007Q4")?;
    /// let model = Bvar::builder(&data).lags(4).prior(Minnesota::default().tightness(0.2)).build()?;
    ///
    /// let short = Bvar::builder(data.between("2007Q1", "2007Q4")?).lags(4).build();
    /// assert!(matches!(short, Err(ModelError::TooFewRows { found: 4, .. })));
    /// # Ok::<(), macrobayes_models::ModelError>(())
    /// ```
    pub fn build(self) -> Result<Bvar> {
        let (data, terms) = self.data?;
        self.settings.build(data, terms)
    }

    /// The data with their missing values hidden, and the VAR of the guesses for those.
    pub(crate) fn build_hiding_gaps(self) -> Result<(Bvar, Hidden)> {
        let (data, terms) = self.data?;
        let hidden = Hidden::new(data.clone(), Vec::new())?;
        Ok((Self { data: Ok((data, terms)), ..self }.build_hiding(&hidden)?, hidden))
    }

    /// Builds on the guesses for the `hidden` values, whatever data were given.
    pub(crate) fn build_hiding(self, hidden: &Hidden) -> Result<Bvar> {
        let (terms, mut settings) = (self.data?.1, self.settings);
        let calm = |date: &String| {
            let design = settings.design(hidden.guesses.clone(), terms.clone())?;
            design.row_of(date, design.lags..design.end())
        };
        let calm = settings.outbreak.as_ref().map_or(Ok(usize::MAX), calm)?;
        settings.prior = settings.prior.or_scales(|| hidden.scales_before(settings.lags, calm))?;
        let mut var = settings.build(hidden.guesses.clone(), terms)?;
        if let (Law::Conjugate(law), None) = (&var.law, var.hierarchy()) {
            hidden.check_proper(&var.design, law)?;
        }
        if let Some(fitted) = var.fitted_to_a_draw(hidden)? {
            var.method = Method::Hierarchical(fitted.into());
        }
        Ok(var)
    }

    /// The least-squares estimate, for which only the data and the regressors count.
    pub fn least_squares(self) -> Result<LeastSquares> {
        let (data, terms) = self.data?;
        LeastSquares::new(self.settings.design(data, terms)?)
    }

    /// The probability of each number of lags from 1 to `longest`. All models explain the periods
    /// after the first `longest`, with the same prior scales and levels. `sampler` serves priors
    /// whose marginal likelihood needs draws.
    pub fn compare_lags(self, longest: usize, sampler: &Sampler) -> Result<Comparison> {
        let ((data, terms), settings) = (self.data?, Settings { lags: longest, ..self.settings });
        let prior = settings.resolve(&settings.design(data.clone(), terms.clone())?)?.0;
        let evidence = |lags: usize| {
            let periods = &data.periods()[longest - lags..];
            let data = data.between(periods[0], periods[periods.len() - 1])?;
            let model =
                Settings { lags, prior: prior.clone(), ..settings.clone() }.build(data, terms.clone())?;
            let evidence = match model.needs_draws() {
                true => model.sample(sampler)?.marginal_likelihood()?,
                false => model.marginal_likelihood()?,
            };
            Ok((format!("VAR({lags})"), evidence))
        };
        Comparison::new((1..=longest).map(evidence).collect::<Result<Vec<_>>>()?)
    }
}

impl Settings {
    fn design(&self, data: Dataset, terms: Terms) -> Result<Design> {
        require(self.lags > 0, "number of lags", "at least 1")?;
        Design::checked(data, self.lags, terms)
    }

    /// The prior, whose scales come from before any outbreak, and the row of that.
    fn resolve(&self, design: &Design) -> Result<(VarPrior, Option<usize>)> {
        let outbreak =
            self.outbreak.as_ref().map(|date| design.row_of(date, design.lags..design.end())).transpose()?;
        Ok((self.prior.clone().resolved(design, outbreak.unwrap_or(design.end()) - design.lags)?, outbreak))
    }

    fn restrict(&self, law: Law, design: &Design) -> Result<Law> {
        let (law, covariance) = match law {
            _ if self.excluded.is_empty() => return Ok(law),
            Law::Independent(law, covariance) => (law, covariance),
            Law::Conjugate(_) => {
                return Err(ModelError::setting(
                    "prior of a VAR with excluded regressors",
                    "independent, not conjugate",
                ));
            }
        };
        let (mut mean, mut sd) = (law.mean().to_owned(), law.sd().to_owned());
        for (equation, regressor) in &self.excluded {
            let i = position("variable", design.names(), equation)?;
            let rows = match position("variable", design.names(), regressor) {
                Ok(j) => (j..design.lagged()).step_by(design.variables()).collect(),
                Err(_) => vec![position("regressor", &design.regressors, regressor)?],
            };
            rows.into_iter().for_each(|r| (mean[[r, i]], sd[[r, i]]) = (0.0, 0.0));
        }
        Ok(Law::Independent(IndependentRegression::new(&mean, &sd)?, covariance))
    }

    fn shrinkage(&self, law: &Law, design: &Design) -> Result<Option<ShrinkageBlock>> {
        let Some(shrinkage) = self.shrinkage else { return Ok(None) };
        let Law::Independent(prior, _) = law else {
            return Err(ModelError::setting(
                "prior of a VAR with a stochastic search or other shrinkage",
                "independent, not conjugate",
            ));
        };
        shrinkage.on(prior, design.deterministic()).map(Some)
    }

    fn build(self, data: Dataset, terms: Terms) -> Result<Bvar> {
        let design = self.design(data, terms)?;
        let ((prior, outbreak), observations) = (self.resolve(&design)?, design.observations()?);
        let law = self.restrict(prior.law(&Frame::of(&design))?, &design)?;
        let shrinkage = self.shrinkage(&law, &design)?;
        let method = match (&law, prior.minnesota()) {
            (Law::Conjugate(_), Some(minnesota))
                if outbreak.is_some() || !minnesota.hyperpriors.is_empty() =>
            {
                let hierarchy = Hierarchy::new(minnesota, &design, outbreak)?;
                hierarchy.prior(&hierarchy.start()).log_marginal_likelihood(&observations)?;
                Method::Hierarchical(Box::new(FittedHierarchy::new(hierarchy)?))
            }
            _ if outbreak.is_some() => {
                return Err(ModelError::setting("prior with volatility scaling", "a conjugate Minnesota"));
            }
            (Law::Conjugate(law), _) => {
                let posterior = law.update(&observations)?;
                design.check_posterior(&posterior).map(|()| Method::Direct(posterior))?
            }
            (Law::Independent(..), _) => prior.check_fixed().map(|()| Method::Gibbs)?,
        };
        let (minnesota, stable) = (prior.minnesota().cloned(), self.stable.then_some(self.lags));
        Ok(Bvar {
            design: design.into(),
            observations,
            width: law.width(),
            law,
            shrinkage,
            method,
            minnesota,
            stable,
        })
    }
}
