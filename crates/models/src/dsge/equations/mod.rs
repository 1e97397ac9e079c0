//! A model written as equations in named variables.

mod compile;
mod expr;
mod nonlinear;

use std::cell::RefCell;

use expr::sealed::Sealed;
pub use expr::{Expr, Operand};
use macrobayes_distributions::Prior;
use macrobayes_equilibrium::Node;
use macrobayes_modfile::{Conduct, Term};

use super::DsgeModel;
use super::model::Names;
use crate::error::Result;

/// Collects the declarations and equations of a model. Mistakes are reported by
/// [`build`](Self::build).
///
/// Equations may hold constants, and any leads and lags of variables and shocks. A calibrated
/// parameter is a plain number. Nonlinear equations are approximated around the steady state that a search from
/// their [guesses](Self::guess) finds. The [module](super) has an example.
#[derive(Debug, Default)]
pub struct Equations {
    parts: RefCell<Parts>,
}

/// Numbers are places in `nodes`.
#[derive(Debug, Default)]
struct Parts {
    nodes: Vec<Node>,
    variables: Vec<String>,
    parameters: Vec<(String, Prior)>,
    /// With their standard deviations.
    shocks: Vec<(String, usize)>,
    /// Two shocks and their correlation.
    correlations: Vec<[usize; 3]>,
    /// Each is zero.
    equations: Vec<usize>,
    observables: Vec<Observable>,
    /// A variable, and a guess at its steady state.
    guesses: Vec<[usize; 2]>,
    /// The name, the row of the equation that holds the multiplier, and the slack.
    constraints: Vec<(String, usize, usize)>,
    /// With the objective and the discount factor.
    planners: Vec<(Conduct, usize, usize)>,
}

impl Parts {
    fn names(&self) -> (Names, Vec<Prior>) {
        let (parameters, priors) = self.parameters.iter().cloned().unzip();
        let names = Names {
            variables: self.variables.clone(),
            shocks: self.shocks.iter().map(|(name, _)| name.clone()).collect(),
            observables: self.observables.iter().map(|observable| observable.name.clone()).collect(),
            parameters,
        };
        (names, priors)
    }

    fn two_shocks(&self, first: usize, second: usize) -> Option<(usize, usize)> {
        match [first, second].map(|node| self.nodes[node]) {
            [Node::Term(Term::Shock { index: i, .. }), Node::Term(Term::Shock { index: j, .. })]
                if i != j =>
            {
                Some((i, j))
            }
            _ => None,
        }
    }
}

#[derive(Debug)]
struct Observable {
    name: String,
    value: usize,
    trend: Option<usize>,
    error_sd: Option<usize>,
}

impl Equations {
    /// No declarations yet.
    pub fn new() -> Self {
        Self::default()
    }

