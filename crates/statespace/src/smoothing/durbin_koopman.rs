//! The simulation smoother of Durbin and Koopman (2002).
//!
//! Their draw is a simulated path plus the smoothed mean of the data less simulated data. That
//! equals the smoothed mean of a model whose start, intercepts and observations are shifted by
//! simulated disturbances, which takes one pass fewer and counts each intercept once.

use std::ops::Range;

use macrobayes_linalg::kernels::{Matrix, Vector, add_combination, add_scaled, dot};

use super::record::{Place, Record};
use super::{DrawMethod, Path};
use crate::error::Result;
use crate::filter::{BATCH, FusedSteps, Pass, Step, Visitor};
use crate::initial::Initial;
use crate::sample::Sample;
use crate::{StateSpace, StateSpaceError};

#[derive(Clone, Debug, Default)]
pub(super) struct DurbinKoopman {
    pass: Pass,
    record: Record,
    /// The forecast errors of all periods.
    errors: Vec<f64>,
    /// The weighted sum of later forecast errors, `r`, and its diffuse companion `r1`.
    score: Vector,
    diffuse_score: Vector,
    fused: FusedSteps,
}

struct Perturber<'a, N> {
    model: &'a StateSpace,
    normal: N,
    shifts: &'a Matrix,
    record: &'a mut Record,
    errors: &'a mut Vec<f64>,
}

impl<N: FnMut() -> f64> Visitor for Perturber<'_, N> {
    fn starting(&mut self, initial: &mut Initial) -> Result<()> {
        self.record.clear(self.model.states());
        self.errors.clear();
        initial.perturb(&mut self.normal)
    }

    #[inline]
    fn observing(&mut self, values: &mut [f64], variances: &[f64]) {
        for (value, &variance) in values.iter_mut().zip(variances) {
            if variance > 0.0 {
                *value += variance.sqrt() * (self.normal)();
            }
        }
    }

    #[inline]
    fn shifts(&self) -> Option<&Matrix> {
        Some(self.shifts)
    }

    #[inline]
    fn repeated(&mut self, errors: &[f64]) {
        self.record.repeat();
        errors.iter().for_each(|&error| self.errors.push(error));
    }

    #[inline]
    fn updated(&mut self, _t: usize, pass: &Pass, step: Step) {
        self.record.push(pass, step);
        self.errors.extend(pass.observations.values.iter().copied());
    }
}

impl DurbinKoopman {
    /// Until the last step, `path.states` serves as scratch space with a row for each period.
    pub(super) fn draw(
        &mut self,
        model: &StateSpace,
        sample: &Sample<'_>,
        mut normal: impl FnMut() -> f64,
        path: &mut Path,
    ) -> Result<()> {
        let Path { states, standardised_shocks: shocks } = path;
        states.reset(sample.periods(), model.states());
        model.draw_standardised_shocks(sample.periods(), &mut normal, shocks);
        self.pass.dynamics.begin(model);
        self.pass.dynamics.add_shocks(model, shocks, states);
        let mut perturber =
            Perturber { model, normal, shifts: states, record: &mut self.record, errors: &mut self.errors };
        self.pass.run(model, sample, &mut perturber)?;
        self.step_back(model, states);
        self.pass.dynamics.add_scores(model, states, shocks);
        self.rebuild_states(model, shocks, states);
        self.check_end(states)
    }

    /// The backward pass (Durbin and Koopman 2012, sections 4.5 and 6.4). Row `t + 1` of `scores`
    /// gets `r[t]`, which smooths the shock that leads to period `t + 1`.
    fn step_back(&mut self, model: &StateSpace, scores: &mut Matrix) {
        self.score.reset(model.states());
        self.diffuse_score.reset(model.states());
        let diffuse_end = self.record.diffuse.last().map_or(0, |&(place, _)| place + 1);
        let mut end = scores.nrows();
        while end > 0 {
            // A run of periods that share their gains. The last period has no transition to fuse.
            let place = self.record.periods[end - 1];
            let shares = |other: &&Place| other.gains == place.gains && other.count == place.count;
            let length = if end == scores.nrows() {
                1
            } else {
                self.record.periods[..end].iter().rev().take_while(shares).count()
            };
            let run = end - length..end;
            end = run.start;
            if place.count > 0 && FusedSteps::pays(model.states(), place.count, length) {
                self.step_back_fused(model, run, scores);
                continue;
            }
            for t in run.rev() {
                let place = self.record.periods[t];
                let in_diffuse_phase = place.errors < diffuse_end;
                if t + 1 < scores.nrows() {
                    scores.lines_mut(t + 1).copy_from_slice(self.score.lines());
                    self.pass.dynamics.retreat(model, t, &mut self.score);
                    if in_diffuse_phase {
                        self.pass.dynamics.retreat(model, t, &mut self.diffuse_score);
                    }
                }
                if in_diffuse_phase {
                    self.step_back_diffuse(place);
                } else {
                    self.record
                        .retreat(place)
                        .backward(self.score.lines_mut(), &mut self.errors[place.errors..][..place.count]);
                }
            }
        }
    }

    fn step_back_fused(&mut self, model: &StateSpace, mut run: Range<usize>, scores: &mut Matrix) {
        let place = self.record.periods[run.start];
        self.fused.tabulate(model.states(), place.count, |score, errors| {
            self.pass.dynamics.retreat(model, 0, score);
            self.record.retreat(place).backward(score.lines_mut(), errors);
        });
        while !run.is_empty() {
            let batch = run.end - run.len().min(BATCH)..run.end;
            run.end = batch.start;
            self.fused.begin(&self.score, batch.len());
            for (k, period) in self.record.periods[batch.clone()].iter().rev().enumerate() {
                self.fused.values(k).copy_from_slice(&self.errors[period.errors..][..place.count]);
            }
            self.fused.run(&mut self.score);
            batch
                .rev()
                .enumerate()
                .for_each(|(k, t)| scores.row_mut(t + 1).copy_from_slice(self.fused.state(k)));
        }
    }

    fn step_back_diffuse(&mut self, place: Place) {
        let record = &self.record;
        let (loadings, directions) = record.rows(place);
        for i in (0..place.count).rev() {
            let (z, gain, error) = (loadings.lines(i), directions.lines(i), self.errors[place.errors + i]);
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
    fn rebuild_states(&mut self, model: &StateSpace, shocks: &Matrix, states: &mut Matrix) {
        let Initial { mean, covariance, diffuse, .. } = &self.pass.initial;
        states.reset(shocks.nrows(), model.states());
        states.row_mut(0).copy_from_slice(mean);
        add_combination(states.lines_mut(0), 1.0, &self.score, covariance.rows());
        for k in 0..diffuse.nrows() {
            add_scaled(
                states.lines_mut(0),
                dot(diffuse.lines(k), self.diffuse_score.lines()),
                diffuse.lines(k),
            );
        }
        self.pass.dynamics.add_shocks(model, shocks, states);
        self.pass.dynamics.accumulate(model, states);
    }

    /// The path must end at the last filtered mean. If not, rounding errors have built up.
    fn check_end(&self, states: &Matrix) -> Result<()> {
        let agrees = |j: usize| {
            let gap = (states[[states.nrows() - 1, j]] - self.pass.mean[j]).abs();
            gap.is_finite() && (0..states.nrows()).any(|t| gap <= 1e-9 * states[[t, j]].abs())
        };
        if (0..states.ncols()).all(agrees) {
            return Ok(());
        }
        let reason = "rounding errors build up, as with an explosive transition or a huge start variance";
        Err(StateSpaceError::NotApplicable { method: DrawMethod::DurbinKoopman, reason })
    }
}
