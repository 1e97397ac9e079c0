//! Checks a model against data.

use std::sync::Arc;

use macrobayes_data::{DataError, Dataset, IntoDataset};

use super::belief::Belief;
use super::dated::{DatedSetting, DatedShocks, ShockSize};
use super::{Dsge, DsgeModel, DsgeSolution, DsgeStart};
use crate::ModelError;
use crate::design::check_observed;
use crate::error::{Result, require};

/// Checks a [`DsgeModel`] against data.
#[derive(Debug)]
#[must_use]
pub struct DsgeBuilder {
    data: std::result::Result<Dataset, DataError>,
    model: DsgeModel,
    initial: Vec<(String, f64)>,
    presample: usize,
    start: DsgeStart,
    beliefs: Vec<Belief>,
    renormalises: bool,
    dated: Vec<DatedSetting>,
}

impl Dsge {
    /// Pairs a model with data. A [`Dataset`] needs a series for each observable; a plain array
    /// needs them as its columns, in order.
    pub fn builder(data: impl IntoDataset, model: &DsgeModel) -> DsgeBuilder {
        DsgeBuilder {
            data: data.into_dataset(),
            model: model.clone(),
            initial: Vec::new(),
            presample: 0,
            start: DsgeStart::default(),
            beliefs: Vec::new(),
            renormalises: false,
            dated: Vec::new(),
        }
    }
}

impl DsgeBuilder {
    /// Starts the mode search with this value of a parameter, instead of its prior mean.
    pub fn initial(mut self, parameter: &str, value: f64) -> Self {
        self.initial.push((parameter.into(), value));
        self
    }

    /// Filters the first `periods` of the data, but leaves them out of the likelihood.
    pub fn presample(self, periods: usize) -> Self {
        Self { presample: periods, ..self }
    }

    /// Sets how the filter starts. The default is the stationary distribution.
    pub fn start(self, start: DsgeStart) -> Self {
        Self { start, ..self }
    }

    /// Multiplies a shock's standard deviation by `scale` in the periods from `from` to `to`, which may reach beyond
    /// the data into forecasts. Its correlations stay, and responses are to shocks of the usual size. The model then
    /// has no exact gradient.
    pub fn shock_scale(mut self, shock: &str, from: impl ToString, to: impl ToString, scale: f64) -> Self {
        self.dated.push((shock.into(), [from.to_string(), to.to_string()], ShockSize::Times(scale)));
        self
    }

    /// The same, but it sets the standard deviation itself. So a shock may have a variance only in those periods.
    pub fn shock_sd(mut self, shock: &str, from: impl ToString, to: impl ToString, sd: f64) -> Self {
        self.dated.push((shock.into(), [from.to_string(), to.to_string()], ShockSize::Fixed(sd)));
        self
    }

    /// Multiplies the prior by a normal density of a function of the solution, such as a
    /// steady-state ratio or a moment (Del Negro and Schorfheide 2008). The prior is then
    /// renormalised, and has no exact gradient.
    pub fn belief(
        mut self,
        name: &str,
        mean: f64,
        sd: f64,
        quantity: impl Fn(&DsgeSolution) -> Result<f64> + Send + Sync + 'static,
    ) -> Self {
        self.beliefs.push(Belief {
            name: name.into(),
            mean,
            sd,
            is_log_density: false,
            quantity: Arc::new(quantity),
        });
        self.renormalise_prior()
    }

    /// Adds a function of the solution to the log prior density, which is not rescaled for it.
    #[doc(hidden)]
    pub fn prior_term(
        mut self,
        name: &str,
        term: impl Fn(&DsgeSolution) -> Result<f64> + Send + Sync + 'static,
    ) -> Self {
        self.beliefs.push(Belief {
            name: name.into(),
            mean: 0.0,
            sd: 1.0,
            is_log_density: true,
            quantity: Arc::new(term),
        });
        self
    }

