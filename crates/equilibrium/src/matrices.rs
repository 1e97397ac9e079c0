//! The matrices of a linear model at one value of its parameters.

use macrobayes_linalg::kernels::{Matrix, solve_in_place};
use macrobayes_solver::{Solution, Solver, StructuralForm};
use ndarray::{Array1, Array2, ArrayRef2, Axis, aview1, concatenate, s};

use crate::error::{EquilibriumError, Result};

/// The equations and the measurement of a linear model:
///
/// ```text
/// 0    = constant + leads E[x(t+1)] + current x(t) + lags x(t-1) + shocks e(t)
/// y(t) = intercept + trend t + loadings x(t) + v(t),    t = 1, 2, ...
/// ```
#[derive(Clone, Debug, Default)]
pub struct Matrices {
    /// The leads, current values, lags and shocks.
    pub form: StructuralForm,
    /// `Pi`, for a model in Sims's form.
    pub expectation_errors: Option<Array2<f64>>,
    /// By equation.
    pub constant: Array1<f64>,
    /// What `x` deviates from, in the approximation to a nonlinear model.
    pub level: Array1<f64>,
    /// Of `e`.
    pub shock_covariance: Array2<f64>,
    /// By observable and variable.
    pub loadings: Array2<f64>,
    /// By observable.
    pub intercept: Array1<f64>,
    /// By observable.
    pub trend: Array1<f64>,
    /// Of `v`.
    pub measurement_covariance: Array2<f64>,
}

impl Matrices {
    /// Matrices of these sizes.
    pub fn zeros(variables: usize, shocks: usize, observables: usize) -> Self {
        Self {
            form: StructuralForm::zeros(variables, shocks),
            expectation_errors: None,
            constant: Array1::zeros(variables),
            level: Array1::zeros(variables),
            shock_covariance: Array2::zeros((shocks, shocks)),
            loadings: Array2::zeros((observables, variables)),
            intercept: Array1::zeros(observables),
            trend: Array1::zeros(observables),
            measurement_covariance: Array2::zeros((observables, observables)),
        }
    }

    /// Sets the shock covariance to the identity, and all else to zero.
    pub fn reset(&mut self) {
        self.form.clear();
        self.expectation_errors = None;
        [&mut self.constant, &mut self.level, &mut self.intercept, &mut self.trend]
            .into_iter()
            .for_each(|a| a.fill(0.0));
        [&mut self.shock_covariance, &mut self.loadings, &mut self.measurement_covariance]
            .into_iter()
            .for_each(|a| a.fill(0.0));
        self.shock_covariance.diag_mut().fill(1.0);
    }

    /// What `x` deviates from, out of logarithms if it `is_loglinear`.
    pub(crate) fn levels(&self, is_loglinear: bool) -> Vec<f64> {
        self.level.iter().map(|&level| if is_loglinear { level.exp() } else { level }).collect()
    }

    /// Copies a smaller model into the first rows and columns.
    pub fn embed(&mut self, own: &Self) {
        let ((series, n), k) = (own.loadings.dim(), own.shock_covariance.nrows());
        self.form.leads_mut().slice_mut(s![..n, ..n]).assign(&own.form.leads());
        self.form.current_mut().slice_mut(s![..n, ..n]).assign(&own.form.current());
        self.form.lags_mut().slice_mut(s![..n, ..n]).assign(&own.form.lags());
        self.form.shocks_mut().slice_mut(s![..n, ..k]).assign(&own.form.shocks());
        self.constant.slice_mut(s![..n]).assign(&own.constant);
        self.level.slice_mut(s![..n]).assign(&own.level);
        self.shock_covariance.slice_mut(s![..k, ..k]).assign(&own.shock_covariance);
        self.loadings.slice_mut(s![..series, ..n]).assign(&own.loadings);
        self.intercept.slice_mut(s![..series]).assign(&own.intercept);
        self.trend.slice_mut(s![..series]).assign(&own.trend);
        self.measurement_covariance.slice_mut(s![..series, ..series]).assign(&own.measurement_covariance);
        self.expectation_errors = own.expectation_errors.as_ref().map(|pi| {
            let mut padded = Array2::zeros((self.constant.len(), pi.ncols()));
            padded.slice_mut(s![..n, ..]).assign(pi);
            padded
        });
    }

    /// Rewrites the model in Sims's form, with a variable for each `expected` one. The first `free` of
    /// those get no expectation error, so that the shocks must give it.
    pub fn add_expectations(&mut self, size: usize, expected: &[usize], free: usize) {
        let (form, total) = (&mut self.form, size + expected.len());
        let mut errors = Array2::zeros((total, expected.len() - free));
        for (k, &j) in expected.iter().enumerate() {
            let leads = form.leads().column(j).to_owned();
            form.current_mut().column_mut(size + k).assign(&leads);
            (form.current_mut()[[size + k, j]], form.lags_mut()[[size + k, size + k]]) = (-1.0, 1.0);
            self.level[size + k] = self.level[j];
            if k >= free {
                errors[[size + k, k - free]] = 1.0;
            }
        }
        form.leads_mut().fill(0.0);
        let own = self.expectation_errors.take().unwrap_or_else(|| Array2::zeros((total, 0)));
        self.expectation_errors = Some(concatenate![Axis(1), own, errors]);
    }

