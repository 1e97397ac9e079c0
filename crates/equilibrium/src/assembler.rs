//! From linear equations to a program that fills the matrices, for models in Rust and in files.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use macrobayes_modfile::{Graph, Slot, Term};

use crate::error::{EquilibriumError, Result, require};
use crate::linear::Linear;
use crate::program::{Pattern, Place, Program};

/// The most variables, auxiliary ones included. The solvers' time grows with the cube of this.
const MOST_VARIABLES: usize = 5000;

/// Collects the entries of the matrices, as expressions in the parameters.
///
/// The matrices have one lead and one lag, so auxiliary variables carry the others.
#[derive(Debug)]
pub struct Assembler {
    /// Holds the expressions.
    pub graph: Graph,
    entries: Vec<(Place, usize)>,
    values: Vec<Slot>,
    /// The index of each place's entry.
    filled: HashMap<Place, usize>,
    origins: Vec<String>,
    /// What each variable so far deviates from. Auxiliary variable `k` is defined by equation `k`.
    levels: Vec<Slot>,
    /// The auxiliary variable that equals each term today.
    pub(crate) carriers: BTreeMap<Term, usize>,
}

impl Assembler {
    /// Begins with variables that deviate from these `levels`.
    pub fn new(graph: Graph, levels: Vec<Slot>) -> Self {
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
    pub fn begin(&mut self, origin: String) {
        self.origins.push(origin);
    }

    /// An error in the item last [begun](Self::begin).
    pub fn fault(&self, fault: &'static str) -> EquilibriumError {
        EquilibriumError::Expression { place: self.origins.last().cloned().unwrap_or_default(), fault }
    }

    /// A place has one entry, the last given, or a derivative would count it twice.
    pub fn put(&mut self, place: Place, slot: Slot) {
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

    /// Makes `linear = 0` the equation of this row.
    pub fn put_equation(&mut self, row: usize, linear: &Linear) -> Result<()> {
        self.put(Place::Constant(row), linear.constant);
        for (&term, &slot) in &linear.terms {
            self.place_of(row, term)?.into_iter().for_each(|place| self.put(place, slot));
        }
        Ok(())
    }

    /// Where the coefficient of a term goes. A future shock is expected to be zero, and has none.
    pub(crate) fn place_of(&mut self, row: usize, term: Term) -> Result<Option<Place>> {
        Ok(Some(match term {
            Term::Variable { index, offset: 0 } => Place::Current(row, index),
            Term::Variable { index, offset: offset @ 1.. } => {
                Place::Lead(row, self.carry(index, offset - 1)?)
            }
            Term::Variable { index, offset } => Place::Lag(row, self.carry(index, offset + 1)?),
            Term::Shock { index, offset: 0 } => Place::Shock(row, index),
            Term::Shock { offset: 1.., .. } => return Ok(None),
            Term::Shock { index, offset } => {
                let copy = self.carrier(Term::Shock { index, offset: 0 })?;
                Place::Lag(row, self.carry(copy, offset + 1)?)
            }
        }))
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
    pub fn define(&mut self, value: Linear) -> Result<usize> {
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
    pub fn finish(mut self) -> (usize, Program) {
        self.begin("the steady state".into());
        let levels = std::mem::take(&mut self.levels);
        levels.iter().enumerate().for_each(|(i, &level)| self.put(Place::Level(i), level));
        let tape = self.graph.compile(&self.values);
        let pattern = self.pattern();
        let Self { entries, origins, .. } = self;
        (
            levels.len(),
            Program {
                steady_state: None,
                routines: Default::default(),
                tape,
                entries,
                origins,
                pattern,
                nonlinear: None,
            },
        )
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
