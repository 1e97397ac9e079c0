//! Allocation-free kernels on padded storage, for the inner loops of filters and samplers.
//!
//! A [`Matrix`] is row-major, and each row is padded with zeros to a whole number of 64-byte
//! [`Line`]s, so no kernel has a scalar tail. The basic step is a linear combination of rows,
//! `x' B`; to multiply by `B` from the left, store its transpose.
//!
//! Each call picks AVX-512, AVX2, NEON or scalar code for the processor it runs on.
//!
//! # Panics
//!
//! Like slice indexing, a kernel panics when the sizes of its arguments disagree.

#![allow(unsafe_code)]

#[macro_use]
mod dispatch;
#[cfg(any(test, not(any(feature = "openblas-system", feature = "openblas-static"))))]
pub(crate) mod blocked;
pub(crate) mod cholesky;
mod conditioning;
mod elimination;
mod exponential;
mod householder;
mod hyperbolic;
mod inversion;
mod lagged;
mod lane_filters;
mod logarithm;
#[cfg(any(test, not(any(feature = "openblas-system", feature = "openblas-static"))))]
pub(crate) mod orthogonal;
pub(crate) mod product;
mod rearrange;
mod storage;
mod substitution;
mod sweep;
mod tiles;
mod vector;

pub use conditioning::{conjugate, observe, subtract_gram};
pub use elimination::{eliminate, solve_in_place};
pub use exponential::exponentiate;
pub use householder::triangularize;
pub use hyperbolic::hyperbolic_downdate;
pub use inversion::invert;
pub use lagged::lagged_products;
#[doc(hidden)]
pub use lane_filters::{Autoregressions, DriftingRegression, Lanes, LevelLikelihood};
#[doc(hidden)]
pub use logarithm::take_logarithms;
pub use product::{add_product, add_transposed_product, product, sparse_product};
pub use rearrange::separate_alternate_rows;
pub use storage::{Line, Matrix, Rows, Vector};
pub use substitution::{substitute_backward, substitute_forward};
pub use sweep::Sweep;
pub use vector::{
    add_combination, add_scaled, column_squares, combination, dot, inner_product, linear_recursion, scaled,
};

#[cfg(test)]
pub(crate) mod tests;