    /// Divides every marginal likelihood by the [prior's mass](Dsge::prior_mass). The draws stay the same.
    pub fn renormalise_prior(self) -> Self {
        Self { renormalises: true, ..self }
    }

    /// Finds the observables in the data, and checks that there is a likelihood at the initial
    /// values or at some draw from the prior.
    ///
    /// # Errors
    ///
    /// - [`Data`](ModelError::Data) if an observable is not in the data, and
    ///   [`EmptySeries`](ModelError::EmptySeries) if it has no values.
    /// - [`UnknownName`](ModelError::UnknownName) or [`OutsidePrior`](ModelError::OutsidePrior) for an
    ///   initial value of no parameter, or outside its prior.
    /// - [`Infeasible`](ModelError::Infeasible) if no values tried have a likelihood. Its cause says why
    ///   the initial ones have none.
    /// - [`Setting`](ModelError::Setting) for a presample, a wide start, a shock's size or a belief that is not allowed.
    ///
    /// # Examples
    ///
    /// ```
    /// use macrobayes_data::samples;
    /// use macrobayes_distributions::Prior;
    /// use macrobayes_models::ModelError;
    /// use macrobayes_models::dsge::{Dsge, Equations};
    ///
    /// let m = Equations::new();
    /// let (gap, rho) = (m.variable("gap"), m.parameter("rho", Prior::beta(0.5, 0.2)?));
    /// m.equation(gap, rho * gap.lag(1) + m.shock("demand", 1.0));
    /// m.observe("unemp", gap + 6.0);
    /// let (model, data) = (m.build()?, samples::us_quarterly());
    /// let dsge = Dsge::builder(&data, &model).presample(4).build()?;
    ///
    /// let explosive = Dsge::builder(&data, &model).initial("rho", 1.5).build();
    /// assert!(matches!(explosive, Err(ModelError::OutsidePrior { .. })));
    /// # Ok::<(), macrobayes_models::ModelError>(())
    /// ```
    pub fn build(self) -> Result<Dsge> {
        let (data, model) = (self.data?, self.model);
        require(!model.observables().is_empty(), "number of observables", "at least 1")?;
        let data = match data.is_anonymous() {
            true => Dataset::new(model.observables(), data.periods()[0], data.values().to_owned())?,
            false => data.select(model.observables())?,
        };
        check_observed(&data)?;
        require(self.presample < data.periods().len(), "presample", "shorter than the data")?;
        if let DsgeStart::Wide(variance) = self.start {
            require(
                variance > 0.0 && variance.is_finite(),
                "variance of a wide start",
                "positive and finite",
            )?;
        }
        let initial =
            model.values(&self.initial.iter().map(|(name, value)| (&**name, *value)).collect::<Vec<_>>())?;
        for ((name, prior), &value) in model.parameters().iter().zip(model.priors()).zip(&initial) {
            let (lower, upper) = prior.support();
            if !(lower < value && value < upper) {
                return Err(ModelError::OutsidePrior { name: name.clone(), value, lower, upper });
            }
        }
        let is_sound = |belief: &Belief| belief.mean.is_finite() && belief.sd > 0.0 && belief.sd.is_finite();
        require(self.beliefs.iter().all(is_sound), "mean and sd of a belief", "finite, and the sd positive")?;
        let dated = DatedShocks::new(&self.dated, &model, data.periods()[0])?;
        let Self { presample, start, beliefs, .. } = self;
        let mut dsge = Dsge {
            model,
            data,
            initial,
            presample,
            start,
            beliefs,
            method: None,
            fits_its_walk: !dated.is_empty(),
            dated,
            mass: None,
            improper: None,
            likelihood: None,
        };
        let values = dsge.feasible_start()?;
        if self.renormalises {
            dsge.renormalise();
        }
        if dsge.is_diffuse_after_presample(&values) {
            dsge.improper = Some("the initial state");
        }
        Ok(dsge)
    }
}
