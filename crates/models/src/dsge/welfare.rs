//! The value of a planner's objective.

use macrobayes_equilibrium::PrunedSolution;
use macrobayes_modfile::Term;
use ndarray::{Array1, Axis};

use super::DsgeSolution;
use crate::ModelError;
use crate::error::Result;

/// The expected discounted sum of a planner's objective, to second order. That is exact for a linear-quadratic problem.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PlannerObjective {
    unconditional: f64,
    conditional: f64,
    without_promises: f64,
}

impl PlannerObjective {
    /// On average over the stationary distribution. It is NaN if a variable of the objective has a unit root.
    pub fn unconditional(&self) -> f64 {
        self.unconditional
    }

    /// From the steady state, with no shock in the first period. Under commitment, the multipliers start at their
    /// steady state: the timeless perspective of Woodford (2003).
    pub fn conditional(&self) -> f64 {
        self.conditional
    }

    /// The same for a planner whom no earlier promise binds, so that the multipliers start at zero.
    pub fn without_promises(&self) -> f64 {
        self.without_promises
    }
}

impl DsgeSolution {
    /// The value of the objective under the model's [commitment](super::Equations::commitment) or
    /// [discretion](super::Equations::discretion).
    ///
    /// # Errors
    /// [`NotOffered`](ModelError::NotOffered) without a planner, and [`Setting`](ModelError::Setting) if the discount
    /// factor is 1.
    pub fn planner_objective(&self) -> Result<PlannerObjective> {
        self.planner_objective_from(Array1::zeros(self.steady_state().len()))
    }

    /// From these deviations of all variables in the period before the first.
    #[doc(hidden)]
    pub fn planner_objective_from(&self, mut start: Array1<f64>) -> Result<PlannerObjective> {
        let lacking = || ModelError::NotOffered { result: "planner's objective" };
        let program = self.model.program().ok_or_else(lacking)?;
        let (objective, multipliers) =
            program.objective(&self.values, &self.matrices)?.ok_or_else(lacking)?;
        let solution = match program.is_discretionary() {
            true => PrunedSolution::new(self.first_order(), program.pattern().lagged.clone(), &[], None)?,
            false => self.pruned(2)?,
        };
        let (all, states) = (self.first_order().moments(start.len(), None)?, &solution.states);
        let wanders =
            all.standard_deviations().indexed_iter().any(|(i, sd)| !sd.is_finite() && objective.has(i));
        let unconditional =
            if wanders { f64::NAN } else { objective.unconditional(self.first_order(), &solution)? };
        let is_multiplier = |&&state: &&usize| matches!(program.origin(state).0, Term::Variable { index, .. } if multipliers.contains(&index));
        let mut from = |share: f64| {
            states
                .iter()
                .filter(is_multiplier)
                .for_each(|&state| start[state] = -share * self.steady_state()[state]);
            objective.conditional(&solution, &start.select(Axis(0), states))
        };
        Ok(PlannerObjective { unconditional, conditional: from(0.0)?, without_promises: from(1.0)? })
    }
}
