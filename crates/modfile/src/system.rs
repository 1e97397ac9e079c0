//! From what a file says to equations in the estimated parameters alone.

use crate::binding::{Bound, Builder};
use crate::error::Result;
use crate::estimated::{Estimated, Noise, Target};
use crate::routine::Convention;
use crate::{
    Approach, Constraint, Graph, Leaf, ModfileError, Partner, Planner, PriorTerm, Restriction, Routines,
    Slot, Stage, limits,
};

/// An expression that is zero.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Equation {
    /// The left side less the right.
    pub residual: Slot,
    /// Its number, name and line, for messages.
    pub label: String,
}

/// A variable with data.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Observable {
    /// Its index among the variables.
    pub variable: usize,
    /// The slope of its trend.
    pub trend: Slot,
    /// The mean of its sample, under [`Measurement::Demeaned`]. It is zero until the data are known.
    pub mean: f64,
}

/// How the sample relates to the observables.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Measurement {
    /// They are the variables themselves, and this many periods of the trend precede the sample.
    Levels(usize),
    /// They vary around their [means](Observable::mean) over this many periods.
    Demeaned(usize),
}

/// A stationary model in Dynare's usual timing. Its [`Leaf::Parameter`]s are those estimated, and
/// its shocks have mean zero.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct System {
    /// Holds every expression.
    pub graph: Graph,
    /// The declared variables. Any further ones stand for past expectations, or are a planner's multipliers.
    pub variables: Vec<String>,
    /// The shocks.
    pub shocks: Vec<String>,
    /// The estimated parameters.
    pub estimated: Vec<String>,
    /// Every declared parameter, after `steady_state_model`.
    pub parameters: Vec<(String, Slot)>,
    /// One for each variable.
    pub equations: Vec<Equation>,
    /// What holds in the steady state, in terms of today's variables.
    pub static_equations: Vec<Equation>,
    /// Each variable's steady state, or a first guess at it.
    pub steady_state: Vec<Slot>,
    /// Whether the file gives the steady state itself.
    pub is_closed_form: bool,
    /// Whether the steady state must satisfy the static equations.
    pub is_checked: bool,
    /// Whether to approximate in the logarithms of the variables.
    pub is_loglinear: bool,
    /// The modulus below which a root is stable.
    pub radius: f64,
    /// Elements of the shocks' covariance; their mirror images are implied.
    pub shock_covariance: Vec<(usize, usize, Slot)>,
    /// The same for the measurement errors of the observables.
    pub error_covariance: Vec<(usize, usize, Slot)>,
    /// The observables.
    pub observables: Vec<Observable>,
    #[doc(hidden)]
    pub approach: Option<Box<Approach>>,
    #[doc(hidden)]
    pub restrictions: Vec<Restriction>,
    #[doc(hidden)]
    pub routines: Routines,
    #[doc(hidden)]
    pub prior_term: Option<Box<PriorTerm>>,
    /// What gives a closed form, for messages.
    #[doc(hidden)]
    pub closed_form_name: String,
    #[doc(hidden)]
    pub planner: Option<Planner>,
    #[doc(hidden)]
    pub constraints: Vec<Constraint>,
    /// For each set of binding constraints, as bits from 1 on: the rows that have other equations.
    #[doc(hidden)]
    pub regimes: Vec<Vec<(usize, Equation)>>,
    /// The rows that give way to a bound under perfect foresight, with what is zero then.
    #[doc(hidden)]
    pub complements: Result<Vec<(usize, Slot)>>,
}

impl Equation {
    #[doc(hidden)]
    pub fn new(residual: Slot, label: String) -> Self {
        Self { residual, label }
    }
}

impl Observable {
    #[doc(hidden)]
    pub fn new(variable: usize, trend: Slot) -> Self {
        Self { variable, trend, mean: 0.0 }
    }
}

