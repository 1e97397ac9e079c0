//! A state-space model whose matrices the user writes as a function of some parameters.

use std::fmt;
use std::sync::Arc;

use macrobayes_data::{DataError, Dataset, IntoDataset};
use macrobayes_distributions::{Prior, Stream};
use macrobayes_mcmc::{MarginalLikelihood, Metropolis, Rejection, Sampler, Target};
use macrobayes_statespace::{Kalman, StateSpace, StateSpaceError};
use rand::distr::Distribution;

use super::StateSpacePosterior;
use crate::design::check_observed;
use crate::error::{Result, check_names, check_shape, require};
use crate::paths::like;
use crate::{Generative, Model, ModelError};

/// Draws from the prior that may stand in for medians at which the model fails.
const START_TRIES: usize = 200;

type Fill = dyn Fn(&[f64], &mut StateSpace) -> std::result::Result<(), StateSpaceError> + Send + Sync;
pub(super) type Derived = (String, Arc<dyn Fn(&[f64]) -> f64 + Send + Sync>);

/// A linear Gaussian state-space model with unknown parameters, sampled by Metropolis on the Kalman
/// likelihood (Blake and Mumtaz 2017, section 5.3.3). The steps start as a random walk, and lengthen
/// once the warm-up has found where the posterior lies.
///
/// As a [`Target`] it is the log posterior density of the parameters.
#[derive(Clone)]
pub struct StateSpaceModel {
    pub(super) data: Dataset,
    pub(super) names: Vec<String>,
    pub(super) priors: Vec<Prior>,
    pub(super) states: Vec<String>,
    pub(super) derived: Vec<Derived>,
    start: Vec<f64>,
    template: StateSpace,
    fill: Arc<Fill>,
}

impl fmt::Debug for StateSpaceModel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("StateSpaceModel").field("parameters", &self.names).finish_non_exhaustive()
    }
}

/// Checks a [`StateSpaceModel`].
#[derive(Debug)]
#[must_use]
pub struct StateSpaceModelBuilder {
    data: std::result::Result<Dataset, DataError>,
    template: StateSpace,
    parameters: Vec<(String, Prior)>,
    states: Vec<String>,
}

impl StateSpaceModelBuilder {
    /// Adds the next parameter.
    pub fn parameter(mut self, name: &str, prior: Prior) -> Self {
        self.parameters.push((name.into(), prior));
        self
    }

    /// Names the first states, which are then the only ones reported. By default all are, as `x1`, `x2`, ...
    pub fn states(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { states: names.into_iter().map(Into::into).collect(), ..self }
    }

    /// Checks the model. `fill(parameters, system)` must set, on every call, each matrix that depends
    /// on the parameters. Parameters at which it or the filter fails have no density.
    pub fn build(
        self,
        fill: impl Fn(&[f64], &mut StateSpace) -> std::result::Result<(), StateSpaceError> + Send + Sync + 'static,
    ) -> Result<StateSpaceModel> {
        let (data, (names, priors)): (_, (Vec<_>, Vec<Prior>)) =
            (self.data?, self.parameters.into_iter().unzip());
        require(!names.is_empty(), "number of parameters", "at least 1")?;
        require(
            (1..=self.template.states()).contains(&self.states.len()),
            "number of named states",
            "from 1 to that of the states",
        )?;
        check_names("parameter", &names)?;
        check_names("state", &self.states)?;
        check_observed(&data)?;
        let (states, template) = (self.states, self.template);
        let start = priors.iter().map(|prior| prior.quantile(0.5)).collect();
        let mut model = StateSpaceModel {
            data,
            names,
            priors,
            states,
            derived: Vec::new(),
            start,
            template,
            fill: Arc::new(fill),
        };
        if let Err(cause) = model.log_likelihood(&model.start) {
            let rng = &mut Stream::new(0, 0);
            let found = (0..START_TRIES)
                .filter_map(|_| model.draw_start(rng))
                .find(|point| model.log_likelihood(point).is_ok());
            model.start = found.ok_or(ModelError::Infeasible { draws: START_TRIES, cause: cause.into() })?;
        }
        Ok(model)
    }
}

