//! Linear algebra for matrices that are small and used millions of times.
//!
//! There are two levels:
//!
//! - Factorisations and equation solvers on `ndarray` arrays: [`Cholesky`],
//!   [`SemidefiniteCholesky`], [`BandedCholesky`], [`Qz`], [`Lyapunov`], [`Sylvester`],
//!   [`solve`], [`companion_roots`]. Each type keeps its storage, so a second use at the same size
//!   allocates nothing.
//! - The [`kernels`] they are made of, on padded storage, with the vector instruction set chosen
//!   at run time.
//!
//! Large products and factorisations go to OpenBLAS. The first such call limits OpenBLAS to one
//! thread for the whole process: chains run in parallel instead, and results do not depend on
//! the number of cores. Without the features `openblas-system` and `openblas-static`, routines in
//! Rust do that work: turn default features off and name `pure-rust`.
//!
//! ```
//! use macrobayes_linalg::Cholesky;
//! use ndarray::array;
//!
//! let cholesky = Cholesky::new(&array![[4.0, 2.0], [2.0, 10.0]])?;
//! assert_eq!(cholesky.lower(), array![[2.0, 0.0], [1.0, 3.0]]);
//! # Ok::<(), macrobayes_linalg::LinalgError>(())
//! ```

mod banded;
mod cholesky;
mod decompositions;
mod error;
pub mod kernels;
mod lu;
mod lyapunov;
#[cfg(any(feature = "openblas-system", feature = "openblas-static"))]
mod openblas;
// Tests hold one back end against the other.
#[cfg(any(test, not(any(feature = "openblas-system", feature = "openblas-static"))))]
mod pure;
mod qz;
mod roots;
mod semidefinite;
mod sylvester;

pub use banded::{BandedCholesky, BandedMatrix};
pub use cholesky::Cholesky;
pub use decompositions::{Svd, orthogonal_factor, symmetric_eigen};
pub use error::LinalgError;
pub use lu::solve;
pub use lyapunov::Lyapunov;
pub use num_complex::Complex64 as Complex;
#[cfg(any(feature = "openblas-system", feature = "openblas-static"))]
use openblas as backend;
#[cfg(not(any(feature = "openblas-system", feature = "openblas-static")))]
use pure as backend;
pub use qz::{GeneralizedRoot, Qz};
pub use roots::{companion_matrix, companion_roots, eigenvalues};
pub use semidefinite::SemidefiniteCholesky;
pub use sylvester::Sylvester;