impl System {
    /// Equations without anything else, and a guess at each variable's steady state.
    #[doc(hidden)]
    pub fn new(mut graph: Graph, equations: Vec<Equation>, steady_state: Vec<Slot>) -> Self {
        let at_rest = |one: &Equation| Equation::new(graph.at_rest(one.residual), one.label.clone());
        Self {
            static_equations: equations.iter().map(at_rest).collect(),
            graph,
            equations,
            steady_state,
            variables: Vec::new(),
            shocks: Vec::new(),
            estimated: Vec::new(),
            parameters: Vec::new(),
            is_closed_form: false,
            is_checked: true,
            is_loglinear: false,
            radius: 1.0 + 1e-6,
            shock_covariance: Vec::new(),
            error_covariance: Vec::new(),
            observables: Vec::new(),
            approach: None,
            restrictions: Vec::new(),
            routines: Routines::default(),
            prior_term: None,
            closed_form_name: String::new(),
            planner: None,
            constraints: Vec::new(),
            regimes: Vec::new(),
            complements: Ok(Vec::new()),
        }
    }
}

impl Stage {
    /// The model at its calibration, with nothing left to estimate.
    pub fn calibrated(&self) -> Result<System> {
        self.system(&[])
    }

    /// The model as a function of what is [estimated](Self::estimated).
    pub fn parametrised(&self) -> Result<System> {
        self.obstacle.clone().map_or_else(|| self.system(&self.estimated), Err)
    }

    /// The model as a function of all parameters, and then of the means of the shocks.
    pub(crate) fn uncalibrated(&self) -> Result<System> {
        let mut builder = Builder::new(self, &[]);
        let mut leaves = (0..).map(|k| builder.graph.leaf(Leaf::Parameter(k)));
        builder.parameters = leaves.by_ref().take(self.parameters.len()).map(Ok).collect();
        builder.means = leaves.take(self.shocks.len()).collect();
        self.assemble(builder)
    }

    fn system(&self, estimated: &[Estimated]) -> Result<System> {
        let is_estimated = |target: Target| estimated.iter().any(|item| item.target == target);
        if let Some((_, fault)) = self.unsettled.iter().find(|(target, _)| !is_estimated(*target)) {
            return Err(fault.clone());
        }
        let system = self.assemble(Builder::new(self, estimated))?;
        Ok(System { approach: self.approach(estimated)?.map(Box::new), ..system })
    }