    /// The solution in deviations from the steady state.
    pub fn solve<'a>(&self, solver: &'a mut Solver) -> Result<&'a Solution> {
        let (form, size) = (&self.form, self.constant.len());
        Ok(match &self.expectation_errors {
            None => solver.solve(form)?,
            Some(pi) => {
                solver.gensys(&-&form.current(), &form.lags(), &Array1::zeros(size), &form.shocks(), pi)?
            }
        })
    }

    /// The data less their intercept and trend, in `room` if they have any.
    pub fn deviations<'a>(&self, data: &'a ArrayRef2<f64>, room: &'a mut Array2<f64>) -> &'a ArrayRef2<f64> {
        if self.intercept.iter().chain(&self.trend).all(|&x| x == 0.0) {
            return data;
        } else if room.dim() != data.dim() {
            *room = Array2::zeros(data.dim());
        }
        room.assign(data);
        self.add_deterministic(-1.0, 1, room);
        room
    }

    /// Solves the equations without shocks or time, or their transpose, for the right side `given`.
    fn solve_static(
        &self,
        [left, right]: &mut [Matrix; 2],
        transposed: bool,
        given: impl Fn(usize) -> f64,
        solution: &mut [f64],
    ) -> Result<()> {
        let (leads, current, lags, n) =
            (self.form.leads(), self.form.current(), self.form.lags(), solution.len());
        let sum = |i: usize, j: usize| {
            let at = if transposed { [j, i] } else { [i, j] };
            leads[at] + current[at] + lags[at]
        };
        let inverse_size = |values: &mut dyn Iterator<Item = f64>| {
            Some(values.fold(0.0, |top, x| x.abs().max(top))).filter(|&top| top > 0.0).map_or(1.0, f64::recip)
        };
        // Units must not decide what counts as singular.
        (0..n).for_each(|j| solution[j] = inverse_size(&mut (0..n).map(|i| sum(i, j))));
        left.reset(n, n);
        right.reset(n, 1);
        for i in 0..n {
            let scale = inverse_size(&mut (0..n).map(|j| sum(i, j) * solution[j]));
            (0..n).for_each(|j| left[[i, j]] = sum(i, j) * solution[j] * scale);
            right[[i, 0]] = given(i) * scale;
        }
        solve_in_place(left, right, 4.0 * n as f64 * f64::EPSILON)
            .map_err(|_| EquilibriumError::SteadyStateNotUnique)?;
        (0..n).for_each(|j| solution[j] *= right[[j, 0]]);
        Ok(())
    }

    /// The derivatives in the constants, through [`settle`](Self::settle).
    pub fn unsettle(
        &self,
        room: &mut [Matrix; 2],
        by_intercept: &[f64],
        by_constant: &mut Vec<f64>,
    ) -> Result<()> {
        by_constant.resize(self.constant.len(), 0.0);
        self.solve_static(room, true, |j| -self.loadings.column(j).dot(&aview1(by_intercept)), by_constant)
    }

    /// Finds the steady state of a linear model, and adds it to the intercept.
    pub fn settle(&mut self, room: &mut [Matrix; 2], steady_state: &mut Array1<f64>) -> Result<()> {
        let levels = steady_state.as_slice_mut().expect("the array is its own");
        self.solve_static(room, false, |i| -self.constant[i], levels)?;
        self.intercept
            .iter_mut()
            .zip(self.loadings.rows())
            .for_each(|(to, row)| *to += row.dot(steady_state));
        Ok(())
    }

    /// Adds `sign` times the observables' intercept and trend to rows from period `first` on.
    pub fn add_deterministic(&self, sign: f64, first: usize, rows: &mut Array2<f64>) {
        for (i, mut series) in rows.columns_mut().into_iter().enumerate() {
            let (intercept, trend) = (self.intercept[i], self.trend[i]);
            series
                .iter_mut()
                .enumerate()
                .for_each(|(t, value)| *value += sign * (intercept + trend * (first + t) as f64));
        }
    }

    /// Sets `room` to `extra` unobserved periods, then the data less their intercept and trend.
    pub fn padded_deviations(&self, data: &ArrayRef2<f64>, extra: usize, room: &mut Array2<f64>) {
        if room.dim() != (extra + data.nrows(), data.ncols()) {
            *room = Array2::zeros((extra + data.nrows(), data.ncols()));
        }
        room.slice_mut(s![..extra, ..]).fill(f64::NAN);
        for (i, mut series) in room.slice_mut(s![extra.., ..]).columns_mut().into_iter().enumerate() {
            let (intercept, trend) = (self.intercept[i], self.trend[i]);
            for (t, (to, from)) in series.iter_mut().zip(data.column(i)).enumerate() {
                *to = from - (intercept + trend * (t + 1) as f64);
            }
        }
    }
}
