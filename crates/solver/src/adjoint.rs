//! Derivatives of a function of the solution, carried back to the model's coefficients.
//!
//! With `M = leads T + current`, the solution obeys `M T + lags = 0` and `M R + shocks = 0`.
//! Differentiating gives a Sylvester equation for the multipliers of those conditions, which
//! shrinks to the forward and the lagged variables.

use macrobayes_linalg::Sylvester;
use macrobayes_linalg::kernels::{
    Matrix, Rows, add_product, add_scaled, dot, product, solve_in_place, sparse_product,
};

use crate::error::Result;
use crate::{Solution, SolverError, StructuralForm};

/// The derivative in each coefficient of a [`StructuralForm`] of any function of its solution.
/// It keeps its storage.
#[derive(Clone, Debug, Default)]
pub struct SolutionAdjoint {
    lagged: Vec<usize>,
    forward: Vec<usize>,
    /// The lagged columns of `T`, then `R`; and `T` times that.
    policy: Matrix,
    expected: Matrix,
    /// Laid out like the policy.
    multipliers: Matrix,
    /// The forward columns of `leads`, transposed.
    leads: Matrix,
    /// `M'⁻¹` times the forward columns of the identity.
    spread: Matrix,
    carried: Matrix,
    feedback: Matrix,
    unknown: Matrix,
    scratch: [Matrix; 2],
    sylvester: Sylvester,
}

impl SolutionAdjoint {
    /// One with no storage yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Takes the function's derivatives in the solution: for each variable a row, with the
    /// `lagged` columns of the transition and then the impact. `lagged` must list every variable
    /// whose lag is in the model.
    ///
    /// # Panics
    ///
    /// If the sizes disagree.
    pub fn solve(
        &mut self,
        model: &StructuralForm,
        solution: &Solution,
        lagged: &[usize],
        derivatives: Rows<'_>,
    ) -> Result<()> {
        self.gather(model, solution, lagged);
        let Self { forward, policy, multipliers, leads, spread, carried, feedback, unknown, .. } = self;
        let [left, right] = &mut self.scratch;
        let (n, k, width) = (policy.nrows(), lagged.len(), policy.ncols());
        assert_eq!((derivatives.nrows(), derivatives.ncols()), (n, width));

        left.assign(&model.current().t());
        for (row, &f) in forward.iter().enumerate() {
            for (column, &j) in lagged.iter().enumerate() {
                add_scaled(left.lines_mut(j), policy[[f, column]], leads.lines(row));
            }
        }
        right.reset(n, width + forward.len());
        (0..n).for_each(|i| right.row_mut(i)[..width].copy_from_slice(derivatives.row(i)));
        forward.iter().enumerate().for_each(|(column, &f)| right[[f, width + column]] = 1.0);
        solve_in_place(left, right, 0.0).map_err(|_| SolverError::Singular)?;
        multipliers.reset(n, width);
        spread.reset(n, forward.len());
        for i in 0..n {
            let (direct, indirect) = right.row(i).split_at(width);
            multipliers.row_mut(i).iter_mut().zip(direct).for_each(|(to, from)| *to = -from);
            spread.row_mut(i).iter_mut().zip(indirect).for_each(|(to, from)| *to = -from);
        }

        // The multipliers are the direct ones plus `spread Y carried`, where `Y = leads' multipliers`.
        carried.reset(width, width);
        for (column, &j) in lagged.iter().enumerate() {
            (0..width).for_each(|row| carried[[row, column]] = policy[[j, row]]);
        }
        sparse_product(unknown, leads.rows(), multipliers.rows());
        sparse_product(feedback, leads.rows(), spread.rows());
        self.sylvester
            .solve_in_place(feedback.rows(), carried.rows(), unknown)
            .map_err(|_| SolverError::Singular)?;
        product(left, unknown.rows(), carried.rows());
        add_product(multipliers, 1.0, spread.rows(), left.rows());

        left.reset(0, width);
        lagged.iter().for_each(|&j| left.push(policy.lines(j)));
        product(&mut self.expected, policy.rows().leading(k), left.rows());
        Ok(())
    }

    fn gather(&mut self, model: &StructuralForm, solution: &Solution, lagged: &[usize]) {
        let (leads, transition, impact) = (model.leads(), solution.transition(), solution.impact());
        let n = leads.nrows();
        self.lagged.clear();
        self.lagged.extend(lagged);
        self.forward.clear();
        self.forward.extend((0..n).filter(|&j| (0..n).any(|i| leads[[i, j]] != 0.0)));
        self.leads.reset(self.forward.len(), n);
        for (row, &f) in self.forward.iter().enumerate() {
            self.leads.row_mut(row).iter_mut().enumerate().for_each(|(i, to)| *to = leads[[i, f]]);
        }
        self.policy.reset(n, lagged.len() + impact.ncols());
        for i in 0..n {
            let (slopes, impacts) = self.policy.row_mut(i).split_at_mut(lagged.len());
            slopes.iter_mut().zip(lagged).for_each(|(to, &j)| *to = transition[[i, j]]);
            impacts.iter_mut().enumerate().for_each(|(shock, to)| *to = impact[[i, shock]]);
        }
    }

    /// The derivative in `leads[[equation, variable]]`.
    pub fn lead(&self, equation: usize, variable: usize) -> f64 {
        dot(self.multipliers.lines(equation), self.expected.lines(variable))
    }

    /// The derivative in `current[[equation, variable]]`.
    pub fn current(&self, equation: usize, variable: usize) -> f64 {
        dot(self.multipliers.lines(equation), self.policy.lines(variable))
    }

    /// The derivative in `lags[[equation, variable]]`, if the variable was listed as lagged.
    pub fn lag(&self, equation: usize, variable: usize) -> Option<f64> {
        self.lagged.iter().position(|&j| j == variable).map(|column| self.multipliers[[equation, column]])
    }

    /// The derivative in `shocks[[equation, shock]]`.
    pub fn shock(&self, equation: usize, shock: usize) -> f64 {
        self.multipliers[[equation, self.lagged.len() + shock]]
    }
}
