//! What follows from the equations of a DSGE model without data or priors: its steady state, its
//! approximation around that, and the moments of its solution.
//!
//! | Step | Items |
//! |---|---|
//! | Compile the equations, once | [`linearise`] for a nonlinear system; [`expand`] and an [`Assembler`] for linear ones |
//! | Evaluate them at some parameters | [`Program::fill`], which finds the steady state and writes the [`Matrices`] |
//! | Solve | [`Matrices::solve`]; to second or third order, [`Derivatives`] and [`PrunedSolution`] |
//! | Solve with constraints, or without approximation | [`Program::piecewise`]; [`DatedEquations`] and [`Foresight`] |
//! | Describe the solution | [`FirstOrder::moments`], [`UnitRoots`]; a planner's objective, [`Quadratic`] |
//!
//! This crate serves `macrobayes-models`, and its items may change in any release. Use it through
//! that crate's module `dsge`.

mod assembler;
mod derivatives;
mod error;
mod filters;
mod first_order;
mod foresight;
mod linear;
mod linearisation;
mod matrices;
mod moments;
mod movers;
mod piecewise;
mod policy;
mod program;
mod pruning;
mod steady_state;
mod unit_roots;

pub use assembler::Assembler;
pub use derivatives::{Curvature, Derivatives};
pub use error::EquilibriumError;
pub use filters::{Filter, FilteredMoments};
pub use first_order::{FirstOrder, ordered_root};
pub use foresight::{DatedEquations, Foresight, Trajectory};
pub use linear::{Expansion, Linear, NOT_LINEAR, Node, expand, transcribe};
pub use linearisation::{linearise, steady_state};
pub use matrices::Matrices;
pub use moments::DsgeMoments;
pub use piecewise::{Impasse, Piecewise, PiecewisePath, Rule};
pub use policy::Quadratic;
pub use program::{Pattern, Place, Program, extended};
pub use pruning::PrunedSolution;
pub use steady_state::Scratch;
pub use unit_roots::UnitRoots;
