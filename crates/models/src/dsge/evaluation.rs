//! From parameters to a state-space model, in storage that is kept.

use macrobayes_linalg::solve;
use macrobayes_solver::{Solution, Solver};
use macrobayes_statespace::{Kalman, StateSpace};
use ndarray::{Array1, Array2, ArrayRef2, Axis};

use super::{DsgeMatrices, DsgeModel};
use crate::ModelError;
use crate::error::Result;

/// One thread's scratch space for evaluating a [`Dsge`](super::Dsge) as a target.
#[derive(Clone, Debug)]
pub struct DsgeWorkspace {
    pub(super) matrices: DsgeMatrices,
    pub(super) steady_state: Array1<f64>,
    pub(super) reduced: Reduced,
    scratch: Vec<f64>,
    solver: Solver,
    kalman: Kalman,
    deviations: Array2<f64>,
}

/// The solution in deviations from the steady state, on the variables that matter to the data:
/// those that are observed or that carry over to the next period.
#[derive(Clone, Debug)]
pub(super) struct Reduced {
    pub(super) states: Vec<usize>,
    pub(super) model: StateSpace,
    transition: Array2<f64>,
    impact: Array2<f64>,
    loadings: Array2<f64>,
}

impl Reduced {
    fn new(states: usize, observables: usize, shocks: usize) -> Self {
        Self {
            states: Vec::new(),
            model: StateSpace::new(states, observables, shocks),
            transition: Array2::zeros((states, states)),
            impact: Array2::zeros((states, shocks)),
            loadings: Array2::zeros((observables, states)),
        }
    }

    fn load(&mut self, solution: &Solution, matrices: &DsgeMatrices) -> Result<()> {
        let (transition, impact) = (solution.transition(), solution.impact());
        let is_used = |a: &ArrayRef2<f64>, j: usize| (0..a.nrows()).any(|i| a[[i, j]] != 0.0);
        self.states.clear();
        self.states.extend(
            (0..transition.ncols()).filter(|&j| is_used(&transition, j) || is_used(&matrices.loadings, j)),
        );
        if self.states.len() != self.model.states() {
            let resized = Self::new(self.states.len(), self.model.series(), self.model.shocks());
            *self = Self { states: std::mem::take(&mut self.states), ..resized };
        }
        for (i, &state) in self.states.iter().enumerate() {
            self.states
                .iter()
                .enumerate()
                .for_each(|(j, &other)| self.transition[[i, j]] = transition[[state, other]]);
            (0..impact.ncols()).for_each(|j| self.impact[[i, j]] = impact[[state, j]]);
            (0..self.loadings.nrows()).for_each(|j| self.loadings[[j, i]] = matrices.loadings[[j, state]]);
        }
        self.model.set_transition(&self.transition)?;
        self.model.set_shock_loadings(&self.impact)?;
        self.model.set_loadings(&self.loadings)?;
        self.model.set_shock_covariance(&matrices.shock_covariance)?;
        Ok(self.model.set_measurement_covariance(&matrices.measurement_covariance)?)
    }
}

impl DsgeWorkspace {
    pub(super) fn new(model: &DsgeModel) -> Self {
        let (size, shocks, observables) =
            (model.shared.size, model.shocks().len(), model.observables().len());
        Self {
            matrices: DsgeMatrices::zeros(size, shocks, observables),
            steady_state: Array1::zeros(size),
            reduced: Reduced::new(0, observables, shocks),
            scratch: Vec::new(),
            solver: Solver::new().method(model.method),
            kalman: Kalman::new(),
            deviations: Array2::zeros((0, 0)),
        }
    }

    /// Solves the model at `values`. The intercept then includes the steady state.
    pub(super) fn solve(&mut self, model: &DsgeModel, values: &[f64]) -> Result<&Solution> {
        model.check_values(values)?;
        if self.matrices.loadings.dim() != (model.observables().len(), model.shared.size)
            || self.reduced.model.shocks() != model.shocks().len()
        {
            *self = Self::new(model);
        }
        self.matrices.reset();
        model.shared.structure.fill(values, &mut self.matrices, &mut self.scratch)?;
        let DsgeMatrices { form, constant, expectation_errors, .. } = &self.matrices;
        let solution = match expectation_errors {
            None => self.solver.solve(form)?,
            Some(pi) => self.solver.gensys(
                &-&form.current(),
                &form.lags(),
                &Array1::zeros(constant.len()),
                &form.shocks(),
                pi,
            )?,
        };
        self.reduced.load(solution, &self.matrices)?;
        if constant.iter().all(|&c| c == 0.0) {
            self.steady_state.fill(0.0);
        } else {
            let level = solve(
                &(&form.leads() + &form.current() + form.lags()),
                &constant.view().insert_axis(Axis(1)),
            );
            self.steady_state = -level.map_err(|_| ModelError::NoSteadyState)?.remove_axis(Axis(1));
            self.matrices.intercept += &self.matrices.loadings.dot(&self.steady_state);
        }
        Ok(solution)
    }

    /// The log-likelihood of the model last solved.
    pub(super) fn log_likelihood(&mut self, data: &ArrayRef2<f64>) -> Result<f64> {
        let data = if self.matrices.intercept.iter().chain(&self.matrices.trend).all(|&x| x == 0.0) {
            data
        } else {
            if self.deviations.dim() != data.dim() {
                self.deviations = Array2::zeros(data.dim());
            }
            self.deviations.assign(data);
            self.matrices.add_deterministic(-1.0, 1, &mut self.deviations);
            &self.deviations
        };
        Ok(self.kalman.log_likelihood(&self.reduced.model, data)?)
    }
}

impl DsgeMatrices {
    /// Adds `sign` times the observables' intercept and trend to rows from period `first` on.
    pub(super) fn add_deterministic(&self, sign: f64, first: usize, rows: &mut Array2<f64>) {
        for ((t, i), value) in rows.indexed_iter_mut() {
            *value += sign * (self.intercept[i] + self.trend[i] * (first + t) as f64);
        }
    }
}
