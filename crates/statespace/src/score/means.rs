//! The filter's means given its gains, forwards and backwards.

use macrobayes_distributions::functions::LN_TWO_PI;
use macrobayes_linalg::kernels::{Matrix, Vector, add_combination, add_transposed_product, combination, dot};

use super::Gains;
use super::stack::Stack;
use crate::sample::Sample;

/// Each matrix has a row for each period.
#[derive(Clone, Debug, Default)]
pub(super) struct Means {
    /// The mean square of the standardised forecast errors.
    pub(super) misfit: f64,
    /// The filtered means `s`, and the derivatives in them.
    filtered: Matrix,
    by_filtered: Matrix,
    /// `F⁻¹ v`, for forecast errors `v`.
    weighted: Matrix,
    /// The derivatives in the stack's mean.
    by_stack: Matrix,
    pub(super) data_derivatives: Matrix,
    /// Times `weighted`, the mean's part of the derivative in `F`.
    halves: Matrix,
    stacked: Vector,
    errors: Vector,
}

impl Means {
    /// Returns the log-likelihood.
    pub(super) fn forward(
        &mut self,
        stack: &Stack,
        sample: &Sample<'_>,
        presample: usize,
        gains: &Gains,
    ) -> f64 {
        let (k, p, n) = (stack.carried, stack.series, sample.periods());
        self.filtered.reset(n, k);
        self.weighted.reset(n, p);
        self.errors.reset(p);
        self.stacked.clone_from(&stack.first.mean);
        let mut total = 0.0;
        self.misfit = 0.0;
        for t in 0..n {
            let (rows, mut count) = (gains.rows(t), 0.0);
            for (i, (error, expected)) in self.errors.iter_mut().zip(&self.stacked[k..]).enumerate() {
                let value = sample.value(t, i);
                (*error, count) = if value.is_nan() { (0.0, count) } else { (value - expected, count + 1.0) };
            }
            combination(
                self.weighted.lines_mut(t),
                &self.errors,
                gains.precisions.rows().range(rows.clone()),
            );
            let squares = dot(self.errors.lines(), self.weighted.lines(t));
            self.misfit += squares / (n * p) as f64;
            if t >= presample {
                total += count * LN_TWO_PI + gains.log_determinants[t.min(gains.len() - 1)] + squares;
            }
            self.filtered.row_mut(t).copy_from_slice(&self.stacked[..k]);
            add_combination(self.filtered.lines_mut(t), 1.0, &self.errors, gains.slopes.rows().range(rows));
            combination(self.stacked.lines_mut(), self.filtered.row(t), stack.transposed.rows());
        }
        -0.5 * total
    }

    /// The last filtered mean.
    pub(super) fn last(&self) -> &[f64] {
        self.filtered.row(self.filtered.nrows() - 1)
    }

    /// `by_last` is the derivative that later periods give to [`last`](Self::last).
    pub(super) fn backward(
        &mut self,
        stack: &mut Stack,
        presample: usize,
        gains: &Gains,
        by_last: Option<&[f64]>,
    ) {
        let (k, p, n) = (stack.carried, stack.series, self.filtered.nrows());
        self.by_filtered.reset(n, k);
        by_last.into_iter().for_each(|by_last| self.by_filtered.row_mut(n - 1).copy_from_slice(by_last));
        self.by_stack.reset(n, k + p);
        self.data_derivatives.reset(n, p);
        self.halves.reset(n, p);
        for t in (0..n).rev() {
            if t + 1 < n {
                combination(self.by_filtered.lines_mut(t), self.by_stack.row(t + 1), stack.dynamics.rows());
            }
            let (by_states, by_series) = self.by_stack.row_mut(t).split_at_mut(k);
            by_states.copy_from_slice(self.by_filtered.row(t));
            let (halves, by_data) = (self.halves.row_mut(t), self.data_derivatives.row_mut(t));
            for (i, (row, weighted)) in gains.rows(t).zip(self.weighted.row(t)).enumerate() {
                let passed = dot(gains.slopes.lines(row), self.by_filtered.lines(t));
                let own = if t >= presample { *weighted } else { 0.0 };
                (by_series[i], by_data[i], halves[i]) = (own - passed, passed - own, 0.5 * own - passed);
            }
        }
        let (later, earlier) = (self.by_stack.rows().range(1..n), self.filtered.rows().range(0..n - 1));
        add_transposed_product(&mut stack.by_dynamics, 1.0, later, earlier);
        stack.by_first.mean.reset(k + p);
        stack.by_first.mean.copy_from_slice(self.by_stack.row(0));
    }

    /// Adds the likelihood's derivatives, at fixed covariances of other periods, in the `G` and `F`
    /// of period `t`. The last gains serve all later periods. That in `F` is not yet symmetric.
    pub(super) fn add_derivatives(
        &self,
        t: usize,
        presample: usize,
        gains: &Gains,
        by_cross: &mut Matrix,
        by_variance: &mut Matrix,
    ) {
        let periods = t..if t + 1 == gains.len() { self.filtered.nrows() } else { t + 1 };
        let weighted = self.weighted.rows().range(periods.clone());
        add_transposed_product(by_cross, 1.0, weighted, self.by_filtered.rows().range(periods.clone()));
        add_transposed_product(by_variance, 1.0, weighted, self.halves.rows().range(periods.clone()));
        let counted = periods.end.saturating_sub(t.max(presample)) as f64;
        for (i, row) in gains.rows(t).enumerate() {
            let precision = gains.precisions.row(row);
            by_variance.row_mut(i).iter_mut().zip(precision).for_each(|(to, x)| *to -= 0.5 * counted * x);
        }
    }
}
