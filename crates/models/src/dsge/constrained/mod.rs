//! Models with constraints that bind now and then, estimated through their piecewise-linear solution.

mod capabilities;
mod filter;
mod posterior;
mod smoother;
mod update;

use std::sync::Arc;

use filter::Filter;
use macrobayes_data::Dataset;
use macrobayes_distributions::Stream;
use macrobayes_equilibrium::{FirstOrder, ordered_root};
use macrobayes_mcmc::Sampler;
use ndarray::{Array2, Zip};
pub use posterior::ConstrainedDsgePosterior;

use super::estimation::Likelihood;
use super::{Dsge, DsgeRun, DsgeStart, DsgeWorkspace};
use crate::dense::normals;
use crate::error::{Result, require};
use crate::paths::like;
use crate::{Generative, Model, ModelError};

/// How the likelihood of a [`ConstrainedDsge`] is computed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ConstraintFilter {
    /// The piecewise Kalman filter (Giovannini, Pfeiffer and Ratto 2021). It takes any number of shocks, and measurement
    /// errors. It is approximate, since it takes the regimes that the estimated state implies as certain.
    #[default]
    PiecewiseKalman,
    /// The inversion filter (Cuba-Borda, Guerrieri, Iacoviello and Zhong 2019), from the steady state. It needs as many
    /// shocks as observables and no measurement errors, and is exact if the data then reveal the states.
    Inversion,
}

impl Likelihood for ConstraintFilter {
    fn log_value(&self, dsge: &Dsge, values: &[f64], workspace: &mut DsgeWorkspace) -> Result<f64> {
        workspace.solve(&dsge.model, values, DsgeStart::Stationary)?;
        let first = FirstOrder { matrices: &workspace.matrices, solution: workspace.solver.solution() };
        Ok(Filter::new(dsge, values, first, *self)?.run(&dsge.data, false)?.log_densities[dsge.presample..]
            .iter()
            .sum())
    }

    /// It does where an expected spell changes its length.
    fn has_jumps(&self) -> bool {
        true
    }
}

/// Sets the filter of a [`ConstrainedDsge`].
#[derive(Clone, Debug)]
#[must_use]
pub struct ConstrainedDsgeBuilder {
    dsge: Dsge,
    filter: ConstraintFilter,
}

impl ConstrainedDsgeBuilder {
    /// Sets the filter. The default is the piecewise Kalman filter.
    pub fn filter(self, filter: ConstraintFilter) -> Self {
        Self { filter, ..self }
    }

    /// Checks that the filter applies.
    ///
    /// # Errors
    /// - [`Setting`](ModelError::Setting) if the model has no constraint, a start that is not stationary, correlated
    ///   measurement errors or shock sizes by date, or does not suit the inversion filter.
    /// - [`Infeasible`](ModelError::Infeasible) if no values tried have a likelihood.
    pub fn build(self) -> Result<ConstrainedDsge> {
        let Self { dsge: linear, filter } = self;
        require(
            !linear.model.constraints().is_empty(),
            "number of constraints that bind now and then",
            "at least 1",
        )?;
        require(linear.dated.is_empty(), "model under constraints", "free of shock sizes by date")?;
        require(
            linear.start == DsgeStart::Stationary,
            "start of a filter under constraints",
            "the stationary one",
        )?;
        let matrices = linear.solve(&linear.feasible_start()?)?.matrices;
        let errors = &matrices.measurement_covariance;
        require(
            errors.indexed_iter().all(|((i, j), &x)| i == j || x == 0.0),
            "measurement errors under constraints",
            "uncorrelated",
        )?;
        if filter == ConstraintFilter::Inversion {
            let (shocks, series) = (
                matrices.shock_covariance.diag().iter().filter(|&&variance| variance > 0.0).count(),
                errors.nrows(),
            );
            let needed = format!("that of the observables, {series}, and not {shocks}");
            require(shocks == series, "number of shocks under the inversion filter", &needed)?;
            require(errors.sum() == 0.0, "model of the inversion filter", "free of measurement errors")?;
        }
        // The chains start around the linear model's mode, whose curvature is only a first guess.
        let target = Dsge { likelihood: Some(Arc::new(filter)), fits_its_walk: true, ..linear.clone() };
        target.feasible_start()?;
        Ok(ConstrainedDsge { linear, target, filter })
    }
}

