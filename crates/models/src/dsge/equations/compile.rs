//! Checks linear equations, and hands their coefficients to the assembler.

use macrobayes_equilibrium::{Assembler, Expansion, Linear, NOT_LINEAR, Place, expand};
use macrobayes_modfile::{Graph, Operation, Slot, Term};

use super::Parts;
use crate::ModelError;
use crate::dsge::DsgeModel;
use crate::error::Result;

struct Compiler<'a> {
    parts: &'a Parts,
    expansions: Vec<Expansion>,
    assembler: Assembler,
}

pub(super) fn compile(parts: &Parts) -> Result<DsgeModel> {
    let (equations, variables) = (parts.equations.len(), parts.variables.len());
    if equations != variables && parts.planners.is_empty() {
        return Err(ModelError::EquationCount { equations, variables });
    }
    let mut graph = Graph::default();
    let expansions = expand(&parts.nodes, &mut graph);
    let roots = parts.equations.iter().chain(parts.observables.iter().map(|own| &own.value));
    let is_linear = roots.into_iter().all(|&node| expansions[node].as_ref().err() != Some(&NOT_LINEAR));
    if !(is_linear && parts.guesses.is_empty() && parts.constraints.is_empty() && parts.planners.is_empty()) {
        return super::nonlinear::compile(parts);
    }
    let assembler = Assembler::new(graph, vec![Graph::ZERO; variables]);
    let mut compiler = Compiler { parts, expansions, assembler };
    compiler.add_equations()?;
    compiler.add_shocks()?;
    compiler.add_observables()?;
    let (names, priors) = parts.names();
    let (size, program) = compiler.assembler.finish();
    DsgeModel::new(names, priors, size, program)
}

impl Compiler<'_> {
    /// Starts on the next item, and expands its expression.
    fn begin(&mut self, origin: String, node: usize) -> Result<Linear> {
        self.assembler.begin(origin);
        self.expansions[node].clone().map_err(|fault| self.assembler.fault(fault).into())
    }

    fn formula(&mut self, origin: String, node: usize) -> Result<Slot> {
        let linear = self.begin(origin, node)?;
        if linear.terms.is_empty() {
            Ok(linear.constant)
        } else {
            Err(self.assembler.fault("may depend on parameters only").into())
        }
    }

    fn add_equations(&mut self) -> Result<()> {
        let mut used = vec![false; self.parts.variables.len()];
        for (row, &node) in self.parts.equations.iter().enumerate() {
            let linear = self.begin(format!("equation {}", row + 1), node)?;
            let variables = linear
                .terms
                .keys()
                .filter_map(|term| if let Term::Variable { index, .. } = term { Some(*index) } else { None });
            if variables.map(|index| used[index] = true).count() == 0 {
                return Err(self.assembler.fault("holds no variable").into());
            }
            self.assembler.put_equation(row, &linear)?;
        }
        used.iter().position(|used| !used).map_or(Ok(()), |index| {
            Err(ModelError::UnusedVariable { name: self.parts.variables[index].clone() })
        })
    }

    fn add_shocks(&mut self) -> Result<()> {
        let mut sds = Vec::new();
        for (i, (name, node)) in self.parts.shocks.iter().enumerate() {
            sds.push(self.formula(format!("the standard deviation of shock {name:?}"), *node)?);
            let variance = self.assembler.graph.apply(Operation::Mul, sds[i], sds[i]);
            self.assembler.put(Place::ShockCovariance(i, i), variance);
        }
        for (k, &[first, second, node]) in self.parts.correlations.iter().enumerate() {
            let correlation = self.formula(format!("correlation {}", k + 1), node)?;
            let Some((i, j)) = self.parts.two_shocks(first, second) else {
                return Err(self.assembler.fault("must be between two different shocks").into());
            };
            let scale = self.assembler.graph.apply(Operation::Mul, sds[i], sds[j]);
            let covariance = self.assembler.graph.apply(Operation::Mul, correlation, scale);
            self.assembler.put(Place::ShockCovariance(i, j), covariance);
        }
        Ok(())
    }

    fn add_observables(&mut self) -> Result<()> {
        for (row, observable) in self.parts.observables.iter().enumerate() {
            let name = &observable.name;
            let Linear { constant, mut terms } =
                self.begin(format!("observable {name:?}"), observable.value)?;
            self.assembler.put(Place::Intercept(row), constant);
            if terms.keys().any(|term| !matches!(term, Term::Variable { offset: 0, .. })) {
                terms = Linear::of(Term::Variable {
                    index: self.assembler.define(Linear { constant: Graph::ZERO, terms })?,
                    offset: 0,
                })
                .terms;
            }
            for (term, slot) in terms {
                if let Term::Variable { index, .. } = term {
                    self.assembler.put(Place::Loading(row, index), slot);
                }
            }
            if let Some(node) = observable.trend {
                let slope = self.formula(format!("the trend of {name:?}"), node)?;
                self.assembler.put(Place::Trend(row), slope);
            }
            if let Some(node) = observable.error_sd {
                let sd = self.formula(format!("the measurement error of {name:?}"), node)?;
                let variance = self.assembler.graph.apply(Operation::Mul, sd, sd);
                self.assembler.put(Place::ErrorCovariance(row, row), variance);
            }
        }
        Ok(())
    }
}
