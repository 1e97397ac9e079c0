//! A model's matrices as a function of its parameters, which can be differentiated.

use macrobayes_modfile::{Routines, Tape, Term};

use crate::curvature::{Curvature, Slopes};
use crate::error::{EquilibriumError, Result};
use crate::matrices::Matrices;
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
    /// For a model that may be nonlinear.
    pub(crate) slopes: Option<Slopes>,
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
        self.slopes.as_ref().map_or(Ok(None), Slopes::curvature)
    }

    /// What last period's value of a variable is a lag of, and by how many periods.
    pub fn origin(&self, variable: usize) -> (Term, usize) {
        let own = (Term::Variable { index: variable, offset: 0 }, 1);
        self.slopes.as_ref().map_or(own, |slopes| slopes.origin(variable))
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
            match place {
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
        Ok(())
    }
}

/// The parameters, and then what the routines give at them.
pub fn extended(routines: &Routines, parameters: &[f64]) -> Result<Vec<f64>> {
    let mut all = Vec::new();
    let outcome = routines.extend(parameters, &mut all, &mut Vec::new());
    outcome.map(|()| all).map_err(|detail| EquilibriumError::SteadyStateNotFound { detail })
}