/// A [`Dsge`] whose [constraints](super::Equations::constraint) may bind in the sample and in forecasts.
///
/// An observable that a binding constraint fixes, like a policy rate, says whether it binds. A value at or beyond the
/// bound counts as censored there: the likelihood has the probability that the constraint binds, given the other series.
#[derive(Clone, Debug)]
pub struct ConstrainedDsge {
    linear: Dsge,
    target: Dsge,
    filter: ConstraintFilter,
}

impl ConstrainedDsge {
    /// Starts from a model with its data, its prior and its sampling method. The default method is a random walk that is
    /// fitted to its warm-up.
    pub fn builder(dsge: &Dsge) -> ConstrainedDsgeBuilder {
        ConstrainedDsgeBuilder { dsge: dsge.clone(), filter: ConstraintFilter::default() }
    }

    /// The log-likelihood at these values of the parameters.
    ///
    /// # Errors
    /// [`Rejected`](ModelError::Rejected), with the period, if no sequence of regimes fits the data.
    pub fn log_likelihood(&self, values: &[f64]) -> Result<f64> {
        self.target.log_likelihood(values)
    }

    /// The density that the chains follow.
    #[doc(hidden)]
    pub fn target(&self) -> &Dsge {
        &self.target
    }

    /// The smoothed variables, shocks and spells at one value of the parameters.
    #[doc(hidden)]
    pub fn smoothed(&self, values: &[f64]) -> Result<[Dataset; 3]> {
        let (solution, model) = (self.target.solve(values)?, &self.target.model);
        let history = Filter::new(&self.target, values, solution.first_order(), self.filter)?
            .smooth(&self.target.data, None)?;
        let dated = |names: &[String], values: Array2<f64>| {
            Ok::<_, ModelError>(Dataset::new(names, self.target.data.periods()[0], values)?)
        };
        let variables = dated(&model.shared.reported, solution.reported(&history.deviations, 1))?;
        Ok([variables, dated(model.shocks(), history.shocks)?, dated(model.constraints(), history.spells)?])
    }

    /// Finishes or extends a run, as [`Dsge::resume`] does.
    pub fn resume(&self, sampler: &Sampler, run: &DsgeRun) -> Result<ConstrainedDsgePosterior> {
        Ok(ConstrainedDsgePosterior::new(self.clone(), self.target.resume(sampler, run)?))
    }
}

impl Model for ConstrainedDsge {
    type Posterior = ConstrainedDsgePosterior;

    fn sample(&self, sampler: &Sampler) -> Result<ConstrainedDsgePosterior> {
        Ok(ConstrainedDsgePosterior::new(self.clone(), self.target.sample(sampler)?))
    }
}

impl Generative for ConstrainedDsge {
    type Parameters = Vec<f64>;

    fn draw_prior(&self, rng: &mut Stream) -> Result<Vec<f64>> {
        self.linear.draw_prior(rng)
    }

    /// From where the filter starts. A period's shocks that leave no solution are halved until they do.
    fn simulate(&self, values: &Vec<f64>, rng: &mut Stream) -> Result<Dataset> {
        let (solution, data) = (self.target.solve(values)?, &self.target.data);
        let (mut filter, matrices) =
            (Filter::new(&self.target, values, solution.first_order(), self.filter)?, &solution.matrices);
        let mut draw = |rows: usize, covariance: &Array2<f64>| {
            normals((rows, covariance.nrows()), rng).dot(&ordered_root(covariance).t())
        };
        let (start, rows) = (draw(1, &filter.start).row(0).to_vec(), data.periods().len());
        let (deviations, _) = filter.onward((start, 0), &draw(rows, &matrices.shock_covariance))?;
        let mut values =
            deviations.dot(&matrices.loadings.t()) + draw(rows, &matrices.measurement_covariance);
        matrices.add_deterministic(1.0, 1, &mut values);
        Zip::from(&mut values)
            .and(data.values())
            .for_each(|value, own| *value = if own.is_nan() { f64::NAN } else { *value });
        like(data, values)
    }
}
