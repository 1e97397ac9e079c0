//! What a file says of optimal policy, and its part in a system.

use crate::binding::Builder;
use crate::error::Result;
use crate::estimated::Target;
use crate::planner::Limit;
use crate::stage::Written;
use crate::{Conduct, Estimated, Leaf, Location, Slot, Stage, Term};

/// The parameter in which Dynare keeps `planner_discount`.
pub(crate) const DISCOUNT: &str = "optimal_policy_discount_factor";

#[derive(Clone, Debug, Default)]
pub(crate) struct Policy {
    /// With the statement that sets it.
    pub(crate) conduct: Option<(Conduct, Location)>,
    pub(crate) objective: Option<Written>,
    pub(crate) instruments: Vec<usize>,
    /// Of `ramsey_constraints`.
    pub(crate) limits: Vec<Limit>,
    /// As the last `steady` found them.
    pub(crate) multipliers: Vec<f64>,
}

/// A planner's terms in the estimated parameters.
pub(crate) struct Mandate {
    pub(crate) conduct: Conduct,
    pub(crate) objective: Slot,
    pub(crate) discount: Slot,
    pub(crate) limits: Vec<Limit>,
}

impl Stage {
    /// Whether a planner chooses what the equations leave open.
    #[doc(hidden)]
    pub fn has_planner(&self) -> bool {
        self.policy.conduct.is_some()
    }

    /// The same with these parameters as the first that are estimated, and with only some of the others.
    #[doc(hidden)]
    #[must_use]
    pub fn with_free(&self, names: &[String], at: &Location, keep: impl Fn(&Estimated) -> bool) -> Self {
        let free = names.iter().filter_map(|name| {
            let index = self.parameters.iter().position(|(own, _)| own == name)?;
            Some(Estimated {
                target: Target::Parameter(index),
                name: name.clone(),
                at: at.clone(),
                initial: self.parameters[index].1,
                bounds: (f64::NEG_INFINITY, f64::INFINITY),
                shape: None,
                prior: [None; 4],
            })
        });
        let others = self.estimated.iter().filter(|item| keep(item) && !names.contains(&item.name)).cloned();
        Self { estimated: free.chain(others).collect(), restrictions: Vec::new(), ..self.clone() }
    }

    pub(crate) fn mandate(&self, builder: &mut Builder<'_>, equations: usize) -> Result<Option<Mandate>> {
        self.check_given_variables(builder)?;
        let Some((conduct, at)) = &self.policy.conduct else { return Ok(None) };
        let (size, instruments) = (self.variables.len(), self.policy.instruments.len());
        let Some(objective) = &self.policy.objective else {
            return Err(at.error("optimal policy needs a `planner_objective`"));
        };
        if equations >= size || (*conduct == Conduct::Discretion && equations + instruments != size) {
            return Err(at.error(format!(
                "optimal policy needs one equation fewer than variables for each instrument, but there are \
                 {equations} equations, {size} variables and {instruments} instruments"
            )));
        } else if !self.constraints.is_empty() {
            return Err(at.unsupported("optimal policy with `occbin_constraints`"));
        } else if *conduct == Conduct::Discretion && !self.policy.limits.is_empty() {
            return Err(at.unsupported("`ramsey_constraints` under discretion"));
        }
        let place = self.parameters.iter().position(|(name, _)| name == DISCOUNT);
        let discount = place.and_then(|index| builder.parameters[index].clone().ok());
        let discount = discount.ok_or_else(|| at.error("`planner_discount` has no value"))?;
        let mut limits = self.policy.limits.clone();
        for Limit { variable, value, .. } in &mut limits {
            (*variable, *value) =
                (builder.places[*variable], builder.bind(*value).map_err(|cause| at.error(cause))?);
        }
        Ok(Some(Mandate { conduct: *conduct, objective: builder.equation(objective)?, discount, limits }))
    }

    /// Only a planner's instruments may be used in `steady_state_model` without a value.
    fn check_given_variables(&self, builder: &mut Builder<'_>) -> Result<()> {
        let Some(block) = &self.closed_form else { return Ok(()) };
        for (index, at) in block.given.iter().filter(|(index, _)| !self.policy.instruments.contains(index)) {
            let leaf = Leaf::Steady(Term::Variable { index: *index, offset: 0 });
            let mut slots = block.variables.values().chain(block.parameters.values());
            if slots.any(|&slot| builder.graph.leaves(slot).contains(&leaf)) {
                return Err(at.error(format!("`{}` has no value yet", self.variables[*index].name)));
            }
        }
        Ok(())
    }
}
