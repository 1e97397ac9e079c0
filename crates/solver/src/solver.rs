use macrobayes_linalg::Qz;
use ndarray::ArrayRef2;

use crate::doubling::Doubling;
use crate::error::Result;
use crate::structural::Reduction;
use crate::{KleinSolution, Solution, SolverError};

/// How [`Solver::solve`] finds the stable solution. All methods give the same one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum SolutionMethod {
    /// Klein (2000), after removing the static variables. It allocates nothing when repeated.
    #[default]
    Klein,
    /// Sims's (2002) gensys, with a new variable for each expectation.
    Gensys,
    /// Doubling on the lagged and forward variables: several times faster than Klein's method,
    /// to which it falls back unless it shows the solution to be unique and its residual small.
    /// It allocates nothing when repeated. Unless it fell back, it lists no roots.
    Doubling,
    /// For large models whose roots are wanted: doubling, then two eigenvalue problems of half the
    /// size of Klein's. Unit roots do not make it fall back. With under 60 roots it is Klein's method.
    DoublingAndRoots,
}

/// Solves models in storage that it keeps. A result is borrowed from it until the next call.
#[derive(Clone, Debug)]
pub struct Solver {
    pub(crate) method: SolutionMethod,
    pub(crate) pencil: Pencil,
    pub(crate) reduction: Reduction,
    pub(crate) doubling: Doubling,
    pub(crate) klein: KleinSolution,
    pub(crate) solution: Solution,
}

#[derive(Clone, Debug)]
pub(crate) struct Pencil {
    pub(crate) radius: f64,
    qz: Qz,
}

impl Pencil {
    /// Decomposes `next x(t+1) = now x(t)`, stable roots first.
    pub(crate) fn decompose(&mut self, next: &ArrayRef2<f64>, now: &ArrayRef2<f64>) -> Result<&Qz> {
        if !(self.radius > 0.0 && self.radius.is_finite()) {
            return Err(SolverError::Radius(self.radius));
        }
        self.qz.factor(now, next, self.radius)?;
        Ok(&self.qz)
    }
}

impl Default for Solver {
    fn default() -> Self {
        Self {
            method: SolutionMethod::default(),
            pencil: Pencil { radius: 1.0 + 1e-6, qz: Qz::default() },
            reduction: Reduction::default(),
            doubling: Doubling::default(),
            klein: KleinSolution::default(),
            solution: Solution::default(),
        }
    }
}

impl Solver {
    /// A solver with the default method, for which unit roots are stable.
    pub fn new() -> Self {
        Self::default()
    }

    /// The solution that [`solve`](Self::solve) or [`gensys`](Self::gensys) last returned.
    pub fn solution(&self) -> &Solution {
        &self.solution
    }

    /// Sets the method of [`solve`](Self::solve).
    #[must_use]
    pub fn method(self, method: SolutionMethod) -> Self {
        Self { method, ..self }
    }

    /// Counts a root as stable if its modulus is below `radius`. The default is `1 + 1e-6`.
    #[must_use]
    pub fn radius(mut self, radius: f64) -> Self {
        self.pencil.radius = radius;
        self
    }
}
