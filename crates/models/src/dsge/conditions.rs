//! Shock scales and intercepts that change over time, given which a model is linear and Gaussian.

use macrobayes_data::Dataset;
use macrobayes_distributions::Stream;
use macrobayes_equilibrium::{Matrices, ordered_root};
use ndarray::{Array2, Axis, s};

use super::evaluation::Reduced;
use super::{Dsge, DsgeSolution};
use crate::error::Result;
use crate::paths::like;

/// Over a sample, row 0 holds for all time before it, and row `t` in period `t`.
#[derive(Clone, Debug)]
pub(super) struct Conditions {
    /// The factor on each shock, once they are orthogonalised in order.
    pub(super) scales: Array2<f64>,
    /// What is added to each variable.
    pub(super) drift: Option<Array2<f64>>,
}

impl Conditions {
    /// Puts them in a reduced model, and returns how many unobserved periods it needs before the data.
    pub(super) fn impose(&self, reduced: &mut Reduced, matrices: &Matrices) -> Result<usize> {
        let extra = reduced.periods_before();
        let rows = s![2 - extra.., ..];
        reduced
            .model
            .set_scaled_shocks(&ordered_root(&matrices.shock_covariance), &self.scales.slice(rows))?;
        if let Some(drift) = &self.drift {
            reduced.model.set_state_intercept(&drift.slice(rows).select(Axis(1), &reduced.states))?;
        }
        Ok(extra)
    }

    /// Draws data like those of `dsge`.
    pub(super) fn simulate(&self, dsge: &Dsge, values: &[f64], rng: &mut Stream) -> Result<Dataset> {
        let mut solution = dsge.solve(values)?;
        let extra = self.impose(&mut solution.reduced, &solution.matrices)?;
        dsge.simulate_after(&solution, extra, rng)
    }
}

impl Dsge {
    /// Data like its own, from a solution that has `extra` unobserved periods before them.
    pub(super) fn simulate_after(
        &self,
        solution: &DsgeSolution,
        extra: usize,
        rng: &mut Stream,
    ) -> Result<Dataset> {
        let path = solution.reduced.model.simulate(extra + self.data.periods().len(), rng);
        let path = path.map_err(|error| self.explain(error.into(), &solution.matrices))?;
        let mut series = path.series().slice(s![extra.., ..]).to_owned();
        solution.matrices.add_deterministic(1.0, 1, &mut series);
        like(&self.data, series)
    }
}
