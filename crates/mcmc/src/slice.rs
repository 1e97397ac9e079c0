use macrobayes_linalg::Cholesky;
use ndarray::Array2;
use rand::RngExt;
use rand_distr::Exp1;

use crate::error::Result;
use crate::frame::{Frame, on_frame};
use crate::{Kernel, McmcError, MetropolisState, Mode, Step, Target};

/// The first interval, in standard deviations of the normal approximation.
const WIDTH: f64 = 4.0;
const MOST_WIDTHS: usize = 32;
/// By then the interval is below rounding, and the chain stays.
const MOST_SHRINKS: usize = 200;

/// Neal's (2003) slice sampler, with stepping out and shrinkage.
///
/// A step moves along each of the directions that make the normal approximation at the mode
/// uncorrelated, in unconstrained coordinates. It needs no tuning, and about six evaluations for
/// each parameter.
#[derive(Debug)]
pub struct Slice<'a, T> {
    frame: Frame<'a, T>,
    /// One in each row.
    directions: Array2<f64>,
}

impl<'a, T: Target> Slice<'a, T> {
    /// A kernel whose chains are scattered around the mode.
    pub fn new(target: &'a T, mode: &Mode) -> Result<Self> {
        let root = Cholesky::new(&mode.spread).map_err(McmcError::model)?;
        Ok(Self { frame: Frame::around(target, mode)?, directions: &root.lower().t() * WIDTH })
    }

    /// A state at a chosen point.
    pub fn state_at(&self, point: &[f64]) -> Result<MetropolisState<()>> {
        self.frame.state_at(point, ())
    }

    fn tuning(&self) {}
}

impl<T: Target> Kernel for Slice<'_, T> {
    on_frame!(());

    fn step(
        &self,
        state: &mut Self::State,
        workspace: &mut Self::Workspace,
        step: &mut Step<'_>,
    ) -> Result<()> {
        for direction in self.directions.rows() {
            let level = state.log_density - step.rng.sample::<f64, _>(Exp1);
            let mut height = |length: f64| {
                for (to, (x, along)) in
                    workspace.candidate.iter_mut().zip(state.coordinates.iter().zip(direction))
                {
                    *to = x + length * along;
                }
                self.frame
                    .free
                    .log_density(&workspace.candidate, &mut workspace.target)
                    .ok()
                    .filter(|&h| h > level)
            };
            let mut left = -step.rng.random::<f64>();
            let mut right = left + 1.0;
            // A limit split at random keeps the step reversible.
            let leftwards = step.rng.random_range(0..MOST_WIDTHS);
            left -= (0..leftwards).take_while(|&k| height(left - k as f64).is_some()).count() as f64;
            right += (0..MOST_WIDTHS - 1 - leftwards)
                .take_while(|&k| height(right + k as f64).is_some())
                .count() as f64;
            let found = (0..MOST_SHRINKS).find_map(|_| {
                let length = left + (right - left) * step.rng.random::<f64>();
                *(if length < 0.0 { &mut left } else { &mut right }) = length;
                height(length)
            });
            if let Some(log_density) = found {
                state.coordinates.copy_from_slice(&workspace.candidate);
                state.log_density = log_density;
            }
        }
        Ok(())
    }

    fn default_warm_up(&self) -> usize {
        200
    }
}
