//! What a file has said up to some command.

use std::collections::BTreeMap;
use std::sync::Arc;

use macrobayes_matlab::Workspace;

use crate::approach::Visit;
use crate::estimated::{Noise, Target};
use crate::policy::Policy;
use crate::routine::Call;
use crate::{
    Constraint, Estimated, Graph, Leaf, Location, ModfileError, Options, Restriction, Scenario, Slot, Term,
};

/// The command at which a [`Stage`] is taken.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Command {
    /// The file ends without either of the others.
    #[default]
    None,
    /// `stoch_simul`.
    StochSimul,
    /// `estimation`.
    Estimation,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Variable {
    pub(crate) name: String,
    pub(crate) guess: f64,
    /// Whether a steady state that only a solver can find has taken the place of that guess.
    pub(crate) is_solved: bool,
    pub(crate) predetermined: bool,
    /// The deflator, and whether it is added instead of multiplied.
    pub(crate) deflator: Option<(Slot, bool)>,
    /// What a variable stands for, if the file did not declare it.
    pub(crate) definition: Option<Slot>,
    /// The variable whose logarithm it is, if `var(log)` added it.
    pub(crate) log_of: Option<usize>,
}

#[derive(Clone, Debug)]
pub(crate) struct Written {
    pub(crate) residual: Slot,
    pub(crate) at: Location,
    pub(crate) tags: Vec<(String, String)>,
    /// The one variable on its left side.
    pub(crate) subject: Option<usize>,
    pub(crate) in_dynamic: bool,
    pub(crate) in_static: bool,
}

impl Written {
    /// An equation that the file implies.
    pub(crate) fn added(residual: Slot, at: Location) -> Self {
        Self { residual, at, tags: Vec::new(), subject: None, in_dynamic: true, in_static: true }
    }
}

/// The result of `steady_state_model`, in terms of the parameters before it runs.
#[derive(Clone, Debug, Default)]
pub(crate) struct ClosedForm {
    pub(crate) variables: BTreeMap<usize, Slot>,
    pub(crate) parameters: BTreeMap<usize, Slot>,
    /// The variables that it takes as given, and where.
    pub(crate) given: Vec<(usize, Location)>,
}

/// The model, values and options in force at a command.
#[derive(Clone, Debug, Default)]
pub struct Stage {
    pub(crate) command: Command,
    pub(crate) at: Option<Location>,
    pub(crate) options: Options,
    pub(crate) graph: Graph,
    pub(crate) variables: Vec<Variable>,
    /// With their values in the steady state.
    pub(crate) shocks: Vec<(String, f64)>,
    pub(crate) parameters: Vec<(String, Option<f64>)>,
    /// Growth factors, and whether they are added instead of multiplied.
    pub(crate) trends: Vec<(Slot, bool)>,
    pub(crate) equations: Vec<Written>,
    pub(crate) closed_form: Option<ClosedForm>,
    pub(crate) policy: Policy,
    pub(crate) constraints: Vec<(Constraint, Location)>,
    /// The guesses, the shocks' means and any multipliers, as the last `endval` found them.
    pub(crate) before_endval: Option<[Vec<f64>; 3]>,
    /// The MATLAB functions that it calls, the name of any `_prior_restrictions.m`, and their workspace.
    pub(crate) calls: Vec<Call>,
    pub(crate) prior_file: Option<String>,
    pub(crate) matlab: Arc<Workspace>,
    pub(crate) long_names: BTreeMap<String, String>,
    pub(crate) scenario: Scenario,
    /// The smaller of a pair comes first.
    pub(crate) covariances: BTreeMap<(Noise, Noise), f64>,
    pub(crate) correlations: BTreeMap<(Noise, Noise), f64>,
    pub(crate) estimated: Vec<Estimated>,
    pub(crate) observed: Vec<usize>,
    pub(crate) observation_trends: BTreeMap<usize, Slot>,
    pub(crate) restrictions: Vec<Restriction>,
    pub(crate) visits: Vec<Visit>,
    /// What has a value in Dynare that cannot be known here, with the cause.
    pub(crate) unsettled: Vec<(Target, ModfileError)>,
    /// Why the model can be solved, but not estimated.
    pub(crate) obstacle: Option<ModfileError>,
}

impl Stage {
    /// The command.
    pub fn command(&self) -> Command {
        self.command
    }

    /// The line of the command.
    pub fn location(&self) -> Option<&Location> {
        self.at.as_ref()
    }

    /// The options.
    pub fn options(&self) -> &Options {
        &self.options
    }

    /// What is estimated, in Dynare's order: standard deviations of shocks and of measurement
    /// errors, their correlations, then parameters.
    pub fn estimated(&self) -> &[Estimated] {
        &self.estimated
    }

    /// The names in `varobs`.
    pub fn observables(&self) -> Vec<String> {
        self.observed.iter().map(|&i| self.variables[i].name.clone()).collect()
    }

    /// What the blocks say that only some commands read.
    #[doc(hidden)]
    pub fn scenario(&self) -> &Scenario {
        &self.scenario
    }

    /// The `long_name` of each name that has one.
    #[doc(hidden)]
    pub fn long_names(&self) -> &BTreeMap<String, String> {
        &self.long_names
    }

    /// The names of the declared variables.
    #[doc(hidden)]
    pub fn variables(&self) -> Vec<String> {
        self.variables.iter().filter(|one| one.definition.is_none()).map(|one| one.name.clone()).collect()
    }

    /// The names of the shocks.
    #[doc(hidden)]
    pub fn shocks(&self) -> Vec<String> {
        self.shocks.iter().map(|(name, _)| name.clone()).collect()
    }

