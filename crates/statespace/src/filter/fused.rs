//! Runs of periods with the same gains, as a few large kernel calls instead of many small ones.

use std::ops::Range;

use macrobayes_linalg::kernels::{Line, Matrix, Rows, Vector, add_product, add_scaled, linear_recursion};

use crate::StateSpace;
use crate::observations::Observations;
use crate::sample::Sample;

/// Periods in a batch: enough to spread the calls' cost, few enough to stay in the first cache.
pub(crate) const BATCH: usize = 64;

/// A linear step that takes a state and a period's values to the next state and residuals.
#[derive(Clone, Debug, Default)]
pub(crate) struct FusedSteps {
    /// The step's effect on each unit vector: states first, then values.
    matrix: Matrix,
    /// Row `k + 1` holds the values of step `k`.
    inputs: Matrix,
    /// Row `k + 1` holds the state and the residuals after step `k`.
    outputs: Matrix,
    states: usize,
    len: usize,
    state: Vector,
    values: Vec<f64>,
}

impl FusedSteps {
    /// Whether `periods` steps repay the tabulation.
    pub(crate) fn pays(states: usize, values: usize, periods: usize) -> bool {
        states > 0 && periods > 2 * (states + values) && values <= states.max(8)
    }

    pub(crate) fn tabulate(
        &mut self,
        states: usize,
        values: usize,
        mut step: impl FnMut(&mut Vector, &mut [f64]),
    ) {
        self.states = states;
        self.inputs.reset(BATCH + 1, values);
        self.matrix.reset(states + values, states + values);
        for k in 0..states + values {
            self.state.reset(states);
            self.values.clear();
            self.values.resize(values, 0.0);
            *(if k < states { &mut self.state[k] } else { &mut self.values[k - states] }) = 1.0;
            step(&mut self.state, &mut self.values);
            let (state, residuals) = self.matrix.row_mut(k).split_at_mut(states);
            state.copy_from_slice(&self.state);
            residuals.copy_from_slice(&self.values);
        }
    }

    /// Begins a batch of at most [`BATCH`] steps, whose values are yet to be set.
    pub(crate) fn begin(&mut self, state: &[f64], steps: usize) {
        self.outputs.reset(steps + 1, self.matrix.ncols());
        self.outputs.row_mut(0)[..self.states].copy_from_slice(state);
        self.len = steps;
    }

    /// Begins a batch of a filter, with the data and the intercepts of these periods. Returns the
    /// sum of their `log_remainder`.
    pub(crate) fn begin_reading(
        &mut self,
        mean: &[f64],
        observations: &mut Observations,
        model: &StateSpace,
        sample: &Sample<'_>,
        periods: Range<usize>,
    ) -> f64 {
        self.begin(mean, periods.len());
        for (k, t) in periods.clone().enumerate().filter(|_| model.has_state_intercept) {
            self.outputs.row_mut(k + 1)[..self.states].copy_from_slice(model.state_intercept.at(t).row(0));
        }
        observations.copy_values(model, sample, periods, &mut self.inputs, 1)
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    /// The values of step `k`.
    #[inline]
    pub(crate) fn values(&mut self, k: usize) -> &mut [f64] {
        self.inputs.row_mut(k + 1)
    }

    /// Adds a row to the state after each step.
    pub(crate) fn shift(&mut self, shifts: Rows<'_>) {
        for k in 0..shifts.nrows() {
            let shift = shifts.lines(k);
            add_scaled(&mut self.outputs.lines_mut(k + 1)[..shift.len()], 1.0, shift);
        }
    }

    /// Does the steps, and leaves the last state in `state`.
    pub(crate) fn run(&mut self, state: &mut [f64]) {
        let matrix = self.matrix.rows();
        add_product(
            &mut self.outputs,
            1.0,
            self.inputs.rows().range(0..self.len + 1),
            matrix.range(self.states..matrix.nrows()),
        );
        linear_recursion(&mut self.outputs, matrix.range(0..self.states));
        state.copy_from_slice(&self.outputs.row(self.len)[..self.states]);
    }

    /// The state before step `k`.
    #[inline]
    pub(crate) fn state(&self, k: usize) -> &[f64] {
        &self.outputs.row(k)[..self.states]
    }

    /// The residuals of each step.
    pub(crate) fn residuals(&self) -> impl ExactSizeIterator<Item = &[f64]> {
        let (width, stride) = (self.outputs.ncols(), self.outputs.lines(0).len() * Line::LEN);
        self.outputs.padded()[stride..].chunks_exact(stride.max(1)).map(move |row| &row[self.states..width])
    }
}
