//! The gradient of the log-likelihood: back through the filter, the solution and the matrices.

use macrobayes_equilibrium::Place;
use ndarray::ArrayRef2;

use super::evaluation::Adjoints;
use super::{DsgeModel, DsgeStart, DsgeWorkspace};
use crate::error::Result;

impl DsgeWorkspace {
    /// Writes the gradient of the log-likelihood, and returns that. The outer error is the
    /// model's own; `None` says that no exact gradient can be had here.
    pub(super) fn gradient(
        &mut self,
        model: &DsgeModel,
        values: &[f64],
        start: DsgeStart,
        (data, presample): (&ArrayRef2<f64>, usize),
        gradient: &mut [f64],
    ) -> Result<Option<f64>> {
        let Some(program) = model
            .shared
            .structure
            .program()
            .filter(|own| start != DsgeStart::Diffuse && !own.is_discretionary())
        else {
            return Ok(None);
        };
        // A coefficient that is zero here may still have a derivative, so its states must stay.
        let pattern = program.pattern();
        self.solve_on(model, values, start, Some(pattern))?;
        let Self { matrices, reduced, adjoints, steady_state, .. } = self;
        let solution = self.solver.solution();
        let Adjoints { score, by_solution, by_intercept, by_trend, by_constant, by_entry, .. } = adjoints;
        let data = matrices.deviations(data, &mut self.deviations);
        let k = pattern.lagged.len();
        let Ok(log_likelihood) = score.evaluate(&reduced.model, data, presample, k) else { return Ok(None) };

        let (by_transition, by_impact) = (score.transition(), score.shock_loadings());
        by_solution.reset(steady_state.len(), k + by_impact.ncols());
        for (i, &state) in reduced.states.iter().enumerate() {
            let row = by_transition.row(i).into_iter().chain(by_impact.row(i));
            by_solution.row_mut(state).iter_mut().zip(row).for_each(|(to, from)| *to = *from);
        }
        if adjoints.solution.solve(&matrices.form, solution, &pattern.lagged, by_solution.rows()).is_err() {
            return Ok(None);
        }
        let by_data = score.data();
        let over_time = |weight: fn(usize) -> f64| {
            let series = by_data.columns().into_iter();
            series.map(move |series| -series.iter().enumerate().map(|(t, x)| weight(t) * x).sum::<f64>())
        };
        [&mut *by_intercept, by_trend, by_constant, by_entry].into_iter().for_each(Vec::clear);
        by_intercept.extend(over_time(|_| 1.0));
        by_trend.extend(over_time(|t| (t + 1) as f64));
        if pattern.has_constant
            && matrices.unsettle(&mut self.static_system, by_intercept, by_constant).is_err()
        {
            return Ok(None);
        }

        // The steady state of a linear model depends on the sum of the three coefficients.
        let level = |j: usize| if pattern.has_constant { steady_state[j] } else { 0.0 };
        let by_constant = |i: usize| by_constant.get(i).copied().unwrap_or(0.0);
        let twice = |i: usize, j: usize| if i == j { 1.0 } else { 2.0 };
        let (by_form, by_loadings) = (&adjoints.solution, score.loadings());
        by_entry.extend(program.places().map(|place| match place {
            Place::Lead(i, j) => by_form.lead(i, j) + by_constant(i) * level(j),
            Place::Current(i, j) => by_form.current(i, j) + by_constant(i) * level(j),
            Place::Lag(i, j) => by_form.lag(i, j).unwrap_or(0.0) + by_constant(i) * level(j),
            Place::Shock(i, j) => by_form.shock(i, j),
            Place::Constant(i) => by_constant(i),
            Place::Level(_) => 0.0,
            Place::ShockCovariance(i, j) => twice(i, j) * score.shock_covariance()[[i, j]],
            Place::Loading(i, j) => {
                let column = reduced.states.iter().position(|&state| state == j);
                column.map_or(0.0, |column| by_loadings[[i, column]]) + by_intercept[i] * level(j)
            }
            Place::Intercept(i) => by_intercept[i],
            Place::Trend(i) => by_trend[i],
            Place::ErrorCovariance(i, j) => twice(i, j) * score.measurement_covariance()[[i, j]],
        }));
        Ok(program.pull_back(values, by_entry, &mut self.scratch, gradient).then_some(log_likelihood))
    }
}
