use std::fmt;

use macrobayes_linalg::{Complex, Qz};
use ndarray::ArrayView2;

use crate::SolverError;
use crate::error::Result;

/// How many stable solutions a model has.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Verdict {
    /// Exactly one, from any initial condition.
    #[default]
    Unique,
    /// Many: sunspots can move the economy.
    Indeterminate,
    /// None, from almost any initial condition.
    NoStableSolution,
}

/// A [`Verdict`] with the Blanchard-Kahn counts and the roots behind it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Determinacy {
    verdict: Verdict,
    unstable: usize,
    forward_looking: usize,
    roots: Vec<Complex>,
}

impl Determinacy {
    /// Reads the roots off `qz`, and fails if any is 0 / 0.
    pub(crate) fn count(&mut self, qz: &Qz, forward_looking: usize) -> Result<()> {
        let negligible = |a: ArrayView2<'_, f64>| 1e-12 * a.fold(0.0, |top: f64, x| top.max(x.abs()));
        let (alpha, beta) = (negligible(qz.s()), negligible(qz.t()));
        if qz.roots().any(|root| root.beta() <= beta && root.alpha().l1_norm() <= alpha) {
            return Err(SolverError::Singular);
        }
        self.roots.clear();
        self.roots.extend(qz.roots().map(|root| root.value()));
        self.roots.sort_unstable_by(|a, b| a.norm_sqr().total_cmp(&b.norm_sqr()));
        (self.verdict, self.unstable, self.forward_looking) =
            (Verdict::Unique, self.roots.len() - qz.inside(), forward_looking);
        Ok(())
    }

    /// For a method that finds the sorted `roots` apart from the solution, or none.
    pub(crate) fn set_unique(&mut self, forward_looking: usize, roots: &[Complex]) {
        self.roots.clear();
        self.roots.extend_from_slice(roots);
        (self.verdict, self.unstable, self.forward_looking) =
            (Verdict::Unique, forward_looking, forward_looking);
    }

    pub(crate) fn fail(&self, verdict: Verdict) -> SolverError {
        SolverError::NotUnique(Self { verdict, ..self.clone() })
    }

    /// The verdict.
    pub fn verdict(&self) -> Verdict {
        self.verdict
    }

    /// The number of unstable roots, infinite ones included.
    pub fn unstable_roots(&self) -> usize {
        self.unstable
    }

    /// The number of forward-looking variables or expectation errors.
    pub fn forward_looking(&self) -> usize {
        self.forward_looking
    }

    /// The roots, smallest modulus first. How many are zero depends on the method, and
    /// [doubling](crate::SolutionMethod::Doubling) finds none.
    pub fn roots(&self) -> &[Complex] {
        &self.roots
    }
}

impl fmt::Display for Determinacy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let verdict = match self.verdict {
            Verdict::Unique => "has a unique stable solution",
            Verdict::Indeterminate => "is indeterminate",
            Verdict::NoStableSolution => "has no stable solution",
        };
        write!(
            f,
            "the model {verdict}: {} unstable root(s) for {} forward-looking variable(s)",
            self.unstable, self.forward_looking
        )?;
        if self.verdict == Verdict::NoStableSolution && self.unstable <= self.forward_looking {
            write!(f, ", but those variables cannot offset those roots (the rank condition fails)")?;
        }
        let stable = self.roots.len().saturating_sub(self.unstable);
        let nearest = &self.roots[stable.saturating_sub(2)..self.roots.len().min(stable + 2)];
        let moduli: Vec<String> = nearest.iter().map(|root| format!("{:.6}", root.norm())).collect();
        if moduli.is_empty() {
            Ok(())
        } else {
            write!(f, "; the roots on either side of 1 have moduli {}", moduli.join(", "))
        }
    }
}
