//! What follows from the equations of a DSGE model without data or priors: its steady state, its
//! approximation around that, and the moments of its solution.
//!
//! | Step | Items |
//! |---|---|
//! | Compile the equations, once | [`linearise`] for a nonlinear system; [`expand`] and an [`Assembler`] for linear ones |
//! | Evaluate them at some parameters | [`Program::fill`], which finds the steady state and writes the [`Matrices`] |
//! | Solve | [`Matrices::solve`]; to second order, [`Curvature`] and [`PrunedSolution`] |
//! | Describe the solution | [`FirstOrder::moments`], [`UnitRoots`] |
//!
//! This crate serves `macrobayes-models`, and its items may change in any release. Use it through
//! that crate's module `dsge`.

mod assembler;
mod curvature;
mod error;
mod filters;
mod first_order;
mod linear;
mod linearisation;
mod matrices;
mod moments;
mod movers;
mod program;
mod pruning;
mod steady_state;
mod unit_roots;

pub use assembler::Assembler;
pub use curvature::Curvature;
pub use error::EquilibriumError;
pub use filters::{Filter, FilteredMoments};
pub use first_order::{FirstOrder, ordered_root};
pub use linear::{Expansion, Linear, Node, expand};
pub use linearisation::{linearise, steady_state};
pub use matrices::Matrices;
pub use moments::DsgeMoments;
pub use program::{Pattern, Place, Program, extended};
pub use pruning::PrunedSolution;
pub use steady_state::Scratch;
pub use unit_roots::UnitRoots;
