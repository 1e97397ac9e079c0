//! The forward pass, which leaves a [`Trail`].

use macrobayes_linalg::kernels::{Line, Vector, add_scaled};

use super::step::Step;
use super::{Period, Rotation, Trail};
use crate::error::Result;
use crate::filter::{BATCH, FusedSteps, steady_tolerance};
use crate::initial::Initial;
use crate::sample::Sample;
use crate::{StateSpace, StateSpaceError};

#[derive(Clone, Debug, Default)]
pub(crate) struct SquareRootFilter {
    trail: Trail,
    step: Step,
    initial: Initial,
    /// The columns of the array with all sources at zero, less the observed values.
    centre: Vector,
    mean: Vector,
    revealed: Vec<f64>,
    fused: FusedSteps,
}

impl SquareRootFilter {
    pub(crate) fn run(&mut self, model: &StateSpace, sample: &Sample<'_>) -> Result<&Trail> {
        let n = sample.periods();
        self.begin(model, n)?;
        let (tolerance, mut steady, mut used, mut t) = (0.5 * steady_tolerance(n), false, 0, 0);
        while t < n {
            let last = t + 1 == n;
            if self.step.observations.read(model, sample, t)? || last || model.transition.varies() {
                self.step.load_system(model, t, last);
                steady = false;
            }
            if steady && FusedSteps::pays(model.states(), self.step.observations.len(), n - t) {
                t = self.run_fused(model, sample, t, used - 1)?;
                continue;
            }
            if !steady {
                if used == self.trail.rotations.len() {
                    self.trail.rotations.push(Rotation::default());
                }
                let rotation = &mut self.trail.rotations[used];
                self.step.compute(model, t, last, rotation)?;
                steady = model.is_time_invariant() && self.step.repeats(rotation, tolerance);
                used += 1;
            }
            self.mean.copy_from_slice(self.trail.means.row(t));
            self.step.reveal(&mut self.mean, &mut self.centre, None, &mut self.revealed);
            self.trail.push(used - 1, &self.revealed);
            if !last {
                self.trail.push_mean(&self.mean, model.intercept(t))?;
            }
            t += 1;
        }
        Ok(&self.trail)
    }

    /// Runs with a frozen `rotation` from period `t`, which has been read, and returns the period
    /// where it stops: the last one, or one with a new pattern of missing values.
    fn run_fused(
        &mut self,
        model: &StateSpace,
        sample: &Sample<'_>,
        mut t: usize,
        rotation: usize,
    ) -> Result<usize> {
        let Self { trail, step, fused, centre, mean, revealed, .. } = self;
        fused.tabulate(model.states(), step.observations.len(), |mean, values| {
            step.reveal(mean, centre, Some(values), revealed);
            values.copy_from_slice(revealed);
        });
        while step.observations.has_pattern_of(sample, t) && t + 1 < sample.periods() {
            let batch = step.observations.alike(sample, t..(t + BATCH).min(sample.periods() - 1));
            fused.begin_reading(trail.means.row(t), &mut step.observations, model, sample, batch.clone());
            t = batch.end;
            fused.run(mean);
            for (k, revealed) in fused.residuals().enumerate() {
                trail.push(rotation, revealed);
                trail.push_mean(fused.state(k + 1), None)?;
            }
        }
        Ok(t)
    }

    fn begin(&mut self, model: &StateSpace, periods: usize) -> Result<()> {
        self.step.begin(model, &mut self.initial)?;
        self.mean.reset(model.states());
        self.trail.periods.clear();
        self.trail.revealed.clear();
        self.trail.means.reset(periods, model.states());
        self.trail.means.row_mut(0).copy_from_slice(&self.initial.mean);
        Ok(())
    }
}

impl Trail {
    #[inline]
    fn push(&mut self, rotation: usize, revealed: &[f64]) {
        let start = self.revealed.len();
        revealed.iter().for_each(|&value| self.revealed.push(value));
        self.periods.push(Period { rotation, revealed: [start, self.revealed.len()] });
    }

    /// Sets the mean of the period after the last one pushed.
    #[inline]
    fn push_mean(&mut self, mean: &[f64], intercept: Option<&[Line]>) -> Result<()> {
        let next = self.periods.len();
        self.means.row_mut(next).copy_from_slice(mean);
        if let Some(intercept) = intercept {
            add_scaled(self.means.lines_mut(next), 1.0, intercept);
        }
        let is_finite = mean.iter().fold(true, |finite, x| finite & x.is_finite());
        if is_finite { Ok(()) } else { Err(StateSpaceError::Overflow { period: next - 1 }) }
    }
}
