//! Klein (2000), "Using the generalized Schur form to solve a multivariate linear rational
//! expectations model".

use std::cmp::Ordering;

use macrobayes_linalg::Qz;
use macrobayes_linalg::kernels::{Matrix, product, solve_in_place};
use ndarray::{ArrayRef2, ArrayView2, s};

use crate::error::{Result, check};
use crate::{Determinacy, Solver, SolverError, Verdict};

/// `Z11` is a block of an orthogonal matrix, so this pivot is on a fixed scale.
const RANK_TOLERANCE: f64 = 1e-12;

/// The solution `u(t) = policy k(t)`, `E[k(t+1)] = transition k(t)` for predetermined variables
/// `k` and others `u`.
#[derive(Clone, Debug, Default)]
pub struct KleinSolution {
    pub(crate) policy_transposed: Matrix,
    transition_transposed: Matrix,
    pub(crate) determinacy: Determinacy,
    left: Matrix,
    right: Matrix,
}

impl Solver {
    /// Solves `a E[x(t+1)] = b x(t)`, where the first `predetermined` variables, exogenous
    /// processes included, are known a period ahead up to a shock. `a` may be singular.
    pub fn klein(
        &mut self,
        a: &ArrayRef2<f64>,
        b: &ArrayRef2<f64>,
        predetermined: usize,
    ) -> Result<&KleinSolution> {
        let variables = a.nrows();
        check("lead", a, (variables, variables))?;
        check("current", b, (variables, variables))?;
        if predetermined > variables {
            return Err(SolverError::Predetermined { predetermined, variables });
        }
        let qz = self.pencil.decompose(a, b)?;
        self.klein.find_policy(qz, predetermined)?;
        self.klein.find_transition(qz, predetermined)?;
        Ok(&self.klein)
    }
}

impl KleinSolution {
    /// `Z21 Z11⁻¹`.
    pub(crate) fn find_policy(&mut self, qz: &Qz, k: usize) -> Result<()> {
        self.determinacy.count(qz, qz.z().nrows() - k)?;
        match qz.inside().cmp(&k) {
            Ordering::Greater => return Err(self.determinacy.fail(Verdict::Indeterminate)),
            Ordering::Less => return Err(self.determinacy.fail(Verdict::NoStableSolution)),
            Ordering::Equal => {}
        }
        self.left.assign(&qz.z().slice(s![..k, ..k]).t());
        self.policy_transposed.assign(&qz.z().slice(s![k.., ..k]).t());
        solve_in_place(&mut self.left, &mut self.policy_transposed, RANK_TOLERANCE)
            .map_err(|_| self.determinacy.fail(Verdict::NoStableSolution))
    }

    /// `Z11 T11⁻¹ S11 Z11⁻¹`.
    fn find_transition(&mut self, qz: &Qz, k: usize) -> Result<()> {
        let block = s![..k, ..k];
        self.left.assign(&qz.t().slice(block).t());
        self.right.assign(&qz.z().slice(block).t());
        solve_in_place(&mut self.left, &mut self.right, 0.0)?;
        self.left.assign(&qz.s().slice(block).t());
        product(&mut self.transition_transposed, self.left.rows(), self.right.rows());
        self.left.assign(&qz.z().slice(block).t());
        Ok(solve_in_place(&mut self.left, &mut self.transition_transposed, 0.0)?)
    }

    /// How the other variables depend on the predetermined ones (Klein's `F`).
    pub fn policy(&self) -> ArrayView2<'_, f64> {
        self.policy_transposed.view().reversed_axes()
    }

    /// How the predetermined variables move (Klein's `P`).
    pub fn transition(&self) -> ArrayView2<'_, f64> {
        self.transition_transposed.view().reversed_axes()
    }

    /// The counts and roots.
    pub fn determinacy(&self) -> &Determinacy {
        &self.determinacy
    }
}
