//! The conditional draws of regression models, each written once.
//!
//! The families of this crate are sweeps of these blocks, and a new model can be one too. Two draw
//! paths: a [`VolatilityPath`] and a [`CoefficientPath`]. The others take
//! the regression `Y = X B + U`, with a row of `B` for each regressor and a column for each
//! equation, and rows of `U` that are independent `N(0, Sigma)`.
//!
//! ```
//! use macrobayes_distributions::Stream;
//! use macrobayes_models::blocks::{ConjugateRegression, Observations};
//! use ndarray::array;
//!
//! let data = Observations::new(&array![[1.0], [1.0], [1.0]], &array![[1.0], [2.0], [6.0]])?;
//! let posterior = ConjugateRegression::flat(1, 1).update(&data)?;
//! assert!((posterior.mean()?[[0, 0]] - 3.0).abs() < 1e-12);
//! let (coefficients, covariance) = posterior.draw(&mut Stream::new(1, 0))?;
//! # Ok::<(), macrobayes_models::ModelError>(())
//! ```

mod asymmetry;
mod candidates;
mod coefficient_path;
mod conjugate;
mod covariance;
mod few_coefficients;
mod independent;
#[cfg(test)]
mod joint_tests;
mod mixture;
mod normal;
mod normal_equations;
mod observations;
mod regimes;
mod scalar_path;
mod scales;
mod shrinkage;
mod single_move;
mod squared_errors;
mod volatility;
mod volatility_prior;
mod weighted;

pub(crate) use asymmetry::OwnLags;
pub use coefficient_path::CoefficientPath;
pub use conjugate::ConjugateRegression;
pub(crate) use covariance::CovarianceBlock;
pub use independent::IndependentRegression;
pub(crate) use independent::NormalLikelihood;
pub use normal::NormalRegression;
pub(crate) use normal_equations::{NormalEquations, Normals};
pub use observations::Observations;
pub(crate) use regimes::accepts;
pub use regimes::{RegimeChain, Regimes};
pub(crate) use scalar_path::ScalarPath;
pub use scales::{draw_covariance, draw_student_weights, draw_variance};
pub use shrinkage::Shrinkage;
pub(crate) use shrinkage::{CoefficientLikelihood, ShrinkageBlock, ShrinkageCoordinates};
pub(crate) use squared_errors::{mixing_variance, remove_tails, standard_error, typical_squares};
pub use volatility::VolatilityPath;
pub(crate) use volatility::{ExtendedLaw, ShiftDensity};
pub use volatility_prior::VolatilityPrior;
pub(crate) use weighted::{NormalPrior, WeightedRegression};
