//! Each period as a span of its own.
//!
//! The unknown is the gap between the filtered mean and a guess from that period's data alone. It
//! is small even if the data are large, and has fewer coordinates than the state: none for states
//! that do not carry over, and one fewer for each series without a measurement error.

use macrobayes_linalg::kernels::{
    Matrix, Vector, add_product, add_scaled, combination, inner_product, product,
};

use crate::StateSpace;
use crate::filter::Pass;
use crate::observations::Observations;
use crate::sample::Sample;
use crate::spans::{Spans, would_cancel};

#[derive(Clone, Debug, Default)]
pub(super) struct OnePeriod {
    reference: Matrix,
    /// The standard deviation in which each state is measured.
    units: Vec<f64>,
    /// The states that serve as coordinates.
    free: Vec<usize>,
    /// Combinations of the states that the data fix, each with a one at its pivot and zeros at the others'.
    fixed: Matrix,
    pivots: Vec<usize>,
    /// The guess for each unit vector of data.
    guesses: Matrix,
    /// The effect on the gap and the standardised errors of each coordinate, of each of this
    /// period's values and last period's, and of the intercept.
    on_gap: Matrix,
    on_errors: Matrix,
    /// A row for each period: its values and a one.
    inputs: Matrix,
    errors: Matrix,
    error_slopes: Matrix,
    mean: Vector,
    values: Vec<f64>,
}

impl OnePeriod {
    /// Fills `spans` with the periods from `first` on, after `pass` has filtered those before.
    /// Returns the sum of their constants, unless that fails or is imprecise.
    pub(super) fn describe(
        &mut self,
        pass: &mut Pass,
        model: &StateSpace,
        sample: &Sample<'_>,
        first: usize,
        spans: &mut Spans,
    ) -> Option<f64> {
        let Pass { riccati, dynamics, observations, gains, .. } = pass;
        self.reference.copy_from(riccati.covariance.rows());
        riccati.predict(model, first - 1, dynamics);
        Spans::choose_units(&mut self.units, &self.reference, &riccati.covariance);
        self.choose_coordinates(dynamics.carrying(model, 0).nrows(), observations)?;
        if !self.pivots.is_empty() {
            self.clear_fixed_variance(&mut riccati.covariance);
            riccati.predict(model, first - 1, dynamics);
        }
        self.mean.reset(model.states());
        riccati.update(model, first, observations, gains, &mut self.mean).ok()?;
        riccati.settle();
        self.tabulate(pass, model);

        let (size, p, periods) = (self.free.len(), pass.observations.len(), sample.periods() - first);
        self.inputs.reset(periods + 1, p + 1);
        pass.observations.copy_values(model, sample, first - 1..first, &mut self.inputs, 0);
        let remainder =
            pass.observations.copy_values(model, sample, first..first + periods, &mut self.inputs, 1);
        (0..periods).for_each(|k| self.inputs[[k, p]] = 1.0);
        combination(self.mean.lines_mut(), &self.inputs.row(0)[..p], self.guesses.rows());

        spans.begin(size, periods, false);
        for (i, &state) in self.free.iter().enumerate() {
            spans.gap[[0, i]] = (pass.mean[state] - self.mean[state]) / self.units[state];
            let (after, before) = (pass.riccati.covariance.row(state), self.reference.row(state));
            for (change, &other) in spans.change.row_mut(i).iter_mut().zip(&self.free) {
                *change = (after[other] - before[other]) / (self.units[state] * self.units[other]);
            }
        }
        let (of_gap, of_now, of_before) = (0..size, size..size + p, size + p..size + 2 * p + 1);
        let (before, now) = (self.inputs.rows().range(0..periods), self.inputs.rows().range(1..periods + 1));
        spans.transition.copy_from(self.on_gap.rows().range(of_gap.clone()));
        self.error_slopes.transpose_from(self.on_errors.rows().range(of_gap.clone()));
        product(&mut spans.information, self.on_errors.rows().range(of_gap), self.error_slopes.rows());
        product(&mut spans.ends, before, self.on_gap.rows().range(of_before.clone()));
        product(&mut self.errors, before, self.on_errors.rows().range(of_before));
        add_product(&mut self.errors, 1.0, now.leading(p), self.on_errors.rows().range(of_now));
        add_product(&mut spans.scores, -1.0, self.errors.rows(), self.error_slopes.rows());
        let squares = inner_product(&self.errors, &self.errors);
        (!would_cancel(squares, periods * p)).then_some(())?;
        spans.rounding = f64::EPSILON * self.amplification(pass) * ((periods * p) as f64 + squares);
        Some(remainder - 0.5 * (periods as f64 * pass.gains.determinant.value() + squares))
    }

