//! A model's matrices as a function of its parameters, which can be differentiated.

use std::ops::Range;

use macrobayes_modfile::{Conduct, Routines, Tape, Term};

use crate::derivatives::{Curvature, Derivatives, HigherOrders};
use crate::error::{EquilibriumError, Result, require};
use crate::first_order::FirstOrder;
use crate::foresight::{DatedEquations, Undated};
use crate::matrices::Matrices;
use crate::piecewise::{Constraints, Piecewise};
use crate::policy::{Objective, Quadratic, impose_discretion};
use crate::steady_state::{Scratch, SteadyState};

/// An entry of the [`Matrices`], by row and column.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs, reason = "each names a matrix")]
pub enum Place {
    Lead(usize, usize),
    Current(usize, usize),
    Lag(usize, usize),
    Shock(usize, usize),
    Constant(usize),
    Level(usize),
    ShockCovariance(usize, usize),
    Loading(usize, usize),
    Intercept(usize),
    Trend(usize),
    ErrorCovariance(usize, usize),
}

impl Place {
    pub(crate) fn set(self, matrices: &mut Matrices, value: f64) {
        match self {
            Place::Lead(i, j) => matrices.form.leads_mut()[[i, j]] = value,
            Place::Current(i, j) => matrices.form.current_mut()[[i, j]] = value,
            Place::Lag(i, j) => matrices.form.lags_mut()[[i, j]] = value,
            Place::Shock(i, j) => matrices.form.shocks_mut()[[i, j]] = value,
            Place::Constant(i) => matrices.constant[i] = value,
            Place::Level(i) => matrices.level[i] = value,
            Place::ShockCovariance(i, j) => {
                (matrices.shock_covariance[[i, j]], matrices.shock_covariance[[j, i]]) = (value, value)
            }
            Place::Loading(i, j) => matrices.loadings[[i, j]] = value,
            Place::Intercept(i) => matrices.intercept[i] = value,
            Place::Trend(i) => matrices.trend[i] = value,
            Place::ErrorCovariance(i, j) => {
                let covariance = &mut matrices.measurement_covariance;
                (covariance[[i, j]], covariance[[j, i]]) = (value, value)
            }
        }
    }
}

/// What is not zero at every value of the parameters.
#[derive(Debug)]
pub struct Pattern {
    /// The variables that are lagged.
    pub lagged: Vec<usize>,
    /// The observed variables that are not lagged.
    pub observed: Vec<usize>,
    /// Whether some equation has a constant.
    pub has_constant: bool,
}

/// The compiled equations of a model.
#[derive(Debug)]
pub struct Program {
    /// For a nonlinear model, the point at which the tape is evaluated.
    pub(crate) steady_state: Option<SteadyState>,
    /// What gives the further parameters of the tapes.
    pub(crate) routines: Routines,
    pub(crate) tape: Tape,
    /// The place of each of the tape's values, and the index in `origins` of what it came from.
    pub(crate) entries: Vec<(Place, usize)>,
    pub(crate) origins: Vec<String>,
    pub(crate) pattern: Pattern,
    pub(crate) nonlinear: Option<Nonlinear>,
}

/// What a model that may be nonlinear has beside its first-order approximation.
#[derive(Debug)]
pub(crate) struct Nonlinear {
    /// Of the declared variables.
    pub(crate) names: Vec<String>,
    pub(crate) is_loglinear: bool,
    pub(crate) higher: HigherOrders,
    pub(crate) equations: Undated,
    pub(crate) constraints: Option<Constraints>,
    pub(crate) objective: Option<Objective>,
}

impl Program {
    /// The entries that may be other than zero.
    pub fn pattern(&self) -> &Pattern {
        &self.pattern
    }

    /// The entries that it fills, in order.
    pub fn places(&self) -> impl Iterator<Item = Place> {
        self.entries.iter().map(|&(place, _)| place)
    }

    /// Turns derivatives in the [`places`](Self::places) last filled into those in the parameters,
    /// and says whether they exist.
    pub fn pull_back(
        &self,
        parameters: &[f64],
        by_entry: &[f64],
        scratch: &mut Scratch,
        gradient: &mut [f64],
    ) -> bool {
        if self.routines.is_empty() {
            return self.pull_back_to_all(parameters, by_entry, scratch, gradient);
        }
        let (all, mut by_all) =
            (std::mem::take(&mut scratch.parameters), std::mem::take(&mut scratch.by_parameter));
        by_all.resize(all.len(), 0.0);
        let exists = self.pull_back_to_all(&all, by_entry, scratch, &mut by_all)
            && self.routines.pull_back(&all, &mut by_all, &mut scratch.tape);
        gradient.copy_from_slice(&by_all[..parameters.len()]);
        (scratch.parameters, scratch.by_parameter) = (all, by_all);
        exists && gradient.iter().all(|slope| slope.is_finite())
    }

    fn pull_back_to_all(
        &self,
        parameters: &[f64],
        by_entry: &[f64],
        scratch: &mut Scratch,
        gradient: &mut [f64],
    ) -> bool {
        gradient.fill(0.0);
        scratch.by_level.clear();
        scratch.by_level.resize(scratch.levels.len(), 0.0);
        self.tape.pull_back(by_entry, &mut scratch.tape, gradient, &mut scratch.by_level);
        self.steady_state.as_ref().is_none_or(|state| state.pull_back(parameters, scratch, gradient))
            && (!self.routines.is_empty() || gradient.iter().all(|slope| slope.is_finite()))
    }