    /// The calibration of what is estimated, if all of it has one.
    #[doc(hidden)]
    pub fn calibration(&self) -> Option<Vec<f64>> {
        self.estimated.iter().map(|item| self.calibrated_value(item.target)).collect()
    }

    /// The same with these values of what is estimated as its calibration.
    #[doc(hidden)]
    #[must_use]
    pub fn calibrated_at(&self, values: &[f64]) -> Self {
        let mut stage = self.clone();
        stage.set_estimated(self.estimated.iter().map(|item| item.target).zip(values.iter().copied()));
        stage
    }

    /// The same with other options, and with only some of what is estimated.
    #[doc(hidden)]
    #[must_use]
    pub fn amended(&self, options: Options, keep: impl Fn(&Estimated) -> bool) -> Self {
        Self {
            options,
            estimated: self.estimated.iter().filter(|item| keep(item)).cloned().collect(),
            ..self.clone()
        }
    }

    /// The level of each shock in the steady state.
    #[doc(hidden)]
    pub fn shock_means(&self) -> Vec<f64> {
        self.shocks.iter().map(|(_, mean)| *mean).collect()
    }

    /// Whether `occbin_constraints` declares any.
    #[doc(hidden)]
    pub fn has_constraints(&self) -> bool {
        !self.constraints.is_empty()
    }

    pub(crate) fn values(&self) -> [Vec<f64>; 3] {
        let guesses = self.variables.iter().map(|variable| variable.guess).collect();
        [guesses, self.shock_means(), self.policy.multipliers.clone()]
    }

    /// The same with the values that any `endval` has replaced, which no closed form overrides.
    #[doc(hidden)]
    pub fn before_endval(&self) -> Option<Self> {
        let ([guesses, means, multipliers], mut stage) = (self.before_endval.clone()?, self.clone());
        guesses.into_iter().enumerate().for_each(|(i, guess)| stage.guess(i, guess));
        stage.shocks.iter_mut().zip(means).for_each(|((_, own), mean)| *own = mean);
        stage.closed_form.iter_mut().for_each(|block| block.variables.clear());
        stage.policy.multipliers = multipliers;
        Some(stage)
    }

    /// The furthest lag and lead in the equations, as Dynare counts them: at most one each.
    #[doc(hidden)]
    pub fn reach(&mut self) -> [usize; 2] {
        let mut reach = [usize::from(self.has_planner()); 2];
        for leaf in self.equations.iter().flat_map(|equation| self.graph.leaves(equation.residual)) {
            let offset = match leaf {
                Leaf::Term(Term::Variable { index, offset }) => {
                    offset - i64::from(self.variables[index].predetermined)
                }
                Leaf::Term(Term::Shock { offset, .. }) => offset,
                _ => 0,
            };
            reach = [reach[0].max(usize::from(offset < 0)), reach[1].max(usize::from(offset > 0))];
        }
        reach
    }

    /// Whether there is a `steady_state_model` block or a `_steadystate.m`.
    pub fn has_closed_form(&self) -> bool {
        self.closed_form.is_some()
    }

    /// The modulus below which a root is stable.
    pub fn radius(&self) -> f64 {
        match (self.command, self.options.start(), self.options.qz_criterium) {
            (Command::Estimation, 1, given) => given.unwrap_or(1.0 - 1e-6),
            // A start that is not stationary allows for unit roots.
            (Command::Estimation, _, given) => given.filter(|&radius| radius > 1.0).unwrap_or(1.0 + 1e-6),
            (.., given) => given.unwrap_or(1.0 + 1e-6),
        }
    }

    pub(crate) fn variance(&self, noise: Noise) -> f64 {
        self.covariances.get(&(noise, noise)).copied().unwrap_or(0.0)
    }

    pub(crate) fn calibrated_value(&self, target: Target) -> Option<f64> {
        match target {
            Target::Parameter(index) => self.parameters[index].1,
            Target::Sd(noise) => Some(self.variance(noise).sqrt()),
            Target::Correlation(a, b) => Some(self.correlations.get(&(a, b)).copied().unwrap_or(0.0)),
        }
    }

    pub(crate) fn settle(&mut self, target: Target) {
        self.unsettled.retain(|(other, _)| *other != target);
    }

    pub(crate) fn guess(&mut self, variable: usize, value: f64) {
        (self.variables[variable].guess, self.variables[variable].is_solved) = (value, false);
    }

    pub(crate) fn set_parameter(&mut self, index: usize, value: f64) {
        self.parameters[index].1 = Some(value).filter(|value| !value.is_nan());
        self.settle(Target::Parameter(index));
    }

    /// Sets values as a draw would: the declared correlations of a matrix that changes are kept.
    pub(crate) fn set_estimated(&mut self, values: impl Iterator<Item = (Target, f64)>) {
        let mut changed = Vec::new();
        for (target, value) in values {
            match target {
                Target::Parameter(index) => self.set_parameter(index, value),
                Target::Sd(noise) => _ = self.covariances.insert((noise, noise), value * value),
                Target::Correlation(a, b) => _ = self.correlations.insert((a, b), value),
            }
            self.settle(target);
            changed.push(target);
        }
        for ((a, b), value) in self.correlations.clone() {
            if changed.iter().any(|target| target.is_beside(a)) {
                self.set_correlation((a, b), value);
            }
        }
    }

    /// The covariance takes the variances that are in force now.
    pub(crate) fn set_correlation(&mut self, (a, b): (Noise, Noise), value: f64) {
        self.correlations.insert((a, b), value);
        self.covariances.insert((a, b), value * (self.variance(a) * self.variance(b)).sqrt());
    }
}
