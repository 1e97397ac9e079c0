//! Linear Gaussian state-space models: likelihood, filter, smoothers, forecasts and simulation.
//!
//! ```text
//! y[t]   = d[t] + Z[t] x[t] + e[t],         e[t] ~ N(0, H[t])
//! x[t+1] = c[t] + T[t] x[t] + R[t] u[t],    u[t] ~ N(0, Q[t])
//! ```
//!
//! The first state has the law given by a [`Start`] before the first row of `y` is seen. Data
//! have a row for each period, and NaN marks a missing value. Covariances may be singular.
//!
//! [`StateSpace`] holds the matrices and has a method for each one-off task. Inside a sampler,
//! update it with its setters and keep a [`Kalman`] or a [`SimulationSmoother`]: repeated calls
//! then allocate nothing.
//!
//! For a state that is one of a few regimes, see [`MarkovChain`] and the [`Hamilton`] filter; for
//! a linear model that switches with such a chain, the [`Kim`] filter.
//!
//! ```
//! use macrobayes_distributions::Stream;
//! use macrobayes_statespace::{SimulationSmoother, Start, StateSpace};
//! use ndarray::array;
//!
//! let local_level = StateSpace::builder()
//!     .loadings(&array![[1.0]])
//!     .measurement_covariance(&array![[0.5]])
//!     .transition(&array![[1.0]])
//!     .shock_covariance(&array![[0.1]])
//!     .start(Start::diffuse())
//!     .build()?;
//! let data = array![[1.2], [f64::NAN], [0.7], [1.0]];
//! assert!(local_level.log_likelihood(&data)? < 0.0);
//!
//! let mut smoother = SimulationSmoother::new();
//! let level = smoother.draw_states(&local_level, &data, &mut Stream::new(1, 0))?;
//! assert_eq!(level.dim(), (4, 1));
//! # Ok::<(), macrobayes_statespace::StateSpaceError>(())
//! ```

mod dynamics;
mod error;
mod filter;
mod forecast;
mod initial;
mod mixtures;
mod model;
mod observations;
mod particles;
mod regimes;
mod sample;
mod score;
mod simulate;
mod smoothing;
mod spans;

pub use error::StateSpaceError;
pub use filter::{Filtered, Kalman, Shortcuts};
#[doc(hidden)]
pub use forecast::ConstantSystem;
pub use forecast::Forecast;
pub use mixtures::Kim;
#[doc(hidden)]
pub use mixtures::{ScaleLaw, mixture_kalman};
pub use model::{Start, StateSpace, StateSpaceBuilder};
#[doc(hidden)]
pub use particles::{Guide, Pruned, Swarm};
pub use regimes::{Hamilton, MarkovChain};
pub use score::Score;
pub use simulate::Simulation;
pub use smoothing::{DrawMethod, SimulationSmoother, Smoothed, StatesAndShocks};
