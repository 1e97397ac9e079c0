//! The back end in Rust. It follows Golub and Van Loan's *Matrix Computations*, chapters 7 and 8, with
//! LAPACK's tests for convergence.
//!
//! Callers pass matrices that are finite and not empty. Every iteration has a bound, and gives `None` there.

mod columns;
mod eigenvalues;
mod householder;
pub(crate) mod qz;
mod svd;
mod symmetric;
#[cfg(test)]
mod tests;

pub(crate) use eigenvalues::eigenvalues;
pub(crate) use householder::orthogonal_factor;
pub(crate) use svd::svd;
pub(crate) use symmetric::symmetric_eigen;

pub(crate) use crate::kernels::blocked::{cholesky, multiply};

/// In a matrix whose largest element is near 1, anything smaller than this counts as zero.
const TINY: f64 = 1e-290;

/// A sweep that passes this many rows only then rotates the columns to its right, all in one pass.
const STRETCH: usize = 24;

/// Whether to try an arbitrary shift, after so many sweeps without a root. Such a shift breaks a cycle,
/// but also undoes the slow progress on a repeated complex pair, so it comes ever more rarely.
fn is_stuck(stalled: usize) -> bool {
    stalled.is_multiple_of(10) && (stalled / 10).is_power_of_two()
}

/// The most sweeps for a matrix of this order. Two to four for each root are usual.
fn most_sweeps(order: usize) -> usize {
    #[cfg(test)]
    if let Some(sweeps) = tests::MOST_SWEEPS.get() {
        return sweeps;
    }
    40 * order.max(25)
}
