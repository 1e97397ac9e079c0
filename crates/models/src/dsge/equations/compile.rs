//! From equations to a program that fills the matrices.
//!
//! The matrices have one lead and one lag, so auxiliary variables carry the others.

use std::collections::BTreeMap;

use super::Parts;
use super::expr::{Node, Term};
use super::linear::{Expansion, Linear, expand};
use super::tape::{Operation, Slot, Tape};
use crate::ModelError;
use crate::dsge::model::{Names, Structure};
use crate::dsge::{DsgeMatrices, DsgeModel};
use crate::error::{Result, require};

/// The most variables, auxiliary ones included. The solvers' time grows with the cube of this.
const MOST_VARIABLES: usize = 5000;

#[derive(Clone, Copy, Debug)]
enum Place {
    Lead(usize, usize),
    Current(usize, usize),
    Lag(usize, usize),
    Shock(usize, usize),
    Constant(usize),
    ShockCovariance(usize, usize),
    Loading(usize, usize),
    Intercept(usize),
    Trend(usize),
    ErrorVariance(usize),
}

#[derive(Debug)]
struct Program {
    tape: Tape,
    /// Each value with its place, and the index in `origins` of what it came from.
    entries: Vec<(Place, Slot, usize)>,
    origins: Vec<String>,
}

impl Structure for Program {
    fn fill(&self, parameters: &[f64], matrices: &mut DsgeMatrices, values: &mut Vec<f64>) -> Result<()> {
        self.tape.evaluate(parameters, values);
        for &(place, slot, origin) in &self.entries {
            let value = values[slot];
            if !value.is_finite() {
                return Err(ModelError::Expression {
                    place: self.origins[origin].clone(),
                    fault: "has a coefficient that is not a finite number",
                });
            }
            match place {
                Place::Lead(i, j) => matrices.leads_mut()[[i, j]] = value,
                Place::Current(i, j) => matrices.current_mut()[[i, j]] = value,
                Place::Lag(i, j) => matrices.lags_mut()[[i, j]] = value,
                Place::Shock(i, j) => matrices.shocks_mut()[[i, j]] = value,
                Place::Constant(i) => matrices.constant[i] = value,
                Place::ShockCovariance(i, j) => {
                    (matrices.shock_covariance[[i, j]], matrices.shock_covariance[[j, i]]) = (value, value)
                }
                Place::Loading(i, j) => matrices.loadings[[i, j]] = value,
                Place::Intercept(i) => matrices.intercept[i] = value,
                Place::Trend(i) => matrices.trend[i] = value,
                Place::ErrorVariance(i) => matrices.measurement_covariance[[i, i]] = value,
            }
        }
        Ok(())
    }
}

struct Compiler<'a> {
    parts: &'a Parts,
    expansions: Vec<Expansion>,
    program: Program,
    /// Variables so far. Auxiliary variable `k` is defined by equation `k`.
    size: usize,
    /// The auxiliary variable that equals each term today.
    carriers: BTreeMap<Term, usize>,
}

pub(super) fn compile(parts: &Parts) -> Result<DsgeModel> {
    let (equations, variables) = (parts.equations.len(), parts.variables.len());
    if equations != variables {
        return Err(ModelError::EquationCount { equations, variables });
    }
    let mut tape = Tape::new();
    let expansions = expand(&parts.nodes, &mut tape);
    let program = Program { tape, entries: Vec::new(), origins: Vec::new() };
    let mut compiler = Compiler { parts, expansions, program, size: variables, carriers: BTreeMap::new() };
    compiler.add_equations()?;
    compiler.add_shocks()?;
    compiler.add_observables()?;
    let (parameters, priors) = parts.parameters.iter().cloned().unzip();
    let names = Names {
        variables: parts.variables.clone(),
        shocks: parts.shocks.iter().map(|(name, _)| name.clone()).collect(),
        observables: parts.observables.iter().map(|observable| observable.name.clone()).collect(),
        parameters,
    };
    DsgeModel::new(names, priors, compiler.size, compiler.program)
}

