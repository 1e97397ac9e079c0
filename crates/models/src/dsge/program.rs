//! From linear equations to a program that fills the matrices, for models in Rust and in files.
//!
//! The matrices have one lead and one lag, so auxiliary variables carry the others.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use macrobayes_modfile::{Graph, Slot, Tape, Term};

use super::DsgeMatrices;
use super::model::{Scratch, Structure};
use super::nonlinear::{Curvature, Slopes};
use super::system::SteadyState;
use crate::ModelError;
use crate::error::{Result, require};

/// The most variables, auxiliary ones included. The solvers' time grows with the cube of this.
const MOST_VARIABLES: usize = 5000;

#[derive(Clone, Debug, Default)]
pub(super) struct Linear {
    pub(super) constant: Slot,
    pub(super) terms: BTreeMap<Term, Slot>,
}

impl Linear {
    pub(super) fn of(term: Term) -> Self {
        Self { constant: Graph::ZERO, terms: [(term, Graph::ONE)].into() }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Place {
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
pub(super) struct Pattern {
    pub(super) lagged: Vec<usize>,
    /// The observed variables that are not lagged.
    pub(super) observed: Vec<usize>,
    pub(super) has_constant: bool,
}

#[derive(Debug)]
pub(super) struct Program {
    /// For a nonlinear model, the point at which the tape is evaluated.
    steady_state: Option<SteadyState>,
    tape: Tape,
    /// The place of each of the tape's values, and the index in `origins` of what it came from.
    entries: Vec<(Place, usize)>,
    origins: Vec<String>,
    pattern: Pattern,
    /// For a model that may be nonlinear.
    pub(super) slopes: Option<Slopes>,
}

impl Program {
    pub(super) fn pattern(&self) -> &Pattern {
        &self.pattern
    }

    pub(super) fn places(&self) -> impl Iterator<Item = Place> {
        self.entries.iter().map(|&(place, _)| place)
    }

    /// Turns derivatives in the [`places`](Self::places) last filled into those in the parameters,
    /// and says whether they exist.
    pub(super) fn pull_back(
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
            && gradient.iter().all(|slope| slope.is_finite())
    }
}

impl Structure for Program {
    fn program(&self) -> Option<&Program> {
        Some(self)
    }

    fn curvature(&self) -> Result<Option<&Curvature>> {
        self.slopes.as_ref().map_or(Ok(None), Slopes::curvature)
    }

    fn fill(&self, parameters: &[f64], matrices: &mut DsgeMatrices, scratch: &mut Scratch) -> Result<()> {
        if let Some(steady_state) = &self.steady_state {
            steady_state.find(parameters, scratch)?;
        }
        let values = self.tape.evaluate(parameters, &scratch.levels, &mut scratch.tape);
        for (&(place, origin), &value) in self.entries.iter().zip(values) {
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

pub(super) struct Assembler {
    pub(super) graph: Graph,
    entries: Vec<(Place, usize)>,
    values: Vec<Slot>,
    /// The index of each place's entry.
    filled: HashMap<Place, usize>,
    origins: Vec<String>,
    /// What each variable so far deviates from. Auxiliary variable `k` is defined by equation `k`.
    levels: Vec<Slot>,
    /// The auxiliary variable that equals each term today.
    pub(super) carriers: BTreeMap<Term, usize>,
}

impl Assembler {
    pub(super) fn new(graph: Graph, levels: Vec<Slot>) -> Self {
        Self {
            graph,
            entries: Vec::new(),
            values: Vec::new(),
            filled: HashMap::new(),
            origins: Vec::new(),
            levels,
            carriers: BTreeMap::new(),
        }
    }

    /// Names what the next values belong to.
    pub(super) fn begin(&mut self, origin: String) {
        self.origins.push(origin);
    }

    pub(super) fn fault(&self, fault: &'static str) -> ModelError {
        ModelError::Expression { place: self.origins.last().cloned().unwrap_or_default(), fault }
    }

    /// A place has one entry, the last given, or a derivative would count it twice.
    pub(super) fn put(&mut self, place: Place, slot: Slot) {
        let place = match place {
            Place::ShockCovariance(i, j) => Place::ShockCovariance(i.max(j), i.min(j)),
            Place::ErrorCovariance(i, j) => Place::ErrorCovariance(i.max(j), i.min(j)),
            other => other,
        };
        let (entry, count) = ((place, self.origins.len() - 1), self.entries.len());
        let index = *self.filled.entry(place).or_insert(count);
        if index == count {
            self.entries.push(entry);
            self.values.push(slot);
        }
        (self.entries[index], self.values[index]) = (entry, slot);
    }

    pub(super) fn put_equation(&mut self, row: usize, linear: &Linear) -> Result<()> {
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
        let carrier = self.define(Linear::of(term))?;
        if let Term::Variable { index, .. } = term {
            self.levels[carrier] = self.levels[index];
        }
        self.carriers.insert(term, carrier);
        Ok(carrier)
    }

    /// A new variable that equals `value`.
    pub(super) fn define(&mut self, value: Linear) -> Result<usize> {
        let index = self.levels.len();
        require(
            index < MOST_VARIABLES,
            "number of variables, with one for each further lead and lag,",
            "at most 5,000",
        )?;
        self.levels.push(Graph::ZERO);
        self.put(Place::Current(index, index), Graph::MINUS_ONE);
        self.put_equation(index, &value)?;
        Ok(index)
    }

    /// The number of variables, and the program.
    pub(super) fn finish(mut self, steady_state: Option<SteadyState>) -> (usize, Program) {
        self.begin("the steady state".into());
        let levels = std::mem::take(&mut self.levels);
        levels.iter().enumerate().for_each(|(i, &level)| self.put(Place::Level(i), level));
        let tape = self.graph.compile(&self.values);
        let pattern = self.pattern();
        let Self { entries, origins, .. } = self;
        (levels.len(), Program { steady_state, tape, entries, origins, pattern, slopes: None })
    }

    fn pattern(&self) -> Pattern {
        let (mut lagged, mut observed, mut has_constant) = (BTreeSet::new(), BTreeSet::new(), false);
        for (&(place, _), _) in
            self.entries.iter().zip(&self.values).filter(|(_, slot)| **slot != Graph::ZERO)
        {
            match place {
                Place::Lag(_, j) => _ = lagged.insert(j),
                Place::Loading(_, j) => _ = observed.insert(j),
                Place::Constant(_) => has_constant = true,
                _ => {}
            }
        }
        let observed = observed.difference(&lagged).copied().collect();
        Pattern { lagged: lagged.into_iter().collect(), observed, has_constant }
    }
}
