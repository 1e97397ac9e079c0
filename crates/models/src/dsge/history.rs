//! The path of a solved model through the sample, and beyond it.

use macrobayes_data::Dataset;
use macrobayes_distributions::Stream;
use macrobayes_equilibrium::ordered_root;
use macrobayes_statespace::SimulationSmoother;
use ndarray::{Array1, Array2, Array3, ArrayRef2, Axis, concatenate, s};

use super::conditions::Conditions;
use super::{Dsge, DsgeSolution, DsgeStart};
use crate::analysis::{LinearSystem, Simulated};
use crate::dense::normals;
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
    /// Any intercepts of the variables, by period.
    drift: Option<Array2<f64>>,
}

impl History {
    /// A draw given the data, or without `rng` the mean.
    pub(super) fn new(
        solution: DsgeSolution,
        data: &ArrayRef2<f64>,
        rng: Option<&mut Stream>,
    ) -> Result<Self> {
        Self::given(solution, None, data, rng)
    }

    /// The same, if the shocks have these conditions.
    pub(super) fn given(
        mut solution: DsgeSolution,
        conditions: Option<&Conditions>,
        data: &ArrayRef2<f64>,
        rng: Option<&mut Stream>,
    ) -> Result<Self> {
        // An unobserved period 0 makes the first period's shocks part of the model. A wide start
        // is a belief about period 1 itself, so it has none.
        let extra = match conditions {
            Some(conditions) => conditions.impose(&mut solution.reduced, &solution.matrices)?,
            None if !solution.dated.is_empty() => {
                solution.dated.impose(&mut solution.reduced, &solution.matrices, data.nrows())?
            }
            None => usize::from(!matches!(solution.reduced.start, DsgeStart::Wide(_))),
        };
        let (reduced, mut smoother) = (&solution.reduced, SimulationSmoother::new());
        let mut deviations = Array2::zeros((0, 0));
        solution.matrices.padded_deviations(data, extra, &mut deviations);
        let path = match rng {
            Some(rng) => smoother.draw_states_and_shocks(&reduced.model, &deviations, rng)?,
            None => smoother.mean_states_and_shocks(&reduced.model, &deviations)?,
        };
        let states = reduced.variables(&path.states(), solution.steady_state().len());
        let (shocks, inherited) = if let DsgeStart::Wide(variance) = reduced.start {
            // Dynare's convention: the first shocks are their regression on the first state.
            let first = solution.shock_covariance().dot(&states.row(0).dot(&solution.impact())) / variance;
            let (effect, mut inherited) = (solution.impact().dot(&first), states.row(0).to_owned());
            reduced.states.iter().for_each(|&j| inherited[j] -= effect[j]);
            (concatenate![Axis(0), first.insert_axis(Axis(0)), path.shocks()], inherited)
        } else {
            (
                path.shocks().slice(s![extra - 1.., ..]).to_owned(),
                solution.transition().dot(&states.row(extra - 1)),
            )
        };
        let mut errors =
            (deviations - states.dot(&solution.matrices.loadings.t())).slice_move(s![extra.., ..]);
        for ((_, i), error) in errors.indexed_iter_mut() {
            if error.is_nan() || solution.matrices.measurement_covariance[[i, i]] == 0.0 {
                *error = 0.0;
            }
        }
        let last = states.row(states.nrows() - 1).to_owned();
        let mut drift =
            conditions.and_then(|given| Some(given.drift.as_ref()?.slice(s![1.., ..]).to_owned()));
        drift.iter_mut().filter(|_| extra == 0).for_each(|drift| drift.row_mut(0).fill(0.0));
        Ok(Self { inherited, last, shocks, errors, drift, solution })
    }

    /// What constants, trends and any drift give the reported variables, from period `first` on.
    fn deterministic(&self, first: usize, count: usize, drift: Option<&Array2<f64>>) -> Array2<f64> {
        let (mut sum, size) = (self.solution.deterministic(first, count), self.last.len());
        if let Some(drift) = drift {
            let system = LinearSystem { impact: Array2::eye(size), ..self.solution.dynamics() };
            sum += &system.simulate(&Array1::zeros(size), drift);
        }
        sum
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
            + self.deterministic(1, shocks.nrows(), self.drift.as_ref())
    }

    /// The levels of all the model's variables, by period, if there is no drift.
    pub(super) fn levels(&self) -> Array2<f64> {
        let ((system, shocks), size) = (self.sources(), self.last.len());
        LinearSystem { loadings: Array2::eye(size), ..system }.simulate(&Array1::zeros(size), &shocks)
            + self.solution.steady_state()
    }

    /// By period, reported variable and source: the shocks, the initial state, constants and
    /// trends, and measurement errors.
    pub(super) fn decomposition(&self) -> Array3<f64> {
        let [deterministic, errors] = [
            self.deterministic(1, self.shocks.nrows(), self.drift.as_ref()),
            self.solution.as_reported(&self.errors),
        ]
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
    /// `future` has a row for each of those periods.
    pub(super) fn forecast(&self, horizon: usize, future: Option<Conditions>, rng: &mut Stream) -> Simulated {
        let matrices = &self.solution.matrices;
        let [shocks, errors] = [&matrices.shock_covariance, &matrices.measurement_covariance]
            .map(|of| normals((horizon, of.nrows()), rng));
        let mut scales = Array2::ones(shocks.dim());
        future.iter().for_each(|future| scales *= &future.scales);
        let (dynamics, root) = (self.solution.dynamics(), ordered_root(&matrices.shock_covariance));
        let drift = future.as_ref().and_then(|future| future.drift.as_ref());
        let (end, dated) = (self.shocks.nrows(), &self.solution.dated);
        let deterministic = self.deterministic(end + 1, horizon, drift);
        let mut simulated = if dated.touch(end..end + horizon) {
            let means = dynamics.simulate(&self.last, &Array2::zeros(shocks.dim())) + deterministic;
            let [path, variances] = dated.effects(&dynamics, &matrices.shock_covariance, end, &shocks);
            Simulated { path: path + &means, means, variances }
        } else {
            let path = dynamics.simulate(&self.last, &(&shocks * &scales).dot(&root.t())) + deterministic;
            let responses = LinearSystem { impact: dynamics.impact.dot(&root), ..dynamics }
                .responses(horizon.min(Simulated::MEMORY));
            Simulated::linear(path, &responses, &shocks, &scales)
        };
        simulated.path +=
            &self.solution.as_reported(&errors.dot(&ordered_root(&matrices.measurement_covariance).t()));
        simulated.variances +=
            &self.solution.as_reported(&matrices.measurement_covariance.diag().insert_axis(Axis(0)));
        simulated
    }
}

impl Dsge {
    /// The mean of the shocks given the data, at these values of the parameters.
    pub fn smoothed_shocks(&self, values: &[f64]) -> Result<Dataset> {
        self.log_likelihood(values)?;
        let history = History::new(self.solve(values)?, &self.data.values(), None)?;
        Ok(Dataset::new(self.model.shocks(), self.data.periods()[0], history.shocks)?)
    }
}
