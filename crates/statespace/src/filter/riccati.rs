//! The covariance recursion that is valid for every model, with an exact diffuse phase.

use macrobayes_linalg::kernels::{
    Matrix, Vector, add_scaled, add_transposed_product, combination, dot, observe, product, scaled,
    subtract_gram,
};

use super::gains::Gains;
use crate::StateSpace;
use crate::dynamics::Dynamics;
use crate::error::Result;
use crate::initial::Initial;
use crate::observations::{DiffuseReach, Observations, Peaks};

/// Observations taken between two writes to the covariance, which cost more than the arithmetic.
const BLOCK: usize = 4;

#[derive(Clone, Debug, Default)]
pub(crate) struct Riccati {
    /// The finite part `P`.
    pub(crate) covariance: Matrix,
    /// `A`, with `P_inf = A' A`. Each diffuse observation removes a row, so the phase ends exactly.
    pub(crate) diffuse: Matrix,
    peaks: Peaks,
    /// Whether this period's forecast variances are held against the peaks.
    watchful: bool,
    reach: DiffuseReach,
    block: Matrix,
    /// `roots' roots` is yet to be taken off the covariance.
    roots: Matrix,
    loading: Vec<f64>,
    gain: Vector,
    other: Vector,
}

impl Riccati {
    pub(super) fn begin(&mut self, initial: &Initial) {
        self.covariance.copy_from(initial.covariance.rows());
        self.diffuse.copy_from(initial.diffuse.rows());
        self.peaks.reset(initial.mean.len());
        self.reach.reset(&initial.diffuse);
    }

    /// Conditions the covariance and the `mean` on the observations of period `t`, which then hold
    /// their forecast errors.
    #[inline]
    pub(super) fn update(
        &mut self,
        model: &StateSpace,
        t: usize,
        observations: &mut Observations,
        gains: &mut Gains,
        mean: &mut Vector,
    ) -> Result<()> {
        gains.clear(model.states());
        // With measurement errors nothing is singular, and an occasional look at the rounding will do.
        self.watchful = t < 8 || t.is_multiple_of(8) || observations.variances.contains(&0.0);
        if self.watchful {
            self.peaks.raise(self.covariance.diagonal());
            if t > 0 {
                self.peaks.inherit(model.transition.at(t - 1));
            }
        }
        self.roots.reset(0, model.states());
        let mut next = 0;
        while next < observations.len() {
            if next > 0 {
                self.settle();
            }
            let count = if self.diffuse.nrows() > 0 { 1 } else { BLOCK.min(observations.len() - next) };
            product(
                &mut self.block,
                observations.loadings.rows().range(next..next + count),
                self.covariance.rows(),
            );
            if self.diffuse.nrows() > 0 && self.update_diffuse(observations, next, gains) {
                observations.values[next] -= dot(observations.loadings.lines(next), mean.lines());
                add_scaled(mean.lines_mut(), observations.values[next], self.gain.lines());
            } else {
                self.update_block(model, t, observations, next, gains, mean)?;
            }
            next += count;
        }
        Ok(())
    }

    /// `block` holds `Z P` for the observations from `first` on.
    #[inline]
    fn update_block(
        &mut self,
        model: &StateSpace,
        t: usize,
        observations: &mut Observations,
        first: usize,
        gains: &mut Gains,
        mean: &mut Vector,
    ) -> Result<()> {
        let (rows, mut variances) = (first..first + self.block.nrows(), [0.0; BLOCK]);
        let variances = &mut variances[..rows.len()];
        rows.clone().for_each(|i| variances[i - first] = observations.variances[i]);
        observe(
            observations.loadings.rows().range(rows.clone()),
            &mut self.block,
            variances,
            &mut self.roots,
            mean.lines_mut(),
            &mut observations.values[rows.clone()],
        );
        for (i, &variance) in rows.zip(variances.iter()) {
            if self.watchful || !(0.5 * observations.variances[i]..f64::INFINITY).contains(&variance) {
                observations.check_variance(model, t, i, variance, &self.peaks)?;
            }
        }
        gains.extend(self.block.rows(), variances.iter().copied());
        Ok(())
    }

    /// Takes observation `i` if it meets a diffuse direction. `block` holds its `z' P`.
    #[cold]
    fn update_diffuse(&mut self, observations: &Observations, i: usize, gains: &mut Gains) -> bool {
        let (z, states) = (observations.loadings.lines(i), self.covariance.nrows());
        self.loading.clear();
        self.loading.extend((0..self.diffuse.nrows()).map(|k| dot(self.diffuse.lines(k), z)));
        let diffuse_variance: f64 = self.loading.iter().map(|w| w * w).sum();
        if !self.reach.is_met(observations.loadings.row(i), diffuse_variance.sqrt()) {
            return false;
        }
        self.gain.reset(states);
        self.other.reset(states);
        combination(self.gain.lines_mut(), &self.loading, self.diffuse.rows());
        self.gain.iter_mut().for_each(|k| *k /= diffuse_variance);

        // K1 = (P z - F K0) / F_inf
        let variance = dot(z, self.block.lines(0)) + observations.variances[i];
        scaled(self.other.lines_mut(), diffuse_variance.recip(), self.block.lines(0));
        add_scaled(self.other.lines_mut(), -variance / diffuse_variance, self.gain.lines());
        gains.push_diffuse(self.gain.lines(), self.other.lines(), diffuse_variance);

        // P -= K0 g' + g K0', with g = P z - F K0 / 2
        add_scaled(self.block.lines_mut(0), -0.5 * variance, self.gain.lines());
        self.roots.push(self.gain.lines());
        add_transposed_product(&mut self.covariance, -2.0, self.roots.rows(), self.block.rows());
        self.roots.resize_rows(0);
        self.covariance.symmetrize();
        self.reach.spill(variance / diffuse_variance, &mut self.peaks);
        self.peaks.raise(self.covariance.diagonal());

        // Reflect the rows so that only the last one loads on z, and drop it.
        let last = self.loading.len() - 1;
        let norm = diffuse_variance.sqrt().copysign(self.loading[last]);
        self.loading[last] += norm;
        combination(self.other.lines_mut(), &self.loading, self.diffuse.rows());
        for k in 0..last {
            add_scaled(
                self.diffuse.lines_mut(k),
                -self.loading[k] / (norm * self.loading[last]),
                self.other.lines(),
            );
        }
        self.diffuse.resize_rows(last);
        true
    }

    /// Makes `covariance` the filtered one. An update leaves that to the prediction, which can
    /// often do both in one pass.
    pub(super) fn settle(&mut self) {
        subtract_gram(&mut self.covariance, &self.roots, None);
        self.roots.resize_rows(0);
    }

    /// Moves from period `t` to the next.
    #[inline]
    pub(super) fn predict(&mut self, model: &StateSpace, t: usize, dynamics: &mut Dynamics) {
        if dynamics.is_random_walk(model, t) {
            subtract_gram(&mut self.covariance, &self.roots, Some(dynamics.noise(model, t)));
        } else {
            self.settle();
            dynamics.advance_covariance(model, t, &mut self.covariance);
        }
        if self.diffuse.nrows() > 0 {
            dynamics.advance_rows(model, t, &mut self.diffuse);
            self.reach.advance(model, t, dynamics);
        }
    }
}