    /// By how much the largest of the terms that make up a forecast variance exceeds it.
    fn amplification(&self, pass: &Pass) -> f64 {
        let spread = |i: usize| -> f64 {
            pass.observations.loadings.row(i).iter().zip(&self.units).map(|(z, unit)| z.abs() * unit).sum()
        };
        pass.gains
            .weights
            .iter()
            .enumerate()
            .fold(1.0, |top, (i, weight)| top.max(spread(i).powi(2) * weight))
    }

    fn choose_coordinates(&mut self, carried: usize, observations: &Observations) -> Option<()> {
        self.fixed.reset(0, self.units.len());
        self.pivots.clear();
        for (i, &variance) in observations.variances.iter().enumerate() {
            if variance > 0.0 || observations.loadings.row(i)[carried..].iter().any(|&z| z != 0.0) {
                continue;
            }
            let new = self.fixed.nrows();
            self.fixed.push(observations.loadings.lines(i));
            for (k, &pivot) in self.pivots.iter().enumerate() {
                self.fixed.add_row(new, -self.fixed[[new, pivot]], k);
            }
            let size = |j: &usize| (self.fixed[[new, *j]] * self.units[*j]).abs();
            let pivot = (0..carried).max_by(|a, b| size(a).total_cmp(&size(b))).filter(|j| size(j) > 0.0)?;
            let value = self.fixed[[new, pivot]];
            self.fixed.row_mut(new).iter_mut().for_each(|x| *x /= value);
            (0..new).for_each(|k| self.fixed.add_row(k, -self.fixed[[k, pivot]], new));
            self.pivots.push(pivot);
        }
        self.free.clear();
        self.free.extend((0..carried).filter(|state| !self.pivots.contains(state)));
        Some(())
    }

    /// Rounding leaves the reference some variance in what the data fix. The filter would forget that
    /// in a period, but here it would stay. The cleared reference goes to `copy` too.
    fn clear_fixed_variance(&mut self, copy: &mut Matrix) {
        for _side in 0..2 {
            product(copy, self.fixed.rows(), self.reference.rows());
            for (k, &pivot) in self.pivots.iter().enumerate() {
                add_scaled(self.reference.lines_mut(pivot), -1.0, copy.lines(k));
            }
            copy.transpose_from(self.reference.rows());
            self.reference.copy_from(copy.rows());
        }
    }

    /// Filters one period from each unit vector.
    fn tabulate(&mut self, pass: &mut Pass, model: &StateSpace) {
        let (size, p) = (self.free.len(), pass.observations.len());
        self.on_gap.reset(size + 2 * p + 1, size);
        self.on_errors.reset(size + 2 * p + 1, p);
        self.guesses.reset(0, model.states());
        self.values.resize(p, 0.0);
        for row in 0..self.on_gap.nrows() {
            self.mean.reset(model.states());
            self.values.fill(0.0);
            let is_guess = (size..size + p).contains(&row);
            if let Some(&state) = self.free.get(row) {
                self.mean[state] = self.units[state];
                for (k, &pivot) in self.pivots.iter().enumerate() {
                    self.mean[pivot] = -self.fixed[[k, state]] * self.units[state];
                }
                pass.dynamics.advance(model, 0, &mut self.mean);
            } else if is_guess {
                self.values[row - size] = 1.0;
            } else if row < size + 2 * p {
                self.mean.copy_from_slice(self.guesses.row(row - size - p));
                pass.dynamics.advance(model, 0, &mut self.mean);
            } else if let Some(intercept) = model.intercept(0) {
                add_scaled(self.mean.lines_mut(), 1.0, intercept);
            }
            pass.gains.sweep(&pass.observations.loadings).forward(self.mean.lines_mut(), &mut self.values);
            for ((error, value), weight) in
                self.on_errors.row_mut(row).iter_mut().zip(&self.values).zip(&pass.gains.weights)
            {
                *error = value * weight.sqrt();
            }
            if is_guess {
                self.guesses.push(self.mean.lines());
            } else {
                for (gap, &state) in self.on_gap.row_mut(row).iter_mut().zip(&self.free) {
                    *gap = self.mean[state] / self.units[state];
                }
            }
        }
    }
}
