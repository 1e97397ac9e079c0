//! A model from the nonlinear system of a model file.

use macrobayes_distributions::Prior;
use macrobayes_equilibrium::linearise;
use macrobayes_modfile::{Measurement, System};
use macrobayes_solver::SolutionMethod;

use super::DsgeModel;
use super::model::Names;
use crate::error::{Result, check_shape};

impl DsgeModel {
    /// The bridge that `macrobayes-workflow` uses. A numerical steady state is sought from the
    /// one at the values `near`.
    #[doc(hidden)]
    pub fn from_system(
        mut system: System,
        priors: Vec<Prior>,
        near: &[f64],
        measurement: Measurement,
    ) -> Result<Self> {
        check_shape("lists of priors and values", &[priors.len(), near.len()], &[system.estimated.len(); 2])?;
        let (size, program) = linearise(&mut system, near, measurement)?;
        let observables =
            system.observables.iter().map(|one| system.variables[one.variable].clone()).collect();
        let names = Names {
            variables: system.variables,
            shocks: system.shocks,
            observables,
            parameters: system.estimated,
        };
        Ok(Self {
            method: SolutionMethod::Doubling,
            radius: system.radius,
            restrictions: system.restrictions.into(),
            prior_term: system.prior_term.map(Into::into),
            is_demeaned: matches!(measurement, Measurement::Demeaned(_)),
            ..Self::new(names, priors, size, program)?
        })
    }
}
