//! A model with data: its likelihood, and its posterior as a target.

use std::fmt;
use std::sync::Arc;

use macrobayes_data::Dataset;
use macrobayes_distributions::Stream;
use macrobayes_equilibrium::Matrices;
use macrobayes_mcmc::{MarginalLikelihood, Rejection, Target};
use macrobayes_solver::{SolverError, Verdict};
use macrobayes_statespace::StateSpaceError;
use ndarray::{Array2, Zip, s};

use super::belief::Belief;
use super::dated::DatedShocks;
use super::{DsgeModel, DsgeSolution, DsgeStart, DsgeWorkspace, SamplingMethod};
use crate::error::Result;
use crate::{Generative, ModelError};

/// What replaces the Kalman filter. It solves the model itself.
pub(super) trait Likelihood: fmt::Debug + Send + Sync {
    fn log_value(&self, dsge: &Dsge, values: &[f64], workspace: &mut DsgeWorkspace) -> Result<f64>;

    /// Whether it jumps, so that a search would stall on it and misjudge its curvature.
    fn has_jumps(&self) -> bool {
        false
    }
}

/// A [`DsgeModel`] with data.
///
/// The likelihood is exact given its [`DsgeStart`], and missing values are skipped. The prior is
/// cut to the region with a unique stable solution, and is not rescaled for that unless it is
/// [renormalised](super::DsgeBuilder::renormalise_prior).
///
/// As a [`Target`] it is the log posterior density, so any kernel can sample it.
#[derive(Clone, Debug)]
pub struct Dsge {
    pub(super) model: DsgeModel,
    pub(super) data: Dataset,
    pub(super) initial: Vec<f64>,
    pub(super) presample: usize,
    pub(super) start: DsgeStart,
    pub(super) beliefs: Vec<Belief>,
    pub(super) dated: DatedShocks,
    pub(super) method: Option<SamplingMethod>,
    /// Whether a random walk fits its proposal to the warm-up.
    pub(super) fits_its_walk: bool,
    /// What marginal likelihoods are divided by.
    pub(super) mass: Option<MarginalLikelihood>,
    /// The part of the prior that does not integrate to one.
    pub(super) improper: Option<&'static str>,
    /// What an extension puts in place of the Kalman filter. Users never see such a model.
    pub(super) likelihood: Option<Arc<dyn Likelihood>>,
}

impl Dsge {
    /// The model.
    pub fn model(&self) -> &DsgeModel {
        &self.model
    }

    /// The observables.
    pub fn data(&self) -> &Dataset {
        &self.data
    }

    /// The log-likelihood at these values of the parameters.
    pub fn log_likelihood(&self, values: &[f64]) -> Result<f64> {
        self.evaluate(values, &mut self.workspace())
    }

    pub(super) fn solve(&self, values: &[f64]) -> Result<DsgeSolution> {
        let mut solution = DsgeSolution::new(&self.model, values, self.start)?;
        solution.dated = self.dated.clone();
        Ok(solution)
    }

    pub(super) fn evaluate(&self, values: &[f64], workspace: &mut DsgeWorkspace) -> Result<f64> {
        let outcome = match &self.likelihood {
            Some(likelihood) => likelihood.log_value(self, values, workspace),
            None => {
                workspace.solve(&self.model, values, self.start)?;
                match self.dated.is_empty() {
                    true => workspace.log_likelihood(&self.data.values(), self.presample),
                    false => self.dated_log_likelihood(workspace),
                }
            }
        };
        outcome.map_err(|error| self.explain(error, &workspace.matrices))
    }

    /// Puts a filter's error in the names and dates of the data.
    pub(super) fn explain(&self, error: ModelError, matrices: &Matrices) -> ModelError {
        match error {
            ModelError::StateSpace(StateSpaceError::NoMeasurementError { series }) => {
                ModelError::NoMeasurementError { series: self.data.names()[series].clone() }
            }
            ModelError::StateSpace(StateSpaceError::Collapsed { period }) => ModelError::Collapsed {
                detail: format!("no particle has any weight in {}", self.data.periods()[period]),
            },
            ModelError::StateSpace(StateSpaceError::NotStationary) => ModelError::UnitRoot,
            ModelError::StateSpace(StateSpaceError::StochasticSingularity { period, series }) => {
                let variances = matrices
                    .shock_covariance
                    .diag()
                    .into_iter()
                    .chain(matrices.measurement_covariance.diag());
                ModelError::StochasticSingularity {
                    period: self.data.periods()[period],
                    series: self.data.names()[series].clone(),
                    sources: variances.filter(|&&variance| variance > 0.0).count(),
                    observables: self.data.names().len(),
                }
            }
            other => other,
        }
    }

    pub(super) fn log_prior(&self, point: &[f64]) -> std::result::Result<f64, Rejection> {
        self.model.log_prior(point).ok().filter(|value| value.is_finite()).ok_or(Rejection::OUTSIDE_SUPPORT)
    }

