//! The path of a solved model through the sample, and beyond it.

use macrobayes_distributions::{Stream, standard_normal};
use macrobayes_statespace::SimulationSmoother;
use ndarray::{Array1, Array2, Array3, ArrayRef1, ArrayRef2, Axis, concatenate, s};

use super::DsgeSolution;
use super::solution::ordered_root;
use crate::error::Result;

/// States and shocks that account for the data, in deviations from the steady state.
pub(super) struct History {
    pub(super) solution: DsgeSolution,
    /// The variables before the first period and in the last. Only those that carry over are set.
    before: Array1<f64>,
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
        // An unobserved period 0 makes the first period's shocks part of the model.
        let mut deviations =
            concatenate![Axis(0), Array2::from_elem((1, data.ncols()), f64::NAN), data.view()];
        solution.matrices.add_deterministic(-1.0, 0, &mut deviations);
        let (reduced, mut smoother) = (&solution.reduced, SimulationSmoother::new());
        let path = match rng {
            Some(rng) => smoother.draw_states_and_shocks(&reduced.model, &deviations, rng)?,
            None => smoother.mean_states_and_shocks(&reduced.model, &deviations)?,
        };
        let mut states = Array2::zeros((deviations.nrows(), solution.steady_state().len()));
        reduced
            .states
            .iter()
            .enumerate()
            .for_each(|(k, &j)| states.column_mut(j).assign(&path.states().column(k)));
        let mut errors = (deviations - states.dot(&solution.matrices.loadings.t())).slice_move(s![1.., ..]);
        for ((_, i), error) in errors.indexed_iter_mut() {
            if error.is_nan() || solution.matrices.measurement_covariance[[i, i]] == 0.0 {
                *error = 0.0;
            }
        }
        let [before, last] = [0, data.nrows()].map(|t| states.row(t).to_owned());
        Ok(Self { before, last, shocks: path.shocks().to_owned(), errors, solution })
    }

    /// The reported variables without measurement errors, by period.
    pub(super) fn variables(&self) -> Array2<f64> {
        self.levels(&self.before, &self.shocks, 1)
    }

    fn levels(&self, before: &ArrayRef1<f64>, shocks: &Array2<f64>, first: usize) -> Array2<f64> {
        self.solution.dynamics().simulate(before, shocks) + self.solution.deterministic(first, shocks.nrows())
    }

    /// By period, reported variable and source: the shocks, the initial state, constants and
    /// trends, and measurement errors.
    pub(super) fn decomposition(&self) -> Array3<f64> {
        let [deterministic, errors] =
            [self.solution.deterministic(1, self.shocks.nrows()), self.solution.as_reported(&self.errors)]
                .map(|part| part.insert_axis(Axis(2)));
        concatenate![
            Axis(2),
            self.solution.dynamics().contributions(&self.before, &self.shocks),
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
        self.levels(&self.last, &shocks, self.shocks.nrows() + 1) + self.solution.as_reported(&errors)
    }
}
