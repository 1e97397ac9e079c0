//! Equations that need a steady state, as the system that a model file would give.

use macrobayes_distributions::Prior;
use macrobayes_equilibrium::{Node, linearise, transcribe};
use macrobayes_modfile::{
    Conduct, Constraint, Equation, Graph, Inequality, Leaf, Measurement, Observable, Operation, Slot, System,
    Term,
};

use super::Parts;
use crate::ModelError;
use crate::dsge::DsgeModel;
use crate::dsge::model::centre;
use crate::error::{Result, check_names, require};

struct Transcript<'a> {
    parts: &'a Parts,
    slots: Vec<Option<Slot>>,
    graph: Graph,
}

fn fault<T>(place: &str, fault: &'static str) -> Result<T> {
    Err(ModelError::Expression { place: place.into(), fault })
}

impl Transcript<'_> {
    fn slot(&self, place: &str, node: usize) -> Result<Slot> {
        self.slots[node].map_or_else(|| fault(place, "uses an expression from another set of equations"), Ok)
    }

    fn formula(&mut self, place: &str, node: usize) -> Result<Slot> {
        let slot = self.slot(place, node)?;
        if self.graph.held(slot) == slot { Ok(slot) } else { fault(place, "may depend on parameters only") }
    }

    fn undated(&mut self, place: &str, node: usize) -> Result<Slot> {
        let slot = self.slot(place, node)?;
        if self.graph.at_rest(slot) == slot {
            Ok(slot)
        } else {
            fault(place, "cannot have leads, lags or shocks")
        }
    }

    fn variable(&self, node: usize) -> Option<usize> {
        if let Node::Term(Term::Variable { index, .. }) = self.parts.nodes[node] { Some(index) } else { None }
    }

    fn equations(&mut self) -> Result<Vec<Equation>> {
        let equation = |(row, &node): (usize, &usize)| {
            let label = format!("equation {}", row + 1);
            Ok(Equation::new(self.slot(&label, node)?, label))
        };
        self.parts.equations.iter().enumerate().map(equation).collect()
    }

    fn guesses(&mut self) -> Result<Vec<Slot>> {
        let mut guesses = vec![Graph::ZERO; self.parts.variables.len()];
        for (k, &[variable, value]) in self.parts.guesses.iter().enumerate() {
            let place = format!("guess {}", k + 1);
            let Some(index) = self.variable(variable) else { return fault(&place, "must be of a variable") };
            guesses[index] = self.formula(&place, value)?;
        }
        Ok(guesses)
    }

    /// An observable that is more than a variable gets one of its own.
    fn observables(
        &mut self,
        equations: &mut Vec<Equation>,
        guesses: &mut Vec<Slot>,
    ) -> Result<Vec<Observable>> {
        let mut all = Vec::new();
        for own in &self.parts.observables {
            let (label, index) =
                (format!("observable {:?}", own.name), self.variable(own.value).unwrap_or(guesses.len()));
            let trend = own.trend.map_or(Ok(Graph::ZERO), |node| {
                self.formula(&format!("the trend of {:?}", own.name), node)
            })?;
            if index == guesses.len() {
                let (variable, value) = (
                    self.graph.leaf(Leaf::Term(Term::Variable { index, offset: 0 })),
                    self.slot(&label, own.value)?,
                );
                equations.push(Equation::new(self.graph.apply(Operation::Sub, variable, value), label));
                guesses.push(Graph::ZERO);
            }
            all.push(Observable::new(index, trend));
        }
        Ok(all)
    }

    fn variance(&mut self, place: &str, i: usize, node: usize) -> Result<(usize, usize, Slot)> {
        let sd = self.formula(place, node)?;
        Ok((i, i, self.graph.apply(Operation::Mul, sd, sd)))
    }

    fn covariances(&mut self) -> Result<[Vec<(usize, usize, Slot)>; 2]> {
        let (parts, [mut shocks, mut errors]) = (self.parts, [Vec::new(), Vec::new()]);
        for (i, (name, node)) in parts.shocks.iter().enumerate() {
            shocks.push(self.variance(&format!("the standard deviation of shock {name:?}"), i, *node)?);
        }
        for (k, &[first, second, node]) in parts.correlations.iter().enumerate() {
            let place = format!("correlation {}", k + 1);
            let Some((i, j)) = parts.two_shocks(first, second) else {
                return fault(&place, "must be between two different shocks");
            };
            let factors = [self.slot(&place, parts.shocks[i].1)?, self.slot(&place, parts.shocks[j].1)?];
            let correlation = self.formula(&place, node)?;
            shocks.push((
                i,
                j,
                factors
                    .into_iter()
                    .fold(correlation, |product, sd| self.graph.apply(Operation::Mul, product, sd)),
            ));
        }
        for (i, own) in parts.observables.iter().enumerate() {
            errors.extend(
                own.error_sd
                    .map(|node| self.variance(&format!("the measurement error of {:?}", own.name), i, node))
                    .transpose()?,
            );
        }
        Ok([shocks, errors])
    }

    /// Each constraint with its row. Its equation, that the multiplier is zero, is there already.
    fn constraints(&mut self) -> Result<Vec<(usize, Constraint)>> {
        let mut all = Vec::new();
        for (name, row, slack) in &self.parts.constraints {
            let multiplier = self.parts.equations[*row];
            let mut side = |node| {
                Ok::<_, ModelError>(Inequality {
                    gap: self.undated(&format!("constraint {name:?}"), node)?,
                    is_strict: true,
                })
            };
            all.push((
                *row,
                Constraint { name: name.clone(), binds: side(*slack)?, relaxes: side(multiplier)? },
            ));
        }
        Ok(all)
    }

    fn planner(&mut self) -> Result<Option<(Conduct, Slot, Slot)>> {
        require(self.parts.planners.len() <= 1, "number of planners", "at most 1")?;
        let Some(&(conduct, objective, discount)) = self.parts.planners.first() else { return Ok(None) };
        require(
            self.parts.constraints.is_empty(),
            "model of a planner",
            "free of constraints that bind now and then",
        )?;
        let is_open = self.parts.equations.len() < self.parts.variables.len();
        require(is_open, "number of equations under a planner", "below that of the variables")?;
        Ok(Some((
            conduct,
            self.undated("the planner's objective", objective)?,
            self.formula("the planner's discount factor", discount)?,
        )))
    }
}

