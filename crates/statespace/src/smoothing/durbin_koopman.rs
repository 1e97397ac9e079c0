//! The simulation smoother of Durbin and Koopman (2002).
//!
//! Their draw is a simulated path plus the smoothed mean of the data less simulated data. That
//! equals the smoothed mean of a model whose start, intercepts and observations are shifted by
//! simulated disturbances, which takes one pass fewer and counts each intercept once.

use macrobayes_linalg::kernels::{Line, Matrix, Rows, Sweep, Vector, add_combination, add_scaled, dot};

use super::{DrawMethod, Path};
use crate::error::Result;
use crate::filter::{Pass, Step, Visitor};
use crate::initial::Initial;
use crate::sample::Sample;
use crate::{StateSpace, StateSpaceError};

#[derive(Clone, Debug, Default)]
pub(super) struct DurbinKoopman {
    pass: Pass,
    record: Record,
    /// The weighted sum of later forecast errors, `r`, and its diffuse companion `r1`.
    score: Vector,
    diffuse_score: Vector,
    state: Vector,
    diffuse_weights: Vec<f64>,
}

/// What the backward pass needs of the forward one. Unchanged rows are stored once.
#[derive(Clone, Debug, Default)]
struct Record {
    periods: Vec<Place>,
    loadings: Matrix,
    directions: Matrix,
    weights: Vec<f64>,
    errors: Vec<f64>,
    /// The place in `errors`, and `F_inf`, of each diffuse observation.
    diffuse: Vec<(usize, f64)>,
    corrections: Matrix,
}

/// Where a period's observations start in the arrays of a [`Record`].
#[derive(Clone, Copy, Debug)]
struct Place {
    count: usize,
    loadings: usize,
    gains: usize,
    errors: usize,
}

struct Perturber<'a, N> {
    model: &'a StateSpace,
    normal: N,
    shocks: &'a mut Matrix,
    record: &'a mut Record,
}

impl<N: FnMut() -> f64> Visitor for Perturber<'_, N> {
    fn starting(&mut self, initial: &mut Initial) -> Result<()> {
        let Record { periods, loadings, directions, weights, errors, diffuse, corrections } = self.record;
        [loadings, directions, corrections].into_iter().for_each(|rows| rows.reset(0, self.model.states()));
        periods.clear();
        weights.clear();
        errors.clear();
        diffuse.clear();
        initial.perturb(&mut self.normal)
    }

    #[inline]
    fn predicted(&mut self, t: usize, pass: &mut Pass) {
        if t > 0 {
            let shocks = &mut self.shocks.row_mut(t - 1)[..self.model.shock_roots.at(t - 1).nrows()];
            shocks.fill_with(&mut self.normal);
            pass.dynamics.add_shocks(self.model, t - 1, shocks, &mut pass.mean);
        }
        for (value, &variance) in pass.observations.values.iter_mut().zip(&pass.observations.variances) {
            if variance > 0.0 {
                *value += variance.sqrt() * (self.normal)();
            }
        }
    }

    #[inline]
    fn updated(&mut self, _t: usize, pass: &Pass, step: Step) {
        let (record, count) = (&mut *self.record, pass.observations.len());
        if step.new_loadings {
            record.loadings.extend(pass.observations.loadings.rows());
        }
        if step.new_gains {
            record.directions.extend(pass.gains.directions.rows());
            record.weights.extend_from_slice(&pass.gains.weights);
        }
        let errors = record.errors.len();
        if !pass.gains.diffuse.is_empty() {
            record.diffuse.extend(pass.gains.diffuse.iter().map(|&(i, variance)| (errors + i, variance)));
            record.corrections.extend(pass.gains.corrections.rows());
        }
        record.errors.extend(pass.observations.values.iter().copied());
        record.periods.push(Place {
            count,
            loadings: record.loadings.nrows() - count,
            gains: record.weights.len() - count,
            errors,
        });
    }
}

impl DurbinKoopman {
    pub(super) fn draw(
        &mut self,
        model: &StateSpace,
        sample: &Sample<'_>,
        normal: impl FnMut() -> f64,
        path: &mut Path,
    ) -> Result<()> {
        let mut perturber =
            Perturber { model, normal, shocks: &mut path.standardised_shocks, record: &mut self.record };
        self.pass.run(model, sample, &mut perturber)?;
        self.smooth_shocks(model, &mut path.standardised_shocks);
        self.rebuild_states(model, path);
        self.check_end(&path.states)
    }