impl Compiler<'_> {
    /// Starts on the next item, and expands its expression.
    fn begin(&mut self, origin: String, node: usize) -> Result<Linear> {
        self.program.origins.push(origin);
        self.expansions[node].clone().map_err(|fault| self.fault(fault))
    }

    fn fault(&self, fault: &'static str) -> ModelError {
        ModelError::Expression { place: self.program.origins.last().cloned().unwrap_or_default(), fault }
    }

    fn formula(&mut self, origin: String, node: usize) -> Result<Slot> {
        let linear = self.begin(origin, node)?;
        if linear.terms.is_empty() {
            Ok(linear.constant)
        } else {
            Err(self.fault("may depend on parameters only"))
        }
    }

    fn put(&mut self, place: Place, slot: Slot) {
        self.program.entries.push((place, slot, self.program.origins.len() - 1));
    }

    fn add_equations(&mut self) -> Result<()> {
        let mut used = vec![false; self.size];
        for (row, &node) in self.parts.equations.iter().enumerate() {
            let linear = self.begin(format!("equation {}", row + 1), node)?;
            let variables = linear
                .terms
                .keys()
                .filter_map(|term| if let Term::Variable { index, .. } = term { Some(*index) } else { None });
            if variables.map(|index| used[index] = true).count() == 0 {
                return Err(self.fault("holds no variable"));
            }
            self.put_equation(row, &linear)?;
        }
        used.iter().position(|used| !used).map_or(Ok(()), |index| {
            Err(ModelError::UnusedVariable { name: self.parts.variables[index].clone() })
        })
    }

    fn put_equation(&mut self, row: usize, linear: &Linear) -> Result<()> {
        self.put(Place::Constant(row), linear.constant);
        for (&term, &slot) in &linear.terms {
            let place = match term {
                Term::Variable { index, offset: 0 } => Place::Current(row, index),
                Term::Variable { index, offset: offset @ 1.. } => {
                    Place::Lead(row, self.carry(index, offset - 1)?)
                }
                Term::Variable { index, offset } => Place::Lag(row, self.carry(index, offset + 1)?),
                Term::Shock { index, offset: 0 } => Place::Shock(row, index),
                // A future shock is expected to be zero.
                Term::Shock { offset: 1.., .. } => continue,
                Term::Shock { index, offset } => {
                    let copy = self.carrier(Term::Shock { index, offset: 0 })?;
                    Place::Lag(row, self.carry(copy, offset + 1)?)
                }
            };
            self.put(place, slot);
        }
        Ok(())
    }

    /// The variable that equals variable `index` at `offset`, through a chain of single steps.
    fn carry(&mut self, index: usize, offset: i64) -> Result<usize> {
        (0..offset.abs())
            .try_fold(index, |index, _| self.carrier(Term::Variable { index, offset: offset.signum() }))
    }

    fn carrier(&mut self, term: Term) -> Result<usize> {
        if let Some(&index) = self.carriers.get(&term) {
            return Ok(index);
        }
        let index = self.define(Linear::of(term))?;
        self.carriers.insert(term, index);
        Ok(index)
    }

    /// A new variable that equals `value`.
    fn define(&mut self, value: Linear) -> Result<usize> {
        let index = self.size;
        require(
            index < MOST_VARIABLES,
            "number of variables, with one for each further lead and lag,",
            "at most 5,000",
        )?;
        self.size += 1;
        self.put(Place::Current(index, index), Tape::MINUS_ONE);
        self.put_equation(index, &value)?;
        Ok(index)
    }

    fn add_shocks(&mut self) -> Result<()> {
        let mut sds = Vec::new();
        for (i, (name, node)) in self.parts.shocks.iter().enumerate() {
            sds.push(self.formula(format!("the standard deviation of shock {name:?}"), *node)?);
            let variance = self.program.tape.apply(Operation::Mul, sds[i], sds[i]);
            self.put(Place::ShockCovariance(i, i), variance);
        }
        for (k, &[first, second, node]) in self.parts.correlations.iter().enumerate() {
            let correlation = self.formula(format!("correlation {}", k + 1), node)?;
            let (i, j) = match [first, second].map(|node| self.parts.nodes[node]) {
                [Node::Term(Term::Shock { index: i, .. }), Node::Term(Term::Shock { index: j, .. })]
                    if i != j =>
                {
                    (i, j)
                }
                _ => return Err(self.fault("must be between two different shocks")),
            };
            let scale = self.program.tape.apply(Operation::Mul, sds[i], sds[j]);
            let covariance = self.program.tape.apply(Operation::Mul, correlation, scale);
            self.put(Place::ShockCovariance(i, j), covariance);
        }
        Ok(())
    }

    fn add_observables(&mut self) -> Result<()> {
        for (row, observable) in self.parts.observables.iter().enumerate() {
            let name = &observable.name;
            let Linear { constant, mut terms } =
                self.begin(format!("observable {name:?}"), observable.value)?;
            self.put(Place::Intercept(row), constant);
            if terms.keys().any(|term| !matches!(term, Term::Variable { offset: 0, .. })) {
                terms = Linear::of(Term::Variable {
                    index: self.define(Linear { constant: Tape::ZERO, terms })?,
                    offset: 0,
                })
                .terms;
            }
            for (term, slot) in terms {
                if let Term::Variable { index, .. } = term {
                    self.put(Place::Loading(row, index), slot);
                }
            }
            if let Some(node) = observable.trend {
                let slope = self.formula(format!("the trend of {name:?}"), node)?;
                self.put(Place::Trend(row), slope);
            }
            if let Some(node) = observable.error_sd {
                let sd = self.formula(format!("the measurement error of {name:?}"), node)?;
                let variance = self.program.tape.apply(Operation::Mul, sd, sd);
                self.put(Place::ErrorVariance(row), variance);
            }
        }
        Ok(())
    }
}