    pub(super) fn is_diffuse_after_presample(&self, values: &[f64]) -> bool {
        let filter = || {
            let first = match self.presample {
                0 => Array2::from_elem((1, self.data.names().len()), f64::NAN),
                periods => self.data.values().slice(s![..periods, ..]).to_owned(),
            };
            let mut workspace = self.workspace();
            workspace.solve(&self.model, values, self.start)?;
            workspace.log_likelihood(&first, 0)
        };
        self.start == DsgeStart::Diffuse
            && matches!(filter(), Err(ModelError::StateSpace(StateSpaceError::DiffuseUnresolved { .. })))
    }
}

pub(super) fn rejection(error: ModelError) -> Rejection {
    Rejection::new(match error {
        ModelError::Solver(error) if error.verdict() == Some(Verdict::Indeterminate) => "indeterminacy",
        ModelError::Solver(SolverError::NotUnique(_) | SolverError::NoSwitchingSolution) => {
            "no stable solution"
        }
        ModelError::Solver(SolverError::Singular) => "singular equations",
        ModelError::Rejected { reason, .. } => reason,
        ModelError::UnitRoot | ModelError::StateSpace(StateSpaceError::NotStationary) => "a unit root",
        ModelError::Collapsed { .. } => "a collapsed swarm",
        ModelError::NoSteadyState => "no steady state",
        ModelError::StochasticSingularity { .. } => "stochastic singularity",
        ModelError::Solver(SolverError::Numerical(_))
        | ModelError::StateSpace(StateSpaceError::Overflow { .. }) => "numerical failure",
        _ => "invalid matrices",
    })
}

impl Target for Dsge {
    type Workspace = DsgeWorkspace;

    fn names(&self) -> Vec<String> {
        self.model.parameters().into()
    }

    fn start(&self) -> Vec<f64> {
        self.initial.clone()
    }

    fn workspace(&self) -> DsgeWorkspace {
        DsgeWorkspace::new(&self.model)
    }

    fn log_density(
        &self,
        point: &[f64],
        workspace: &mut DsgeWorkspace,
    ) -> std::result::Result<f64, Rejection> {
        let log_density = self.log_prior(point)? + self.evaluate(point, workspace).map_err(rejection)?;
        Ok(log_density + self.log_beliefs(point).map_err(rejection)?)
    }

    /// Exact for a model from equations or a file, unless the start is diffuse or there are beliefs, restrictions or shock
    /// sizes by date.
    fn gradient(
        &self,
        point: &[f64],
        gradient: &mut [f64],
        workspace: &mut DsgeWorkspace,
    ) -> Option<std::result::Result<f64, Rejection>> {
        let mut differentiate = || {
            let log_prior = self.log_prior(point)?;
            if gradient.len() != point.len()
                || self.prior_needs_solution()
                || self.likelihood.is_some()
                || !self.dated.is_empty()
            {
                return Ok(None);
            }
            let data = self.data.values();
            let sample = (&*data, self.presample);
            let value =
                workspace.gradient(&self.model, point, self.start, sample, gradient).map_err(rejection)?;
            for ((slope, prior), &x) in gradient.iter_mut().zip(self.model.priors()).zip(point) {
                *slope += prior.log_density_slope(x);
            }
            Ok(value.map(|value| value + log_prior))
        };
        differentiate().transpose()
    }

    fn bounds(&self) -> Vec<(f64, f64)> {
        self.model.priors().iter().map(|prior| prior.support()).collect()
    }

    fn draw_start(&self, rng: &mut Stream) -> Option<Vec<f64>> {
        Some(self.draw_untruncated(rng))
    }

    fn annotate(&self, estimate: MarginalLikelihood) -> MarginalLikelihood {
        let data = if self.model.is_demeaned { &self.data.demean() } else { &self.data };
        let estimate = estimate.fitted_to(data.values().slice(s![self.presample.., ..]));
        let estimate = self.mass.iter().fold(estimate, MarginalLikelihood::divided_by);
        self.improper.into_iter().fold(estimate, MarginalLikelihood::with_improper_prior)
    }
}

impl Generative for Dsge {
    type Parameters = Vec<f64>;

    fn draw_prior(&self, rng: &mut Stream) -> Result<Vec<f64>> {
        self.believed_draw(rng)
    }

    fn simulate(&self, parameters: &Vec<f64>, rng: &mut Stream) -> Result<Dataset> {
        if !self.dated.is_empty() {
            let mut solution = self.solve(parameters)?;
            let extra =
                self.dated.impose(&mut solution.reduced, &solution.matrices, self.data.periods().len())?;
            return self.simulate_after(&solution, extra, rng);
        }
        let mut values =
            self.solve(parameters)?.simulate(self.data.periods().len(), rng)?.values().to_owned();
        Zip::from(&mut values)
            .and(self.data.values())
            .for_each(|value, own| *value = if own.is_nan() { f64::NAN } else { *value });
        Ok(Dataset::new(self.data.names(), self.data.periods()[0], values)?)
    }
}
