//! Distributions for Bayesian econometrics, with draws and normalised log densities.
//!
//! Each implements `rand`'s [`Distribution`](rand::distr::Distribution), and checks its
//! parameters when it is made. A log density is minus infinity outside the support. [`Prior`]
//! gives the scalar families by mean and standard deviation, and [`Stream`] is the seeded
//! generator that all samplers use.
//!
//! ```
//! use macrobayes_distributions::{Prior, Stream};
//! use rand::distr::Distribution;
//!
//! let persistence = Prior::beta(0.5, 0.2)?;
//! assert!((persistence.quantile(0.5) - 0.5).abs() < 1e-12);
//! let draw = persistence.sample(&mut Stream::new(1, 0));
//! assert!(persistence.log_density(draw).is_finite());
//! # Ok::<(), macrobayes_distributions::DistributionError>(())
//! ```

mod dirichlet;
mod error;
pub mod functions;
mod haar;
mod inverse_gamma;
mod matrix_normal;
mod multivariate_normal;
mod multivariate_t;
mod normal_inverse_wishart;
mod place;
mod prior;
mod stream;
mod truncated_normal;
mod wishart;

pub use dirichlet::Dirichlet;
pub use error::DistributionError;
pub use haar::Haar;
pub use inverse_gamma::{InverseGammaSd, InverseGammaVariance};
pub use matrix_normal::MatrixNormal;
pub use multivariate_normal::MultivariateNormal;
pub use multivariate_t::MultivariateT;
pub use normal_inverse_wishart::NormalInverseWishart;
#[doc(hidden)]
pub use place::draw_place;
pub use prior::Prior;
pub use stream::{Stream, standard_normal};
pub use truncated_normal::TruncatedNormal;
pub use wishart::{InverseWishart, Wishart};