impl StateSpaceModel {
    /// A model of all the series. `template` holds the matrices that do not depend on the parameters.
    pub fn builder(data: impl IntoDataset, template: StateSpace) -> StateSpaceModelBuilder {
        let states = (1..=template.states()).map(|i| format!("x{i}")).collect();
        StateSpaceModelBuilder { data: data.into_dataset(), template, parameters: Vec::new(), states }
    }

    /// The matrices at some values of the parameters.
    pub fn system(&self, parameters: &[f64]) -> Result<StateSpace> {
        check_shape("list of parameters", &[parameters.len()], &[self.names.len()])?;
        let mut system = self.template.clone();
        (self.fill)(parameters, &mut system)?;
        Ok(system)
    }

    /// The log-likelihood at some values of the parameters.
    pub fn log_likelihood(&self, parameters: &[f64]) -> Result<f64> {
        Ok(self.system(parameters)?.log_likelihood(&self.data.values())?)
    }
}

impl Target for StateSpaceModel {
    type Workspace = (StateSpace, Kalman);

    fn names(&self) -> Vec<String> {
        self.names.clone()
    }

    fn start(&self) -> Vec<f64> {
        self.start.clone()
    }

    fn workspace(&self) -> Self::Workspace {
        (self.template.clone(), Kalman::new())
    }

    fn log_density(
        &self,
        point: &[f64],
        (system, kalman): &mut Self::Workspace,
    ) -> std::result::Result<f64, Rejection> {
        let log_prior: f64 = self.priors.iter().zip(point).map(|(prior, &x)| prior.log_density(x)).sum();
        if point.len() != self.priors.len() || !log_prior.is_finite() {
            return Err(Rejection::OUTSIDE_SUPPORT);
        }
        let outcome =
            (self.fill)(point, system).and_then(|()| kalman.log_likelihood(system, &self.data.values()));
        outcome.map(|log_likelihood| log_prior + log_likelihood).map_err(|error| {
            Rejection::new(match error {
                StateSpaceError::NotStationary => "states that are not stationary",
                StateSpaceError::StochasticSingularity { .. } => "stochastic singularity",
                StateSpaceError::Overflow { .. } => "states that overflow",
                _ => "matrices that are not valid",
            })
        })
    }

    fn bounds(&self) -> Vec<(f64, f64)> {
        self.priors.iter().map(Prior::support).collect()
    }

    fn draw_start(&self, rng: &mut Stream) -> Option<Vec<f64>> {
        self.draw_prior(rng).ok()
    }

    fn annotate(&self, estimate: MarginalLikelihood) -> MarginalLikelihood {
        let estimate = estimate.fitted_to(self.data.values());
        // The filter has no moments for a first state that is diffuse.
        let filtered = self.system(&self.start).and_then(|system| Ok(system.filter(&self.data.values())?));
        match filtered.is_ok_and(|filtered| filtered.predicted_means()[[0, 0]].is_nan()) {
            true => estimate.with_improper_prior("the initial state"),
            false => estimate,
        }
    }
}

impl Generative for StateSpaceModel {
    type Parameters = Vec<f64>;

    fn draw_prior(&self, rng: &mut Stream) -> Result<Vec<f64>> {
        Ok(self.priors.iter().map(|prior| prior.sample(rng)).collect())
    }

    fn simulate(&self, parameters: &Vec<f64>, rng: &mut Stream) -> Result<Dataset> {
        like(
            &self.data,
            self.system(parameters)?.simulate(self.data.periods().len(), rng)?.series().to_owned(),
        )
    }
}

impl Model for StateSpaceModel {
    type Posterior = StateSpacePosterior;

    fn sample(&self, sampler: &Sampler) -> Result<StateSpacePosterior> {
        let mode = sampler.find_mode(self)?;
        let draws = sampler.run_stored(&Metropolis::fitted_walk(self, &mode)?)?.into_draws();
        StateSpacePosterior::new(self.clone(), mode, draws)
    }
}
