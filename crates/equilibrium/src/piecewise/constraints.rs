//! The equations of the other regimes, and the conditions for a change, as functions of the parameters.

use macrobayes_modfile::{Graph, Leaf, Slot, System, Tape, Term};

use crate::assembler::Assembler;
use crate::error::{EquilibriumError, Result};
use crate::linear::slopes_of;
use crate::matrices::Matrices;
use crate::program::Place;

/// What is below zero where a constraint begins to bind, or where it lets go.
#[derive(Debug)]
pub(super) struct Condition {
    pub(super) is_strict: bool,
    /// Its value and then its slopes in the `variables`, in the steady state.
    linear: Tape,
    pub(super) variables: Vec<usize>,
    /// Unless it is linear: itself, and what it reads.
    pub(super) exact: Option<(Tape, Vec<Leaf>)>,
}

impl Condition {
    /// Its value in the steady state, and its slope in each of its variables.
    pub(super) fn at(&self, parameters: &[f64], levels: &[f64]) -> (f64, Vec<f64>) {
        let values = self.linear.evaluate(parameters, levels, &mut Vec::new()).to_vec();
        (values[0], values[1..].into())
    }
}

#[derive(Debug)]
pub(crate) struct Constraints {
    pub(crate) names: Vec<String>,
    /// For each constraint, when it binds and when it relaxes.
    pub(super) conditions: Vec<[Condition; 2]>,
    pub(super) is_loglinear: bool,
    tape: Tape,
    /// The regime and the place of each of the tape's values. An equation's constant comes first.
    entries: Vec<(usize, Place)>,
    /// Of the equations, in the same order.
    labels: Vec<String>,
}

impl Constraints {
    /// It adds any auxiliary variables that only the other regimes need. `logs` are the steady states of a model in logarithms.
    pub(crate) fn new(
        system: &System,
        assembler: &mut Assembler,
        logs: Option<&[Slot]>,
    ) -> Result<Option<Self>> {
        if system.constraints.is_empty() {
            return Ok(None);
        }
        let (mut entries, mut slots, mut labels) = (Vec::new(), Vec::new(), Vec::new());
        for (regime, (row, equation)) in
            (1..).zip(&system.regimes).flat_map(|(regime, own)| own.iter().map(move |own| (regime, own)))
        {
            labels.push(equation.label.clone());
            entries.push((regime, Place::Constant(*row)));
            slots.push(equation.residual);
            for (term, slope) in slopes_of(&mut assembler.graph, equation.residual, logs) {
                let Some(place) = assembler.place_of(*row, term)? else { continue };
                entries.push((regime, place));
                slots.push(slope);
            }
        }
        let graph: &mut Graph = &mut assembler.graph;
        let mut condition = |own: macrobayes_modfile::Inequality| {
            let (mut slots, mut variables) = (vec![own.gap], Vec::new());
            for (term, slope) in slopes_of(graph, own.gap, logs) {
                if let Term::Variable { index, .. } = term {
                    variables.push(index);
                    slots.push(slope);
                }
            }
            let is_linear = logs.is_none() && slots[1..].iter().all(|&slope| graph.held(slope) == slope);
            let exact = (!is_linear).then(|| graph.compile_dated(&[own.gap]));
            Condition { is_strict: own.is_strict, linear: graph.compile(&slots), variables, exact }
        };
        let conditions =
            system.constraints.iter().map(|own| [own.binds, own.relaxes].map(&mut condition)).collect();
        let names = system.constraints.iter().map(|own| own.name.clone()).collect();
        Ok(Some(Self {
            names,
            conditions,
            is_loglinear: logs.is_some(),
            tape: graph.compile(&slots),
            entries,
            labels,
        }))
    }

    /// The matrices of every regime, from those of the first.
    pub(super) fn regimes(&self, parameters: &[f64], slack: &Matrices) -> Result<Vec<Matrices>> {
        let (mut all, mut scratch) = (vec![slack.clone(); 1 << self.names.len()], Vec::new());
        let values = self.tape.evaluate(parameters, &slack.levels(self.is_loglinear), &mut scratch);
        let mut equations = 0;
        for (&(regime, place), &value) in self.entries.iter().zip(values) {
            let form = &mut all[regime].form;
            if let Place::Constant(row) = place {
                form.leads_mut().row_mut(row).fill(0.0);
                form.current_mut().row_mut(row).fill(0.0);
                form.lags_mut().row_mut(row).fill(0.0);
                form.shocks_mut().row_mut(row).fill(0.0);
                equations += 1;
            }
            if !value.is_finite() {
                let place = format!("at the steady state, {}", self.labels[equations - 1]);
                return Err(EquilibriumError::Expression {
                    place,
                    fault: "has a coefficient that is not a finite number",
                });
            }
            place.set(&mut all[regime], value);
        }
        Ok(all)
    }
}
