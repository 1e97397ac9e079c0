//! The path of a solved model through the sample, and beyond it.

use macrobayes_distributions::{Stream, standard_normal};
use macrobayes_statespace::SimulationSmoother;
use ndarray::{Array1, Array2, Array3, ArrayRef2, Axis, concatenate, s};

use super::solution::ordered_root;
use super::{DsgeSolution, DsgeStart};
use crate::analysis::LinearSystem;
use crate::error::Result;

/// States and shocks that account for the data, in deviations from the steady state.
pub(super) struct History {
    pub(super) solution: DsgeSolution,
    /// The part of the first period's variables that its shocks do not explain.
    inherited: Array1<f64>,
    /// The variables in the last period. Only those that carry over are set.
    last: Array1<f64>,
    pub(super) shocks: Array2<f64>,
    /// The measurement errors; zero where a value is missing.
    errors: Array2<f64>,
}

impl History {
    /// A draw given the data, or without `rng` the mean.
    pub(super) fn new(
        solution: DsgeSolution,
        data: &ArrayRef2<f64>,
        rng: Option<&mut Stream>,
    ) -> Result<Self> {
        let (reduced, mut smoother) = (&solution.reduced, SimulationSmoother::new());
        // An unobserved period 0 makes the first period's shocks part of the model. A wide start
        // is a belief about period 1 itself, so it has none.
        let extra = usize::from(!matches!(reduced.start, DsgeStart::Wide(_)));
        let mut deviations =
            concatenate![Axis(0), Array2::from_elem((extra, data.ncols()), f64::NAN), data.view()];
        solution.matrices.add_deterministic(-1.0, 1 - extra, &mut deviations);
        let path = match rng {
            Some(rng) => smoother.draw_states_and_shocks(&reduced.model, &deviations, rng)?,
            None => smoother.mean_states_and_shocks(&reduced.model, &deviations)?,
        };
        let found =
            reduced.basis.as_ref().map_or(path.states().to_owned(), |basis| path.states().dot(&basis.t()));
        let mut states = Array2::zeros((deviations.nrows(), solution.steady_state().len()));
        reduced.states.iter().enumerate().for_each(|(k, &j)| states.column_mut(j).assign(&found.column(k)));
        let (shocks, inherited) = if let DsgeStart::Wide(variance) = reduced.start {
            // Dynare's convention: the first shocks are their regression on the first state.
            let first = solution.shock_covariance().dot(&states.row(0).dot(&solution.impact())) / variance;
            let (effect, mut inherited) = (solution.impact().dot(&first), states.row(0).to_owned());
            reduced.states.iter().for_each(|&j| inherited[j] -= effect[j]);
            (concatenate![Axis(0), first.insert_axis(Axis(0)), path.shocks()], inherited)
        } else {
            (path.shocks().to_owned(), solution.transition().dot(&states.row(0)))
        };
        let mut errors =
            (deviations - states.dot(&solution.matrices.loadings.t())).slice_move(s![extra.., ..]);
        for ((_, i), error) in errors.indexed_iter_mut() {
            if error.is_nan() || solution.matrices.measurement_covariance[[i, i]] == 0.0 {
                *error = 0.0;
            }
        }
        let last = states.row(states.nrows() - 1).to_owned();
        Ok(Self { inherited, last, shocks, errors, solution })
    }

    /// The dynamics and their shocks, with what is inherited as one more shock in the first period.
    fn sources(&self) -> (LinearSystem, Array2<f64>) {
        let mut system = self.solution.dynamics();
        system.impact = concatenate![Axis(1), system.impact, self.inherited.view().insert_axis(Axis(1))];
        let once = Array2::from_shape_fn((self.shocks.nrows(), 1), |(t, _)| f64::from(t == 0));
        (system, concatenate![Axis(1), self.shocks, once])
    }

    /// The reported variables without measurement errors, by period.
    pub(super) fn variables(&self) -> Array2<f64> {
        let (system, shocks) = self.sources();
        system.simulate(&Array1::zeros(self.last.len()), &shocks)
            + self.solution.deterministic(1, shocks.nrows())
    }

    /// By period, reported variable and source: the shocks, the initial state, constants and
    /// trends, and measurement errors.
    pub(super) fn decomposition(&self) -> Array3<f64> {
        let [deterministic, errors] =
            [self.solution.deterministic(1, self.shocks.nrows()), self.solution.as_reported(&self.errors)]
                .map(|part| part.insert_axis(Axis(2)));
        let (system, shocks) = self.sources();
        concatenate![
            Axis(2),
            system.contributions(&Array1::zeros(self.last.len()), &shocks).slice(s![.., .., ..-1]),
            deterministic,
            errors
        ]
    }

    /// A draw of the reported variables after the sample, measurement errors included.
    pub(super) fn forecast(&self, horizon: usize, rng: &mut Stream) -> Array2<f64> {
        let matrices = &self.solution.matrices;
        let [shocks, errors] =
            [&matrices.shock_covariance, &matrices.measurement_covariance].map(|covariance| {
                Array2::from_shape_simple_fn((horizon, covariance.nrows()), || standard_normal(rng))
                    .dot(&ordered_root(covariance).t())
            });
        self.solution.dynamics().simulate(&self.last, &shocks)
            + self.solution.deterministic(self.shocks.nrows() + 1, horizon)
            + self.solution.as_reported(&errors)
    }
}