    fn assemble(&self, mut builder: Builder<'_>) -> Result<System> {
        let estimated = builder.estimated;
        let Some(first) = self.equations.first() else {
            return Err(ModfileError::new("the file has no `model` block with equations before it computes"));
        };
        builder.failure.take().map_or(Ok(()), Err)?;
        let (mut equations, mut static_equations) = (Vec::new(), Vec::new());
        for (number, written) in (1..).zip(&self.equations).filter(|(_, written)| !written.needs_binding()) {
            let (label, residual) = (written.label(number), builder.equation(written)?);
            if written.in_static {
                static_equations
                    .push(Equation { residual: builder.graph.at_rest(residual), label: label.clone() });
            }
            equations.extend(written.in_dynamic.then_some(Equation { residual, label }));
        }
        let (constraints, regimes) = (self.bound_constraints(&mut builder)?, self.regimes(&mut builder)?);
        let (size, mandate) = (self.variables.len(), self.mandate(&mut builder, equations.len())?);
        if equations.len() != size && mandate.is_none() {
            return Err(first
                .at
                .error(format!("there are {} equations for {size} variables", equations.len())));
        } else if static_equations.len() != equations.len() {
            return Err(first.at.error("there must be as many [static] equations as [dynamic] ones"));
        } else if let Some(unused) = (0..size).find(|&i| !builder.reach.contains_key(&(false, i))) {
            return Err(first
                .at
                .error(format!("variable `{}` is in no equation", self.variables[unused].name)));
        } else if builder.reach.values().map(|(lag, lead)| lead - lag - 1).sum::<i64>()
            > limits::VARIABLES as i64
        {
            return Err(first
                .at
                .error("there are more than 2,000 variables, with one for each further lead and lag"));
        }
        for item in estimated {
            if let Target::Sd(Noise::Error(i)) | Target::Correlation(Noise::Error(i), _) = item.target
                && !self.observed.contains(&i)
            {
                return Err(item.at.error(format!(
                    "`{}` is a measurement error, but of no variable in `varobs`",
                    item.name
                )));
            }
        }
        let steady_state = builder.steady_state()?;
        let shock_covariance =
            builder.covariance(|noise| if let Noise::Shock(i) = noise { Some(i) } else { None });
        let error_covariance =
            builder.covariance(|noise| self.observed.iter().position(|&i| noise == Noise::Error(i)));
        let mut observables = Vec::new();
        for &index in &self.observed {
            let trend =
                self.observation_trends.get(&index).map_or(Ok(Graph::ZERO), |&slope| builder.bind(slope));
            let trend =
                trend.map_err(|cause| ModfileError::new(format!("in `observation_trends`, {cause}")))?;
            observables.push(Observable { variable: builder.places[index], trend, mean: 0.0 });
        }
        let mut restrictions = if estimated.is_empty() { Vec::new() } else { self.restrictions.clone() };
        for Restriction { variable, partner, .. } in &mut restrictions {
            *variable = builder.places[*variable];
            if let Partner::Variable(other) = partner {
                *other = builder.places[*other];
            }
        }
        let unknown = builder.graph.number(f64::NAN);
        let mut values =
            Vec::from_iter(builder.parameters.iter().map(|value| value.clone().unwrap_or(unknown)));
        // One that follows from an instrument has no value until the steady state is found.
        values
            .iter_mut()
            .filter(|value| builder.at_guesses(**value) != **value)
            .for_each(|value| *value = unknown);
        let complements = self.complements(&mut builder, &equations);
        let prior_term = self.prior_file.clone().filter(|_| !estimated.is_empty()).map(|name| {
            let (workspace, routines) = (self.matlab.fresh(), builder.routines.clone());
            Box::new(PriorTerm { name, workspace, routines, parameters: builder.graph.compile(&values) })
        });
        let file = self.calls.iter().find(|call| matches!(call.convention, Convention::SteadyState { .. }));
        let mut system = System {
            variables: self.variables(),
            shocks: self.shocks(),
            estimated: estimated.iter().map(|item| item.name.clone()).collect(),
            parameters: self.parameters.iter().map(|(name, _)| name.clone()).zip(values).collect(),
            graph: builder.graph,
            equations,
            static_equations,
            steady_state,
            is_closed_form: self.closed_form.is_some(),
            is_checked: !self.options.nocheck && !self.options.diffuse_filter,
            is_loglinear: self.options.loglinear,
            radius: self.radius(),
            shock_covariance,
            error_covariance,
            observables,
            approach: None,
            restrictions,
            routines: builder.routines,
            prior_term,
            closed_form_name: file.map_or("`steady_state_model`".into(), |call| format!("{}.m", call.name)),
            planner: None,
            constraints,
            regimes,
            complements,
        };
        if let Some(mandate) = mandate {
            system.add_planner(mandate.conduct, mandate.objective, mandate.discount);
            for (slot, &value) in system.steady_state[size..].iter_mut().zip(&self.policy.multipliers) {
                *slot = system.graph.number(value);
            }
            let limited = system.limit_planner(&mandate.limits);
            system.complements.iter_mut().for_each(|rows| rows.extend(&limited));
        }
        Ok(system)
    }

    /// Keeps the parameters that a closed form of the steady state sets, and perhaps its variables.
    pub(crate) fn run_closed_form(&mut self, sets_variables: bool) {
        let mut builder = Builder::new(self, &[]);
        let Some(block) = self.closed_form.as_ref().filter(|_| builder.failure.is_none()) else { return };
        let (of_parameters, of_variables) = (builder.parameters.clone(), builder.closed_form.clone());
        let mut value = |bound: &Bound| {
            let slot = builder.at_guesses(*bound.as_ref().ok()?);
            builder.graph.value(slot)
        };
        let parameters =
            Vec::from_iter(block.parameters.keys().map(|&index| (index, value(&of_parameters[index]))));
        let variables = Vec::from_iter(
            of_variables.iter().filter(|_| sets_variables).map(|(&index, bound)| (index, value(bound))),
        );
        parameters.into_iter().for_each(|(index, value)| self.parameters[index].1 = value);
        variables
            .into_iter()
            .for_each(|(index, value)| self.variables[index].guess = value.unwrap_or(f64::NAN));
    }
}