    fn push(&self, node: Node) -> Expr<'_> {
        let nodes = &mut self.parts.borrow_mut().nodes;
        nodes.push(node);
        Expr { owner: self, node: nodes.len() - 1 }
    }

    /// Adds an item to one of the lists, and returns its place.
    fn declare<T>(&self, list: impl FnOnce(&mut Parts) -> &mut Vec<T>, item: T) -> usize {
        let mut parts = self.parts.borrow_mut();
        let list = list(&mut parts);
        list.push(item);
        list.len() - 1
    }

    /// Declares an endogenous variable.
    pub fn variable(&self, name: &str) -> Expr<'_> {
        self.push(Node::Term(Term::Variable {
            index: self.declare(|parts| &mut parts.variables, name.into()),
            offset: 0,
        }))
    }

    /// Declares several endogenous variables.
    pub fn variables<const N: usize>(&self, names: [&str; N]) -> [Expr<'_>; N] {
        names.map(|name| self.variable(name))
    }

    /// Declares a parameter to estimate.
    pub fn parameter(&self, name: &str, prior: Prior) -> Expr<'_> {
        self.push(Node::Parameter(self.declare(|parts| &mut parts.parameters, (name.into(), prior))))
    }

    /// Declares a serially independent normal shock with mean zero.
    pub fn shock(&self, name: &str, sd: impl Operand) -> Expr<'_> {
        let shock = (name.into(), sd.node_in(self));
        self.push(Node::Term(Term::Shock {
            index: self.declare(|parts| &mut parts.shocks, shock),
            offset: 0,
        }))
    }

    /// Sets the correlation of two shocks, which is otherwise zero.
    pub fn correlation(&self, first: Expr<'_>, second: Expr<'_>, correlation: impl Operand) {
        self.declare(
            |parts| &mut parts.correlations,
            [first.node_in(self), second.node_in(self), correlation.node_in(self)],
        );
    }

    /// Adds the equation `left = right`.
    pub fn equation(&self, left: impl Operand, right: impl Operand) {
        let residual = Expr { owner: self, node: left.node_in(self) } - right;
        self.declare(|parts| &mut parts.equations, residual.node);
    }

    /// Starts the search for the steady state with this value of a variable, in place of zero. It may be a formula of
    /// parameters, and so a closed form.
    pub fn guess(&self, variable: Expr<'_>, value: impl Operand) {
        self.declare(|parts| &mut parts.guesses, [variable.node_in(self), value.node_in(self)]);
    }

    /// Adds, in place of one equation, a constraint that binds now and then: neither `slack` nor `multiplier` is
    /// negative, and one of them is zero. In the steady state it must be the multiplier.
    ///
    /// Both are expressions of today's variables. A floor under a policy rate has the slack `rate - floor` and the
    /// multiplier `rate - shadow_rate`. A model may have two constraints. A [`ConstrainedDsge`](super::ConstrainedDsge)
    /// and a [`ShockExperiment`](super::ShockExperiment) respect them, while all else is of the model in which they never bind.
    pub fn constraint(&self, name: &str, slack: Expr<'_>, multiplier: Expr<'_>) {
        let row = self.declare(|parts| &mut parts.equations, multiplier.node_in(self));
        self.declare(|parts| &mut parts.constraints, (name.into(), row, slack.node_in(self)));
    }

    /// Leaves what the equations do not determine to a planner who keeps promises, and adds the first-order conditions.
    ///
    /// The planner minimises a loss or maximises a welfare: the sum of `objective`, an expression of today's variables,
    /// discounted by the factor `discount`. The solution is that of the timeless perspective (Woodford 2003).
    pub fn commitment(&self, objective: Expr<'_>, discount: impl Operand) {
        self.declare(
            |parts| &mut parts.planners,
            (Conduct::Commitment, objective.node_in(self), discount.node_in(self)),
        );
    }

    /// The same for a planner who chooses anew in every period (Dennis 2007). The equations must be linear, or else
    /// the objective without a slope in the steady state. The model then has no exact gradient, and takes no announced shocks.
    pub fn discretion(&self, objective: Expr<'_>, discount: impl Operand) {
        self.declare(
            |parts| &mut parts.planners,
            (Conduct::Discretion, objective.node_in(self), discount.node_in(self)),
        );
    }

    /// Says that the data series `name` measures `value`, which may hold constants and lags.
    pub fn observe(&self, name: &str, value: Expr<'_>) -> Observation<'_> {
        let observable =
            Observable { name: name.into(), value: value.node_in(self), trend: None, error_sd: None };
        Observation { owner: self, index: self.declare(|parts| &mut parts.observables, observable) }
    }

    /// Checks the equations and compiles their coefficients.
    ///
    /// # Errors
    ///
    /// - [`EquationCount`](crate::ModelError::EquationCount) or
    ///   [`UnusedVariable`](crate::ModelError::UnusedVariable) if the equations do not match the variables.
    /// - [`Expression`](crate::ModelError::Expression) if a standard deviation or a guess depends on a variable, or a
    ///   constraint or an objective on another period.
    /// - [`Name`](crate::ModelError::Name) if a name is empty, reserved or used twice.
    /// - [`Setting`](crate::ModelError::Setting) without variables or without shocks.
    pub fn build(&self) -> Result<DsgeModel> {
        compile::compile(&self.parts.borrow())
    }
}

/// A measurement equation, to which a trend and an error can be added.
#[derive(Clone, Copy, Debug)]
pub struct Observation<'a> {
    owner: &'a Equations,
    index: usize,
}

impl Observation<'_> {
    /// Adds `slope * t`, where `t` is 1 in the first period of the data.
    pub fn trend(self, slope: impl Operand) -> Self {
        let node = slope.node_in(self.owner);
        self.owner.parts.borrow_mut().observables[self.index].trend = Some(node);
        self
    }

    /// Adds an independent normal measurement error.
    pub fn error_sd(self, sd: impl Operand) -> Self {
        let node = sd.node_in(self.owner);
        self.owner.parts.borrow_mut().observables[self.index].error_sd = Some(node);
        self
    }
}