    /// The parameters, and then what any MATLAB functions give at them.
    pub fn extended(&self, parameters: &[f64]) -> Result<Vec<f64>> {
        extended(&self.routines, parameters)
    }

    /// The second derivatives of the equations, unless they are linear.
    pub fn curvature(&self) -> Result<Option<&Curvature>> {
        let curvature = self.nonlinear.as_ref().map_or(Ok(None), |own| own.higher.curvature())?;
        require(
            curvature.is_none() || !self.is_discretionary(),
            "order of a solution under discretion",
            "1",
        )?;
        Ok(curvature)
    }

    /// The third derivatives, unless the equations are linear.
    pub fn third_derivatives(&self) -> Result<Option<&Derivatives<3>>> {
        self.curvature()?.and(self.nonlinear.as_ref()).map(|own| own.higher.third()).transpose()
    }

    /// The equations as they are written, with whether the solution is in logarithms, unless the matrices are all there is.
    pub fn dated(&self) -> Result<Option<(&DatedEquations, bool)>> {
        let own = self.nonlinear.as_ref().filter(|_| !self.is_discretionary());
        own.map(|own| Ok((own.equations.dated()?, own.is_loglinear))).transpose()
    }

    fn constraints(&self) -> Option<&Constraints> {
        self.nonlinear.as_ref()?.constraints.as_ref()
    }

    /// The names of the constraints that bind now and then.
    pub fn constraint_names(&self) -> &[String] {
        self.constraints().map_or(&[], |own| &own.names)
    }

    /// The solution that respects those, if there are any.
    pub fn piecewise(&self, parameters: &[f64], first: FirstOrder<'_>) -> Result<Option<Piecewise<'_>>> {
        self.constraints().map(|own| Piecewise::new(own, self.extended(parameters)?, first)).transpose()
    }

    fn discretionary(&self) -> Option<(&Nonlinear, &Objective)> {
        let own = self.nonlinear.as_ref()?;
        own.objective
            .as_ref()
            .filter(|objective| objective.planner.conduct == Conduct::Discretion)
            .map(|objective| (own, objective))
    }

    /// Whether the matrices are those of a policy under discretion, which [`pull_back`](Self::pull_back) does not follow.
    pub fn is_discretionary(&self) -> bool {
        self.discretionary().is_some()
    }

    /// Any planner's objective around the steady state in `matrices`, and the variables that are its multipliers.
    pub fn objective(
        &self,
        parameters: &[f64],
        matrices: &Matrices,
    ) -> Result<Option<(Quadratic, Range<usize>)>> {
        let own = self.nonlinear.as_ref().and_then(|own| own.objective.as_ref());
        own.map(|own| Ok((own.at(&self.extended(parameters)?, matrices)?, own.planner.multipliers.clone())))
            .transpose()
    }

    /// What last period's value of a variable is a lag of, and by how many periods.
    pub fn origin(&self, variable: usize) -> (Term, usize) {
        let own = (Term::Variable { index: variable, offset: 0 }, 1);
        self.nonlinear.as_ref().map_or(own, |model| model.higher.origin(variable))
    }

    /// Finds any steady state, and writes the entries into matrices that have just been reset.
    pub fn fill(&self, parameters: &[f64], matrices: &mut Matrices, scratch: &mut Scratch) -> Result<()> {
        if self.routines.is_empty() {
            return self.fill_at_all(parameters, matrices, scratch);
        }
        let mut all = std::mem::take(&mut scratch.parameters);
        let outcome = (self.routines.extend(parameters, &mut all, &mut scratch.tape))
            .map_err(|detail| EquilibriumError::SteadyStateNotFound { detail })
            .and_then(|()| self.fill_at_all(&all, matrices, scratch));
        scratch.parameters = all;
        outcome
    }

    fn fill_at_all(&self, parameters: &[f64], matrices: &mut Matrices, scratch: &mut Scratch) -> Result<()> {
        if let Some(steady_state) = &self.steady_state {
            steady_state.find(parameters, scratch)?;
        }
        let values = self.tape.evaluate(parameters, &scratch.levels, &mut scratch.tape);
        for (&(place, origin), &value) in self.entries.iter().zip(values) {
            if !value.is_finite() {
                return Err(EquilibriumError::Expression {
                    place: self.origins[origin].clone(),
                    fault: "has a coefficient that is not a finite number",
                });
            }
            place.set(matrices, value);
        }
        let Some((own, objective)) = self.discretionary() else { return Ok(()) };
        let (blank, is_linear) = (
            objective.planner.equations..objective.planner.multipliers.start,
            own.higher.curvature()?.is_none(),
        );
        impose_discretion(&objective.at(parameters, matrices)?, matrices, blank, (&own.names, is_linear))
    }
}

/// The parameters, and then what the routines give at them.
pub fn extended(routines: &Routines, parameters: &[f64]) -> Result<Vec<f64>> {
    let mut all = Vec::new();
    let outcome = routines.extend(parameters, &mut all, &mut Vec::new());
    outcome.map(|()| all).map_err(|detail| EquilibriumError::SteadyStateNotFound { detail })
}
