//! The size of rounding errors, against which a variance counts as zero.

use macrobayes_linalg::kernels::{Matrix, Rows, Vector, column_squares};

use super::SINGULAR;
use crate::StateSpace;
use crate::dynamics::Dynamics;

/// The largest variance that each state has had, which sets the size of its rounding errors.
#[derive(Clone, Debug, Default)]
pub(crate) struct Peaks {
    variances: Vec<f64>,
    pub(super) sum: f64,
    squares: Vector,
}

impl Peaks {
    pub(crate) fn reset(&mut self, states: usize) {
        self.variances.clear();
        self.variances.resize(states, 0.0);
        self.sum = 0.0;
    }

    #[inline]
    pub(crate) fn raise(&mut self, variances: impl Iterator<Item = f64>) {
        let mut sum = 0.0;
        for (peak, variance) in self.variances.iter_mut().zip(variances) {
            *peak = if variance > *peak { variance } else { *peak };
            sum += *peak;
        }
        self.sum = sum;
    }

    /// Raises the peaks to the diagonal of `root' root`.
    pub(crate) fn raise_to_root(&mut self, root: &Matrix) {
        let mut squares = std::mem::take(&mut self.squares);
        if squares.len() != root.ncols() {
            squares.reset(root.ncols());
        }
        column_squares(squares.lines_mut(), root);
        self.raise(squares.iter().copied());
        self.squares = squares;
    }

    /// That diagonal, for the last root.
    pub(crate) fn last_squares(&self) -> &[f64] {
        &self.squares
    }

    /// A state made from others that are known exactly has no variance but their rounding
    /// errors, and takes its peak from them.
    pub(crate) fn inherit(&mut self, transition: Rows<'_>) {
        for state in 0..self.variances.len() {
            if self.variances[state] <= SINGULAR * self.sum {
                let inherited = self.weigh(transition.row(state));
                if self.variances[state] <= SINGULAR * inherited {
                    self.variances[state] = inherited;
                }
            }
        }
    }

    /// The variance of `weights' x` if the states were at their peaks and independent.
    #[inline]
    pub(super) fn weigh(&self, weights: &[f64]) -> f64 {
        weights.iter().zip(&self.variances).map(|(z, peak)| z * z * peak).sum()
    }
}

/// How far the diffuse states would reach if nothing were observed. Rounding errors in what is
/// left of them grow in the same way.
#[derive(Clone, Debug, Default)]
pub(crate) struct DiffuseReach {
    directions: Matrix,
    peaks: Peaks,
}

impl DiffuseReach {
    pub(crate) fn reset(&mut self, directions: &Matrix) {
        self.directions.copy_from(directions.rows());
        self.peaks.reset(directions.ncols());
        self.peaks.raise_to_root(directions);
    }

    /// Moves from period `t` to the next.
    pub(crate) fn advance(&mut self, model: &StateSpace, t: usize, dynamics: &mut Dynamics) {
        dynamics.advance_rows(model, t, &mut self.directions);
        self.peaks.raise_to_root(&self.directions);
    }

    /// Whether an observation's loading on a diffuse direction is more than rounding.
    pub(crate) fn is_met(&self, loadings: &[f64], diffuse_loading: f64) -> bool {
        diffuse_loading.abs() > 1e-11 * self.peaks.weigh(loadings).sqrt()
    }

    /// A diffuse update passes `variance` on through a gain, whose rounding errors reach every
    /// diffuse state.
    pub(crate) fn spill(&self, variance: f64, peaks: &mut Peaks) {
        peaks.raise(self.peaks.variances.iter().map(|reach| f64::EPSILON * variance * reach));
    }
}
