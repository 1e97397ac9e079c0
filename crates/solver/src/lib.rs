//! Solvers for linear rational-expectations models: by the ordered QZ decomposition, or faster
//! by doubling.
//!
//! A [`Solver`] takes a model in one of four forms:
//!
//! | Method | Form |
//! |---|---|
//! | [`Solver::solve`] | `A E[x(t+1)] + B x(t) + C x(t-1) + D e(t) = 0`, by any [`SolutionMethod`] |
//! | [`Solver::gensys`] | `G0 y(t) = G1 y(t-1) + c + Psi e(t) + Pi eta(t)` (Sims 2002) |
//! | [`Solver::klein`] | `A E[x(t+1)] = B x(t)`, predetermined variables first (Klein 2000) |
//! | [`Solver::solve_switching`] | The first form, with matrices and constants that follow a Markov chain |
//!
//! Without a unique stable solution, the error carries a [`Determinacy`] that says which way
//! the model fails.
//!
//! ```
//! use macrobayes_solver::{Solver, StructuralForm, Verdict};
//!
//! // p = 0.5 E[p(+1)] + e
//! let mut model = StructuralForm::zeros(1, 1);
//! model.current_mut()[[0, 0]] = -1.0;
//! model.leads_mut()[[0, 0]] = 0.5;
//! model.shocks_mut()[[0, 0]] = 1.0;
//! let mut solver = Solver::new();
//! assert_eq!(solver.solve(&model)?.impact()[[0, 0]], 1.0);
//!
//! model.leads_mut()[[0, 0]] = 2.0;
//! assert_eq!(solver.solve(&model).unwrap_err().verdict(), Some(Verdict::Indeterminate));
//! # Ok::<(), macrobayes_solver::SolverError>(())
//! ```

mod adjoint;
mod balance;
mod determinacy;
mod doubling;
mod error;
mod gensys;
mod klein;
mod perturbation;
mod solution;
mod solver;
mod structural;
mod switching;

pub use adjoint::SolutionAdjoint;
pub use determinacy::{Determinacy, Verdict};
pub use error::SolverError;
pub use klein::KleinSolution;
#[doc(hidden)]
pub use perturbation::{Argument, SecondOrder, ThirdOrder};
pub use solution::Solution;
pub use solver::{SolutionMethod, Solver};
pub use structural::StructuralForm;
pub use switching::SwitchingSolution;
