//! The Riccati recursion of the stacked filter, forwards and backwards.

use macrobayes_linalg::kernels::{Matrix, add_product, add_transposed_product, product};

use super::Gains;
use super::means::Means;
use super::stack::{Stack, add_block, block};
use crate::StateSpaceError;
use crate::error::Result;
use crate::filter::{Convergence, LogProduct};
use crate::sample::Sample;

/// A series that the others explain but for this share of its variance makes `F⁻¹` too inexact.
const LEAST_SHARE: f64 = 1e-10;

#[derive(Clone, Debug, Default)]
pub(super) struct Covariances {
    /// The filtered covariance of each period, one below the other.
    filtered: Matrix,
    joint: Matrix,
    states: Matrix,
    cross: Matrix,
    variance: Matrix,
    slopes: Matrix,
    half: Matrix,
    pivots: Vec<f64>,
    convergence: Convergence,
}

impl Gains {
    /// Appends the gains from `G` and `F`, and leaves `F⁻¹` in `variance` and `K` in `slopes`.
    /// `pivots` gets the variance of each series given those before it.
    pub(super) fn push(
        &mut self,
        cross: &Matrix,
        variance: &mut Matrix,
        is_missing: impl Fn(usize) -> bool,
        slopes: &mut Matrix,
        pivots: &mut Vec<f64>,
    ) -> Result<()> {
        let p = variance.nrows();
        pivots.clear();
        pivots.extend(variance.diagonal());
        for i in (0..p).filter(|&i| is_missing(i)) {
            (0..p).for_each(|j| (variance[[i, j]], variance[[j, i]]) = (0.0, 0.0));
        }
        let mut determinant = LogProduct::default();
        // Gauss-Jordan elimination in place.
        for i in (0..p).filter(|&i| !is_missing(i)) {
            let pivot = std::mem::replace(&mut variance[[i, i]], 1.0);
            if !(pivot > LEAST_SHARE * pivots[i]) {
                return Err(StateSpaceError::StochasticSingularity { period: self.len(), series: i });
            }
            pivots[i] = pivot;
            let inverse = pivot.recip();
            variance.row_mut(i).iter_mut().for_each(|x| *x *= inverse);
            for j in (0..p).filter(|&j| j != i) {
                let multiple = std::mem::take(&mut variance[[j, i]]);
                variance.add_row(j, -multiple, i);
            }
            determinant.multiply(pivot);
        }
        product(slopes, variance.rows(), cross.rows());
        self.slopes.extend(slopes.rows());
        self.precisions.extend(variance.rows());
        self.log_determinants.push(determinant.value());
        Ok(())
    }
}

impl Covariances {
    pub(super) fn forward(&mut self, stack: &Stack, sample: &Sample<'_>, gains: &mut Gains) -> Result<()> {
        let Self { filtered, joint, states, cross, variance, slopes, half, pivots, convergence } = self;
        let (k, p, n) = (stack.carried, stack.series, sample.periods());
        let last_gap = (0..n).rev().find(|&t| !sample.is_complete() && sample.present(t).count() < p);
        gains.clear(k, p);
        filtered.reset(0, k);
        convergence.begin(k, n);
        joint.copy_from(stack.first.covariance.rows());
        for t in 0..n {
            block(cross, joint, [k, 0], [p, k]);
            block(variance, joint, [k, k], [p, p]);
            gains.push(cross, variance, |i| sample.value(t, i).is_nan(), slopes, pivots)?;
            block(states, joint, [0, 0], [k, k]);
            add_transposed_product(states, -1.0, cross.rows(), slopes.rows());
            states.symmetrize();
            if t + 1 == n || convergence.is_reached(pivots, t == 0 || Some(t) <= last_gap) {
                break;
            }
            filtered.extend(states.rows());
            product(half, states.rows(), stack.transposed.rows());
            joint.copy_from(stack.noise.rows());
            add_product(joint, 1.0, stack.dynamics.rows(), half.rows());
        }
        Ok(())
    }

    /// The filtered covariance of the last gains.
    pub(super) fn last(&self) -> &Matrix {
        &self.states
    }

    /// The matrices now hold derivatives in what they held before. `by_last` is the one that later
    /// periods give to [`last`](Self::last).
    pub(super) fn backward(
        &mut self,
        stack: &mut Stack,
        means: &Means,
        presample: usize,
        gains: &Gains,
        by_last: Option<&Matrix>,
    ) {
        let Self { filtered, joint, states, cross, variance, slopes: flipped, half, .. } = self;
        let (k, p) = (stack.carried, stack.series);
        states.reset(k, k);
        by_last.into_iter().for_each(|by_last| states.add(by_last));
        for t in (0..gains.len()).rev() {
            let slopes = gains.slopes.rows().range(gains.rows(t));
            cross.reset(p, k);
            add_product(cross, -2.0, slopes, states.rows());
            flipped.transpose_from(slopes);
            variance.reset(p, p);
            add_product(variance, -0.5, cross.rows(), flipped.rows());
            means.add_derivatives(t, presample, gains, cross, variance);

            joint.reset(k + p, k + p);
            add_block(joint, [0, 0], 1.0, states);
            add_block(joint, [k, 0], 1.0, cross);
            add_block(joint, [k, k], 1.0, variance);
            joint.symmetrize();
            if t > 0 {
                stack.by_noise.add(joint);
                product(half, joint.rows(), stack.dynamics.rows());
                add_product(
                    &mut stack.by_dynamics,
                    2.0,
                    half.rows(),
                    filtered.rows().range((t - 1) * k..t * k),
                );
                product(states, stack.transposed.rows(), half.rows());
            }
        }
        stack.by_first.covariance.copy_from(joint.rows());
    }
}