pub(super) fn compile(parts: &Parts) -> Result<DsgeModel> {
    require(parts.constraints.len() <= 2, "number of constraints", "at most 2")?;
    check_names("constraint", &Vec::from_iter(parts.constraints.iter().map(|own| own.0.clone())))?;
    let mut graph = Graph::default();
    let mut own = Transcript { parts, slots: transcribe(&parts.nodes, &mut graph), graph };
    let (mut equations, mut guesses, planner) = (own.equations()?, own.guesses()?, own.planner()?);
    let roots = equations.iter().map(|one| one.residual).chain(planner.map(|(_, objective, _)| objective));
    let leaves = Vec::from_iter(roots.flat_map(|root| own.graph.leaves(root)));
    let is_used = |i: usize| {
        leaves.iter().any(|leaf| matches!(*leaf, Leaf::Term(Term::Variable { index, .. }) if index == i))
    };
    if let Some(unused) = (0..guesses.len()).find(|&i| !is_used(i)) {
        return Err(ModelError::UnusedVariable { name: parts.variables[unused].clone() });
    }
    let (observables, constraints, [shocks, errors]) =
        (own.observables(&mut equations, &mut guesses)?, own.constraints()?, own.covariances()?);
    let (mut system, (names, priors)) = (System::new(own.graph, equations, guesses), parts.names());
    (system.variables, system.shocks) = (names.variables.clone(), names.shocks.clone());
    (system.observables, system.shock_covariance, system.error_covariance) = (observables, shocks, errors);
    let binding = |regime: usize| {
        let each = constraints.iter().enumerate().filter(|(k, _)| regime >> k & 1 == 1);
        each.map(|(_, (row, own))| (*row, Equation::new(own.binds.gap, format!("constraint {:?}", own.name))))
            .collect()
    };
    system.regimes = (1..1 << constraints.len()).map(binding).collect();
    let least = |(row, own): &(usize, Constraint)| {
        (*row, system.graph.apply(Operation::Min, own.binds.gap, own.relaxes.gap))
    };
    system.complements = Ok(constraints.iter().map(least).collect());
    system.constraints = constraints.into_iter().map(|(_, own)| own).collect();
    planner
        .into_iter()
        .for_each(|(conduct, objective, discount)| system.add_planner(conduct, objective, discount));
    // Guesses that follow the parameters are better starts than the steady state of one value.
    let is_guessed = parts.guesses.len() >= parts.variables.len();
    let near = Vec::from_iter(priors.iter().filter(|_| !is_guessed).map(|prior: &Prior| centre(prior)));
    let (size, program) = linearise(&mut system, &near, Measurement::Levels(0))?;
    DsgeModel::new(names, priors, size, program)
}