    /// The backward pass (Durbin and Koopman 2012, sections 4.5 and 6.4).
    fn smooth_shocks(&mut self, model: &StateSpace, shocks: &mut Matrix) {
        self.score.reset(model.states());
        self.diffuse_score.reset(model.states());
        let diffuse_end = self.record.diffuse.last().map_or(0, |&(place, _)| place + 1);
        for t in (0..self.record.periods.len()).rev() {
            let place = self.record.periods[t];
            let in_diffuse_phase = place.errors < diffuse_end;
            if t < shocks.nrows() {
                let impact = self.pass.dynamics.impact_transposed(model, t);
                let used = &mut shocks.lines_mut(t)[..Line::count(impact.ncols())];
                add_combination(used, 1.0, &self.score, impact);
                self.pass.dynamics.retreat(model, t, &mut self.score);
                if in_diffuse_phase {
                    self.pass.dynamics.retreat(model, t, &mut self.diffuse_score);
                }
            }
            if in_diffuse_phase {
                self.step_back_diffuse(place);
            } else {
                let Record { loadings, directions, weights, errors, .. } = &mut self.record;
                let (loadings, directions) = place.rows(loadings, directions);
                let sweep = Sweep::new(directions, loadings, &weights[place.gains..][..place.count]);
                sweep.backward(self.score.lines_mut(), &mut errors[place.errors..][..place.count]);
            }
        }
    }

    fn step_back_diffuse(&mut self, place: Place) {
        let record = &self.record;
        let (loadings, directions) = place.rows(&record.loadings, &record.directions);
        for i in (0..place.count).rev() {
            let (z, gain, error) = (loadings.lines(i), directions.lines(i), record.errors[place.errors + i]);
            let step = match record.diffuse.iter().position(|&(at, _)| at == place.errors + i) {
                Some(k) => {
                    let known = dot(gain, self.diffuse_score.lines())
                        + dot(record.corrections.lines(k), self.score.lines());
                    add_scaled(self.diffuse_score.lines_mut(), error / record.diffuse[k].1 - known, z);
                    -dot(gain, self.score.lines())
                }
                None => (error - dot(gain, self.score.lines())) * record.weights[place.gains + i],
            };
            add_scaled(self.score.lines_mut(), step, z);
        }
    }

    /// Runs the transition equation on the smoothed shocks, from `a + P r + P_inf r1`.
    fn rebuild_states(&mut self, model: &StateSpace, path: &mut Path) {
        let Initial { mean, covariance, diffuse, .. } = &self.pass.initial;
        self.state.reset(model.states());
        self.state.copy_from_slice(mean);
        add_combination(self.state.lines_mut(), 1.0, &self.score, covariance.rows());
        self.diffuse_weights.clear();
        self.diffuse_weights
            .extend((0..diffuse.nrows()).map(|k| dot(diffuse.lines(k), self.diffuse_score.lines())));
        add_combination(self.state.lines_mut(), 1.0, &self.diffuse_weights, diffuse.rows());
        path.states.resize_rows(0);
        path.states.push(self.state.lines());
        for t in 0..path.standardised_shocks.nrows() {
            self.pass.dynamics.advance_mean(model, t, &mut self.state);
            self.pass.dynamics.add_shocks(model, t, path.standardised_shocks.row(t), &mut self.state);
            path.states.push(self.state.lines());
        }
    }

    /// The path must end at the last filtered mean. If not, rounding errors have built up.
    fn check_end(&self, states: &Matrix) -> Result<()> {
        let agrees = |j: usize| {
            let gap = (self.state[j] - self.pass.mean[j]).abs();
            gap.is_finite() && (0..states.nrows()).any(|t| gap <= 1e-9 * states[[t, j]].abs())
        };
        if (0..states.ncols()).all(agrees) {
            return Ok(());
        }
        let reason = "rounding errors build up, as with an explosive transition or a huge start variance";
        Err(StateSpaceError::NotApplicable { method: DrawMethod::DurbinKoopman, reason })
    }
}

impl Place {
    #[inline]
    fn rows<'a>(self, loadings: &'a Matrix, directions: &'a Matrix) -> (Rows<'a>, Rows<'a>) {
        (
            loadings.rows().range(self.loadings..self.loadings + self.count),
            directions.rows().range(self.gains..self.gains + self.count),
        )
    }
}
